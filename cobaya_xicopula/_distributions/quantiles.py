"""The values at which marginals have given normal scores."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from .._types import Array
from .quadratic_forms import QuadraticForms

# Between tabulated scores. The interpolation then errs by 1e-4 σ.
_SPACING = 0.2
_MOST_STEPS = 60
_TOLERANCE = 1e-7


def quantiles(marginals: QuadraticForms, scores: Array) -> Array:
    """The x (m, p) with these normal ``scores``. Many vectors are interpolated in a table."""
    if not scores.size:
        return scores
    nodes = np.arange(scores.min() - _SPACING, scores.max() + 2 * _SPACING, _SPACING)
    if len(scores) <= len(nodes):
        return _solve(marginals, scores)
    table = _solve(marginals, np.repeat(nodes[:, None], scores.shape[1], axis=1))
    columns = zip(table.T, scores.T, strict=True)
    return np.column_stack([PchipInterpolator(nodes, x)(score) for x, score in columns])


def _solve(marginals: QuadraticForms, scores: Array) -> Array:
    """Newton's method, with bisection wherever a step would leave the bracket."""
    rows, wanted = np.indices(scores.shape)[1].ravel(), scores.ravel()
    mean, sigma = marginals.mean[rows], np.sqrt(marginals.variance)[rows]
    x = mean + sigma * (wanted + marginals.skewness[rows] / 6 * (wanted**2 - 1))
    # By Cantelli's inequality; a normal tail exceeds exp(−1 − score²).
    reach = sigma * np.exp((1 + wanted**2) / 2)
    low, high = mean - reach, mean + reach
    x, todo = np.clip(x, low, high), np.arange(len(x))
    for _ in range(_MOST_STEPS):
        here = x[todo]
        values = marginals.evaluate_rows(rows[todo], here)
        score = values.normal_score
        miss = wanted[todo] - score
        low[todo], high[todo] = np.where(miss > 0, [here, high[todo]], [low[todo], here])
        with np.errstate(all="ignore"):
            step = miss * np.exp(-values.log_density - score**2 / 2) / np.sqrt(2 * np.pi)
        inside = (here + step > low[todo]) & (here + step < high[todo])
        to_middle = (low[todo] + high[todo]) / 2 - here
        limit = np.maximum(sigma[todo], np.abs(here - mean[todo]))
        going = ~(np.abs(miss) < _TOLERANCE)
        x[todo] += going * np.clip(np.where(inside, step, to_middle), -limit, limit)
        if not (todo := todo[going]).size:
            break
    return x.reshape(scores.shape)
