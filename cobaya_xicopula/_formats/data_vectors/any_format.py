"""Data vectors from and to any of their formats."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._survey import DataVector, RedshiftDistribution
from ..._types import Array
from ..detect import file_format
from ..files import PathLike, atomic_output, input_path, input_paths, reading
from ..redshifts.any_format import write_nz
from ..text_tables import read_table, write_table
from . import bare_vector, pair_files, pair_tables, plain_text, sacc_file, treecorr, twopoint_fits
from .covariance import checked, read_covariance
from .covariance_order import ORDERS, warn_of_order
from .edges import edges_option, point_edges
from .magnitudes import warn_of_magnitudes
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
    covariance_order: str | None = None,
    data_source_bins: int | None = None,
    quiet: bool = False,
) -> DataVector:
    """ξ± from a table, 2pt FITS, SACC or TreeCorr files, recognised by their contents.

    ``data`` is a path; for TreeCorr also a list, a glob or a mapping such as ``{"4-5": path}``.
    ``covariance_file`` replaces the data's own matrix, and follows the order of the data's rows
    unless ``covariance_order`` says otherwise. ``theta_unit`` is for files that state none, and
    ``data_source_bins`` for bare vectors. NaN values are kept, since cuts may remove them.
    ``quiet`` is for a second reading, whose remarks are in the log already.
    """
    if covariance_order not in (None, *ORDERS):
        raise InputError(f"covariance_order is {covariance_order!r}. Choose {', '.join(ORDERS)}.")
    if covariance_order is not None and covariance_file is None:
        raise InputError("covariance_order is set, but covariance_file is not. Remove it.")
    with _silenced(quiet):
        name, points = _labelled_points(data, theta_edges_arcmin, theta_unit, data_source_bins)
        with reading(name):
            vector = points.vector()
        covariance, origin = None, name
        if covariance_file is not None:
            origin = str(file := input_path(covariance_file, "covariance_file"))
            with reading(file):
                covariance = read_covariance(file, points, covariance_order)
            if points.covariance is not None:
                log.info("The covariance in %s is replaced by %s.", name, file)
        elif points.covariance is not None:
            with reading(name):
                covariance = checked(points.covariance, name)
            warn_of_order(covariance, points, name)
        warn_of_magnitudes(points, name, covariance, origin)
    return vector if covariance is None else points.vector(covariance)


def read_pair_columns(
    data: Any,
    *,
    theta_edges_arcmin: Any = None,
    theta_unit: str | None = None,
    data_source_bins: int | None = None,
) -> dict[str, Array]:
    """The bins and edges of the data's rows, with such of npairs, weight and npairs_weighted as
    the file has. TreeCorr's rows come once, before any rebinning. Nothing is logged."""
    with _silenced(True):
        _, points = _labelled_points(data, theta_edges_arcmin, theta_unit, data_source_bins)
    edges, counts = points.edges, points.counts
    assert edges is not None
    if points.rebinned:
        weights, fine = points.rebinned
        if fine.edges is not None and np.all(np.diff(fine.edges) > 0):
            points, edges, counts = fine, fine.edges, fine.counts
        else:
            counts = {name: weights.sign() @ column for name, column in fine.counts.items()}
    columns = {
        "bin1": np.minimum(points.bin1, points.bin2).astype(int),
        "bin2": np.maximum(points.bin1, points.bin2).astype(int),
        "theta_min_arcmin": edges[:, 0],
        "theta_max_arcmin": edges[:, 1],
    }
    once = (points.statistic == "xip") | (not points.side_by_side)
    return {name: column[once] for name, column in (columns | counts).items()}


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


@contextmanager
def _silenced(quiet: bool) -> Iterator[None]:
    def passes(record: logging.LogRecord) -> bool:
        return not quiet

    log.addFilter(passes)
    try:
        yield
    finally:
        log.removeFilter(passes)


def _labelled_points(
    data: Any, theta_edges_arcmin: Any, theta_unit: str | None, n_bins: int | None
) -> tuple[str, Points]:
    """A name for messages, and the points with their edges."""
    given = edges_option(theta_edges_arcmin)
    name, points = "data", None
    if isinstance(data, Mapping):
        files = pair_files.files_of_mapping(data)
    else:
        paths = input_paths(data, "data")
        if len(paths) == 1:
            with reading(name := str(paths[0])):
                points = _whole_vector(paths[0], given, theta_unit, n_bins)
        if points is None:
            listed = len(paths) == 1 or isinstance(data, list | tuple)
            files = pair_files.files_of_list(paths, ordered=listed)
    if points is None:
        points, given = pair_tables.read_points(files, given, theta_unit), None
    with reading(name):
        labels = np.r_[points.bin1, points.bin2]
        if not np.all(whole := (labels == np.rint(labels)) & (np.abs(labels) < 1e6)):
            raise InputError(f"It has the source bin {labels[~whole][0]:g}. Number them 1, 2, …")
        if n_bins not in (None, labels.max()):
            raise InputError(
                f"It has {labels.max():g} source bins, but data_source_bins is {n_bins!r}. Remove "
                "that; the option bins selects."
            )
        return name, replace(points, edges=point_edges(points, given, name))


def _whole_vector(
    path: Path, edges: Array | None, theta_unit: str | None, n_bins: int | None
) -> Points | None:
    """The points of a file, or None if it is the table of one pair of bins."""
    form = file_format(path)
    if form == "sacc":
        return sacc_file.read_points(path, theta_unit)
    if form == "fits" and not twopoint_fits.is_plain_table(path):
        return twopoint_fits.read_points(path, theta_unit)
    table = read_table(path)
    if treecorr.pair_columns(table):
        return None
    if (values := bare_vector.values_of(table)) is not None:
        return bare_vector.read_points(path, values, edges, n_bins)
    return plain_text.read_points(path, table, theta_unit)
