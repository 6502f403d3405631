"""In which order a matrix without labels holds the points of a vector.

The variances tell. They are those that the data file states, or else about those of shape noise,
times a factor for the sample variance that depends on the angle but little on the pair of bins.
"""

import logging
import math
from pathlib import Path

import numpy as np
from scipy.special import stdtrit

from ..._survey import STATISTICS
from ..._survey.statistics import XI
from ..._types import Array
from .raw_points import Points

log = logging.getLogger("xicopula")

ORDERS = ("rows", "statistic", "pair")

# For each order: the keys that sort it, the slowest first, and its description.
_ORDERS = {
    "statistic": (
        "statistic low high angle",
        "all ξ+ and then all ξ− (covariance_order: statistic)",
    ),
    "pair": ("listed statistic angle", "pair by pair, ξ+ and then ξ− (covariance_order: pair)"),
    "sorted pair": (
        "fields low high statistic angle",
        "pair by pair in ascending order, ξ+ and then ξ−",
    ),
    "listed": (
        "statistic listed angle",
        "all ξ+ and then all ξ−, with the pairs as data lists them",
    ),
    "point": ("listed angle statistic", "ξ+ and ξ− in turn for each angle"),
    "angle": ("statistic angle low high", "angle by angle"),
    "diagonal": ("statistic gap low angle", "with the pairs 1-1, 2-2, … first"),
    "triangle": ("statistic high low angle", "with the pairs as 1-1, 1-2, 2-2, 1-3, …"),
}
# Those that TreeCorr's functions give, which its errors can therefore settle.
_OF_TREECORR = ("statistic", "pair", "sorted pair", "listed")
_UNSETTLED = "unsettled"
# The log of the likelihood ratio, for normal residuals, that counts as evidence.
_EVIDENCE = 5
# How often the scatter of a matrix from few mocks may pass for a trend.
_CHANCE = 1e-4
# Mean squares of the residual log variances. KiDS, DES and HSC leave 0.003 to 0.05.
_GOOD_FIT = 0.01
_NO_FIT = 1.0


def sorted_rows(points: Points, order: str) -> Array:
    """The row of each point in a matrix of that order."""
    if order == "rows":
        return np.argsort(np.argsort(points.rows))
    keys = _keys(points)
    return np.argsort(np.lexsort([keys[name] for name in _ORDERS[order][0].split()[::-1]]))


def ordered(matrix: Array, points: Points, order: str | None, name: Path | str) -> Array:
    """The covariance of ``points`` from a matrix in the order given, or else in the likeliest."""
    if order is None and points.side_by_side:
        order = _likeliest(matrix, points, name)
    rows = sorted_rows(points, "rows" if order in (None, _UNSETTLED) else str(order))
    covariance = matrix[np.ix_(rows, rows)]
    if order != _UNSETTLED:
        warn_of_order(covariance, points, name, rows)
    return covariance


def warn_of_order(
    covariance: Array, points: Points, name: Path | str, rows: Array | None = None
) -> None:
    """Warn if the variances do not fit the points, which had these ``rows`` in the matrix."""
    variance = covariance.diagonal()
    if points.variances is None or not points.angular.all():
        # The model of the variances is that of ξ±.
        if not (shear := np.isin(points.statistic, XI)).any():
            return
        points, variance = points.subset(shear), variance[shear]
        rows = None if rows is None else rows[shear]
    in_file = variance if rows is None else variance[np.argsort(rows)]
    misfit, freedom = _misfit(variance, points)
    others = {order: _misfit(in_file[sorted_rows(points, order)], points)[0] for order in _ORDERS}
    close = [order for order in others if others[order] <= 2 * min(others.values()) + 1e-3]
    best = min(close, key=lambda order: _roughness(in_file[sorted_rows(points, order)], points))
    if misfit > _GOOD_FIT and _is_better(others[best], misfit, freedom, 3):
        doubt = f"they fit much better if it runs {_ORDERS[best][1]}"
    elif misfit > _NO_FIT:
        doubt = f"pairs differ by a factor of {math.exp(math.sqrt(misfit)):.0f} from angle to angle"
    else:
        doubt = _wrong_trend(variance, points)
    if doubt:
        log.warning(
            "%s: the variances do not fit the data's points: %s. Check the order of the matrix.",
            name,
            doubt,
        )


def _likeliest(matrix: Array, points: Points, name: Path | str) -> str | None:
    """For ξ+ and ξ− side by side: the order, or None for that of the data's rows."""
    usual = sorted_rows(points, "rows")
    rivals = {
        order: rows
        for order in _OF_TREECORR
        if _differ(matrix, rows := sorted_rows(points, order), usual)
    }
    if not rivals:
        return None
    misfit, freedom = _misfit(matrix.diagonal()[usual], points)
    misfits = {order: _misfit(matrix.diagonal()[rows], points)[0] for order, rows in rivals.items()}
    best = min(misfits, key=misfits.__getitem__)
    if points.variances is not None and _is_better(misfits[best], misfit, freedom, 1.5):
        if misfits[best] < _NO_FIT:
            log.info("%s runs %s, as the data's errors show.", name, _ORDERS[best][1])
            return best
    elif points.from_treecorr and not _is_better(misfit, misfits[best], freedom, 1.5):
        log.warning(
            "%s is taken as all ξ+ and then all ξ−, but its variances do not confirm that. "
            "TreeCorr's estimate_multi_cov runs pair by pair. Set covariance_order to statistic "
            "or pair.",
            name,
        )
        return _UNSETTLED
    elif not points.from_treecorr:
        log.info("%s is taken in the order of the data's columns (see covariance_order).", name)
    return None


