"""Data vectors from and to any of their formats."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._survey import DataVector, RedshiftDistribution
from ..detect import file_format
from ..files import PathLike, atomic_output, input_path, input_paths, reading
from ..redshifts.any_format import write_nz
from ..text_tables import read_table, write_table
from . import plain_text, sacc_file, treecorr, twopoint_fits
from .covariance import checked, read_covariance
from .edges import edges_option, point_edges
from .raw_points import Points

log = logging.getLogger("xicopula")

_TEXT_SUFFIXES = {".txt", ".dat", ".asc", ".ascii"}
_HDF5_SUFFIXES = {".hdf5", ".hdf", ".h5"}


def read_data(
    data: Any,
    *,
    covariance_file: PathLike | None = None,
    theta_edges_arcmin: Any = None,
    theta_unit: str | None = None,
) -> DataVector:
    """ξ± from plain text, 2pt FITS, SACC or TreeCorr files, recognised by their contents.

    ``data`` is a path; for TreeCorr also a list, a glob or a mapping such as ``{"4-5": path}``.
    ``covariance_file`` follows the order of the data's rows, and replaces the data's own matrix.
    ``theta_unit`` is for files that state none. NaN values are kept, since cuts may remove them.
    """
    given = edges_option(theta_edges_arcmin)
    source = _read_points(data, theta_unit)
    if isinstance(source, list):
        name, points = "data", treecorr.read_points(source, given, theta_unit)
        given = None
    else:
        name, points = str(source[0]), source[1]
    covariance = None
    if covariance_file is not None:
        file = input_path(covariance_file, "covariance_file")
        with reading(file):
            covariance = read_covariance(file, points)
        if points.covariance is not None:
            log.info("The covariance in %s is replaced by %s.", name, file)
    with reading(name):
        if covariance is None and points.covariance is not None:
            covariance = checked(points.covariance, name)
        labels = np.r_[points.bin1, points.bin2]
        if not np.all(whole := (labels == np.rint(labels)) & (np.abs(labels) < 1e6)):
            raise InputError(f"It has the source bin {labels[~whole][0]:g}. Number them 1, 2, …")
        lower, upper = point_edges(points, given, name).T
        return DataVector(
            points.statistic, points.bin1, points.bin2, lower, upper, points.values, covariance
        )


def write_data(
    path: PathLike,
    data: DataVector,
    *,
    format: str | None = None,
    nz: Sequence[RedshiftDistribution] | None = None,
    force: bool = False,
) -> tuple[Path, ...]:
    """Write a data vector with its covariance, and return the paths of the files made.

    ``format`` is "text", "2pt" or "sacc", by default from the suffix. ``nz`` has one entry for
    every bin from 1, also for bins that ``data`` lacks. Beside a text file ``xi.txt``, the
    covariance goes to ``xi_covariance.txt`` and the n(z) to ``xi_nz.txt``.
    """
    target = Path(path).expanduser()
    suffixes = [suffix.lower() for suffix in target.suffixes]
    form = _format_of(target, suffixes) if format is None else format
    if form not in ("text", "2pt", "sacc"):
        raise InputError(f"format is {format!r}. Choose text, 2pt or sacc.")
    if nz is not None and len(nz) < max(data.bins):
        raise InputError(
            f"The data have the source bin {max(data.bins)}, but there are {len(nz)} n(z). Give "
            "one for every bin from 1."
        )
    written = [target]
    # Nothing is renamed until every file is complete.
    with ExitStack() as stack:

        def sibling(tag: str) -> Path:
            written.append(target.with_stem(f"{target.stem}_{tag}"))
            return stack.enter_context(atomic_output(written[-1], force=force))

        temporary = stack.enter_context(atomic_output(target, force=force))
        if form == "2pt":
            twopoint_fits.write(temporary, data, nz)
        elif form == "sacc":
            sacc_file.write(temporary, data, nz, hdf5=bool(_HDF5_SUFFIXES & set(suffixes[-1:])))
        else:
            plain_text.write(temporary, data)
            if data.covariance is not None:
                rows = (row.tolist() for row in data.covariance)
                write_table(sibling("covariance"), f"Covariance of the rows of {target.name}", rows)
            if nz is not None:
                write_nz(sibling("nz"), nz)
    return tuple(written)


def _format_of(target: Path, suffixes: list[str]) -> str:
    last = next((suffix for suffix in reversed(suffixes) if suffix != ".gz"), "")
    if last in _TEXT_SUFFIXES:
        return "text"
    if ".sacc" in suffixes or last in _HDF5_SUFFIXES:
        return "sacc"
    if last in (".fits", ".fit"):
        return "2pt"
    raise InputError(
        f"The suffix of {target} does not tell the format. End the name in .txt, .fits (2pt), "
        ".sacc or .hdf5 (SACC), or give the format."
    )


def _read_points(data: Any, theta_unit: str | None) -> tuple[Path, Points] | treecorr.PairFiles:
    """The points of a file that holds a whole vector, or else the TreeCorr file of each pair."""
    if isinstance(data, Mapping):
        return treecorr.files_of_mapping(data)
    paths = input_paths(data, "data")
    if len(paths) == 1:
        (path,) = paths
        with reading(path):
            form = file_format(path)
            if form == "fits":
                return path, twopoint_fits.read_points(path, theta_unit)
            if form == "sacc":
                return path, sacc_file.read_points(path, theta_unit)
            if form == "npy":
                raise InputError(
                    "A bare array has no labels. Give plain text, 2pt FITS, SACC or TreeCorr files."
                )
            if form == "text" and treecorr.header(table := read_table(path)) is None:
                return path, plain_text.read_points(path, table, theta_unit)
    return treecorr.files_of_list(paths, ordered=len(paths) == 1 or isinstance(data, list | tuple))
