"""Exact marginals joined by a Gaussian or Student-t copula (Oehl & Tröster 2026)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri, stdtr

from .._errors import InputError
from .._types import Array
from .base import Distribution, as_mean, as_points, map_vectors
from .covariance import FactoredCovariance
from .quadratic_forms import MarginalValues, QuadraticForms
from .quantiles import quantiles
from .student import student_log_copula

# With more degrees of freedom the two copulas agree to rounding.
_GAUSSIAN_DOF = 1e30
_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2


class Copula(Distribution):
    """A copula with the Pearson correlation of ``cov``.

    The points where the mask ``exact`` is true take the rows of ``marginals``, in order. The
    others have Gaussian marginals from ``mean`` and ``cov``. The copula is Gaussian unless
    ``student_dof`` is given.
    """

    def __init__(
        self,
        mean: ArrayLike,
        cov: ArrayLike,
        marginals: QuadraticForms,
        exact: ArrayLike,
        student_dof: float | None = None,
    ) -> None:
        if student_dof is not None and not student_dof > 0:
            raise InputError(f"student_dof is {student_dof}, but must be a positive number.")
        self._factored = FactoredCovariance(cov)
        self.mean = as_mean(mean, self._factored.size)
        self.cov = self._factored.matrix
        self.marginals = marginals
        self.exact = np.array(exact)
        self.student_dof = student_dof
        if self.exact.dtype != bool or self.exact.shape != self.mean.shape:
            raise ValueError(f"exact must be a boolean mask of {len(self.mean)} points.")
        if self.exact.sum() != len(marginals.mean):
            raise ValueError(
                f"exact selects {self.exact.sum()} points, "
                f"but there are {len(marginals.mean)} marginals."
            )

    def logpdf(self, x: ArrayLike) -> Any:
        return map_vectors(self._log_density, x, len(self.mean))

    def marginal_cdf(self, x: ArrayLike) -> Array:
        points = as_points(x, len(self.mean))
        with np.errstate(over="ignore"):
            cdf = ndtr((points - self.mean) / self._factored.sigma)
        cdf[..., self.exact] = self.marginals.cdf(points[..., self.exact])
        return cdf

    def goodness_of_fit(self, x: ArrayLike) -> Any:
        """The χ² of the normal scores, whichever the copula."""
        return map_vectors(self._misfit, x, len(self.mean), at_infinity=np.inf)

    def _deviations(self, count: int, rng: np.random.Generator) -> Array:
        sigma, dof = self._factored.sigma, self.student_dof
        scores = self._factored.draw(count, rng) / sigma
        if dof is not None and dof <= _GAUSSIAN_DOF:
            student = scores * np.sqrt(dof / rng.chisquare(dof, (count, 1)))
            scores = -np.sign(student) * ndtri(stdtr(dof, -np.abs(student)))
        deviations = scores * sigma
        exact = quantiles(self.marginals, scores[:, self.exact])
        deviations[:, self.exact] = exact - self.mean[self.exact]
        return deviations

    def _misfit(self, vectors: Array) -> Array:
        return self._log_density_and_misfit(vectors)[1]

    def _log_density(self, vectors: Array) -> Array:
        return self._log_density_and_misfit(vectors)[0]

    def _log_density_and_misfit(self, vectors: Array) -> tuple[Array, Array]:
        sigma, gaussian = self._factored.sigma, ~self.exact
        values = self.marginals.evaluate(vectors[:, self.exact])
        with np.errstate(over="ignore"):
            scores = (vectors - self.mean) / sigma
            result = values.log_density.sum(axis=1) - (scores[:, gaussian] ** 2).sum(axis=1) / 2
        result -= (np.log(sigma[gaussian]) + _LOG_ROOT_TWO_PI).sum()
        scores[:, self.exact] = values.normal_score
        misfit = self._factored.chi_square(scores)
        inside = np.isfinite(result)
        if not inside.all():
            scores, values = scores[inside], MarginalValues(*(v[inside] for v in values))
        if self.student_dof is None or self.student_dof > _GAUSSIAN_DOF:
            excess = misfit[inside] - np.einsum("ij,ij->i", scores, scores)
            result[inside] -= (excess + self._factored.log_det_correlation) / 2
        else:
            result[inside] += self._student_log_copula(scores, values, float(self.student_dof))
        return result, misfit

    def _student_log_copula(self, scores: Array, values: MarginalValues, dof: float) -> Array:
        log_tail, upper = log_ndtr(-np.abs(scores)), scores > 0
        log_tail[:, self.exact], upper[:, self.exact] = values.log_tail, values.upper
        with np.errstate(over="ignore", invalid="ignore"):
            result = student_log_copula(log_tail, upper, self._factored, dof)
        # Only a log-tail near the largest float overflows.
        return np.where(np.isfinite(result), result, -np.inf)
