"""A linear map that gives a distribution a published covariance at the fiducial point."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._types import Array
from .base import Derived, Distribution, as_points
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


class _Anchored(Derived):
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

    def marginal_cdf(self, x: ArrayLike) -> Array:
        """The base's marginal of each point, stretched to the anchored variance.

        Its mean and variance are exact. Its shape is exact for a Gaussian base or a diagonal
        A; otherwise it leaves out the change in skewness that comes from mixing the points.
        """
        shrink = np.sqrt(np.diagonal(self.base.cov) / np.diagonal(self.cov))
        offset = as_points(x, len(self.mean)) - self.mean
        return self.base.marginal_cdf(self.mean + offset * shrink)

    def solve(self, vectors: ArrayLike) -> Array:
        inverse = self._anchor.inverse
        return self.base.solve(as_points(vectors, len(self.mean)) @ inverse.T) @ inverse

    def _deviations(self, count: int, rng: np.random.Generator) -> Array:
        return self.base._deviations(count, rng) @ self._anchor.matrix.T

    def _log_density_and_misfit(self, vectors: Array) -> tuple[Array, Array]:
        log_density, misfit = self._of_base(self._to_base(vectors))
        return log_density - self._anchor.log_det, misfit

    def _to_base(self, vectors: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return self.mean + (vectors - self.mean) @ self._anchor.inverse.T
