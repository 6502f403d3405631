"""The linear map, closest to the identity, that turns one covariance into another."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import blas, eigh, lapack

from .._errors import EvaluationError
from .._types import Array
from .covariance import FactoredCovariance, column_major

# One run of Lanczos's method costs about as much as this many points add to the eigenproblem.
_POINTS_PER_VECTOR = 40
_MOST_STEPS = 100
_STEPS_BEFORE_CHECKS = 5
_TOLERANCE = 1e-10


class Matching:
    """The principal root ``A = (target source⁻¹)^½``, for which ``A source Aᵀ = target``."""

    def __init__(
        self,
        target_cov: ArrayLike | FactoredCovariance,
        source_cov: ArrayLike | FactoredCovariance,
        *,
        names: tuple[str, str] = ("target covariance", "source covariance"),
    ) -> None:
        self._names = names
        target, source = (
            cov if isinstance(cov, FactoredCovariance) else FactoredCovariance(cov, name=name)
            for cov, name in zip((target_cov, source_cov), names, strict=True)
        )
        if target.size != source.size:
            raise ValueError(
                f"The {names[0]} has {target.size} points, but the {names[1]} has {source.size}."
            )
        self._target, self._root = column_major(target.matrix), source.root
        self.log_det = (target.log_det_correlation - source.log_det_correlation) / 2
        self.log_det += float(np.log(target.sigma / source.sigma).sum())

    @cached_property
    def matrix(self) -> Array:
        ratios, left, right = self._diagonalised
        return (left * np.sqrt(ratios)) @ right.T

    @cached_property
    def inverse(self) -> Array:
        ratios, left, right = self._diagonalised
        return (left / np.sqrt(ratios)) @ right.T

    def undo(self, vectors: Array) -> Array:
        """``A⁻¹ x`` for each row x. A few long vectors get by without the eigenproblem."""
        if 0 < len(vectors) * _POINTS_PER_VECTOR <= len(self._root):
            rows = [row for row in map(self._undo_by_lanczos, vectors) if row is not None]
            if len(rows) == len(vectors):
                return np.array(rows)
        return vectors @ self.inverse.T

    @cached_property
    def _diagonalised(self) -> tuple[Array, Array, Array]:
        """``target source⁻¹ = left diag(ratios) rightᵀ``, with ``rightᵀ = left⁻¹``."""
        whitened, _ = lapack.dsygst(self._target, self._root, lower=True)
        ratios, axes = eigh(
            whitened, lower=True, overwrite_a=True, check_finite=False, driver="evd"
        )
        if not ratios[0] > np.finfo(float).eps * ratios[-1]:
            raise EvaluationError("The {} is singular beside the {}.".format(*self._names))
        left = blas.dtrmm(1.0, self._root, axes, lower=True)
        right = blas.dtrsm(1.0, self._root, axes, lower=True, trans_a=True, overwrite_b=True)
        return ratios, left, right

    def _undo_by_lanczos(self, vector: Array) -> Array | None:
        """``L M^-½ L⁻¹ x`` for ``source = L Lᵀ`` and ``M = L⁻¹ target L⁻ᵀ``, if it converges."""
        root = self._root
        start = blas.dtrsv(root, vector, lower=True)
        length = blas.dnrm2(start)
        if not 0 < length < np.inf:
            return vector if length == 0 else None
        basis = np.empty((_MOST_STEPS + 1, len(vector)))
        diagonal, beside = np.zeros((2, _MOST_STEPS))
        basis[0] = start / length
        for step in range(_MOST_STEPS):
            so_far = basis[: step + 1]
            image = blas.dtrsv(root, basis[step], lower=True, trans=1)
            image = blas.dtrsv(root, blas.dsymv(1.0, self._target, image, lower=True), lower=True)
            for _ in range(2):  # the second pass removes what rounding has left
                overlaps = so_far.dot(image)
                image -= overlaps.dot(so_far)
                diagonal[step] += overlaps[step]
            beside[step] = rest = blas.dnrm2(image)
            if step >= _STEPS_BEFORE_CHECKS or rest < _TOLERANCE:
                ratios, axes, failed = lapack.dstev(diagonal[: step + 1], beside[: max(step, 1)])
                if failed or not ratios[0] > 0:
                    return None
                weights = axes.dot(axes[0] / np.sqrt(ratios))
                if abs(weights[-1]) * rest < _TOLERANCE * ratios[0] * blas.dnrm2(weights):
                    return blas.dtrmv(root, (length * weights).dot(so_far), lower=True)
            basis[step + 1] = image / rest
        return None
