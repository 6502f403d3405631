"""Writing the 2pt FITS format. What it has no place for goes into its columns ``XTRA_*``."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from astropy.io import fits

from ..._survey import STATISTICS, DataVector, RedshiftDistribution, Window
from ..._types import Array
from ..redshifts.common_grid import nz_columns
from .filter_columns import columns_of, windows_of
from .twopoint_tables import KIDS_QUANTITIES, QUANTITIES

WINDOWS = "band_windows"
# The names that KiDS's pipeline asks for.
_NAMES = {"cosebis": "En", "bandpowers": "PeeE"}


def write(path: Path, data: DataVector, nz: Mapping[str, Sequence[RedshiftDistribution]]) -> None:
    """``nz`` holds the distributions of each kind of bin for which there are any."""
    hdus = fits.HDUList([fits.PrimaryHDU()])
    if data.covariance is not None:
        hdus.append(fits.ImageHDU(np.array(data.covariance), name="COVMAT"))
        hdus[-1].header["COVDATA"] = True
        for index, name in enumerate(data.statistics):
            hdus[-1].header[f"STRT_{index}"] = int(np.argmax(data.statistic == name))
            hdus[-1].header[f"NAME_{index}"] = _NAMES.get(name, name)
    windows, numbers = windows_of(data)
    counts = {field.kind: field.label for field in data.fields}
    counts |= {kind: len(own) for kind, own in nz.items()}  # type: ignore[misc]
    for name in data.statistics:
        keep = data.statistic == name
        hdus.append(_data_table(data.subset(keep), numbers[keep], counts))  # type: ignore[arg-type]
    for kind, own in nz.items():
        hdus.append(_table(nz_columns(own), {"EXTNAME": f"nz_{kind}", "NZDATA": True}))
    if windows:
        hdus.append(_window_table(windows))
    hdus.writeto(path)


def _table(
    columns: dict[str, Array], keywords: dict[str, object], angles: Sequence[str] = ()
) -> fits.BinTableHDU:
    hdu = fits.BinTableHDU.from_columns(
        [
            fits.Column(
                name,
                "K" if array.dtype.kind == "i" else "D",
                unit="arcmin" if name in angles else None,
                array=np.array(array),
            )
            for name, array in columns.items()
        ]
    )
    hdu.header.update(keywords)
    return hdu


def _data_table(data: DataVector, windows: Array, counts: Mapping[str, int]) -> fits.BinTableHDU:
    """The points of one statistic."""
    (statistic,) = (STATISTICS[name] for name in data.statistics)
    places, place = np.unique(data.position, return_inverse=True)
    columns = {"BIN1": data.bin1, "BIN2": data.bin2, "ANGBIN": place, "VALUE": data.values}
    columns["ANG"] = data.stated_position
    angles = ["XTRA_THETA_MIN", "XTRA_THETA_MAX"]
    if statistic.axis == "theta":
        columns |= {"ANGLEMIN": data.theta_min_arcmin, "ANGLEMAX": data.theta_max_arcmin}
        angles = ["ANG", "ANGLEMIN", "ANGLEMAX"]
    columns |= {f"XTRA_{name.upper()}": column for name, column in columns_of(data).items()}
    if windows.any():
        columns["XTRA_WINDOW"] = windows
    name = _NAMES.get(statistic.name, statistic.name)
    keywords = {"EXTNAME": name, "2PTDATA": True, "WINDOWS": "SAMPLE", "N_ANG": len(places)}
    for side, kind in enumerate(statistic.kinds, start=1):
        keywords[f"QUANT{side}"] = (QUANTITIES | KIDS_QUANTITIES)[statistic.name][side - 1]
        keywords[f"KERNEL_{side}"] = f"nz_{kind}"
        keywords[f"N_ZBIN_{side}"] = counts[kind]
    return _table(columns, keywords, angles)


def _window_table(windows: list[Window]) -> fits.BinTableHDU:
    """A row for each window, with its weights from ℓ = 0."""
    rows = {
        "WEIGHT": [window.weights for window in windows],
        "B_WEIGHT": [np.empty(0) if w.b_weights is None else w.b_weights for w in windows],
    }
    columns = [fits.Column(name, "QD()", array=own) for name, own in rows.items()]
    return fits.BinTableHDU.from_columns(columns, name=WINDOWS)
