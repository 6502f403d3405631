"""Gaussian-process regression of many smooth outputs with one kernel."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve, solve_triangular
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from ..._types import Array
from .region import Box

_LOG_LENGTHS = (np.log(0.7), np.log(300.0))
_LOG_NUGGETS = (np.log(1e-12), np.log(1e-2))
# With more, the tuning takes the effect of a weak slow parameter for noise.
_LOG_SLOW_NUGGETS = (np.log(1e-12), np.log(1e-8))
_POWERS = (0.0, 0.5, 1.0)
# Tuning costs the cube of this.
_MOST_POINTS_TUNED_ON = 500
# In standardised coordinates. Wide beside a minimiser's step, and narrow beside the lengths.
_CELL = 2.0**-12
_STRAIGHT = 1e4


@dataclass(frozen=True, eq=False)
class ProcessCovariance:
    """A squared exponential plus a linear trend, on standardised powers of the parameters.

    The noise of the transfer functions is the same at all points that agree in the columns
    ``slow``. It has the variance ``slow_nugget``; the noise of each point has ``nugget``.
    """

    powers: Array
    centre: Array
    scale: Array
    lengths: Array
    nugget: Array
    slow: list[int] = field(default_factory=list)
    slow_nugget: Array = field(default_factory=lambda: np.asarray(1e-8))

    @classmethod
    def initial(cls, points: Array, powers: Array) -> "ProcessCovariance":
        """A kernel that has seen no outputs."""
        transformed = _transformed(points, powers)
        lengths = np.full(points.shape[1], 6.0)
        return cls(powers, transformed.mean(0), transformed.std(0), lengths, np.asarray(1e-8))

    @classmethod
    def linear(cls, centre: Array, scale: Array) -> "ProcessCovariance":
        """The trend alone, in the parameters as they are. An infinite scale leaves one out."""
        ones = np.ones(len(centre))
        return cls(ones, centre, scale, _STRAIGHT * ones, np.asarray(1e-9))

    def standardised(self, points: Array) -> Array:
        return (_transformed(points, self.powers) - self.centre) / self.scale

    def between(self, a: Array, b: Array) -> Array:
        """The covariance of two sets of standardised points."""
        return self.local(a, b) + 1 + a @ b.T

    def local(self, a: Array, b: Array) -> Array:
        """The part without the trend."""
        return np.exp(-cdist(a / self.lengths, b / self.lengths, "sqeuclidean") / 2)

    def shared_noise(self, nodes: Array) -> Array:
        same = cdist(nodes[:, self.slow], nodes[:, self.slow], "cityblock") == 0
        return self.slow_nugget * same * bool(self.slow)

    def factor(self, nodes: Array) -> tuple[Array, bool]:
        """The Cholesky factor at standardised points, as ``cho_solve`` takes it."""
        matrix, nugget = self.between(nodes, nodes) + self.shared_noise(nodes), float(self.nugget)
        while True:
            try:
                return cho_factor(matrix + nugget * np.eye(len(nodes)), lower=True)
            except LinAlgError:
                nugget *= 10


@dataclass(frozen=True, eq=False)
class Regression:
    """The mean of a Gaussian process, given its outputs at the nodes.

    Beyond ``reach``, in standardised coordinates, the distance counts only by its logarithm. The
    outputs then keep their direction of change, and stay of a sensible size.
    """

    kernel: ProcessCovariance
    nodes: Array
    weights: Array
    mean: Array
    reach: float = np.inf

    @classmethod
    def fit(cls, kernel: ProcessCovariance, points: Array, outputs: Array) -> "Regression":
        nodes, mean = kernel.standardised(points), outputs.mean(axis=0)
        return cls(kernel, nodes, cho_solve(kernel.factor(nodes), outputs - mean), mean)

    def __call__(self, point: Array) -> Array:
        """The outputs at one point.

        The weights are large and cancel, so their rounding would swamp the differences that a
        gradient minimiser takes. Hence the outputs are those at the nearest point of a fine
        lattice, which round alike for all its neighbours, plus the change from there.
        """
        x = self.kernel.standardised(point)
        if (farthest := np.abs(x).max() / self.reach) > 1:
            x *= (1 + np.log(farthest)) / farthest
        anchor = np.rint(x / _CELL) * _CELL
        offsets = self._scaled_nodes - anchor / self.kernel.lengths
        local = np.exp(np.einsum("ij,ij->i", offsets, offsets) / -2)
        step = (x - anchor) / self.kernel.lengths
        change = local * np.expm1(offsets @ step - step @ step / 2) + self.nodes @ (x - anchor)
        at_anchor = self.mean + (local + 1 + self.nodes @ anchor) @ self.weights
        return at_anchor + change @ self.weights

    def variance(self, points: Array) -> Array:
        """How uncertain the outputs are at new points in rows, up to a factor."""
        x = self.kernel.standardised(points)
        factor = self.kernel.factor(self.nodes)[0]
        explained = solve_triangular(factor, self.kernel.between(self.nodes, x), lower=True)
        left = 2 + np.sum(x**2, axis=1) - np.sum(explained**2, axis=0)
        noise = self.kernel.nugget + self.kernel.slow_nugget * bool(self.kernel.slow)
        return left.clip(min=0) + noise

    def misfits(self) -> Array:
        """How far each node's outputs lie from a fit to the others, over the root of its variance.

        Nodes with the same slow parameters are left out together. Otherwise they would vouch for
        one another, and hide the error at new slow parameters, which is most of it. This is the
        block form of Rasmussen & Williams (2006), eq. 5.12.
        """
        inverse = cho_solve(self.kernel.factor(self.nodes), np.eye(len(self.nodes)))
        slow = self.nodes[:, self.kernel.slow or slice(None)]
        groups = np.unique(slow, axis=0, return_inverse=True)[1].ravel()
        covariance = np.linalg.inv(inverse * (groups[:, None] == groups))
        return covariance @ self.weights / np.sqrt(np.abs(np.diag(covariance)))[:, None]

    @cached_property
    def _scaled_nodes(self) -> Array:
        return self.nodes / self.kernel.lengths


def tuned_kernel(
    points: Array, outputs: Array, box: Box, slow: Sequence[int] = ()
) -> ProcessCovariance:
    """The kernel of the largest marginal likelihood, for outputs on a common scale.

    Each parameter that cannot be negative is tried by its logarithm, by its root and as it is.
    """
    positive = box.low >= 0
    kernel = replace(
        ProcessCovariance.initial(points, np.where(box.logged, 0.0, 1.0)), slow=list(slow)
    )
    if len(points) > _MOST_POINTS_TUNED_ON:
        kept = np.linspace(0, len(points) - 1, _MOST_POINTS_TUNED_ON).astype(int)
        points, outputs = points[kept], outputs[kept]
    outputs = outputs - outputs.mean(axis=0)
    kernel = _with_best_lengths(kernel, points, outputs)
    for index in np.flatnonzero(positive):
        trials = []
        for power in _POWERS:
            powers = np.where(np.arange(len(positive)) == index, power, kernel.powers)
            trial = ProcessCovariance.initial(points, powers)
            trials.append(replace(kernel, powers=powers, centre=trial.centre, scale=trial.scale))
        kernel = min(trials, key=lambda k: _cost(k, k.standardised(points), outputs)[0])
    return _with_best_lengths(kernel, points, outputs)


def _with_best_lengths(
    kernel: ProcessCovariance, points: Array, outputs: Array
) -> ProcessCovariance:
    nodes = kernel.standardised(points)

    def changed(logs: Array) -> ProcessCovariance:
        values = np.exp(logs)
        return replace(kernel, lengths=values[:-2], nugget=values[-2], slow_nugget=values[-1])

    best = minimize(
        lambda logs: _cost(changed(logs), nodes, outputs),
        np.log([*kernel.lengths, kernel.nugget, kernel.slow_nugget]),
        jac=True,
        method="L-BFGS-B",
        bounds=[_LOG_LENGTHS] * nodes.shape[1] + [_LOG_NUGGETS, _LOG_SLOW_NUGGETS],
        options={"maxfun": 100, "ftol": 1e-6},
    )
    return changed(best.x)


def _cost(kernel: ProcessCovariance, nodes: Array, outputs: Array) -> tuple[float, Array]:
    """−2 ln of the marginal likelihood per point, and its gradient by the logarithms."""
    count = len(nodes)
    factor = kernel.factor(nodes)
    inverse = cho_solve(factor, np.eye(count))
    weights = cho_solve(factor, outputs)
    misfit = np.sum(weights * outputs) + np.finfo(float).tiny
    cost = np.log(misfit) + 2 * np.log(np.diag(factor[0])).mean()
    slope = inverse / count - weights @ weights.T / misfit
    local = slope * kernel.local(nodes, nodes)
    by_length = [np.sum(local * (x[:, None] - x) ** 2) for x in (nodes / kernel.lengths).T]
    by_nugget = kernel.nugget * np.trace(slope), np.sum(slope * kernel.shared_noise(nodes))
    return float(cost), np.array([*by_length, *by_nugget])


def _transformed(points: Array, powers: Array) -> Array:
    logarithm = np.log(np.maximum(points, np.finfo(float).tiny))
    return np.where(powers == 0, logarithm, np.sign(points) * np.abs(points) ** powers)
