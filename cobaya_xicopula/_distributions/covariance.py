"""A covariance and its Cholesky factor."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import blas, lapack

from .._errors import EvaluationError
from .._types import Array

# Loose enough for a matrix that went through a text file or single precision.
_MAX_ASYMMETRY = 1e-4
_EPSILON = np.finfo(float).eps


class FactoredCovariance:
    """A checked covariance ``matrix``, equal to ``root rootᵀ``, with the deviations ``sigma``.

    Only the lower triangle of ``root`` has a meaning. A matrix that is ``symmetric`` by
    construction is not checked for it. With ``overwrite``, ``root`` takes the place of ``matrix``.
    """

    def __init__(
        self,
        cov: ArrayLike,
        *,
        name: str = "covariance",
        symmetric: bool = False,
        overwrite: bool = False,
    ) -> None:
        self.matrix = matrix = np.asarray(cov, dtype=float)
        self.sigma = _standard_deviations(matrix, name)
        self.size = len(self.sigma)
        if not symmetric:
            _check_symmetric(matrix, self.sigma, name)
        self.root, failed_point = lapack.dpotrf(
            column_major(matrix), lower=True, clean=False, overwrite_a=overwrite
        )
        pivots = self.root.diagonal() / self.sigma
        # Rounding can leave a singular matrix with a tiny positive pivot.
        least = np.sqrt(4 * self.size * _EPSILON)
        if failed_point or not pivots.min() > least:
            raise EvaluationError(
                f"The {name} is not positive definite: point "
                f"{failed_point or np.argmin(pivots > least) + 1} of {self.size} has no "
                "variance left once the points before it are known."
            )
        self.log_det_correlation = 2 * float(np.log(pivots).sum())

    @property
    def log_det(self) -> float:
        return self.log_det_correlation + 2 * float(np.log(self.sigma).sum())

    def solve(self, vectors: Array) -> Array:
        """``matrix⁻¹ v`` for each v of ``vectors`` (..., size)."""
        columns = vectors.reshape(-1, self.size).T
        return lapack.dpotrs(self.root, columns, lower=True)[0].T.reshape(vectors.shape)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """``count`` normal vectors with this covariance, and with mean zero."""
        return rng.standard_normal((count, self.size)) @ np.tril(self.root).T

    def chi_square(self, scores: Array) -> Array:
        """``sᵀ R⁻¹ s`` with the correlation R, for each row s of ``scores``; inf on overflow."""
        with np.errstate(over="ignore"):
            deviations = scores * self.sigma
        if len(scores) == 1:
            white = blas.dtrsv(self.root, deviations[0], lower=True)[:, None]
        else:
            white = blas.dtrsm(1.0, self.root, deviations.T, lower=True, overwrite_b=True)
        return np.fmin(np.einsum("ij,ij->j", white, white), np.inf)


def column_major(symmetric: Array) -> Array:
    """A view of a symmetric matrix that BLAS and LAPACK take without rearranging it."""
    return symmetric if symmetric.flags.f_contiguous else symmetric.T


def _standard_deviations(matrix: Array, name: str) -> Array:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise ValueError(f"The {name} has shape {matrix.shape}, but must be a square matrix.")
    variance = matrix.diagonal().copy()
    if not np.isfinite(variance).all():
        raise EvaluationError(f"The {name} is not finite.")
    if variance.min() <= 0:
        raise EvaluationError(
            f"The {name} is not positive definite: point {variance.argmin() + 1} of "
            f"{len(variance)} has the variance {variance.min():.3g}."
        )
    return np.sqrt(variance)


def _check_symmetric(matrix: Array, sigma: Array, name: str) -> None:
    # The factorisation reads one triangle only. A probe vector compares it with the other
    # without an n × n temporary.
    probe = np.cos(np.arange(len(matrix))) / sigma
    with np.errstate(over="ignore", invalid="ignore"):
        asymmetry = np.abs((matrix @ probe - probe @ matrix) / sigma).max()
    if not asymmetry <= _MAX_ASYMMETRY * np.sqrt(len(probe)):
        fault = "symmetric" if np.isfinite(matrix).all() else "finite"
        raise EvaluationError(f"The {name} is not {fault}.")
