"""A linear map that gives a distribution a published covariance at the fiducial point."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import blas, eigh, lapack

from .._errors import EvaluationError
from .._types import Array
from .base import Distribution, as_points, map_vectors
from .covariance import FactoredCovariance


class Anchor:
    """The principal root ``A = (published fiducial⁻¹)^½``, for which ``A fiducial Aᵀ = published``.

    It is held as ``matrix``, ``inverse`` and ``log_det``.
    """

    def __init__(self, published: ArrayLike, fiducial: ArrayLike) -> None:
        ratios, left, right = _diagonalise_ratio(
            published, fiducial, names=("published covariance", "fiducial covariance")
        )
        self.matrix = (left * np.sqrt(ratios)) @ right.T
        self.inverse = (left / np.sqrt(ratios)) @ right.T
        self.log_det = float(np.log(ratios).sum()) / 2

    def apply(self, distribution: Distribution) -> Distribution:
        """The distribution of ``mean + A (x − mean)``, where x follows ``distribution``."""
        if len(distribution.mean) != len(self.matrix):
            raise ValueError(
                f"The distribution has {len(distribution.mean)} points, "
                f"but the anchor has {len(self.matrix)}."
            )
        return _Anchored(distribution, self)


def matching_map(target_cov: ArrayLike, source_cov: ArrayLike) -> tuple[Array, float]:
    """``A⁻¹`` and ``log det A`` for the principal root ``A = (target_cov source_cov⁻¹)^½``."""
    ratios, left, right = _diagonalise_ratio(
        target_cov, source_cov, names=("target covariance", "source covariance")
    )
    return (left / np.sqrt(ratios)) @ right.T, float(np.log(ratios).sum()) / 2


def _diagonalise_ratio(
    target_cov: ArrayLike, source_cov: ArrayLike, *, names: tuple[str, str]
) -> tuple[Array, Array, Array]:
    """``target source⁻¹ = left diag(ratios) rightᵀ``, with ``rightᵀ = left⁻¹``."""
    target = FactoredCovariance(target_cov, name=names[0])
    source = FactoredCovariance(source_cov, name=names[1])
    if target.size != source.size:
        raise ValueError(
            f"The {names[0]} has {target.size} points, but the {names[1]} has {source.size}."
        )
    sigma = source.sigma[:, None]
    whitened, _ = lapack.dsygst(target.matrix / sigma / sigma.T, source.cholesky, lower=True)
    ratios, vectors = eigh(whitened, lower=True, overwrite_a=True, check_finite=False, driver="evd")
    if not ratios[0] > np.finfo(float).eps * ratios[-1]:
        raise EvaluationError(f"The {names[0]} is singular in comparison with the {names[1]}.")
    left = blas.dtrmm(1.0, source.cholesky, vectors, lower=True)
    right = blas.dtrsm(1.0, source.cholesky, vectors, lower=True, trans_a=True, overwrite_b=True)
    return ratios, left * sigma, right / sigma


class _Anchored(Distribution):
    """A distribution stretched about its mean by an anchor."""

    def __init__(self, base: Distribution, anchor: Anchor) -> None:
        self.base = base
        self.mean = base.mean
        self._anchor = anchor

    @cached_property
    def cov(self) -> Array:  # type: ignore[override]
        """``A C Aᵀ``, computed on first use: the density does not need it."""
        product = self._anchor.matrix @ self.base.cov @ self._anchor.matrix.T
        return (product + product.T) / 2

    def logpdf(self, x: ArrayLike) -> Any:
        return map_vectors(self._log_density, x, len(self.mean))

    def marginal_cdf(self, x: ArrayLike) -> Array:
        """The base's marginal of each point, stretched to the anchored variance.

        Its mean and variance are exact. Its shape is exact for a Gaussian base or a diagonal
        A; otherwise it leaves out the change in skewness that comes from mixing the points.
        """
        shrink = np.sqrt(np.diagonal(self.base.cov) / np.diagonal(self.cov))
        offset = as_points(x, len(self.mean)) - self.mean
        return self.base.marginal_cdf(self.mean + offset * shrink)

    def goodness_of_fit(self, x: ArrayLike) -> Any:
        return map_vectors(self._misfit, x, len(self.mean), at_infinity=np.inf)

    def _misfit(self, vectors: Array) -> Array:
        return self.base.goodness_of_fit(self._to_base(vectors))

    def _log_density(self, vectors: Array) -> Array:
        return self.base.logpdf(self._to_base(vectors)) - self._anchor.log_det

    def _to_base(self, vectors: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            mapped = self.mean + (vectors - self.mean) @ self._anchor.inverse.T
        mapped[np.isnan(mapped)] = np.inf  # Overflows of both signs met.
        return mapped
