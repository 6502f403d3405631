"""The marginal posteriors of a model that is linear in its parameters, for many data vectors.

With a fixed covariance the posterior is a known Gaussian. A likelihood's own density differs from
that by a small, smooth Δ in logp. Its effect on one parameter has two parts:

- Along the line through each vector's best fit on which the other parameters follow their own best
  fit, the posterior is summed by the rule of Gauss and Hermite.
- Across that line, marginalising adds the slope ``½ Σ_b ∂ ∂_b² Δ``, in units in which the Gaussian
  is white. This is of first order in Δ and hardly depends on the vector, so it is computed once.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.linalg import null_space
from scipy.special import ndtr

from ..._errors import EvaluationError
from ..._spectra import valid_part
from ..._types import Array
from .expansion import Response

# The longer rule is used unless most posteriors are as wide as the Gaussian, within this share.
_NODE_COUNTS, _NEARLY_GAUSSIAN = (3, 9), 0.05
# In units of the Gaussian's σ. A narrower posterior falls between the nodes.
_NARROWEST = 0.2
# Across a parameter, a direction counts if the data give this share of its information.
_LEAST_SHARE = 0.02
_VECTORS_FOR_VOLUME = 2


class Fits(NamedTuple):
    """For each vector, the posterior's mean less the truth, and its σ. NaN where a fit failed."""

    error: Array
    sigma: Array

    @property
    def rank(self) -> Array:
        """The share of each posterior that lies below the truth."""
        return ndtr(-self.error / self.sigma)


class Fitter:
    """Fits the rows of ``draws`` with one likelihood.

    ``precision`` is that of the priors. ``pulls`` holds the slope of the log-prior at the truth,
    for each draw: the priors' centres scatter as those of a real calibration do.
    """

    def __init__(self, response: Response, precision: Array, draws: Array, pulls: Array) -> None:
        self._response, centre = response, response.distribution
        self._residuals = draws - centre.mean
        self._weighted = centre.solve(response.mean_slopes)
        self._information = self._weighted @ response.mean_slopes.T
        covariance = scaled_inverse(self._information + precision)
        #: Each parameter's error in the Gaussian approximation.
        self.sigma = np.sqrt(covariance.diagonal())
        self._root = np.linalg.cholesky(covariance)
        self._best = (self._residuals @ self._weighted.T + pulls) @ covariance
        self._at_best = self._about_best(np.zeros(len(covariance)))

    def amplitude_change(self, index: int) -> float:
        """The relative change of the spectra's amplitude over one σ of a parameter."""
        model, cl = self._response.density.model, self._response.cl
        signal = model.mean(cl) - model.mean(0 * cl)
        overlap = self._direction(index) @ self._weighted @ signal
        return abs(float(overlap / (signal @ self._response.distribution.solve(signal))))

    def __call__(self, index: int) -> Fits:
        direction, volume_slope = self._direction(index), self._volume_slope(index)
        for count in _NODE_COUNTS:
            nodes, weights = hermegauss(count)
            excess = [
                self._about_best(node * direction) if node else self._at_best for node in nodes
            ]
            logp = np.column_stack(excess) + volume_slope * nodes
            # Far out, weak data lead to spectra that have no density. Little weight lies there.
            logp[np.isnan(logp) & (np.abs(nodes) > 3)] = -np.inf
            with np.errstate(invalid="ignore"):
                shares = weights * np.exp(logp - logp.max(axis=1, keepdims=True))
            shares /= shares.sum(axis=1, keepdims=True)
            mean = shares @ nodes
            sigma = np.sqrt(shares @ nodes**2 - mean**2)
            if np.mean(np.abs(sigma - 1) < _NEARLY_GAUSSIAN) >= 2 / 3:
                break
        unresolved = ~(sigma > _NARROWEST)
        mean[unresolved] = sigma[unresolved] = np.nan
        return Fits(self._best[:, index] + self.sigma[index] * mean, self.sigma[index] * sigma)

    def _direction(self, index: int) -> Array:
        """The step that moves one parameter by its σ, while the others follow their best fit."""
        return self._root @ self._root[index] / self.sigma[index]

    def _volume_slope(self, index: int) -> float:
        """``½ Σ_b ∂ ∂_b² Δ``, for vectors that are moved to have their best fit at the truth."""
        along, across = self._direction(index), self._root @ null_space(self._root[[index]])
        shares, axes = np.linalg.eigh(across.T @ self._information @ across)
        steps = (across @ axes[:, shares > _LEAST_SHARE]).T
        some = slice(_VECTORS_FOR_VOLUME)
        residuals = self._residuals[some] - self._best[some] @ self._response.mean_slopes

        def slope(at: Array) -> Array:
            return (self._excess(at + along, residuals) - self._excess(at - along, residuals)) / 2

        if not len(steps):
            return 0.0
        with np.errstate(invalid="ignore"):
            total = sum(slope(step) + slope(-step) for step in steps) / 2
            total -= len(steps) * slope(0 * along)
        return float(total[np.isfinite(total)].mean()) if np.isfinite(total).any() else np.nan

    def _about_best(self, step: Array) -> Array:
        """Δ of each vector, at this step from its best fit."""
        pairs = zip(self._best, self._residuals, strict=True)
        return np.concatenate([self._excess(best + step, own[None]) for best, own in pairs])

    def _excess(self, step: Array, residuals: Array) -> Array:
        """Δ at this step from the truth, up to a constant; NaN where it cannot be computed."""
        response = self._response
        cl = response.cl + np.tensordot(step, response.cl_slopes, 1)
        # The spectra only set the scatter. The mean, with all its further terms, stays linear.
        cl = valid_part(cl, len(response.density.model.data.lens_bins))
        try:
            own = response.density(cl)
            logp = own.logpdf(own.mean + residuals - step @ response.mean_slopes)
        except (EvaluationError, np.linalg.LinAlgError):
            return np.full(len(residuals), np.nan)
        gaussian = residuals @ (step @ self._weighted) - step @ self._information @ step / 2
        return logp - gaussian


def scaled_inverse(matrix: Array) -> Array:
    """The inverse of a positive matrix whose parameters have very different units."""
    scale = np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
    return np.linalg.inv(matrix / scale) / scale
