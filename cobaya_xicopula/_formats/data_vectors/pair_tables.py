"""The measurements of all pairs as one vector, in their own angular bins or in wider ones."""

import logging
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._errors import InputError
from ..._survey import STATISTICS
from ..._types import Array
from ..files import reading
from .covariance_order import sorted_rows
from .grids import announce
from .pair_files import PairTable
from .raw_points import Points, unknown
from .treecorr import Measurement, own_covariance, read_measurement

log = logging.getLogger("xicopula")

# Fine bins may miss a requested edge by this share of the wide bin before the edge is moved.
_MISALIGNMENT = 0.01


def read_points(files: list[PairTable], edges: Array | None, theta_unit: str | None) -> Points:
    """The points table by table, rebinned if ``edges`` are given."""
    found, wide = [], []
    moved: list[float] = []
    for file in files:
        with reading(file.path):
            found.append(one := read_measurement(file.columns, theta_unit))
            if edges is not None:
                bounds, weights, aligned = _rebin(one, edges)
                wide.append((bounds, weights))
                moved.extend([] if aligned else bounds.ravel())
            elif np.any(one.nominal[:, 0] == one.nominal[:, 1]):
                raise InputError(
                    "Its separations are too few or too irregular to infer edges from. Set "
                    "theta_edges_arcmin."
                )
    points = _joined(files, found)
    if len(files) == 1:
        with reading(files[0].path):
            points = replace(points, covariance=own_covariance(files[0].path, found[0]))
    _report(files, found, edges is None)
    if moved:
        log.warning(
            "theta_edges_arcmin cuts through the bins of the TreeCorr files, so the nearest edges "
            "are used: %s.",
            ", ".join(dict.fromkeys(f"{edge:.5g}" for edge in sorted(moved))),
        )
    return _averaged(files, points, wide) if wide else points


def _labelled(files: list[PairTable], bounds: list[Array], values: Array) -> Points:
    """Points in the order of the files, whose ``rows`` are those of the sorted vector."""
    series = [(n, f.pair, b) for f, b in zip(files, bounds, strict=True) for n in f.statistics]
    names, pairs, edges = zip(*series, strict=True)
    lengths, size = list(map(len, edges)), len(values)
    statistic, (first, second) = np.repeat(names, lengths), np.repeat(pairs, lengths, axis=0).T
    points = Points(
        statistic,
        first,
        second,
        values,
        unknown(size),
        np.concatenate(edges),
        np.arange(size),
        size,
    )
    return replace(points, rows=sorted_rows(points, "statistic"), side_by_side=True)


def _joined(files: list[PairTable], found: list[Measurement]) -> Points:
    def repeated(columns: list[Array]) -> Array:
        """A column of each table, once for each of its statistics."""
        parts = zip(columns, found, strict=True)
        return np.concatenate([np.tile(column, len(one.statistics)) for column, one in parts])

    values = np.concatenate([one.xi.T.ravel() for one in found])
    counts = {
        name: repeated([one.counts[name] for one in found])
        for name in found[0].counts
        if all(name in one.counts for one in found)
    }
    stated = [one.variances.T.ravel() for one in found if one.variances is not None]
    return replace(
        _labelled(files, [one.arcs(one.nominal) for one in found], values),
        centres=repeated([one.means for one in found]),
        counts=counts,
        variances=np.concatenate(stated) if len(stated) == len(found) else None,
        unit_assumed=any(one.unit_assumed for one in found),
        from_treecorr="weight" in counts or "npairs" in counts,
    )


def _averaged(
    files: list[PairTable], fine: Points, wide: list[tuple[Array, sparse.csr_array]]
) -> Points:
    blocks = [matrix for f, (_, matrix) in zip(files, wide, strict=True) for _ in f.statistics]
    weights = sparse.block_diag(blocks, format="csr")
    values = np.where(np.diff(weights.indptr) > 0, weights @ fine.values, np.nan)
    return replace(
        _labelled(files, [bounds for bounds, _ in wide], values),
        centres=weights @ fine.centres,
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
    # Edges that could only be guessed give way to those of as many bins.
    guessed = one.grid is not None and one.grid.doubtful and inside.all() and np.all(counts == 1)
    known = np.all(bounds[:, 1] > bounds[:, 0]) and not guessed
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


def _report(files: list[PairTable], found: list[Measurement], own_edges: bool) -> None:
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
    listed = [
        f"{name} " * STATISTICS[name].has_lens + f"{i}-{j} is {file.path.name}"
        for file in files
        for name, (i, j) in [(file.statistics[0], file.pair or (0, 0))]
    ]
    log.info(
        "Tables of one pair each: %s.%s",
        ", ".join(listed),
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
            files[0].path,
        )
