"""Redshift distributions from any of their formats."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._survey import RedshiftDistribution
from ..data_vectors import sacc_tracers
from ..detect import file_format
from ..files import PathLike, atomic_output, input_paths, reading
from ..text_tables import read_table, write_table
from . import euclid, twopoint_fits
from .common_grid import common_grid, shared_cells
from .grids import RedshiftColumns, distributions
from .tables import read_columns

log = logging.getLogger("xicopula")

# No survey of galaxy shapes has a source bin with a mean redshift outside these.
_PLAUSIBLE_MEAN_Z = 0.05, 5.0


def read_nz(
    nz: Any,
    *,
    z_column: str = "auto",
    extension: str | None = None,
    kind: str = "source",
    statistic: str | None = None,
) -> tuple[RedshiftDistribution, ...]:
    """The n(z) of every bin of a ``kind``, from one file, or a list or glob of one file a bin.

    ``kind`` is "source" or "lens". ``z_column`` "start" takes a table's redshifts for the lower
    edges of a histogram. "centre" takes its centres for samples of the density, also where it has
    edges, as CosmoSIS does. "auto" follows the header. Among the n(z) of a 2pt FITS file,
    ``extension`` chooses, or else the table of ``statistic``.
    """
    option = "lens_nz" if kind == "lens" else "nz"
    meaning = "centre" if z_column == "center" else z_column
    if meaning not in ("auto", "start", "centre"):
        raise InputError(f"{option}_z_column is {z_column!r}. Choose auto, start or centre.")
    files = input_paths(nz, option)
    found: list[RedshiftDistribution] = []
    for file in files:
        with reading(file):
            tables = _read_file(file, extension, kind, statistic)
            if len(files) > 1 and (count := sum(table.values.shape[1] for table in tables)) > 1:
                raise InputError(
                    f"It holds {count} distributions, but {option} lists one file a bin. Give "
                    "this file alone, or keep only z and one density in it."
                )
            for table in tables:
                found += distributions(file, table, meaning, len(found) + 1, f"{option}_z_column")
    _warn_of_magnitudes(files, found, kind)
    return tuple(found)


def write_nz(path: PathLike, nz: Sequence[RedshiftDistribution], *, force: bool = False) -> None:
    """Write a text table of redshifts and one column a bin."""
    if cells := shared_cells(nz):
        edges, densities = cells
        heading, redshifts = "z_low z_high", [edges[:-1], edges[1:]]
    else:
        z, densities = common_grid(nz)
        heading, redshifts = "z_sample", [z]
    names = " ".join(f"bin{label}" for label in range(1, len(nz) + 1))
    with atomic_output(path, force=force) as temporary:
        rows = np.column_stack([*redshifts, *densities]).tolist()
        write_table(temporary, f"{heading} {names}", rows)


def _read_file(
    file: Path, extension: str | None, kind: str, statistic: str | None
) -> list[RedshiftColumns]:
    form = file_format(file)
    if form == "fits" and (rows := euclid.read_columns(file, extension)):
        return [rows]
    if form == "fits" and twopoint_fits.is_twopoint(file):
        return [twopoint_fits.read_columns(file, extension, kind, statistic)]
    if extension is not None:
        raise InputError(
            f"{'lens_' * (kind == 'lens')}nz_extension is set, but this is not a 2pt FITS file. "
            "Remove it."
        )
    if form == "sacc":
        return [
            RedshiftColumns({"sample": z}, n[:, None]) for z, n in sacc_tracers.read_nz(file, kind)
        ]
    return [read_columns(file, read_table(file), kind)]


def _warn_of_magnitudes(files: list[Path], nz: list[RedshiftDistribution], kind: str) -> None:
    lowest, highest = _PLAUSIBLE_MEAN_Z
    for index, one in enumerate(nz):
        if not lowest < one.mean < highest:
            log.warning(
                "%s: %s bin %d has a mean redshift of %.3g, where surveys have 0.2 to 2. Check "
                "that the table has redshifts, and not distances or row numbers.",
                *(files[index % len(files)], kind, index + 1, one.mean),
            )
            return
