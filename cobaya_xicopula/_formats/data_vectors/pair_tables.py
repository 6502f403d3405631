"""The measurements of all pairs as one vector, in their own angular bins or in wider ones."""

import logging
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._errors import InputError
from ..._types import Array
from ..files import reading
from .grids import announce
from .pair_files import PairFiles
from .raw_points import Points
from .treecorr import Measurement, own_covariance, read_measurement

log = logging.getLogger("xicopula")

# Fine bins may miss a requested edge by this share of the wide bin before the edge is moved.
_MISALIGNMENT = 0.01


def read_points(files: PairFiles, edges: Array | None, theta_unit: str | None) -> Points:
    """ξ+ of every pair and then ξ−, rebinned if ``edges`` are given."""
    found, wide = [], []
    moved: list[float] = []
    for _, path in files:
        with reading(path):
            found.append(one := read_measurement(path, theta_unit))
            if edges is not None:
                bounds, weights, aligned = _rebin(one, edges)
                wide.append((bounds, weights))
                moved.extend([] if aligned else bounds.ravel())
            elif np.any(one.nominal[:, 0] == one.nominal[:, 1]):
                raise InputError(
                    "Its separations are too few or too irregular to infer edges from. Set "
                    "theta_edges_arcmin."
                )
    pairs = [pair for pair, _ in files]
    points = _joined(pairs, found)
    if len(files) == 1:
        with reading(files[0][1]):
            points = replace(points, covariance=own_covariance(files[0][1], found[0]))
    _report(files, found, edges is None)
    if moved:
        log.warning(
            "theta_edges_arcmin cuts through the bins of the TreeCorr files, so the nearest edges "
            "are used: %s.",
            ", ".join(dict.fromkeys(f"{edge:.5g}" for edge in sorted(moved))),
        )
    return _averaged(pairs, points, wide) if wide else points


