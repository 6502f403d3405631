"""Coordinates in which a posterior is nearly normal, so that particles move freely."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ..._types import Array
from .region import Box, ridge

# The largest σ of a well measured parameter when the others are fixed, as a share of its range.
# That of a uniform one is 0.29.
_MEASURED = 0.2
# The least width of a ridge, as a share of the ranges.
_THINNEST = 1e-6


def _scores(base: Sequence[Any], points: Array) -> Array:
    """The coordinates in which the base is a unit normal."""
    quantiles = np.column_stack([d.cdf(x) for d, x in zip(base, points.T, strict=True)])
    return ndtri(quantiles.clip(1e-300, 1 - 1e-16))


def _from_scores(base: Sequence[Any], v: Array) -> Array:
    quantiles = ndtr(v).clip(1e-300, 1 - 1e-16)
    return np.column_stack([d.ppf(q) for d, q in zip(base, quantiles.T, strict=True)])


class LinearChart:
    """The well measured cosmological parameters, whitened, and normal scores of the others.

    In a linear box, the posterior has several thin, straight ridges, such as that of ln A_s and τ.
    Scores would bend them where they meet a bound, and the particles could not move along them.
    """

    def __init__(self, base: Sequence[Any], box: Box, points: Array) -> None:
        ranges = box.high - box.low
        covariance = np.cov(points[:, : len(ranges)].T) + np.diag((_THINNEST * ranges) ** 2)
        conditional = np.diag(np.linalg.inv(covariance)) ** -0.5
        self._base, self._columns = base, np.flatnonzero(conditional < _MEASURED * ranges)
        self._root = np.linalg.cholesky(covariance[np.ix_(self._columns, self._columns)])

    def forward(self, points: Array) -> Array:
        v = _scores(self._base, points)
        v[:, self._columns] = np.linalg.solve(self._root, points[:, self._columns].T).T
        return v

    def back(self, v: Array) -> Array:
        points = _from_scores(self._base, v)
        points[:, self._columns] = v[:, self._columns] @ self._root.T
        return points

    def log_base(self, v: Array, points: Array) -> Array:
        """The density of the base in these coordinates, up to a constant."""
        return -np.sum(np.delete(v, self._columns, axis=1) ** 2, axis=1) / 2


class RidgeChart:
    """Normal scores under the base, but for the best measured cosmological parameter.

    That one is taken as its offset from a power law in the others. This straightens the thin ridge
    on which, say, A_s and Ω_m give the measured S8.
    """

    def __init__(self, base: Sequence[Any], box: Box, points: Array) -> None:
        self._base, self._box, self._size = base, box, len(box.low)
        self._column, self._slopes = ridge(points[:, : self._size], box)

    def forward(self, points: Array) -> Array:
        v = _scores(self._base, points)
        v[:, self._column] = self._box.coordinates(points[:, : self._size]) @ self._slopes
        return v

    def back(self, v: Array) -> Array:
        points = _from_scores(self._base, v)
        others = self._box.coordinates(points[:, : self._size])
        others[:, self._column] = 0
        own = (v[:, self._column] - others @ self._slopes) / self._slopes[self._column]
        points[:, self._column] = np.exp(own) if self._box.logged[self._column] else own
        return points

    def log_base(self, v: Array, points: Array) -> Array:
        """The density of the base in these coordinates, up to a constant."""
        normal = -np.sum(np.delete(v, self._column, axis=1) ** 2, axis=1) / 2
        return normal + (np.log(points[:, self._column]) if self._box.logged[self._column] else 0)
