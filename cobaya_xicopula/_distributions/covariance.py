"""A covariance as standard deviations and the Cholesky factor of its correlation."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack, solve_triangular

from .._errors import EvaluationError
from .._types import Array

# Loose enough for a matrix that went through a text file or single precision.
_MAX_ASYMMETRY = 1e-4


class FactoredCovariance:
    """A checked covariance ``matrix``, equal to ``(sigma L) (sigma L)ᵀ`` with ``L = cholesky``."""

    def __init__(self, cov: ArrayLike, *, name: str = "covariance") -> None:
        self.matrix = np.asarray(cov, dtype=float)
        self.sigma = _standard_deviations(self.matrix, name)
        self.size = len(self.sigma)
        correlation = self.matrix / self.sigma
        correlation /= self.sigma[:, None]
        _check_symmetric(correlation, name)
        self.cholesky = _cholesky_in_place(correlation, name)
        self.log_det_correlation = 2 * float(np.log(np.diagonal(self.cholesky)).sum())

    def chi_square(self, scores: Array) -> Array:
        """``sᵀ R⁻¹ s`` with the correlation R, for each row s of ``scores``; inf on overflow."""
        white = solve_triangular(self.cholesky, scores.T, lower=True, check_finite=False)
        total = np.einsum("ij,ij->j", white, white)
        return np.where(np.isnan(total), np.inf, total)


def _standard_deviations(matrix: Array, name: str) -> Array:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise ValueError(f"The {name} has shape {matrix.shape}, but must be a square matrix.")
    if not (np.isfinite(matrix.min()) and np.isfinite(matrix.max())):
        raise EvaluationError(f"The {name} is not finite.")
    variance = np.diagonal(matrix)
    if variance.min() <= 0:
        raise EvaluationError(
            f"The {name} is not positive definite: point {variance.argmin() + 1} of "
            f"{len(variance)} has the variance {variance.min():.3g}."
        )
    return np.sqrt(variance)


def _check_symmetric(correlation: Array, name: str) -> None:
    # The factorisation reads one triangle only. A probe vector compares it with the other
    # without an n × n temporary.
    probe = np.cos(np.arange(len(correlation)))
    asymmetry = np.abs(correlation @ probe - probe @ correlation).max()
    if asymmetry > _MAX_ASYMMETRY * np.sqrt(len(probe)):
        raise EvaluationError(f"The {name} is not symmetric.")


def _cholesky_in_place(correlation: Array, name: str) -> Array:
    size = len(correlation)
    column_major = correlation if correlation.flags.f_contiguous else correlation.T
    factor, failed_point = lapack.dpotrf(column_major, lower=True, overwrite_a=True)
    if not failed_point:
        # Rounding can leave a singular matrix with a tiny positive pivot.
        resolved = np.diagonal(factor) ** 2 > 4 * size * np.finfo(float).eps
        failed_point = 0 if resolved.all() else resolved.argmin() + 1
    if failed_point:
        raise EvaluationError(
            f"The {name} is not positive definite: point {failed_point} of {size} has no "
            "variance left once the points before it are known."
        )
    return factor
