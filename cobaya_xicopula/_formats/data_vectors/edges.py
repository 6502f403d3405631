"""The angular bin of each point: from edges in the file, from the user's, or from the centres."""

from typing import Any

import numpy as np

from ..._errors import InputError
from ..._survey import STATISTICS
from ..._types import Array
from .grids import announce, infer
from .raw_points import Points


def edges_option(value: Any) -> Array | None:
    """``theta_edges_arcmin`` as a validated array."""
    if value is None:
        return None
    try:
        edges = np.array(value, dtype=float)
    except (TypeError, ValueError):
        edges = np.empty(0)
    if (
        edges.ndim != 1
        or edges.size < 2
        or not (edges[0] >= 0 and edges[-1] <= 10800 and np.all(np.diff(edges) > 0))
    ):
        raise InputError(
            f"theta_edges_arcmin is {value!r}. List the edges of all angular bins, at least two, "
            "ascending within 0 to 10800."
        )
    return edges


def point_edges(points: Points, given: Array | None, name: str) -> Array:
    """Lower and upper edges with shape (n, 2), exactly equal for points in one angular bin.

    The points of a statistic that has no angular bins keep what they have.
    """
    edges, angular = points.edges.copy(), points.angular
    fields = np.array([" ".join(STATISTICS[own].kinds) for own in points.statistic])
    incomplete = np.isin(fields, fields[angular & np.isnan(edges).any(axis=1)])
    # Without any centres, the data vector names the point whose edge is missing.
    lacking = angular & incomplete & ~(np.isnan(points.centres).all() & np.isfinite(edges).any())
    if given is not None and (own := edges[angular & ~lacking]).size:
        _check_same(_snap(own), given)
    if lacking.any():
        edges[lacking] = _from_centres(points.subset(lacking), fields[lacking], given, name)
    if angular.any():
        edges[angular] = _snap(edges[angular])
    return edges


def _check_same(edges: Array, given: Array) -> None:
    if not all(np.isclose(edge, given, rtol=5e-3).any() for edge in np.unique(edges)):
        raise InputError(
            f"It has its own edges ({edges.min():.4g}′ to {edges.max():.4g}′), and "
            "theta_edges_arcmin differs from them. Remove that: only TreeCorr tables can be "
            "rebinned, and xip_range_arcmin, xim_range_arcmin and scale_cuts cut."
        )


def _from_centres(points: Points, fields: Array, given: Array | None, name: str) -> Array:
    centres, series = points.centres, points.series
    if np.any(broken := ~(np.isfinite(centres) & (centres > 0))):
        first = points.subset(broken)
        raise InputError(
            f"It has missing, NaN or non-positive angles, the first in {first.statistic[0]} "
            f"{first.bin1[0]:g}-{first.bin2[0]:g}. Give each point its angle."
        )
    if given is not None:
        return _assign(centres, series, given)
    edges = np.empty((len(centres), 2))
    for groups in (np.zeros_like(series), fields, points.statistic):  # they may be binned apart
        parts = [groups == group for group in np.unique(groups)]
        grids = [infer(centres[part], series[part], points.centre_kind) for part in parts]
        if all(grids):
            for part, grid in zip(parts, filter(None, grids), strict=True):
                edges[part] = grid.edges
            announce(filter(None, grids), name)
            return edges
    raise InputError(
        f"It gives only bin centres ({centres.min():.4g}′ to {centres.max():.4g}′), and they are "
        "too few or too irregular to infer edges from. Set theta_edges_arcmin."
    )


def _assign(centres: Array, series: Array, edges: Array) -> Array:
    index = np.searchsorted(edges, centres, side="right") - 1
    outside = (index < 0) | (index > len(edges) - 2)
    if outside.any():
        raise InputError(
            f"It has a point at {centres[outside][0]:.4g}′, outside theta_edges_arcmin "
            f"({edges[0]:g}′ to {edges[-1]:g}′). List the edges of all the file's bins, and cut "
            "with xip_range_arcmin and xim_range_arcmin."
        )
    order = np.lexsort([centres, series])
    shared = (
        (np.diff(series[order]) == 0) & (np.diff(index[order]) == 0) & (np.diff(centres[order]) > 0)
    )
    if shared.any():
        crowded = index[order][np.argmax(shared)]
        raise InputError(
            f"Two angles of one pair fall between {edges[crowded]:g}′ and {edges[crowded + 1]:g}′ "
            "of theta_edges_arcmin. List the edges of the file's own bins; only TreeCorr tables "
            "can be rebinned."
        )
    return np.column_stack([edges[index], edges[index + 1]])


def _snap(edges: Array) -> Array:
    """Replace edges that differ only by print rounding with their commonest value."""
    widths = edges[:, 1] - edges[:, 0]
    if not np.all(np.isfinite(widths) & (widths > 0)):
        return edges  # the data vector names the point
    values, inverse, counts = np.unique(edges.ravel(), return_inverse=True, return_counts=True)
    reach = 5e-3 * values
    np.minimum.at(reach, inverse, 0.02 * np.repeat(widths, 2))
    cluster = np.r_[0, np.cumsum(np.diff(values) > np.minimum(reach[1:], reach[:-1]))]
    ranked = np.lexsort([-counts, cluster])
    commonest = values[ranked[np.unique(cluster[ranked], return_index=True)[1]]]
    return commonest[cluster[inverse]].reshape(edges.shape)
