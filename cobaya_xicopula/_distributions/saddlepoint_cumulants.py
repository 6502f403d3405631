"""The cumulant generating function of a sum of Wishart matrices and a Gaussian."""

from typing import NamedTuple

import numpy as np

from .._errors import EvaluationError
from .._types import Array
from .layout import Layout

# Rounding in a log-determinant grows with the multiplicity. Beyond this, modes are merged into
# fewer of the same variance: their skewness, below 1e-3, changes nothing.
_MOST_MULTIPLICITY = 1e7


def _sweep(matrices: Array) -> Array:
    """Turn the upper triangles of symmetric ``matrices[i, j, ...]`` into minus their inverses.

    Returns the pivots ``[i, ...]``, which are all positive for a positive definite matrix.
    For thousands of small matrices, sweeping them together is several times faster than LAPACK.
    """
    pivots = np.empty(matrices.shape[1:])
    for k in range(len(matrices)):
        pivots[k] = matrices[k, k]
        column = matrices[k].copy()
        scaled = column / pivots[k]
        for i, factor in enumerate(column):
            matrices[i, i:] -= factor * scaled[i:]
        matrices[k, k:], matrices[:k, k] = scaled[k:], scaled[:k]
        matrices[k, k] = -1 / pivots[k]
        if k + 1 < len(matrices):
            matrices[k + 1, : k + 1] = matrices[: k + 1, k + 1]
    return pivots


class Tilted(NamedTuple):
    """``K(t)`` for several t, +inf outside its domain, and the modes' covariances there."""

    value: Array  # [vector]
    covariances: Array  # [vector, pair, mode]


class Cumulants:
    """``K(t) = −½ Σ_m ν_m log det(1 − 2 T_m C_m) − t · mean + ½ tᵀ R t``, with mean zero.

    ``T_m`` is the symmetric matrix over components with ``xᵀ T_m x = Σ_q t_q κ_mq x_i x_j``.
    ``weights`` is κ as ``[mode, form]``, ``covariances`` is C as ``[mode, i, j]``, and
    ``gaussian`` is R.
    """

    def __init__(
        self,
        layout: Layout,
        weights: Array,
        multiplicity: Array,
        covariances: Array,
        gaussian: Array,
    ) -> None:
        self.layout = layout
        self.multiplicity = np.minimum(multiplicity, _MOST_MULTIPLICITY)
        self._weights = weights.T * np.sqrt(multiplicity / self.multiplicity)
        self._counted = (self._weights * self.multiplicity).T
        first, second = layout.form_triangle
        self._weight_products = self._weights[first] * self._weights[second] * self.multiplicity
        self._gaussian, self._covariances = gaussian, covariances
        rows, columns = layout.triangle
        self._precisions = np.linalg.inv(covariances).transpose(1, 2, 0)[rows, columns]
        self._symmetrise = np.where(layout.first == layout.second, 2.0, 1.0)
        pivots, self._untilted = self._invert(self._precisions[None])
        if not (pivots > 0).all():
            raise EvaluationError("The covariance of a mode is not positive definite.")
        self._pivots = pivots
        #: The mean of the Wishart sum, which K leaves out.
        self.offset = self._by_point(self._untilted)[0]

    @property
    def modes(self) -> int:
        return len(self.multiplicity)

    def stiffened(self, extra: float) -> "Cumulants":
        """The same with every multiplicity raised by ``extra``: a stronger barrier at the edge."""
        more = self.multiplicity + extra
        return Cumulants(self.layout, self._weights.T, more, self._covariances, self._gaussian)

    def _invert(self, packed: Array) -> tuple[Array, Array]:
        size = self.layout.components
        rows, columns = self.layout.triangle
        matrices = np.empty((size, size, len(packed), packed.shape[2]))
        matrices[rows, columns] = packed.transpose(1, 0, 2)
        pivots = _sweep(matrices)
        return pivots, np.negative(matrices[rows, columns].transpose(1, 0, 2), order="C")

    def _by_point(self, covariances: Array) -> Array:
        sums = covariances.reshape(-1, self.modes) @ self._counted
        return sums.reshape(len(covariances), self.layout.pairs, -1)[
            :, self.layout.pair, self.layout.form
        ]

    def at_zero(self, count: int) -> Tilted:
        return Tilted(np.zeros(count), np.repeat(self._untilted, count, axis=0))

    def at(self, tilt: Array) -> Tilted:
        """Evaluate at ``tilt[vector, q]``."""
        layout = self.layout
        doubled = np.zeros((len(tilt), layout.pairs, layout.forms))
        doubled[:, layout.pair, layout.form] = tilt * self._symmetrise
        shift = (doubled.reshape(-1, layout.forms) @ self._weights).reshape(
            len(tilt), layout.pairs, -1
        )
        with np.errstate(all="ignore"):
            pivots, covariances = self._invert(self._precisions - shift)
            inside = (pivots > 0).all(axis=(0, 2))
            value = -0.5 * np.log(np.prod(pivots / self._pivots, axis=0)) @ self.multiplicity
            value += np.einsum("vq,vq->v", tilt, 0.5 * tilt @ self._gaussian - self.offset)
        return Tilted(np.where(inside & np.isfinite(value), value, np.inf), covariances)

    def gradient(self, tilt: Array, covariances: Array) -> Array:
        """The mean of the tilted distributions, as ``[vector, q]``."""
        return self._by_point(covariances - self._untilted) + tilt @ self._gaussian

    def hessian(self, covariances: Array) -> Array:
        """The covariance of one tilted distribution, from its ``covariances[pair, mode]``."""
        first, second = self.layout.pair_triangle
        products = covariances.take(first, axis=0)
        products *= covariances.take(second, axis=0)
        hessian = self.layout.covariance(self._weight_products @ products.T)
        hessian += self._gaussian
        return hessian
