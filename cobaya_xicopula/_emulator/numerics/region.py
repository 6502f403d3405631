"""Where an emulator is valid."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..._types import Array

# In leverage, which grows as the fourth power of the distance from the centre.
_MARGIN = 4.0
_STRETCH_EVERY = 3
# In standard deviations of a sample: how far from it a box must end.
_CLEARANCE = 2.0


@dataclass(frozen=True, eq=False)
class Box:
    """The range of each cosmological parameter. In a ``linear`` box, none is ``logged``."""

    low: Array
    high: Array
    linear: bool = False

    @property
    def logged(self) -> Array:
        """Which parameters are taken by their logarithm, in which degeneracies are straighter."""
        return (self.low > 0) & (self.high < 100 * self.low) & (not self.linear)

    def coordinates(self, points: Array) -> Array:
        """The points, with the logarithm in place of the parameters that are ``logged``."""
        return np.log(points, out=np.array(points, dtype=float), where=self.logged)

    def with_features(self, count: int) -> "Box":
        """With more columns, of which only the sign is known: they are positive."""
        ones = np.ones(count)
        return Box(np.r_[self.low, ones], np.r_[self.high, ones], self.linear)

    def widened(self, sample: Array, limits: "Box") -> "Box | None":
        """A box that reaches further, if the sample is near a side that is not at its limit."""
        centre, reach = sample.mean(axis=0), _CLEARANCE * sample.std(axis=0)
        down = (centre - reach < self.low) & (self.low > limits.low)
        up = (centre + reach > self.high) & (self.high < limits.high)
        if not (down.any() or up.any()):
            return None
        width = self.high - self.low
        # Most parameters that start out positive must stay so.
        positive = self.low > width / 20
        low = np.where(positive, np.maximum(self.low - width, self.low / 4), self.low - width)
        return Box(
            np.where(down, np.maximum(low, limits.low), self.low),
            np.where(up, np.minimum(self.high + width, limits.high), self.high),
            self.linear,
        )

    def contains(self, points: Array) -> Array:
        return np.all((self.low <= points) & (points <= self.high), axis=-1)


@dataclass(frozen=True, eq=False)
class Region:
    """The support of a sample, as a level set of the leverage in a quadratic regression.

    That is the Christoffel function of the sample. Unlike an ellipsoid, it follows a curved ridge.
    """

    box: Box
    centre: Array
    whitening: Array
    term_whitening: Array
    limit: Array

    @classmethod
    def around(cls, points: Array, box: Box) -> "Region":
        """The region that holds all these points, with a margin."""
        coordinates = box.coordinates(points)
        centre = coordinates.mean(axis=0)
        whitening = _whitening(coordinates - centre)
        terms = quadratic_terms((coordinates - centre) @ whitening)
        term_whitening = _whitening(terms)
        limit = _MARGIN * np.sum((terms @ term_whitening) ** 2, axis=-1).max()
        return cls(box, centre, whitening, term_whitening, np.asarray(limit))

    def leverage(self, points: Array) -> Array:
        """How unlike the sample each point is. Infinite outside the box."""
        leverage = self._leverage(points.clip(self.box.low, self.box.high))
        return np.where(self.box.contains(points), leverage, np.inf)

    def contains(self, points: Array) -> Array:
        return self.leverage(points) <= self.limit

    def distance(self, point: Array) -> float:
        """From the centre, where the edge of the region is at 1. The box is no limit to this."""
        if np.any(point[self.box.logged] <= 0):
            return np.inf
        return float(self._leverage(point) / self.limit) ** 0.25

    def _leverage(self, points: Array) -> Array:
        terms = quadratic_terms((self.box.coordinates(points) - self.centre) @ self.whitening)
        return np.sum((terms @ self.term_whitening) ** 2, axis=-1)


def ridge(points: Array, box: Box) -> tuple[int, Array]:
    """The best measured parameter, and the slopes of its offset from a power law in the others.

    The offset is ``box.coordinates(points) @ slopes``, up to a constant.
    """
    ranges = box.coordinates(box.high) - box.coordinates(box.low)
    precision = np.linalg.pinv(np.atleast_2d(np.cov((box.coordinates(points) / ranges).T)))
    column = int(np.argmax(np.diag(precision)))
    return column, precision[column] / precision[column, column] / ranges


def with_tails(points: Array, box: Box) -> Array:
    """The points, and some of them again at twice their offset from the ridge.

    Nuisance parameters trade against the best measured one. That gives it long, thin tails, which
    a chain finds and a few hundred particles miss.
    """
    column, slopes = ridge(points, box)
    offsets = box.coordinates(points) @ slopes / slopes[column]
    shifts = (offsets - offsets.mean())[::_STRETCH_EVERY]
    far = points[::_STRETCH_EVERY].copy()
    far[:, column] = (
        far[:, column] * np.exp(shifts) if box.logged[column] else far[:, column] + shifts
    )
    return np.vstack([points, far[box.contains(far)]])


def quadratic_terms(x: Array) -> Array:
    """All monomials up to the second degree, along the last axis."""
    extended = np.concatenate([np.ones((*x.shape[:-1], 1)), x], axis=-1)
    i, j = _pairs(extended.shape[-1])
    return extended[..., i] * extended[..., j]


@cache
def _pairs(size: int) -> tuple[Array, ...]:
    return np.triu_indices(size)


def _whitening(rows: Array) -> Array:
    """The matrix that gives the columns unit second moments, and none between them."""
    scale = np.sqrt(np.mean(rows**2, axis=0))
    _, singular, directions = np.linalg.svd(rows / scale / np.sqrt(len(rows)), full_matrices=False)
    return directions.T / singular.clip(min=1e-8) / scale[:, None]
