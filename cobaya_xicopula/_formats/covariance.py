"""Covariance matrices in files of their own."""

from pathlib import Path

import numpy as np

from .._errors import InputError
from .._types import Array
from .detect import open_fits
from .files import container, open_binary, parsing
from .points import Points
from .text import read_table
from .twopoint import covariance_image

# As a share of √(C_ii C_jj). Printing with four digits leaves at most this much.
_ASYMMETRY = 1e-3


def read_covariance(path: Path, points: Points) -> Array:
    """The block of ``points`` from a matrix in the data file's order of rows."""
    matrix, size = _matrix(path), len(points.rows)
    if matrix.shape == (points.file_rows,) * 2:
        return symmetric(matrix[np.ix_(points.rows, points.rows)])
    if matrix.shape != (size, size):
        raise InputError(
            f"The covariance has shape {matrix.shape}, but the data have {size} points. Give the "
            "square matrix of the whole vector, before any cuts, in the order of the data's rows."
        )
    return symmetric(matrix)


def symmetric(matrix: Array) -> Array:
    """The matrix without the asymmetry of rounding. More than that is an error; NaN may stay."""
    sigma = np.sqrt(np.abs(np.diag(matrix)))
    with np.errstate(invalid="ignore"):
        uneven = np.abs(matrix - matrix.T) > _ASYMMETRY * np.outer(sigma, sigma)
        if uneven.any():
            i, j = np.unravel_index(np.argmax(uneven), uneven.shape)
            raise InputError(
                f"The covariance is not symmetric: entry ({i + 1}, {j + 1}) is {matrix[i, j]:g}, "
                f"but ({j + 1}, {i + 1}) is {matrix[j, i]:g}. Give the full matrix, not a triangle."
            )
        return (matrix + matrix.T) / 2


def _matrix(path: Path) -> Array:
    kind = container(path)
    if kind == "text":
        return read_table(path).numbers()
    if kind == "npy":
        with parsing("a NumPy array"), open_binary(path) as stream:
            return np.asarray(np.load(stream, allow_pickle=False), dtype=float)
    if kind == "fits":
        with open_fits(path) as hdus:
            if (image := covariance_image(hdus)) is not None:
                return np.array(image.data, dtype=float)
    raise InputError("It holds no covariance. Give a square matrix as text, .npy or a FITS image.")
