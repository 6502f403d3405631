"""From a log-posterior on a coarse grid to its marginals."""

from collections.abc import Mapping

import numpy as np
from scipy.interpolate import make_interp_spline

from ..._types import Array
from .posterior import Posterior

_FINE_POINTS = {1: 2001, 2: 401}
_DEGREE = 5
# In σ: how far splines of two degrees may disagree on a mean or a width.
_TOLERANCE = 0.02
# A marginal above this share of its peak at the grid's end is cut off: 3.2 σ for a Gaussian.
_CUT_OFF = 0.006


def grid_posterior(grid: Mapping[str, Array], logp: Array, *, degree: int = _DEGREE) -> Posterior:
    """Interpolate ``logp`` by splines, or, if it has no value somewhere, the density linearly."""
    smooth = bool(np.isfinite(logp).all())
    values = logp - logp.max() if smooth else np.exp(logp - logp.max())
    fine = {name: np.linspace(x[0], x[-1], _FINE_POINTS[len(grid)]) for name, x in grid.items()}
    for axis, (name, x) in enumerate(grid.items()):
        order = min(degree, len(x) - 1) if smooth else 1
        values = make_interp_spline(x, values, k=order, axis=axis)(fine[name])
    density = np.exp(values - values.max()) if smooth else values
    weights = [np.gradient(x) * np.r_[0.5, np.ones(len(x) - 2), 0.5] for x in fine.values()]
    planes = {}
    if len(grid) == 1:
        projections = [density / (density @ weights[0])]
    else:
        density /= weights[0] @ density @ weights[1]
        projections = [density @ weights[1], weights[0] @ density]
        first, second = fine
        planes[first, second] = (fine[first], fine[second], density)
    mean, sigma, marginals = {}, {}, {}
    for (name, x), weight, marginal in zip(fine.items(), weights, projections, strict=True):
        mean[name] = float((weight * marginal) @ x)
        sigma[name] = float(np.sqrt((weight * marginal) @ (x - mean[name]) ** 2))
        marginals[name] = (x, marginal)
    return Posterior(mean, sigma, marginals, planes)


def too_coarse(grid: Mapping[str, Array], logp: Array, posterior: Posterior) -> bool:
    """Whether the result depends on how the grid is interpolated."""
    if not np.isfinite(logp).all():
        return any(np.diff(x).max() > posterior.sigma[name] / 3 for name, x in grid.items())
    rough = grid_posterior(grid, logp, degree=3)
    return any(
        abs(ours[name] - theirs[name]) > _TOLERANCE * posterior.sigma[name]
        for name in grid
        for ours, theirs in ((posterior.mean, rough.mean), (posterior.sigma, rough.sigma))
    )


def cut_ends(posterior: Posterior, name: str, bounds: Array) -> list[float]:
    """The ends of the grid that cut into the posterior, and are not the prior's ``bounds``."""
    x, density = posterior.marginals[name]
    return [
        float(x[end])
        for end in (0, -1)
        if density[end] > _CUT_OFF * density.max() and abs(x[end] - bounds[end]) > 1e-6 * np.ptp(x)
    ]
