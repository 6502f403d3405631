"""The angular bin of each point: from edges in the file, from the user's, or from the centres."""

from typing import Any

import numpy as np

from ..._errors import InputError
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
    """Lower and upper edges with shape (n, 2), exactly equal for points in one angular bin."""
    if points.edges is not None:
        edges = _snap(points.edges)
        if given is not None and not all(
            np.isclose(e, given, rtol=5e-3).any() for e in np.unique(edges)
        ):
            raise InputError(
                f"It has its own edges ({edges.min():.4g}′ to {edges.max():.4g}′), and "
                "theta_edges_arcmin differs from them. Remove that: only TreeCorr tables can be "
                "rebinned, and xip_range_arcmin and xim_range_arcmin cut."
            )
        return edges
    centres = points.centres
    if centres is None or not np.all(np.isfinite(centres) & (centres > 0)):
        raise InputError("It has missing, NaN or non-positive angles. Give each point its angle.")
    labels = np.column_stack([points.statistic == "xim", points.bin1, points.bin2])
    series = np.unique(labels, axis=0, return_inverse=True)[1].ravel()
    if given is not None:
        return _assign(centres, series, given)
    edges = np.empty((len(centres), 2))
    for groups in (np.zeros_like(series), labels[:, 0]):  # ξ+ and ξ− may be binned differently
        parts = [groups == group for group in np.unique(groups)]
        grids = [infer(centres[part], series[part], points.centre_kind) for part in parts]
        if all(grids):
            for part, grid in zip(parts, filter(None, grids), strict=True):
                edges[part] = grid.edges
            announce(filter(None, grids), name)
            return _snap(edges)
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
