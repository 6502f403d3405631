"""A linear map that gives a distribution a published covariance at the fiducial point."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._types import Array
from .base import Distribution, as_points, map_vectors
from .matching import Matching


class Anchor:
    """The principal root ``A = (published fiducial⁻¹)^½``, for which ``A fiducial Aᵀ = published``.

    It is held as ``matrix``, ``inverse`` and ``log_det``.
    """

    def __init__(self, published: ArrayLike, fiducial: ArrayLike) -> None:
        names = ("published covariance", "fiducial covariance")
        root = Matching(published, fiducial, names=names)
        self.matrix, self.inverse, self.log_det = root.matrix, root.inverse, root.log_det

    def apply(self, distribution: Distribution) -> Distribution:
        """The distribution of ``mean + A (x − mean)``, where x follows ``distribution``."""
        if len(distribution.mean) != len(self.matrix):
            raise ValueError(
                f"The distribution has {len(distribution.mean)} points, "
                f"but the anchor has {len(self.matrix)}."
            )
        return _Anchored(distribution, self)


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

    def _log_density_and_misfit(self, vectors: Array) -> tuple[Array, Array]:
        mapped = self._to_base(vectors)
        if not np.isfinite(mapped).all():
            return super()._log_density_and_misfit(vectors)
        log_density, misfit = self.base._log_density_and_misfit(mapped)
        return log_density - self._anchor.log_det, misfit

    def _to_base(self, vectors: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            mapped = self.mean + (vectors - self.mean) @ self._anchor.inverse.T
        mapped[np.isnan(mapped)] = np.inf  # Overflows of both signs met.
        return mapped
