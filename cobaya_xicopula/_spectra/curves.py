"""One bin's n(z), varied by modes, a stretch and a shift, and averaged between nodes."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline, PPoly
from scipy.sparse import csr_array

from .._errors import EvaluationError
from .._types import Array

#: Redshifts, and a density or several at them.
Samples = tuple[Array, Array]

_MOST_BEYOND_NODES = 0.01


@dataclass(frozen=True)
class Change:
    """The n(z) gains its modes, is stretched about its mean, and last becomes n(z - shift)."""

    shift: float = 0.0
    stretch: float = 1.0
    coefficients: Array | None = None


class LinearCurve:
    """A density that is linear between its points and zero outside them, as are its modes."""

    def __init__(self, z: Array, density: Array, modes: Samples | None = None) -> None:
        self._z = z = np.asarray(z, dtype=float)
        cumulative = _linear_pieces(z, np.asarray(density)).antiderivative()(z)
        self._cumulative = cumulative / cumulative[-1]
        self._density = density = density / cumulative[-1]
        self._integral = _linear_pieces(z, density).antiderivative(2)
        self._mean = float(_first_moment(z, density))
        left, right = density[:-1], density[1:]
        #: The integral of the normalised density's square.
        self.square = float((left**2 + left * right + right**2) @ np.diff(z) / 3)
        if modes is not None:
            pieces = _linear_pieces(modes[0], modes[1].T)
            totals = pieces.antiderivative()(modes[0][-1])
            self._mode_moments = np.array([totals, _first_moment(*modes)])
            self._mode_integrals = pieces.antiderivative(2)

    def quantile(self, fraction: float) -> float:
        """A redshift below which this fraction of the galaxies lies, or more."""
        # Counted from the far end, because a measured n(z) can be negative in places.
        outside = np.flatnonzero(np.abs(1 - self._cumulative) > 1 - fraction)
        return float(self._z[outside[-1] + 1])

    def below(self, nodes: Array, change: Change) -> Array:
        """The cumulative distribution, averaged between each two nodes, in any normalisation."""
        total, moment = 1.0, self._mean
        if change.coefficients is not None:
            total, moment = (total, moment) + self._mode_moments @ change.coefficients
        if not total > 0:
            raise EvaluationError("the modes leave an n(z) without galaxies")
        z = (nodes - (change.shift + moment / total * (1 - change.stretch))) / change.stretch
        integral = self._integral(z)
        if change.coefficients is not None:
            modes = self._mode_integrals
            integral += PPoly.construct_fast(modes.c @ change.coefficients, modes.x)(z)
        below = (integral[1:] - integral[:-1]) * change.stretch / (nodes[1:] - nodes[:-1])
        if change.stretch > 1 and below[-1] < (1 - _MOST_BEYOND_NODES) * total:
            raise EvaluationError(f"a stretch of {change.stretch:g} moves galaxies too far away")
        return below


class ResampledCurve(LinearCurve):
    """An n(z) as CosmoSIS treats it, which widens it by a fraction of a step of its table.

    The stretch and the shift are each interpolated linearly back to the table's redshifts, and a
    cubic spline goes through the result.
    """

    def __init__(self, z: Array, density: Array, modes: Samples | None = None) -> None:
        if z[0] > 0:
            z, density = np.r_[0, z], np.r_[0, density]
        super().__init__(z, density)
        if modes is not None:
            self._modes = np.array([np.interp(z, modes[0], row, 0, 0) for row in modes[1]])
        self._nodes = np.empty(0)

    def below(self, nodes: Array, change: Change) -> Array:
        z, density = self._z, self._density
        if change.coefficients is not None:
            density = density + change.coefficients @ self._modes
        if not (total := density.sum()) > 0:
            raise EvaluationError("the modes leave an n(z) without galaxies")
        mean = z @ density / total
        density = np.interp(mean + (z - mean) / change.stretch, z, density, 0, 0)
        density = np.interp(z - change.shift, z, density, 0, 0)
        if nodes is not self._nodes:
            self._nodes, self._shares = nodes, _spline_shares(z.tobytes(), nodes.tobytes())
        return (self._shares @ density).cumsum()


@lru_cache(maxsize=4)
def _spline_shares(z_bytes: bytes, nodes_bytes: bytes) -> csr_array:
    """The matrix from a density at ``z`` to the steps of its spline's ``below``."""
    z, nodes = np.frombuffer(z_bytes), np.frombuffer(nodes_bytes)
    integral = CubicSpline(z, np.eye(len(z))).antiderivative(2)
    beyond = (nodes - z[-1]).clip(min=0)[:, None] * integral(z[-1], 1)
    below = np.diff(integral(nodes.clip(max=z[-1])) + beyond, axis=0) / np.diff(nodes)[:, None]
    shares = np.diff(below, axis=0, prepend=0)
    return csr_array(np.where(np.abs(shares) > 1e-6 * shares.max(axis=0), shares, 0))


def _linear_pieces(z: Array, density: Array) -> PPoly:
    """Densities [z, ...] as a function. An empty piece at each end extrapolates them as zero."""
    pieces = np.array([(np.diff(density, axis=0).T / np.diff(z)).T, density[:-1]])
    padding = [(0, 0), (1, 1)] + [(0, 0)] * (density.ndim - 1)
    return PPoly(np.pad(pieces, padding), np.r_[z[0] - 1, z, z[-1] + 1])


def _first_moment(z: Array, density: Array) -> Array:
    left, right = density[..., :-1], density[..., 1:]
    return (left * (2 * z[:-1] + z[1:]) + right * (z[:-1] + 2 * z[1:])) @ np.diff(z) / 6
