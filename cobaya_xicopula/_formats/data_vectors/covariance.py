"""Covariance matrices: reading those in files of their own, and checking any."""

import logging
from pathlib import Path

import numpy as np

from ..._errors import InputError
from ..._types import Array
from ..detect import open_fits
from ..files import container, open_binary, parsing
from ..text_tables import read_table
from .raw_points import Points
from .twopoint_fits import covariance_image

log = logging.getLogger("xicopula")

# Shares of √(C_ii C_jj). Printing with four digits leaves the first. Codes that integrate each
# entry on its own leave more: the two halves of the KiDS-1000 matrix differ by up to 0.022.
_ROUNDING = 1e-3
_ASYMMETRY = 0.1


def read_covariance(path: Path, points: Points) -> Array:
    """The block of ``points`` from a matrix in the data file's order of rows."""
    matrix, size = _matrix(path), len(points.rows)
    if matrix.shape == (points.file_rows,) * 2:
        return checked(matrix[np.ix_(points.rows, points.rows)], path)
    if matrix.shape != (size, size):
        raise InputError(
            f"The covariance has shape {matrix.shape}, but the data have {size} points. Give the "
            "square matrix of the whole vector, before any cuts, in the order of the data's rows."
        )
    return checked(matrix, path)


def checked(matrix: Array, name: Path | str) -> Array:
    """The symmetric part of a matrix, unless it is plainly no covariance.

    Points with NaN or without variance are not judged, since cuts may yet remove them.
    """
    variance = np.diag(matrix)
    if np.any(variance < 0):
        row = int(np.argmax(variance < 0))
        raise InputError(
            f"The covariance has the negative variance {variance[row]:g} in row {row + 1}. Check "
            "that this is the right matrix."
        )
    sigma = np.sqrt(np.where(variance > 0, variance, np.nan))
    correlation = (matrix / sigma / sigma[:, None]).astype(np.float32)
    correlation[~np.isfinite(correlation)] = 0
    correlation[np.isnan(matrix.T)] = 0
    asymmetry = np.abs(correlation - correlation.T)
    # However weak the correlations of a triangle are, zeros face them.
    one_sided = np.where(matrix.T == 0, asymmetry, 0)
    for excess, limit in ((one_sided, _ROUNDING), (asymmetry, _ASYMMETRY)):
        if excess.max() > limit:
            i, j = np.unravel_index(np.argmax(excess), excess.shape)
            raise InputError(
                f"The covariance is not symmetric: entry ({i + 1}, {j + 1}) is {matrix[i, j]:g}, "
                f"but ({j + 1}, {i + 1}) is {matrix[j, i]:g}. Give the full matrix, not a triangle "
                "or a Cholesky factor."
            )
    if np.abs(correlation).max() > 1 + _ASYMMETRY:
        i, j = np.unravel_index(np.argmax(np.abs(correlation)), correlation.shape)
        raise InputError(
            f"The covariance correlates rows {i + 1} and {j + 1} by {correlation[i, j]:.3g}, which "
            "no covariance can. Check that this is the right matrix."
        )
    if asymmetry.max() > _ROUNDING:
        log.warning(
            "%s: the two halves of the covariance differ by up to %.2g in correlation. Their mean "
            "is used.",
            name,
            asymmetry.max(),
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
