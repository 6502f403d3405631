"""The multivariate saddlepoint density of quadratic forms in Gaussian modes."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import EvaluationError
from .._types import Array
from .base import Distribution, as_mean, map_vectors
from .covariance import FactoredCovariance
from .matching import Matching
from .quadratic_forms import QuadraticForms
from .saddlepoint_cumulants import Cumulants
from .saddlepoint_draws import draw_modes
from .saddlepoint_secant import Solution, solve_by_secants
from .saddlepoint_solver import Saddle, solve_saddle

# Numbers in one working array of the solver, which then stays in the processor's cache.
_BATCH_SIZE = 2**16
# Secant steps beat Newton's for a vector on its own from the first of these lengths, and for each
# of many vectors from the second.
_SECANTS_FOR_ONE, _SECANTS_FOR_MANY = 40, 150


class Saddlepoint(Distribution):
    """``exp(K(t) − t·x) / √det(2π K″(t))`` at ``K′(t) = x`` (Daniels 1954).

    The modes of ``cumulants`` give the shape; a linear map, close to the identity, then gives
    the vector exactly ``mean`` and ``cov``. ``marginals`` is called if their CDFs are wanted.
    """

    def __init__(
        self, mean: Array, cov: Array, cumulants: Cumulants, marginals: Callable[[], QuadraticForms]
    ) -> None:
        self.mean, self.cov = as_mean(mean, len(cov)), cov
        self._cumulants, self._make_marginals = cumulants, marginals
        self._factored = target = FactoredCovariance(cov, symmetric=True)
        own_cov = cumulants.hessian_at_zero()
        source = FactoredCovariance(
            own_cov, name="covariance of the modes", symmetric=True, overwrite=True
        )
        self._from_modes, self._root = Matching(target, source), source.root
        self._constant = -self._from_modes.log_det - len(cov) / 2 * np.log(2 * np.pi)
        self._near: Solution | None = None

    def solution(self, x: Array) -> Solution | None:
        """The saddle point of one vector, for ``start_near``; None if it would not help."""
        if len(x) < _SECANTS_FOR_ONE:
            return None
        deviation = self._from_modes.undo((x - self.mean)[None])[0]
        return solve_by_secants(self._cumulants, self._root, deviation)

    def start_near(self, solution: Solution | None) -> "Saddlepoint":
        """Solve for single vectors from a ``solution`` of a similar density, in fewer steps."""
        self._near = solution
        return self

    def logpdf(self, x: ArrayLike) -> Any:
        """−inf outside the support. A solve that fails raises ``EvaluationError``."""
        return map_vectors(self._log_density, x, len(self.mean))

    def marginal_cdf(self, x: ArrayLike) -> Array:
        return self._marginals.cdf(x)

    def goodness_of_fit(self, x: ArrayLike) -> Any:
        """The deviance, ``2 (t·x − K(t))`` at the saddle point."""
        return map_vectors(self._misfit, x, len(self.mean), at_infinity=np.inf)

    def _deviations(self, count: int, rng: np.random.Generator) -> Array:
        return draw_modes(self._cumulants, count, rng) @ self._from_modes.matrix.T

    def _misfit(self, vectors: Array) -> Array:
        return -2 * self._solve(vectors).exponent

    @cached_property
    def _marginals(self) -> QuadraticForms:
        return self._make_marginals()

    def _log_density(self, vectors: Array) -> Array:
        return self._log_density_and_misfit(vectors)[0]

    def _log_density_and_misfit(self, vectors: Array) -> tuple[Array, Array]:
        saddle = self._solve(vectors)
        return saddle.exponent - saddle.log_det / 2 + self._constant, -2 * saddle.exponent

    def _solve(self, vectors: Array) -> Saddle:
        cumulants = self._cumulants
        deviations = self._from_modes.undo(vectors - self.mean)
        saddle = Saddle(*np.full((2, len(vectors)), np.nan))
        if len(self.mean) >= (_SECANTS_FOR_ONE if len(vectors) == 1 else _SECANTS_FOR_MANY):
            near = self._near if len(vectors) == 1 else None
            for index, deviation in enumerate(deviations):
                if found := solve_by_secants(cumulants, self._root, deviation, near):
                    saddle.exponent[index], saddle.log_det[index] = found.exponent, found.log_det
        unsolved = np.flatnonzero(np.isnan(saddle.exponent))
        size = max(1, _BATCH_SIZE // (cumulants.modes * cumulants.layout.components**2))
        for start in range(0, len(unsolved), size):
            rows = unsolved[start : start + size]
            saddle.exponent[rows], saddle.log_det[rows] = solve_saddle(cumulants, deviations[rows])
        if failures := np.isnan(saddle.exponent).sum():
            raise EvaluationError(
                f"The saddle point did not converge for {failures} of {len(vectors)} vectors."
            )
        return saddle
