"""Marginal distributions of quadratic forms in Gaussian variables."""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri_exp

from .._errors import EvaluationError
from .._types import Array
from .base import as_mean, as_points
from .contours import integrate
from .fourier import invert
from .interpolation import interpolate
from .tilting import tilt

# From this many vectors on, interpolating each marginal is cheaper than integrating each point.
_MIN_VECTORS_TO_INTERPOLATE = 200
# Points times eigenvalues that are integrated together.
_BLOCK_SIZE = 2**17
_MAX_MULTIPLICITY = 1e11
# Beyond this many σ the density counts as zero; squares would soon overflow.
_MAX_DEVIATION = 1e100
# Within this many σ of the edge of a bounded support, a point counts as outside.
_MIN_EDGE_DISTANCE = 1e-280
# The density can be infinite at the origin of a form with terms of both signs. Points are kept
# this many σ away from it.
_ORIGIN_OFFSET = 1e-100


class MarginalValues(NamedTuple):
    """The log-density, and the log of the smaller tail: P(X > x) where ``upper``, else P(X ≤ x)."""

    log_density: Array
    log_tail: Array
    upper: np.ndarray

    @property
    def normal_score(self) -> Array:
        """The standard normal quantile with the same tail."""
        return np.where(self.upper, -1.0, 1.0) * ndtri_exp(self.log_tail)


