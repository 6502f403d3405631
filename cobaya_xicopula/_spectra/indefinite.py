"""Spectra that no fields can have.

TATT stops at one loop, and beyond k = 0.15 h/Mpc the cross-spectrum of the density with its
density-weighted field exceeds what their auto-spectra allow. Over most of the published priors
the matrix of spectra therefore has a negative eigenvalue somewhere.
"""

import numpy as np

from .._types import Array


def valid_part(cl: Array, n_lenses: int = 0) -> Array:
    """The nearest positive semi-definite matrices. Those that are valid stay as they are.

    The first ``n_lenses`` fields are lenses. Their spectra are some 10⁴ times those of the shear,
    so each block is measured in units of its own size.
    """
    scale = block_scale(cl, n_lenses) if 0 < n_lenses < cl.shape[1] else 1.0
    values, axes = np.linalg.eigh(cl / scale)
    valid = (axes * np.maximum(values, 0)[:, None, :]) @ axes.swapaxes(1, 2) * scale
    return np.where(values[:, :1, None] < 0, (valid + valid.swapaxes(1, 2)) / 2, cl)


def block_scale(cl: Array, n_lenses: int) -> Array:
    """The typical size of each entry [ell, field, field]: one for lenses, and one for sources."""
    size = np.abs(np.einsum("lii->li", cl))
    for block in np.split(size, [n_lenses], axis=1):
        if block.size:
            block[:] = block.mean(axis=1, keepdims=True)
    root = np.sqrt(np.where(size > 0, size, 1))
    return root[:, :, None] * root[:, None, :]
