"""One table, saved as pandas, R, astropy and NumPy save it."""

import warnings

import numpy as np
import pandas as pd
from astropy.table import Table


def _r(separator, corner, decimal="."):
    """R's write.table, write.csv and write.csv2, which quote text and the names of the rows."""

    def cell(value):
        if isinstance(value, str):
            return f'"{value}"'
        return "NA" if np.isnan(value) else f"{value:.15g}".replace(".", decimal)

    def save(frame, path):
        names = [f"V{name + 1}" if isinstance(name, int) else name for name in frame.columns]
        rows = [[str(k + 1), *row] for k, row in enumerate(frame.itertuples(index=False))]
        lines = (separator.join(map(cell, row)) for row in [corner + names, *rows])
        path.write_text("\n".join(lines) + "\n")

    return save


def _astropy(form, **options):
    def save(frame, path):
        names = [f"col{name}" if isinstance(name, int) else name for name in frame.columns]
        table = Table([np.array(frame[name].tolist()) for name in frame.columns], names=names)
        for name, unit in frame.attrs.items():
            table[name].unit = unit
        with warnings.catch_warnings(action="ignore"):
            table.write(path, format=form, **options)

    return save


def _savetxt(delimiter):
    def save(frame, path):
        header = "" if 0 in frame.columns else delimiter.join(frame.columns)
        np.savetxt(path, frame.to_numpy(), "%s", delimiter, header=header)

    return save


def _records(frame, path):
    columns = [np.array(frame[name].tolist()) for name in frame.columns]
    with path.open("wb") as stream:
        np.save(stream, np.rec.fromarrays(columns, names=list(map(str, frame.columns))))


def _twice(frame, path):
    frame.to_csv(path)
    pd.read_csv(path, dtype=str).to_csv(path)


def _with_units(separator, index):
    def save(frame, path):
        units = [frame.attrs.get(name, "") for name in frame.columns]
        columns = pd.MultiIndex.from_arrays([frame.columns, units])
        frame.set_axis(columns, axis=1).to_csv(path, sep=separator, index=index)

    return save


# These keep the units in ``frame.attrs``, by the name of the column.
KEEP_UNITS = {
    "ecsv": _astropy("ascii.ecsv"),
    "ecsv with commas": _astropy("ascii.ecsv", delimiter=","),
    "ipac": _astropy("ascii.ipac"),
    "fixed width with units": _astropy("ascii.fixed_width", header_rows=["name", "unit", "dtype"]),
    "two lines with units": _astropy("ascii.fixed_width_two_line", header_rows=["name", "unit"]),
    "fits": _astropy("fits"),
    "hdf5": _astropy("hdf5", serialize_meta=True),
    "pandas with units": _with_units(",", False),
    "pandas with units and index": _with_units(",", True),
    "pandas with units, tabs": _with_units("\t", True),
}
WRITERS = KEEP_UNITS | {
    "pandas": lambda frame, path: frame.to_csv(path),
    "pandas, no index": lambda frame, path: frame.to_csv(path, index=False),
    "pandas, tabs": lambda frame, path: frame.to_csv(path, sep="\t"),
    "pandas, blanks": lambda frame, path: frame.to_csv(path, sep=" "),
    "pandas, German": lambda frame, path: frame.to_csv(path, sep=";", decimal=","),
    "pandas, named index": lambda frame, path: frame.reset_index().to_csv(path, index=False),
    "pandas, filtered": lambda frame, path: frame.set_axis(3 * frame.index[::-1]).to_csv(path),
    "pandas, labelled": lambda frame, path: frame.rename(index="p{}".format).to_csv(path),
    "pandas, twice": _twice,
    "pandas, printed": lambda frame, path: frame.to_string(path, float_format="{:.17g}".format),
    "write.table": _r(" ", []),
    "write.table, tabs": _r("\t", []),
    "write.table, commas": _r(",", []),
    "write.csv": _r(",", [""]),
    "write.csv2": _r(";", [""], ","),
    "savetxt": _savetxt(" "),
    "savetxt, commas": _savetxt(","),
    "records": _records,
    **{
        form: _astropy(f"ascii.{form}")
        for form in ("basic", "csv", "tab", "rdb", "rst", "commented_header", "fixed_width")
    },
}
