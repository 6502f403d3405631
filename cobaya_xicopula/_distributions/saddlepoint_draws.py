"""Random draws of the sum of Wishart matrices and a Gaussian that ``Cumulants`` describes."""

import numpy as np
from scipy.linalg import eigh

from .._types import Array
from .saddlepoint_cumulants import Cumulants

# Numbers in one working array.
_BLOCK_SIZE = 2**20


def draw_modes(cumulants: Cumulants, count: int, rng: np.random.Generator) -> Array:
    """``count`` vectors with the first three cumulants of K, so with mean zero."""
    layout, at_zero = cumulants.layout, cumulants.at_zero(1).covariances[0]
    first, second = layout.triangle
    covariances = np.empty((cumulants.modes, layout.components, layout.components))
    covariances[:, first, second] = covariances[:, second, first] = at_zero.T
    roots = np.linalg.cholesky(covariances)
    # Modes without any variance leave the Hessian of the Gaussian part.
    draws = _normal(cumulants.hessian(np.zeros_like(at_zero)), count, rng)
    step = max(1, _BLOCK_SIZE // roots.size)
    for start in range(0, count, step):
        block = draws[start : start + step]
        scatter = centred_wisharts(roots, cumulants.multiplicity, len(block), rng)
        per_mode = scatter[..., first, second].swapaxes(1, 2) / cumulants.multiplicity
        # The gradient of K sums the modes' covariances with their weights: here the drawn ones.
        block += cumulants.gradient(np.zeros_like(block), at_zero + per_mode)
    return draws


def centred_wisharts(roots: Array, dof: Array, count: int, rng: np.random.Generator) -> Array:
    """Wishart matrices less their means, ``[draw, mode, i, j]``, by Bartlett's decomposition.

    Mode m has the scale ``roots[m] roots[m]ᵀ`` of size p, and ``dof[m]`` degrees of freedom.
    Below p − 1, only whole numbers have a Wishart distribution. There each draw takes one of the
    two nearest, with ``dof`` as their mean, which keeps the second and third cumulants exact.
    """
    size = roots.shape[-1]
    rounded = np.floor(dof + rng.random((count, len(dof))))
    drawn = np.where(dof > size - 1, dof, rounded)[..., None]
    left = np.maximum(drawn - np.arange(size), 0)
    factor = np.tril(rng.standard_normal((count, *roots.shape)), -1) * (left > 0)[..., None, :]
    diagonal = np.arange(size)
    factor[..., diagonal, diagonal] = np.sqrt(2 * rng.standard_gamma(left / 2))
    white = factor @ factor.swapaxes(-1, -2) - drawn[..., None] * np.eye(size)
    return roots @ white @ roots.swapaxes(-1, -2)


def _normal(lower: Array, count: int, rng: np.random.Generator) -> Array:
    """Draws with a covariance, given by its lower triangle, that may be singular or zero."""
    cov = np.tril(lower)
    sigma = np.sqrt(np.where(cov.diagonal() > 0, cov.diagonal(), 1.0))
    variances, axes = eigh(cov / np.outer(sigma, sigma), lower=True, driver="evd")
    # The symmetric root does not depend on the signs that LAPACK gives the axes.
    white = rng.standard_normal((count, len(cov))) @ axes
    return (white * np.sqrt(np.maximum(variances, 0))) @ axes.T * sigma * (cov.diagonal() > 0)
