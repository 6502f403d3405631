"""Data vectors from any of their formats."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._survey import STATISTICS, DataVector
from ..._survey.cuts import statistic_names
from ..._survey.statistics import XI
from ..._types import Array
from ..detect import file_format
from ..files import PathLike, input_path, input_paths, reading
from ..text_tables import read_table
from . import bare_vector, euclid, pair_tables, plain_text, sacc_file, treecorr, twopoint_fits
from .covariance import checked, read_covariance
from .covariance_order import ORDERS, warn_of_order
from .edges import edges_option, point_edges
from .filter_columns import point_filters, takes_windows
from .magnitudes import warn_of_magnitudes
from .pair_files import find_tables
from .raw_points import Points

log = logging.getLogger("xicopula")

_B_MODES = re.compile(r"(?<![a-z])(?:b[_-]?modes?|bn)(?![a-z])")


def read_data(
    data: Any,
    *,
    statistics: Any = None,
    covariance_file: PathLike | None = None,
    theta_edges_arcmin: Any = None,
    theta_unit: str | None = None,
    covariance_order: str | None = None,
    data_source_bins: int | None = None,
    cosebis: Any = None,
    bandpowers: Any = None,
    mixing_matrices: Any = None,
    quiet: bool = False,
) -> DataVector:
    """The uncut data of a file in any format, which is recognised by its contents.

    ``data`` is a path; for TreeCorr also a list, a glob or a mapping such as ``{"4-5": path}``.
    ``statistics`` chooses among those of the file, but ξ+ and ξ− are read together. ``cosebis``,
    ``bandpowers`` and ``mixing_matrices`` are the likelihood's options.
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
        name, points = _labelled_points(
            data,
            statistic_names(statistics),
            *(theta_edges_arcmin, theta_unit, data_source_bins, mixing_matrices),
        )
        with reading(name):
            described = {"cosebis": cosebis, "bandpowers": bandpowers}
            points = _completed(name, points, described, chosen=statistics is not None)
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
    """The bins and edges of the rows of ξ±, with such of npairs, weight and npairs_weighted as
    the file has. TreeCorr's rows come once, before any rebinning. Nothing is logged."""
    with _silenced(True):
        name, points = _labelled_points(
            data, None, theta_edges_arcmin, theta_unit, data_source_bins
        )
    if points.statistic[0] not in XI:
        raise InputError(f"{name} holds no ξ±, and so no pairs of source galaxies.")
    edges = points.edges
    counts = {name: column for name, column in points.counts.items() if not np.isnan(column).any()}
    if points.rebinned:
        weights, fine = points.rebinned
        if np.all(np.diff(fine.edges) > 0):
            points, edges, counts = fine, fine.edges, fine.counts
        else:
            counts = {name: weights.sign() @ column for name, column in fine.counts.items()}
    columns = {
        "bin1": np.minimum(points.bin1, points.bin2).astype(int),
        "bin2": np.maximum(points.bin1, points.bin2).astype(int),
        "theta_min_arcmin": edges[:, 0],
        "theta_max_arcmin": edges[:, 1],
    }
    once = (points.statistic == points.statistic[0]) | (not points.side_by_side)
    return {name: column[once] for name, column in (columns | counts).items()}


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
    data: Any,
    asked: Sequence[str] | None,
    theta_edges_arcmin: Any,
    theta_unit: str | None,
    n_bins: int | None,
    mixing_matrices: Any = None,
) -> tuple[str, Points]:
    """A name for messages, and the points with their edges."""
    given = edges_option(theta_edges_arcmin)
    name, points = "data", None
    if not isinstance(data, Mapping) and len(paths := input_paths(data, "data")) == 1:
        with reading(name := str(paths[0])):
            points = _whole_vector(paths[0], asked, given, theta_unit, n_bins, mixing_matrices)
    if points is None:
        points, given = pair_tables.read_points(find_tables(data, asked), given, theta_unit), None
    with reading(name):
        labels = np.r_[points.bin1, points.bin2]
        kinds = np.transpose([STATISTICS[own].kinds for own in points.statistic]).ravel()
        if not np.all(whole := (labels == np.rint(labels)) & (np.abs(labels) < 1e6)):
            raise InputError(
                f"It has the {kinds[~whole][0]} bin {labels[~whole][0]:g}. Number them 1, 2, …"
            )
        if (sources := labels[kinds == "source"]).size and n_bins not in (None, sources.max()):
            raise InputError(
                f"It has {sources.max():g} source bins, but data_source_bins is {n_bins!r}. Remove "
                "that; the option bins selects."
            )
        return name, replace(points, edges=point_edges(points, given, name))