def _differ(matrix: Array, rows: Array, others: Array) -> bool:
    first, second = matrix[np.ix_(rows, rows)], matrix[np.ix_(others, others)]
    sigma = np.sqrt(first.diagonal())
    return bool(np.any(np.abs(first - second) > 1e-3 * np.outer(sigma, sigma)))


def _is_better(misfit: float, other: float, freedom: int, factor: float) -> bool:
    ratio = (other + 1e-7) / (misfit + 1e-7)
    return ratio > factor and freedom / 2 * math.log(ratio) > _EVIDENCE


def _keys(points: Points) -> dict[str, Array]:
    low, high = points.pairs.T
    rank = np.array([list(STATISTICS).index(name) for name in points.statistic])
    # ξ+ and ξ− of one pair are measured together.
    fields = np.where(np.isin(points.statistic, XI), 0, rank)
    code = (fields * 10**6 + low) * 10**6 + high
    _, first, pair = np.unique(code, return_index=True, return_inverse=True)
    along = np.where(points.angular, points.edges[:, 0], points.centres)
    return {
        "statistic": rank,
        "fields": fields,
        "low": low,
        "high": high,
        "gap": high - low,
        "listed": first[pair],
        "angle": np.unique(along, return_inverse=True)[1],
    }


def _misfit(variance: Array, points: Points) -> tuple[float, int]:
    """The mean square of what the model leaves of the log variances, and its degrees of freedom."""
    keys = _keys(points)
    if points.variances is None:
        # Within one bin there are half as many pairs, and each bin has its own noise.
        expected = 1.0 + (keys["gap"] == 0)
        # At the larger angles, the sample variance of ξ+ blurs this.
        blurred = (keys["statistic"] == 0) & (keys["angle"] > np.median(keys["angle"]))
        expected[blurred | (keys["fields"] > 0)] = np.nan
        bins = np.union1d(keys["low"], keys["high"])
        design = 1.0 * (keys["low"][:, None] == bins) + (keys["high"][:, None] == bins)
    else:
        expected, design = points.variances, np.empty((len(variance), 0))
    with np.errstate(all="ignore"):
        excess = np.log(variance / expected)
    known = np.isfinite(excess)
    columns = np.column_stack([excess, design])[known]
    scale = len(STATISTICS) * keys["angle"] + keys["statistic"]
    groups, group = np.unique(scale[known], return_inverse=True)
    for column in columns.T:
        column -= (np.bincount(group, column) / np.bincount(group))[group]
    weights, _, rank, _ = np.linalg.lstsq(columns[:, 1:], columns[:, 0], rcond=1e-10)
    freedom = len(columns) - len(groups) - rank
    residual = columns[:, 0] - columns[:, 1:] @ weights
    return (residual @ residual / freedom, freedom) if freedom > 0 else (0.0, 0)


def _roughness(variance: Array, points: Points) -> float:
    """How unevenly the variances of each correlation function run with the angle."""
    keys = _keys(points)
    series = len(STATISTICS) * keys["listed"] + keys["statistic"]
    order = np.lexsort([keys["angle"], series])
    with np.errstate(all="ignore"):
        bends = np.diff(np.log(variance[order]), 2)[series[order][2:] == series[order][:-2]]
    return float(np.sum(bends[np.isfinite(bends)] ** 2))


def _wrong_trend(variance: Array, points: Points) -> str:
    """What all pairs share, and the misfit therefore misses."""
    keys, (lower, upper) = _keys(points), points.edges.T
    with np.errstate(all="ignore"):
        size = np.log(variance)

    def rises(along: str, others: list[str], chosen: Array, limit: float) -> bool:
        order = np.lexsort([keys[along], *(keys[name] for name in others)])
        order = order[(chosen & np.isfinite(size))[order]]
        alike = np.all([np.diff(1 * keys[name][order]) == 0 for name in others], axis=0)
        steps = np.diff(size[order])[alike]
        if (count := len(steps)) < 3:
            return False
        chance = stdtrit(count - 1, 1 - _CHANCE) * steps.std(ddof=1) / math.sqrt(count)
        return bool(steps.mean() > limit + chance)

    if points.variances is not None:
        with np.errstate(all="ignore"):
            ratio = (variance / points.variances)[points.variances > 0]
        # If most are too small, the matrix is scaled and not out of order.
        if 0.25 < np.sum(ratio < 0.15) / max(len(ratio), 1) < 0.6:
            return "many are far below those in the data file"
    if rises("angle", ["statistic", "listed"], upper > lower, 0.1):
        return "they grow with the angle, where more pairs should make them fall"
    # Below a degree, ξ− has the noise of ξ+ and less sample variance.
    if rises("statistic", ["angle", "listed"], upper < 60, 0.02):
        return "those of ξ− exceed those of ξ+, as if ξ− came first"
    return ""
