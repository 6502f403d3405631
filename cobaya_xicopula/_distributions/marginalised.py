"""A distribution with linear nuisance terms integrated out."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack
from scipy.special import ndtr

from .._errors import EvaluationError
from .._types import Array
from .base import Derived, Distribution, as_points


class Marginalised(Derived):
    """The distribution of ``x + Σ_k b_k T_k``, for x from ``base`` and each b_k from N(0, σ²).

    The integral over b is done by Laplace's method, about the least-squares fit b̂ with the
    covariance C of ``base``. With ``U = σ T`` and ``X = 1 + U C⁻¹ Uᵀ``,

        log p(x) = log p_base(x − b̂ T) − |b̂ / σ|² / 2 − log det X / 2.

    That is exact for a Gaussian. ``cov`` is ``C + Uᵀ U``, which a wide prior leaves too badly
    conditioned to be factorised: use ``solve``.

    Parameters
    ----------
    base
        The distribution without the terms.
    templates
        T, of shape (k, n).
    sigma
        The width of the prior: one number, or one for each template.
    """

    def __init__(self, base: Distribution, templates: ArrayLike, sigma: ArrayLike) -> None:
        self.base, self.mean = base, base.mean
        rows = np.asarray(templates, dtype=float)
        if rows.ndim != 2 or not len(rows) or rows.shape[1] != len(base.mean):
            raise ValueError(
                f"The templates have shape {rows.shape}, but need (k, {len(base.mean)})."
            )
        self._terms = rows * np.reshape(sigma, (-1, 1))
        if not np.isfinite(self._terms).all():
            raise EvaluationError("The templates of the marginalised terms are not finite.")
        weighted = base.solve(self._terms)
        curvature = np.eye(len(rows)) + weighted @ self._terms.T
        root, fit, failed = lapack.dposv(curvature, weighted, lower=True)
        if failed:
            raise EvaluationError("The data cannot tell the marginalised terms apart.")
        #: Takes a residual to b̂ / σ.
        self._fit = fit
        self._log_volume = float(np.log(root.diagonal()).sum())

    @cached_property
    def cov(self) -> Array:  # type: ignore[override]
        return self.base.cov + self._terms.T @ self._terms

    def marginal_cdf(self, x: ArrayLike) -> Array:
        """A mixture of a Gaussian and the base's stretched marginal, with three exact cumulants."""
        variance = np.diagonal(self.base.cov)
        total = variance + np.square(self._terms).sum(axis=0)
        shrink, offset = np.sqrt(variance / total), as_points(x, len(self.mean)) - self.mean
        with np.errstate(over="ignore"):
            normal = ndtr(offset / np.sqrt(total))
        stretched = self.base.marginal_cdf(self.mean + offset * shrink)
        return shrink**3 * stretched + (1 - shrink**3) * normal

    def solve(self, vectors: ArrayLike) -> Array:
        points = as_points(vectors, len(self.mean))
        return self.base.solve(points - points @ self._fit.T @ self._terms)

    def _deviations(self, count: int, rng: np.random.Generator) -> Array:
        scatter = self.base._deviations(count, rng)
        return scatter + rng.standard_normal((count, len(self._terms))) @ self._terms

    def _log_density_and_misfit(self, vectors: Array) -> tuple[Array, Array]:
        log_density, misfit = self._of_base(self._to_base(vectors))
        with np.errstate(over="ignore", invalid="ignore"):
            penalty = np.fmin(np.square(self._amplitudes(vectors)).sum(axis=1), np.inf)
        return log_density - penalty / 2 - self._log_volume, misfit + penalty

    def _amplitudes(self, vectors: Array) -> Array:
        return (vectors - self.mean) @ self._fit.T

    def _to_base(self, vectors: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return vectors - self._amplitudes(vectors) @ self._terms