def _whole_vector(
    path: Path,
    asked: Sequence[str] | None,
    edges: Array | None,
    theta_unit: str | None,
    n_bins: int | None,
    mixing_matrices: Any,
) -> Points | None:
    """The points of a file, or None if it has a table for each pair of bins."""
    form = file_format(path)
    product = euclid.product(path) if form == "fits" else None
    if product == "spectra":
        return euclid.read_spectra(path, asked, mixing_matrices)
    if mixing_matrices:
        raise InputError("mixing_matrices is set, but these are not Euclid's spectra. Remove it.")
    if product == "covariance":
        raise InputError("It holds a covariance. Give it as covariance_file, beside the spectra.")
    if product:
        return euclid.read_cosebis(path, asked) if product == "cosebis" else None
    if form == "sacc":
        return sacc_file.read_points(path, asked, theta_unit)
    if form == "fits" and not twopoint_fits.is_plain_table(path):
        return twopoint_fits.read_points(path, asked, theta_unit)
    table = read_table(path)
    if treecorr.pair_columns(table):
        return None
    if (values := bare_vector.values_of(table)) is not None:
        return bare_vector.read_points(path, values, asked, edges, n_bins)
    return plain_text.read_points(path, table, asked, theta_unit)


def _completed(name: str, points: Points, described: dict[str, Any], *, chosen: bool) -> Points:
    """The points with their filters, and with NaN where nothing was measured."""
    for statistic, option in described.items():
        if option is not None and statistic not in points.statistic and not chosen:
            raise InputError(
                f"The option {statistic} is set, but {points.statistic[0]} is what is read. Set "
                f"statistics: [{statistic}], or remove the option."
            )
    if not points.angular.all() and _B_MODES.search(Path(name).name.lower()):
        log.warning("%s is named as B modes are, but its contents are fitted as E modes.", name)
    too_low = np.array([takes_windows(own) for own in points.statistic]) & (points.centres < 2)
    if too_low.any() and not too_low.all():
        log.info("%s: %d points below ℓ = 2 are passed over.", name, too_low.sum())
        points = points.subset(~too_low)
    filters = point_filters(points, described, name)
    return replace(points, filters=filters, values=_where_measured(name, points))


def _where_measured(name: str, points: Points) -> Array:
    """Pipelines write 0 for a bin without pairs. A column that is 0 throughout is only a filler."""
    empty, zero = np.zeros(len(points), bool), (points.values == 0) & points.angular
    for own in (points.angular & (points.statistic == each) for each in set(points.statistic)):
        for column in points.counts.values():
            empty |= own & (column == 0) & np.any(column[own] > 0)
        if points.variances is not None:
            empty |= own & zero & (points.variances == 0) & np.any(points.variances[own] > 0)
    if np.any(doubtful := zero & ~empty) and doubtful.mean() < 0.5:
        log.warning(
            "%s: %s is exactly 0 (%d such points), which is what pipelines write for a bin without "
            "pairs. Unless it was measured, remove it with scale_cuts.",
            *(name, points.label(int(np.argmax(doubtful))), doubtful.sum()),
        )
    return np.where(empty, np.nan, points.values)