class QuadraticForms:
    """p independent variables ``mean + Σ_k λ_k (χ²(ν_k) − ν_k) + N(0, gaussian_variance)``.

    Parameters
    ----------
    eigenvalues
        λ, of shape (p, k) and either sign. Zeros pad short rows.
    multiplicity
        ν ≥ 0, not necessarily whole, broadcastable to (p, k).
    gaussian_variance, mean
        Broadcastable to (p,). The variance may be zero.
    """

    def __init__(
        self,
        eigenvalues: ArrayLike,
        multiplicity: ArrayLike,
        gaussian_variance: ArrayLike,
        mean: ArrayLike,
    ) -> None:
        weights, dof, gaussian = _checked_terms(eigenvalues, multiplicity, gaussian_variance)
        self.mean = as_mean(np.broadcast_to(mean, gaussian.shape), len(gaussian))
        self.variance = 2 * np.einsum("pk,pk,pk->p", dof, weights, weights) + gaussian
        if not (np.isfinite(self.variance) & (self.variance > 0)).all():
            raise EvaluationError("The variance of a marginal is zero or not finite.")
        weights, dof, gaussian = _limit_multiplicity(weights, dof, gaussian)
        self._sigma = np.sqrt(self.variance)
        # The value at which every χ² is zero. Distances from it keep their relative precision
        # at the edge of a bounded support.
        self._origin = self.mean - (dof * weights).sum(axis=1)
        self._weights, self._dof = weights / self._sigma[:, None], dof
        self._gaussian = gaussian / self.variance

    @property
    def skewness(self) -> Array:
        """The third cumulant over σ³."""
        return 8 * (self._dof * self._weights**3).sum(axis=1)

    def evaluate(self, x: ArrayLike) -> MarginalValues:
        """Log-densities and log-tails at ``x`` (..., p); both are −inf outside the support.

        The edge of a bounded support counts as outside. Many vectors at once are interpolated,
        which changes the values by about 1e-9.
        """
        size = len(self.mean)
        points = as_points(x, size)
        if points.size >= _MIN_VECTORS_TO_INTERPOLATE * size > 0:
            values = self._interpolate(points.reshape(-1, size))
        else:
            rows = np.broadcast_to(np.arange(size), points.shape)
            values = self.evaluate_rows(rows.ravel(), points.ravel())
        return MarginalValues(*(value.reshape(points.shape) for value in values))

    def cdf(self, x: ArrayLike) -> Array:
        """P(X ≤ x) for ``x`` (..., p)."""
        _, log_tail, upper = self.evaluate(x)
        return np.where(upper, -np.expm1(log_tail), np.exp(log_tail))

    def _interpolate(self, vectors: Array) -> MarginalValues:
        shape = vectors.shape[::-1]
        log_density, log_tail, upper = np.empty(shape), np.empty(shape), np.empty(shape, bool)
        missed = np.empty(shape, bool)
        for row, x in enumerate(vectors.T):
            with np.errstate(over="ignore"):
                deviation = (x - self.mean[row]) / self._sigma[row]
            log_density[row], score = interpolate(partial(self._smooth_values, row), deviation, 2)
            log_tail[row], upper[row] = log_ndtr(-np.abs(score)), score > 0
            missed[row] = np.isnan(score)
        direct = self.evaluate_rows(np.nonzero(missed)[0], vectors.T[missed])
        log_density[missed], log_tail[missed], upper[missed] = direct
        return MarginalValues(log_density.T, log_tail.T, upper.T)

    def _smooth_values(self, row: int, deviation: Array) -> Array:
        """The log-density and the normal score, which unlike the log-tail has no kink."""
        x = self.mean[row] + self._sigma[row] * deviation
        values = self.evaluate_rows(np.full(len(x), row), x)
        return np.stack([values.log_density, values.normal_score])

    def evaluate_rows(self, rows: np.ndarray, x: Array) -> MarginalValues:
        """Values of marginal ``rows[i]`` at ``x[i]``."""
        values = MarginalValues(np.empty(len(x)), np.empty(len(x)), np.empty(len(x), bool))
        step = max(1, _BLOCK_SIZE // max(32, self._weights.shape[1]))
        for start in range(0, len(x), step):
            block = slice(start, start + step)
            for whole, part in zip(values, self._invert(rows[block], x[block]), strict=True):
                whole[block] = part
        return values

    def _invert(self, rows: np.ndarray, x: Array) -> MarginalValues:
        """On the real axis where that is precise, and else along a contour."""
        sigma = self._sigma[rows]
        with np.errstate(all="ignore"):
            density, excess, trusted = invert(
                self._weights[rows],
                self._dof[rows],
                self._gaussian[rows],
                (x - self.mean[rows]) / sigma,
            )
            values = MarginalValues(
                np.log(density / sigma), np.log(0.5 - np.abs(excess)), excess <= 0
            )
        if not trusted.all():
            rest = ~trusted
            for whole, part in zip(values, self._along_contours(rows[rest], x[rest]), strict=True):
                whole[rest] = part
        return values

    def _along_contours(self, rows: np.ndarray, x: Array) -> MarginalValues:
        upper = x >= self.mean[rows]
        log_density, log_tail = self._outward(rows, x, np.where(upper, 1.0, -1.0))
        # Between the median and the mean, the tail that points away from the mean is the larger.
        larger = log_tail > -np.log(2)
        log_tail[larger] = np.log(-np.expm1(np.minimum(log_tail[larger], -np.finfo(float).eps)))
        return MarginalValues(log_density, log_tail, upper ^ larger)

    @cached_property
    def _sorted_terms(self) -> tuple[Array, Array]:
        """λ and ν by falling size. Small terms then share columns, which a series can replace."""
        order = np.argsort(-np.abs(self._weights), axis=1)
        order = order[:, : np.count_nonzero(self._weights, axis=1).max(initial=0)]
        return np.take_along_axis(self._weights, order, 1), np.take_along_axis(self._dof, order, 1)

    def _outward(self, rows: np.ndarray, x: Array, sign: Array) -> Array:
        """Log-density of X, and log-tail of ``sign * X`` above ``sign * x``."""
        weights, dof = self._sorted_terms
        weights, gaussian = sign[:, None] * weights[rows], self._gaussian[rows]
        with np.errstate(over="ignore"):
            position = sign * (x - self._origin[rows]) / self._sigma[rows]
        bounded = (gaussian == 0) & (weights.max(axis=1, initial=0) == 0)
        inside = (np.abs(position) < _MAX_DEVIATION) & (~bounded | (position < -_MIN_EDGE_DISTANCE))
        central = ~bounded & (np.abs(position) < _ORIGIN_OFFSET)
        position[central] = np.copysign(_ORIGIN_OFFSET, position[central])
        rows = rows[inside]
        integrand, log_peak, log_saddle = tilt(
            weights[inside], dof[rows], gaussian[inside], position[inside]
        )
        log_tail, log_density = log_peak + np.log(integrate(integrand))
        result = np.full((2, len(x)), -np.inf)
        result[:, inside] = log_density + log_saddle - np.log(self._sigma[rows]), log_tail
        return result


def _checked_terms(
    eigenvalues: ArrayLike, multiplicity: ArrayLike, gaussian_variance: ArrayLike
) -> tuple[Array, Array, Array]:
    weights = np.asarray(eigenvalues, dtype=float)
    if weights.ndim != 2:
        raise ValueError(f"The eigenvalues have shape {weights.shape}, but need two axes.")
    dof = np.broadcast_to(np.asarray(multiplicity, dtype=float), weights.shape)
    gaussian = np.broadcast_to(np.asarray(gaussian_variance, dtype=float), weights.shape[:1])
    if not all(np.isfinite(terms).all() for terms in (weights, dof, gaussian)):
        raise EvaluationError("An eigenvalue, multiplicity or Gaussian variance is not finite.")
    if (dof < 0).any() or (gaussian < 0).any():
        raise EvaluationError("A multiplicity or Gaussian variance is negative.")
    return np.where(dof > 0, weights, 0.0), dof, gaussian


def _limit_multiplicity(weights: Array, dof: Array, gaussian: Array) -> tuple[Array, Array, Array]:
    """Trade an enormous ν, whose rounding errors grow as √ν, for a smaller one and a Gaussian.

    The first three cumulants stay the same, and the fourth is 1e-10 σ⁴ at most.
    """
    if dof.max(initial=0) <= _MAX_MULTIPLICITY:
        return weights, dof, gaussian
    growth = np.cbrt(np.maximum(dof / _MAX_MULTIPLICITY, 1))
    released = 2 * (dof * weights**2 * (1 - 1 / growth)).sum(axis=1)
    return weights * growth, np.minimum(dof, _MAX_MULTIPLICITY), gaussian + released
