"""What every distribution offers, and the checks on its arguments."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import EvaluationError, InputError
from .._types import Array
from .covariance import FactoredCovariance

# Numbers in one block of vectors: 32 MB for each temporary array.
_BLOCK_SIZE = 2**22


class Distribution(ABC):
    """The distribution of a vector of n points, with ``mean`` (n,) and ``cov`` (n, n)."""

    mean: Array
    cov: Array

    @abstractmethod
    def logpdf(self, x: ArrayLike) -> Any:
        """The log-density, as an array of shape (...), or as a float for one vector.

        Parameters
        ----------
        x
            One vector or several, of shape (..., n).
        """

    @abstractmethod
    def marginal_cdf(self, x: ArrayLike) -> Array:
        """The cumulative probability of each point on its own, in the shape of ``x``.

        Parameters
        ----------
        x
            One vector or several, of shape (..., n).
        """

    @abstractmethod
    def goodness_of_fit(self, x: ArrayLike) -> Any:
        """A misfit that follows χ² with n degrees of freedom, in the shape of ``logpdf``.

        Parameters
        ----------
        x
            One vector or several, of shape (..., n).
        """

    def logpdf_and_misfit(self, x: ArrayLike) -> tuple[float, float]:
        """``logpdf`` and ``goodness_of_fit`` together, for the cost of one of them.

        Parameters
        ----------
        x
            One vector, of shape (n,).
        """
        vector = np.asarray(x, dtype=float)
        if vector.shape != self.mean.shape:
            raise ValueError(f"x has shape {vector.shape}. Give one vector, as {self.mean.shape}.")
        if not np.isfinite(vector).all():
            as_points(vector, len(vector))
            return -np.inf, np.inf
        log_density, misfit = self._log_density_and_misfit(vector[None])
        return float(log_density[0]), float(misfit[0])

    def sample(self, count: int, seed: int | np.random.Generator | None = None) -> Array:
        """Random draws of the whole vector, of shape (count, n).

        The draws of the joint density have exactly ``mean`` and ``cov``, and the skewness of
        its modes. Those of a copula have its marginals, and so its means and variances; their
        correlations differ a little from those of ``cov``, as the copula's own do.

        Parameters
        ----------
        count
            The number of vectors.
        seed
            A whole number, which makes the draws repeatable, or a NumPy generator.
        """
        if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 0:
            raise InputError(f"count is {count!r}. Give the number of draws, as a whole number.")
        try:
            rng = np.random.default_rng(seed)
        except (TypeError, ValueError):
            raise InputError(f"seed is {seed!r}. Give a whole number from 0.") from None
        return self.mean + self._deviations(int(count), rng)

    def shifted(self, offset: ArrayLike) -> "Distribution":
        """The distribution of ``x + offset``. Nothing is factorised again.

        Parameters
        ----------
        offset
            What is added to the mean, of shape (n,).
        """
        return _Shifted(self, as_mean(offset, len(self.mean)))

    def solve(self, vectors: ArrayLike) -> Array:
        """Multiply by the inverse of ``cov``, with the factors that the distribution has.

        Parameters
        ----------
        vectors
            One vector or several, of shape (..., n). The result has the same shape.
        """
        return self._factored.solve(as_points(vectors, len(self.mean)))

    def solution(self, x: Array) -> Any:
        """What the density has to solve for, such as a saddle point; None if there is nothing.

        Parameters
        ----------
        x
            One vector, of shape (n,).
        """
        return None

    def start_near(self, solution: Any) -> "Distribution":
        """This distribution, which now starts from the ``solution`` of a similar one.

        That saves time, and does not change the density.

        Parameters
        ----------
        solution
            What ``solution`` returned for a nearby vector, or None.
        """
        return self

    @abstractmethod
    def _deviations(self, count: int, rng: np.random.Generator) -> Array:
        """Draws less the mean."""

    @cached_property
    def _factored(self) -> FactoredCovariance:
        return FactoredCovariance(self.cov)

    def _log_density_and_misfit(self, vectors: Array) -> tuple[Array, Array]:
        return self.logpdf(vectors), self.goodness_of_fit(vectors)


class Derived(Distribution):
    """A distribution whose density follows from that of ``base`` at a mapped vector."""

    base: Distribution

    def logpdf(self, x: ArrayLike) -> Any:
        return map_vectors(lambda v: self._log_density_and_misfit(v)[0], x, len(self.mean))

    def goodness_of_fit(self, x: ArrayLike) -> Any:
        return map_vectors(
            lambda v: self._log_density_and_misfit(v)[1], x, len(self.mean), at_infinity=np.inf
        )

    def solution(self, x: Array) -> Any:
        return self.base.solution(self._to_base(x[None])[0])

    def start_near(self, solution: Any) -> Distribution:
        self.base.start_near(solution)
        return self

    @abstractmethod
    def _log_density_and_misfit(self, vectors: Array) -> tuple[Array, Array]:
        """Both, for finite ``vectors`` (m, n)."""

    def _to_base(self, vectors: Array) -> Array:
        """Where ``base`` is evaluated."""
        return vectors

    def _of_base(self, mapped: Array) -> tuple[Array, Array]:
        """The log-density and the misfit of ``base``, also where the map has overflowed."""
        finite = np.isfinite(mapped).all(axis=1)
        if finite.all():
            return self.base._log_density_and_misfit(mapped)
        log_density, misfit = np.full(len(mapped), -np.inf), np.full(len(mapped), np.inf)
        if finite.any():
            log_density[finite], misfit[finite] = self.base._log_density_and_misfit(mapped[finite])
        return log_density, misfit


class _Shifted(Derived):
    """A distribution moved by a constant vector."""

    def __init__(self, base: Distribution, offset: Array) -> None:
        self.base, self._offset = base, offset
        self.mean = base.mean + offset

    @property
    def cov(self) -> Array:  # type: ignore[override]
        return self.base.cov

    def marginal_cdf(self, x: ArrayLike) -> Array:
        return self.base.marginal_cdf(self._to_base(as_points(x, len(self.mean))))

    def solve(self, vectors: ArrayLike) -> Array:
        return self.base.solve(vectors)

    def _deviations(self, count: int, rng: np.random.Generator) -> Array:
        return self.base._deviations(count, rng)

    def _log_density_and_misfit(self, vectors: Array) -> tuple[Array, Array]:
        return self.base._log_density_and_misfit(self._to_base(vectors))

    def _to_base(self, vectors: Array) -> Array:
        return vectors - self._offset


def as_points(x: ArrayLike, size: int) -> Array:
    """``x`` as floats of shape (..., size), without NaN."""
    points = np.asarray(x, dtype=float)
    if points.ndim == 0 or points.shape[-1] != size:
        raise ValueError(f"x has shape {points.shape}, but its last axis must have length {size}.")
    if np.isnan(points).any():
        raise ValueError("x contains NaN.")
    return points


def as_mean(mean: ArrayLike, size: int) -> Array:
    """A copy of ``mean`` as ``size`` finite floats."""
    values = np.array(mean, dtype=float)
    if values.shape != (size,):
        raise ValueError(f"The mean has shape {values.shape}, but {size} points are expected.")
    if not np.isfinite(values).all():
        raise EvaluationError("The mean is not finite.")
    return values


def map_vectors(
    function: Callable[[Array], Array], x: ArrayLike, size: int, *, at_infinity: float = -np.inf
) -> Any:
    """Apply ``function``, from finite (m, size) to (m,), to ``x`` in blocks of bounded memory.

    A vector with an infinite entry gives ``at_infinity``, and a single vector gives a float.
    """
    points = as_points(x, size)
    vectors = points.reshape(-1, size)
    result = np.full(len(vectors), at_infinity)
    finite = np.flatnonzero(np.isfinite(vectors).all(axis=1))
    step = max(1, _BLOCK_SIZE // size)
    for start in range(0, len(finite), step):
        block = finite[start : start + step]
        result[block] = function(vectors[block])
    return float(result[0]) if points.ndim == 1 else result.reshape(points.shape[:-1])
