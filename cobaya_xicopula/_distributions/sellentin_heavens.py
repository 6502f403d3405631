"""The likelihood for a covariance that was estimated from mocks (Sellentin & Heavens 2016)."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv, chdtri, gammaincinv, gammaln, stdtr

from .._errors import InputError
from .._types import Array
from .base import Derived, Distribution, as_points

_SMALLEST_TAIL = 1e-200


class SellentinHeavens(Derived):
    """A Gaussian whose unknown covariance is integrated out: ``p ∝ (1 + χ² / (N − 1))^(−N/2)``.

    This is a normalised Student-t distribution with N − n degrees of freedom. Its ``cov`` is
    that of the mocks, divided by the Hartlap factor.

    Parameters
    ----------
    base
        A Gaussian with the sample covariance of the mocks, without the Hartlap factor. It may
        be shifted or marginalised.
    mocks
        N, the number of mocks. It must exceed the number n of points by more than 2.
    """

    def __init__(self, base: Distribution, mocks: int) -> None:
        size = len(base.mean)
        if mocks <= size + 2:
            raise InputError(
                f"covariance_mocks is {mocks}, too few for the {size} points that are kept: "
                f"Sellentin and Heavens's likelihood needs more than {size + 2}. Keep fewer points."
            )
        self.base, self.mean, self.mocks = base, base.mean, mocks
        self._dof, self._inflation = mocks - size, (mocks - 1) / (mocks - size - 2)
        self._log_norm = gammaln(mocks / 2) - gammaln(self._dof / 2)
        self._log_norm -= size / 2 * np.log((mocks - 1) / 2)

    @cached_property
    def cov(self) -> Array:  # type: ignore[override]
        return self.base.cov * self._inflation

    def marginal_cdf(self, x: ArrayLike) -> Array:
        scale = np.sqrt(np.diagonal(self.base.cov) * (self.mocks - 1) / self._dof)
        with np.errstate(over="ignore"):
            return stdtr(self._dof, (as_points(x, len(self.mean)) - self.mean) / scale)

    def solve(self, vectors: ArrayLike) -> Array:
        return self.base.solve(vectors) / self._inflation

    def _deviations(self, count: int, rng: np.random.Generator) -> Array:
        scatter = self.base._deviations(count, rng)
        return scatter * np.sqrt((self.mocks - 1) / rng.chisquare(self._dof, (count, 1)))

    def _log_density_and_misfit(self, vectors: Array) -> tuple[Array, Array]:
        # The peak is taken at the mean: far from it, adding χ² / 2 back would lose every digit.
        log_density, chi_square = self._of_base(np.vstack([self.mean, vectors]))
        ratio = chi_square[1:] / (self.mocks - 1)
        log_peak = log_density[0] + self._log_norm
        return log_peak - self.mocks / 2 * np.log1p(ratio), self._misfit(ratio)

    def _misfit(self, ratio: Array) -> Array:
        """The χ² of n degrees of freedom with the same tail; ``1 / (1 + ratio)`` follows a beta."""
        size, a = len(self.mean), self._dof / 2
        share = 1 / (1 + ratio)
        upper = betainc(a, size / 2, share)
        misfit = chdtri(size, np.maximum(upper, _SMALLEST_TAIL))
        if (close := upper > 0.5).any():
            lower = betainc(size / 2, a, ratio[close] * share[close])
            misfit[close] = 2 * gammaincinv(size / 2, lower)
        if (far := upper < _SMALLEST_TAIL).any():
            # Out here the tail falls as share^a, and that of χ² as exp(−χ² / 2).
            edge = betaincinv(a, size / 2, _SMALLEST_TAIL)
            misfit[far] += 2 * a * (np.log(edge) + np.log1p(ratio[far]))
        return misfit
