"""From a file's pair counts to effective ones, each pair once, by comparison with n_eff.

The comparison is made near a degree or two. Below, clustering and unresolved holes add pairs that
the footprint does not predict; above, an approximate footprint shows.
"""

import logging

import numpy as np

from .._errors import InputError
from .._survey import DataVector
from .._survey.pair_counts import PairCounts
from .._types import Array

_WIDEST_ARCMIN = 120.0
# Holes and clustering can raise the counts below this angle by more than a tenth.
_NARROW_ARCMIN = 15.0
# Factors between the counts and those that n_eff and the footprint predict.
_AGREES, _DOUBTFUL, _CLEARLY_WEIGHTS, _IMPOSSIBLE = 1.15, 1.5, 3.0, 10.0
# How far from 1 or 2 the multiplicity of the pairs within a source bin may seem.
_MULTIPLICITY_SLACK = 1.3

_log = logging.getLogger("xicopula")


def effective_pairs(counts: PairCounts, found: Array, expected: Array, data: DataVector) -> Array:
    """``found``, the sum of ``counts`` for each point, as a number of distinct pairs."""
    reference = _reference_points(data)
    ratio = (found / expected)[reference]
    auto = data.bin1 == data.bin2
    if counts.scale == "weights":
        return _rescaled(found / ratio, data, reference, f"{counts.origin}, sums of weights")

    times = _multiplicity(ratio, data)
    twice = _within(times / 2, _MULTIPLICITY_SLACK)
    halves = np.where(auto & twice & (not counts.once), 2.0, 1.0)
    if counts.scale == "unknown" and not _within(ratio / halves, _AGREES):
        reason = f"{counts.origin}, {_span(ratio)}, and so taken as sums of weights"
        if _within(np.median(ratio), _CLEARLY_WEIGHTS):
            _log.warning(
                "pair_counts: the file does not say whether it holds counts or sums of weights. "
                "If they are effective counts, give them as a table, and check n_eff and the area."
            )
        return _rescaled(found / ratio, data, reference, reason)

    if not _within(ratio / halves, _IMPOSSIBLE):
        raise InputError(
            f"Its counts are {_span(ratio)}. Check n_eff_per_arcmin2 and the area. If they are "
            "sums of weights, give them in a table whose last column is named weight."
        )
    if counts.once and twice:
        raise InputError(
            f"Within a source bin it has {times:.2f} times the pairs to expect, so it seems to "
            "count each of them twice. Halve those rows, or check n_eff_per_arcmin2."
        )
    if not (counts.once or twice or _within(times, _MULTIPLICITY_SLACK)):
        raise InputError(
            f"Within a source bin it has {times:.2f} times the pairs to expect, which does not "
            "tell whether each counts once or twice. Check n_eff_per_arcmin2 and the area, or "
            "give a table that counts each once."
        )
    note = "; those within a source bin count twice, and are halved" if twice else ""
    _log.info("Pair counts: %s; %s%s.", counts.origin, _span(ratio / halves), note)
    if not (
        _within(ratio / halves, _DOUBTFUL) and _within(found / expected / ratio, _CLEARLY_WEIGHTS)
    ):
        _log.warning(
            "pair_counts: over all angles they are %s. They are used as they stand. Check "
            "n_eff_per_arcmin2, the area, the order of the bins and the angles.",
            _span(found / expected / halves),
        )
    return found / halves


def _reference_points(data: DataVector) -> Array:
    """For each point, the one of its pair of source bins at which counts are compared."""
    theta = data.theta_arcmin
    distance = np.where(theta <= _WIDEST_ARCMIN, _WIDEST_ARCMIN - theta, theta)
    reference = np.empty(len(data), int)
    for first, second in set(zip(data.bin1, data.bin2, strict=True)):
        own = np.flatnonzero((data.bin1 == first) & (data.bin2 == second))
        reference[own] = own[distance[own].argmin()]
    return reference


def _multiplicity(ratio: Array, data: DataVector) -> float:
    """How often a pair within a bin counts. Where there are cross pairs, n_eff cancels."""
    of = dict(zip(zip(data.bin1, data.bin2, strict=True), ratio, strict=True))
    estimates = [
        np.sqrt(of[i, i] * of[j, j]) / of[i, j]
        for i, j in of
        if i != j and (i, i) in of and (j, j) in of
    ]
    return float(np.median(estimates or [of[i, j] for i, j in of if i == j] or [1.0]))


def _rescaled(pairs: Array, data: DataVector, reference: Array, reason: str) -> Array:
    angle = data.theta_arcmin[reference].min()
    _log.info(
        "Pair counts: %s. Only their run with angle is used; n_eff and the footprint set their "
        "scale, at %.3g′.",
        *(reason, angle),
    )
    if angle < _NARROW_ARCMIN:
        _log.warning(
            "pair_counts: the scale of the sums of weights had to be set at %.3g′, where holes "
            "and clustering add pairs, so the noise may come out too large. Give effective "
            "counts, or keep wider angles.",
            angle,
        )
    return pairs


def _within(ratio: Array | float, factor: float) -> bool:
    return bool(np.all(np.abs(np.log(ratio)) <= np.log(factor)))


def _span(ratio: Array) -> str:
    return f"{ratio.min():.3g} to {ratio.max():.3g} times what n_eff and the footprint predict"
