"""The multivariate normal distribution."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from .._types import Array
from .base import Distribution, as_mean, as_points, map_vectors
from .covariance import FactoredCovariance


class Gaussian(Distribution):
    """The normal distribution with ``mean`` (n,) and ``cov`` (n, n)."""

    def __init__(self, mean: ArrayLike, cov: ArrayLike) -> None:
        self._factored = factored = FactoredCovariance(cov)
        self.mean = as_mean(mean, factored.size)
        self.cov = factored.matrix
        self._log_peak = -(factored.log_det + factored.size * np.log(2 * np.pi)) / 2

    def with_mean(self, mean: ArrayLike) -> Gaussian:
        """The same covariance about another mean, without a new factorisation."""
        shifted = copy.copy(self)
        shifted.mean = as_mean(mean, len(self.mean))
        return shifted

    def logpdf(self, x: ArrayLike) -> Any:
        return map_vectors(self._log_density, x, len(self.mean))

    def marginal_cdf(self, x: ArrayLike) -> Array:
        return ndtr(self._standardise(as_points(x, len(self.mean))))

    def goodness_of_fit(self, x: ArrayLike) -> Any:
        return map_vectors(self._misfit, x, len(self.mean), at_infinity=np.inf)

    def _deviations(self, count: int, rng: np.random.Generator) -> Array:
        return self._factored.draw(count, rng)

    def _standardise(self, x: Array) -> Array:
        with np.errstate(over="ignore"):
            return (x - self.mean) / self._factored.sigma

    def _log_density(self, vectors: Array) -> Array:
        return self._log_peak - self._misfit(vectors) / 2

    def _log_density_and_misfit(self, vectors: Array) -> tuple[Array, Array]:
        misfit = self._misfit(vectors)
        return self._log_peak - misfit / 2, misfit

    def _misfit(self, vectors: Array) -> Array:
        return self._factored.chi_square(self._standardise(vectors))
