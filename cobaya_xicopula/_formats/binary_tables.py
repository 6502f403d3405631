"""Tables and matrices in FITS, HDF5 and NumPy files."""

import importlib.util
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from .._errors import InputError
from .._types import Array
from .files import container, open_binary, open_fits, parsing

# What TreeCorr calls its tables by patch.
_PATCH = re.compile(r".*_pp_\d+", re.I)


def table_lines(path: Path) -> list[str]:
    """The one table of a binary file, with its keywords and units, as lines of exact text."""
    read = {"fits": _fits_table, "hdf5": _hdf5_table}.get(container(path), _numpy_table)
    return lines_of(*read(path))


def lines_of(
    columns: Mapping[str, Array], units: Mapping[str, Any], keywords: Mapping[str, Any]
) -> list[str]:
    """Named columns as such lines. Columns that hold an array in each row are left out."""
    columns = {name: column for name, column in columns.items() if column.ndim == 1}
    if len({len(column) for column in columns.values()}) != 1:
        raise InputError("It holds no table of named columns of one length. Check the file.")
    lines = [f"#{key}={value}".replace(" ", "") for key, value in keywords.items()]
    if not all(map(str.isdecimal, columns)):
        lines.append("#" + ";".join(columns))
    if any(units.values()):
        lines.append("#" + ";".join(f"[{units.get(name) or ''}]" for name in columns))
    cells = (c.astype(str) if c.dtype.kind == "S" else c for c in columns.values())
    return lines + [
        ";".join(map(str, row)) for row in zip(*(c.tolist() for c in cells), strict=True)
    ]


def numpy_array(path: Path) -> Array:
    """The array of a .npy file, or the only one or the covariance of a .npz file."""
    with parsing("a NumPy array"), open_binary(path) as stream:
        content = np.load(stream, allow_pickle=False)
        if isinstance(content, np.ndarray):
            return content
        names = [name for name in content if name.lower().startswith("cov")] or list(content)
        if len(names) != 1:
            raise InputError(f"It holds the arrays {list(content)}. Save the one to use alone.")
        return content[names[0]]


def require_h5py() -> None:
    if importlib.util.find_spec("h5py") is None:
        raise InputError("HDF5 files need h5py. Run 'pip install h5py'.")


@contextmanager
def open_hdf5(path: Path) -> Iterator[dict[str, Any]]:
    """The datasets of an HDF5 file by their paths, without TreeCorr's results by patch."""
    require_h5py()
    import h5py

    def datasets(group: Any) -> Iterator[Any]:
        for name in group:
            if not _PATCH.fullmatch(name):
                item = group[name]
                yield from datasets(item) if isinstance(item, h5py.Group) else [item]

    with parsing("HDF5"), open_binary(path) as stream, h5py.File(stream) as file:
        yield {dataset.name: dataset for dataset in datasets(file)}


_Contents = tuple[dict[str, Array], dict[str, Any], Mapping[str, Any]]


def _only(tables: dict[str, Any]) -> Any:
    if len(tables) != 1:
        raise InputError(f"It holds {len(tables)} tables {list(tables)}. Give a file with one.")
    return next(iter(tables.values()))


def _fits_table(path: Path) -> _Contents:
    with open_fits(path) as hdus:
        hdu = _only(
            {
                f"{number} {hdu.name}".strip(): hdu
                for number, hdu in enumerate(hdus)
                if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)
                and not _PATCH.fullmatch(hdu.name)
            }
        )
        return (
            {name: np.array(hdu.data[name]) for name in hdu.columns.names},
            {column.name: column.unit for column in hdu.columns},
            {k: v for k, v in hdu.header.items() if not re.fullmatch(r"T[A-Z]+\d+", k)},
        )


def _hdf5_table(path: Path) -> _Contents:
    """A dataset of records, as astropy writes, or a group of columns, as TreeCorr does."""
    with open_hdf5(path) as datasets:
        records = {name: one for name, one in datasets.items() if one.dtype.names}
        if records:
            from astropy.table import Table

            with warnings.catch_warnings(action="ignore"):
                table = Table.read(_only(records).file, path=_only(records).name, format="hdf5")
            columns = {name: np.array(table[name]) for name in table.colnames}
            return columns, {name: table[name].unit for name in columns}, table.meta
        group = _only({one.parent.name: one.parent for one in datasets.values() if one.ndim == 1})
        # Read in the order of writing, which is that of a table's columns.
        members = [one for one in datasets.values() if one.parent == group]
        members.sort(key=lambda one: one.id.get_offset() or 0)
        named = {one.name.rpartition("/")[2]: one for one in members}
        units = {name: one.attrs.get("unit", one.attrs.get("units")) for name, one in named.items()}
        return {name: one[()] for name, one in named.items()}, units, dict(group.attrs)


def _numpy_table(path: Path) -> _Contents:
    array = numpy_array(path)
    if array.dtype.names:
        return {name: array[name] for name in array.dtype.names}, {}, {}
    columns = array.T if array.ndim == 2 else [array]
    return {str(number): column for number, column in enumerate(columns)}, {}, {}
