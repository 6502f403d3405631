"""Spectra that no fields can have.

TATT stops at one loop, and beyond k = 0.15 h/Mpc the cross-spectrum of the density with its
density-weighted field exceeds what their auto-spectra allow. Over most of the published priors
the matrix of spectra therefore has a negative eigenvalue somewhere.
"""

import numpy as np

from .._types import Array


def valid_part(cl: Array) -> Array:
    """The nearest positive semi-definite matrices. Those that are valid stay as they are."""
    values, axes = np.linalg.eigh(cl)
    valid = (axes * np.maximum(values, 0)[:, None, :]) @ axes.swapaxes(1, 2)
    return np.where(values[:, :1, None] < 0, (valid + valid.swapaxes(1, 2)) / 2, cl)
