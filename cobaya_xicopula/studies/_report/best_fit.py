"""The highest point of a posterior, from the samples of its chain."""

import time

import numpy as np
from cobaya.model import Model
from scipy.optimize import LinearConstraint, minimize

from ..._types import Array
from .._compare.samples import Chain
from .results import BestFit

_STARTS = 3
_ITERATIONS = 60
# In units of a parameter's width when the others are held fixed.
_STEP = 0.003
# Unless it is asked for, a search is left out if it would take longer than this.
_PATIENCE_SECONDS = 300
_USUAL_GRADIENTS = 25


def best_sample(chain: Chain) -> BestFit:
    """The row with the highest posterior."""
    samples = chain.samples
    row = int(np.argmin(samples.loglikes))
    values = dict(zip(samples.paramNames.list(), samples.samples[row].tolist(), strict=True))
    loglikes = {
        name: -values[f"chi2__{name}"] / 2
        for name in chain.info.get("likelihood") or ()
        if f"chi2__{name}" in values
    }
    return BestFit(values, loglikes, -float(samples.loglikes[row]), maximised=False)


def sampled_points(model: Model, chain: Chain) -> Array:
    """The chain's rows as the model takes them. Their rounding may have crossed a bound."""
    points = np.column_stack([chain.samples[name] for name in model.prior.params])
    return points.clip(*model.prior.bounds().T)


def affordable_starts(model: Model, points: Array) -> int:
    """How many searches take a few minutes at most, going by the time of two evaluations."""
    start = time.process_time()
    for point in (points[0], points[-1]):
        model.logposterior(point)
    seconds = (time.process_time() - start) / 2 * _USUAL_GRADIENTS * (points.shape[1] + 2)
    return int(min(_STARTS, _PATIENCE_SECONDS // max(seconds, 1)))


def maximum(model: Model, chain: Chain, starts: int) -> BestFit:
    """The best of the searches from so many of the best samples, within the priors' bounds."""
    points = sampled_points(model, chain)
    covariance = np.atleast_2d(np.cov(points.T, aweights=chain.samples.weights))
    best_rows = np.argsort(chain.samples.loglikes)[:starts]
    _, point = max(
        (_climb(model, points[row], covariance) for row in best_rows), key=lambda x: x[0]
    )
    result = model.logposterior(point)
    params = dict(zip(model.prior.params, point.tolist(), strict=True))
    params |= zip(model.parameterization.derived_params(), map(float, result.derived), strict=True)
    loglikes = dict(zip(model.likelihood, map(float, result.loglikes), strict=True))
    return BestFit(params, loglikes, float(result.logpost), maximised=True)


def _climb(model: Model, start: Array, covariance: Array) -> tuple[float, Array]:
    """Quasi-Newton steps in coordinates that whiten the chain, where the Hessian is about 1."""
    low, high = model.prior.bounds().T
    widths = np.sqrt(covariance.diagonal())
    root = np.linalg.cholesky(covariance / np.outer(widths, widths))
    steps = _STEP * widths / np.linalg.norm(np.linalg.inv(root), axis=0)
    root = widths[:, None] * root
    first = float(model.logposterior(start, return_derived=False).logpost)
    best = first, start

    def logpost(point: Array) -> float:
        nonlocal best
        value = float(model.logposterior(point, return_derived=False).logpost)
        if value > best[0]:
            best = value, point
        return value

    def point_at(white: Array) -> Array:
        return (start + root @ white).clip(low, high)

    def loss(white: Array) -> float:
        value = logpost(point_at(white))
        # The line search needs a finite value to step back from.
        return first - value if np.isfinite(value) else 10.0

    def gradient(white: Array) -> Array:
        point, slopes = point_at(white), np.zeros(len(start))
        if np.isfinite(here := logpost(point)):
            for index, step in enumerate(np.diag(steps)):
                for sign in (1, -1):  # The second is for a point on the edge of the prior.
                    if np.isfinite(there := logpost(point + sign * step)):
                        slopes[index] = sign * (here - there) / steps[index]
                        break
        return slopes @ root

    bounded = np.isfinite(low) | np.isfinite(high)
    limits = [((limit - start) / widths)[bounded] for limit in (low, high)]
    box = [LinearConstraint((root / widths[:, None])[bounded], *limits)] if bounded.any() else []
    options = {"maxiter": _ITERATIONS, "ftol": 1e-4}
    minimize(
        loss, np.zeros(len(start)), jac=gradient, method="SLSQP", constraints=box, options=options
    )
    return best