def _labelled(pairs: list[tuple[int, int]], bounds: list[Array], values: Array) -> Points:
    """Points in the order of the files, whose ``rows`` are those of the sorted vector."""
    bins = np.tile(np.repeat(pairs, list(map(len, bounds)), axis=0), (2, 1))
    minus = np.repeat([False, True], len(bins) // 2)
    return Points(
        statistic=np.where(minus, "xim", "xip"),
        bin1=bins[:, 0],
        bin2=bins[:, 1],
        values=values,
        centres=None,
        edges=np.concatenate(2 * bounds),
        rows=np.argsort(np.lexsort([bins.max(axis=1), bins.min(axis=1), minus])),
        file_rows=len(bins),
        side_by_side=True,
    )


def _joined(pairs: list[tuple[int, int]], found: list[Measurement]) -> Points:
    values = np.concatenate([one.xi for one in found]).T.ravel()
    counts = {
        name: np.concatenate(2 * [one.counts[name] for one in found])
        for name in found[0].counts
        if all(name in one.counts for one in found)
    }
    stated = [one.variances for one in found if one.variances is not None]
    return replace(
        _labelled(pairs, [one.arcs(one.nominal) for one in found], values),
        counts=counts,
        variances=np.concatenate(stated).T.ravel() if len(stated) == len(found) else None,
        unit_assumed=any(one.unit_assumed for one in found),
        from_treecorr="weight" in counts or "npairs" in counts,
    )


def _averaged(
    pairs: list[tuple[int, int]], fine: Points, wide: list[tuple[Array, sparse.csr_array]]
) -> Points:
    weights = sparse.block_diag(2 * [matrix for _, matrix in wide], format="csr")
    values = np.where(np.diff(weights.indptr) > 0, weights @ fine.values, np.nan)
    return replace(
        _labelled(pairs, [bounds for bounds, _ in wide], values),
        covariance=None if fine.covariance is None else weights @ (weights @ fine.covariance).T,
        variances=None if fine.variances is None else weights.power(2) @ fine.variances,
        unit_assumed=fine.unit_assumed,
        from_treecorr=fine.from_treecorr,
        rebinned=(weights, fine),
    )


def _rebin(one: Measurement, edges: Array) -> tuple[Array, sparse.csr_array, bool]:
    """The wide bins, the weights that average the fine ones into them, and whether the two align.

    Each fine bin goes where its centre lies.
    """

    def misses(bounds: Array) -> float:
        return np.abs(np.unique(bounds)[:, None] - edges).min(axis=0).sum()

    # Users repeat the limits that they gave to TreeCorr, or give true angles.
    in_metric = misses(one.nominal) <= misses(one.arcs(one.nominal))
    bounds = one.nominal if in_metric else one.arcs(one.nominal)
    n_bins = len(edges) - 1
    index = np.searchsorted(edges, bounds.mean(axis=1), side="right") - 1
    inside = (index >= 0) & (index < n_bins)
    counts = np.bincount(index[inside], minlength=n_bins)
    slack = np.maximum(
        np.diff(bounds[[0, -1]]).ravel() / 2, _MISALIGNMENT * np.diff(edges)[[0, -1]]
    )
    known = np.all(bounds[:, 1] > bounds[:, 0])
    beyond = known and (edges[0] < bounds[0, 0] - slack[0] or edges[-1] > bounds[-1, 1] + slack[1])
    if beyond or not counts.all():
        raise InputError(
            f"Its {len(bounds)} bins from {bounds[0, 0]:.4g}′ to {bounds[-1, 1]:.4g}′ do not fill "
            f"every bin of theta_edges_arcmin ({edges[0]:g}′ to {edges[-1]:g}′). Give wider bins "
            "within that range, or check theta_unit."
        )
    if one.weight is None and counts.max() > 1:
        raise InputError("It has no column weight or npairs, which rebinning needs.")
    share = np.ones(len(bounds)) if one.weight is None else one.weight
    used = np.flatnonzero(inside & (share > 0))
    share = share[used] / np.bincount(index[used], share[used], n_bins)[index[used]]
    weights = sparse.csr_array((share, (index[used], used)), shape=(n_bins, len(bounds)))
    requested = np.column_stack([edges[:-1], edges[1:]])
    last = np.argmax(inside) + np.cumsum(counts) - 1
    reached = np.column_stack([bounds[last - counts + 1, 0], bounds[last, 1]])
    aligned = not known or np.all(np.abs(reached - requested) <= _MISALIGNMENT * np.diff(requested))
    wide = requested if aligned else reached
    return one.arcs(wide) if in_metric else wide, weights, bool(aligned)


def _report(files: PairFiles, found: list[Measurement], own_edges: bool) -> None:
    """One line for all files, and a warning for each doubt."""
    grids = [one.grid for one in found if one.grid and own_edges]
    assumed = [one.settings.get("coords") for one in found if one.unit_assumed]
    stored = any("cov_shape" in one.settings for one in found)
    notes = {
        "They state no angular unit: arcmin is assumed (see theta_unit).": assumed
        and "flat" not in assumed,
        "Their edges are chords, and are turned into angles.": any(one.chords for one in found),
        "The file's own covariance is read.": stored and len(files) == 1,
        "Their own covariances lack the blocks between pairs, and are not read: give that of "
        "estimate_multi_cov as covariance_file.": stored and len(files) > 1,
    } | {f"Inferred {grid.description}.": not grid.doubtful for grid in grids}
    log.info(
        "TreeCorr files: %s.%s",
        ", ".join(f"{i}-{j} is {path.name}" for (i, j), path in files),
        "".join(f" {note}" for note, holds in notes.items() if holds),
    )
    announce([grid for grid in grids if grid.doubtful], "data")
    if "flat" in assumed:
        log.warning(
            "TreeCorr ran on x and y without sep_units, so its separations are in their unit, or "
            "in radians if x_units was set. arcmin is assumed: set theta_unit."
        )
    if stored and len(files) == 1 and found[0].settings.get("var_method", "shot") == "shot":
        log.warning(
            "The covariance in %s is of shape noise alone (var_method='shot'). Give another as "
            "covariance_file, or have it computed.",
            files[0][1],
        )
