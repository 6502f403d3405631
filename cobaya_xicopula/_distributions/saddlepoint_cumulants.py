"""The cumulant generating function of a sum of Wishart matrices and a Gaussian."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from .._errors import EvaluationError
from .._types import Array
from .covariance import column_major
from .layout import Layout

# Rounding in a log-determinant grows with the multiplicity. Beyond this, modes are merged into
# fewer of the same variance: their skewness, below 1e-3, changes nothing.
_MOST_MULTIPLICITY = 1e7


def _sweep(matrices: Array) -> Array:
    """Turn the symmetric ``matrices[i, j, ...]`` into minus their inverses, in place.

    Returns the pivots ``[i, ...]``, which are all positive for a positive definite matrix.
    For hundreds of small matrices, sweeping them together is several times faster than LAPACK.
    """
    pivots = np.empty(matrices.shape[1:])
    for k, row in enumerate(matrices):
        pivots[k] = row[k]
        row[k] = -1.0
        scaled = row / pivots[k]
        matrices -= row[:, None] * scaled
        matrices[k] = matrices[:, k] = scaled
    return pivots


class Tilted(NamedTuple):
    """``K(t)`` for several t, +inf outside its domain, and the modes' covariances there."""

    value: Array  # [vector]
    covariances: Array  # [vector, pair, mode]


class ModeWeights:
    """The part of K that no spectrum changes: ``weights`` κ as ``[mode, form]``, and ν."""

    def __init__(self, layout: Layout, weights: Array, multiplicity: Array) -> None:
        self.layout = layout
        self.multiplicity = np.minimum(multiplicity, _MOST_MULTIPLICITY)
        self.weights = np.ascontiguousarray(weights.T * np.sqrt(multiplicity / self.multiplicity))
        self.counted = np.ascontiguousarray((self.weights * self.multiplicity).T)
        first, second = layout.form_triangle
        self.products = self.counted[:, first] * self.weights[second].T
        size = layout.components
        # Where each point lies in an array [i, j, form], and in its mirror image [j, i, form].
        self.places = (layout.first * size + layout.second) * layout.forms + layout.form
        self.mirrored = (layout.second * size + layout.first) * layout.forms + layout.form
        self.upper = layout.triangle[0] * size + layout.triangle[1]
        self.symmetrise = np.where(layout.first == layout.second, 2.0, 1.0)


class Cumulants:
    """``K(t) = −½ Σ_m ν_m log det(1 − 2 T_m C_m) − t · mean + ½ tᵀ R t``, with mean zero.

    ``T_m`` is the symmetric matrix over components with ``xᵀ T_m x = Σ_q t_q κ_mq x_i x_j``.
    ``covariances`` is C as ``[i, j, mode]``, and ``gaussian`` is R.
    """

    def __init__(self, modes: ModeWeights, covariances: Array, gaussian: Array) -> None:
        self.layout, self.multiplicity, self._modes = modes.layout, modes.multiplicity, modes
        self._gaussian, self._covariances = column_major(gaussian), covariances
        swept = covariances.copy()
        with np.errstate(all="ignore"):
            _sweep(swept)
            self._precisions = -(swept + swept.swapaxes(0, 1)) / 2
            # K vanishes exactly at t = 0 if C goes through the same rounding as at any other t.
            swept = self._precisions.copy()
            self._pivots = _sweep(swept)
        if not self._pivots.min() > 0:
            raise EvaluationError("The covariance of a mode is not positive definite.")
        self._swept = swept.reshape(-1, self.modes)
        self._untilted = self.packed(self._swept)[None]
        #: The mean of the Wishart sum, which K leaves out.
        self.offset = -self._swept.dot(modes.counted).take(modes.places)

    @property
    def modes(self) -> int:
        return len(self.multiplicity)

    def stiffened(self, extra: float) -> "Cumulants":
        """The same with every multiplicity raised by ``extra``: a stronger barrier at the edge."""
        modes = ModeWeights(self.layout, self._modes.weights.T, self.multiplicity + extra)
        return Cumulants(modes, self._covariances, self._gaussian)

    def packed(self, swept: Array) -> Array:
        """Covariances ``[pair, ...]`` from their negatives ``[ij, ...]``."""
        return -swept.take(self._modes.upper, axis=0)

    def at_zero(self, count: int) -> Tilted:
        return Tilted(np.zeros(count), np.repeat(self._untilted, count, axis=0))

    def at(self, tilt: Array) -> Tilted:
        """Evaluate at ``tilt[vector, q]``."""
        modes, size, count = self._modes, self.layout.components, len(tilt)
        doubled = np.zeros((count, size * size * self.layout.forms))
        doubled[:, modes.places] = doubled[:, modes.mirrored] = tilt * modes.symmetrise
        by_entry = doubled.reshape(count, size * size, -1).swapaxes(0, 1)
        shift = by_entry.reshape(-1, self.layout.forms) @ modes.weights
        with np.errstate(all="ignore"):
            matrices = self._precisions[:, :, None] - shift.reshape(size, size, count, -1)
            pivots = _sweep(matrices)
            inside = (pivots > 0).all(axis=(0, 2))
            value = -0.5 * np.log((pivots / self._pivots[:, None]).prod(axis=0)) @ self.multiplicity
            value += np.einsum("vq,vq->v", tilt, 0.5 * tilt @ self._gaussian - self.offset)
        covariances = self.packed(matrices.reshape(size * size, count, -1)).swapaxes(0, 1).copy()
        return Tilted(np.where(inside & np.isfinite(value), value, np.inf), covariances)

    def at_one(self, tilt: Array) -> tuple[float, Array, Array] | None:
        """K, its gradient and the argument of ``packed`` for one t; None outside the domain.

        Its cost is that of the calls to NumPy, so it makes as few as it can. The caller silences
        floating-point warnings.
        """
        modes, forms = self._modes, self.layout.forms
        doubled = np.zeros(len(self._swept) * forms)
        doubled[modes.places] = doubled[modes.mirrored] = tilt * modes.symmetrise
        swept = doubled.reshape(-1, forms).dot(modes.weights)
        matrices = swept.reshape(self._precisions.shape)
        np.subtract(self._precisions, matrices, out=matrices)
        pivots = _sweep(matrices)
        if not pivots.min() > 0:
            return None
        pivots /= self._pivots
        log_det = np.log(np.multiply.reduce(pivots)).dot(self.multiplicity)
        gradient = blas.dsymv(1.0, self._gaussian, tilt, lower=True)
        value = (tilt.dot(gradient) - log_det) / 2 - tilt.dot(self.offset)
        gradient += (self._swept - swept).dot(modes.counted).take(modes.places)
        return value, gradient, swept

    def gradient(self, tilt: Array, covariances: Array) -> Array:
        """The mean of the tilted distributions, as ``[vector, q]``."""
        layout = self.layout
        sums = (covariances - self._untilted).reshape(-1, self.modes) @ self._modes.counted
        by_point = sums.reshape(len(tilt), layout.pairs, -1)[:, layout.pair, layout.form]
        return by_point + tilt @ self._gaussian

    def hessian(self, covariances: Array) -> Array:
        """The covariance of one tilted distribution, from its ``covariances[pair, mode]``."""
        first, second = self.layout.pair_triangle
        products = covariances.take(first, axis=0)
        products *= covariances.take(second, axis=0)
        hessian = self.layout.covariance((products @ self._modes.products).T)
        hessian += self._gaussian.T
        return hessian
