"""Angles, correlations and variances of a size that no survey has, which betrays a wrong unit."""

import logging

import numpy as np

from ..._survey.statistics import XI
from ..._types import Array
from .raw_points import Points

log = logging.getLogger("xicopula")

# Medians over a vector. Published |ξ±| and their errors lie near 1e-6, and a full sky without
# noise has errors above 1e-9.
_XI = (1e-10, 1e-3)
_ERROR = (2e-10, 5e-4)
_SIGNAL_TO_NOISE = (3e-3, 300)
# For the values of the other statistics: the limits, and what surveys have.
_OTHERS = {
    "gammat": (1e-8, 0.1, 1e-4),
    "wtheta": (1e-6, 10, 1e-2),
    "cosebis": (1e-14, 1e-6, 1e-10),
    "bandpowers": (1e-7, 0.1, 1e-4),
    "cl_ee": (1e-14, 1e-6, 1e-9),
    "cl_ge": (1e-13, 1e-5, 1e-8),
    "cl_gg": (1e-11, 1e-2, 1e-6),
}
# The covariance over the variances that the data file states, which may be of noise alone.
_OVER_STATED = (0.2, 1e3)
# The largest angle in arcmin. Surveys end near 5°; a stated unit gets the benefit of the doubt.
_REACH_ASSUMED = (12, 3000)
_REACH_STATED = (0.5, 5400)


def warn_of_magnitudes(points: Points, name: str, covariance: Array | None, origin: str) -> None:
    """Warn once for the angles, and once for the values or the covariance from ``origin``."""
    for statistic, (low, high, usual) in _OTHERS.items():
        size = _outside(np.abs(points.values[points.statistic == statistic]), (low, high))
        if size and not points.from_treecorr:
            log.warning(
                "%s: |%s| is typically %.1e, where surveys have about %.0e. Give plain values, "
                "with angles in radians, and without a factor such as θ or ℓ(ℓ + 1)/2π.",
                *(name, statistic, size, usual),
            )
    if points.angular.any():
        _warn_of_angles(points.subset(points.angular), name)
    if (shear := np.isin(points.statistic, XI)).any():
        variance = None if covariance is None else covariance.diagonal()[shear]
        _warn_of_xi(points.subset(shear), name, variance, origin)


def _warn_of_angles(points: Points, name: str) -> None:
    reach = points.edges.max()
    low, high = _REACH_ASSUMED if points.unit_assumed else _REACH_STATED
    if not low <= reach <= high and (points.unit_assumed or not points.from_treecorr):
        log.warning(
            "%s: the angles run from %.3g′ to %.3g′, as no survey's do. Check their unit, and "
            "theta_unit.",
            name,
            points.edges.min(),
            reach,
        )


def _warn_of_xi(points: Points, name: str, variance: Array | None, origin: str) -> None:
    # TreeCorr's numbers are plain shears, however noisy its catalogue was.
    if not points.from_treecorr and (size := _outside(np.abs(points.values), _XI)):
        log.warning(
            "%s: |ξ±| is typically %.1e, where surveys have about 1e-6. Give plain values, "
            "without a factor such as 1e4 or θ.",
            name,
            size,
        )
    elif variance is not None and (fault := _odd_errors(points, variance)):
        log.warning(
            "%s: %s. Check that it is the covariance of these plain values: not scaled, inverted "
            "or of standard deviations.",
            origin,
            fault,
        )


def _odd_errors(points: Points, variance: Array) -> str:
    with np.errstate(all="ignore"):
        if points.variances is not None:
            if ratio := _outside(variance / points.variances, _OVER_STATED):
                return f"the variances are typically {ratio:.2g} times those in the data file"
            if points.from_treecorr:
                return ""
        if size := _outside(np.sqrt(variance), _ERROR):
            return f"the errors are typically {size:.1e}, where surveys have about 1e-6"
        if ratio := _outside(np.abs(points.values) / np.sqrt(variance), _SIGNAL_TO_NOISE):
            return f"|ξ±| is typically {ratio:.2g} times its error, which no survey has"
    return ""


def _outside(values: Array, limits: tuple[float, float]) -> float | None:
    """The median of the positive, finite values, if it is outside the limits."""
    known = values[np.isfinite(values) & (values > 0)]
    median = float(np.median(known)) if known.size else limits[0]
    return None if limits[0] <= median <= limits[1] else median
