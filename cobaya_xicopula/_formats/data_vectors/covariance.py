"""A data vector's covariance from a file of its own, and the checks of any matrix."""

import logging
from pathlib import Path

import numpy as np
from scipy.linalg import eigh

from ..._errors import InputError
from ..._survey import ARCMIN, DataVector
from ..._types import Array
from ..detect import file_format
from ..text_tables import Table
from . import euclid
from .covariance_order import ordered, sorted_rows
from .labelled_covariances import completed, from_labels
from .matrices import read_content, read_matrix_or_list
from .raw_points import Points

log = logging.getLogger("xicopula")

# Shares of √(C_ii C_jj). Printing with four digits leaves the first. Published matrices have more:
# the two halves of that of KiDS-1000 differ by up to 0.022.
_ROUNDING = 1e-3
_PUBLISHED_ASYMMETRY = 0.025
_ASYMMETRY = 0.1
# The least eigenvalue of a correlation matrix below which a fit hangs on its last digits.
_NEARLY_SINGULAR = 1e-5
_SINGULAR = 1e-12
_TOO_FEW_MOCKS = (
    "A matrix from simulations or patches needs more of them than there are points. Cut more "
    "points, or give another matrix; if it was rounded, save it with all its digits."
)


def read_covariance(path: Path, points: Points, order: str | None) -> Array:
    """The covariance of ``points``, which have their edges, from a matrix in the given order."""
    if file_format(path) == "fits" and euclid.product(path) == "covariance":
        return checked(completed(path, points, *euclid.read_covariance(path, points)), path)
    content = read_content(path)
    if isinstance(content, Table) and (entries := from_labels(content, points)):
        return checked(completed(path, points, *entries), path)
    size = len(points)
    weights, fine = points.rebinned or (None, points)
    matrix, labels = read_matrix_or_list(path, content, [size, points.file_rows, fine.file_rows])
    if points.from_treecorr and matrix.shape in ((size,), (fine.file_rows,)):
        matrix = np.diag(matrix)  # what TreeCorr gives for shape noise alone
    if labels is not None and order is None and _is_cosmocov_order(labels, points):
        rows = sorted_rows(points, "statistic")
        return checked(matrix[:size, :size], path)[np.ix_(rows, rows)]
    if weights is not None and size != fine.file_rows and matrix.shape == (fine.file_rows,) * 2:
        return weights @ (weights @ ordered(checked(matrix, path), fine, order, path)).T
    if matrix.shape == (points.file_rows,) * 2:
        rows = np.sort(points.rows)
        matrix = matrix[np.ix_(rows, rows)]
    elif matrix.shape != (size, size):
        raise InputError(
            f"The covariance has shape {matrix.shape}, but the data have {size} points. Give the "
            "square matrix of the whole vector, before any cuts, in the order of the data's rows."
        )
    return ordered(checked(matrix, path), points, order, path)


def _is_cosmocov_order(labels: Array, points: Points) -> bool:
    """Whether CosmoCov's angles and bins start with those of the sorted vector."""
    order = np.argsort(sorted_rows(points, "statistic"))
    pairs = np.sort(points.pairs, axis=1)[order]
    start = labels[: len(order)]
    if not points.angular.all() or not np.array_equal(np.sort(start[:, 1:], axis=1), pairs - 1):
        return False
    lower, upper = points.edges[order].T
    for theta in (start[:, 0] / ARCMIN, start[:, 0]):
        if np.all((lower <= theta) & (theta <= upper)):
            return True
    if np.ptp(start[:, 0]) > 0:
        raise InputError(
            f"Its angles ({start[:, 0].min():.4g} to {start[:, 0].max():.4g}) do not fall into the "
            f"data's bins ({lower.min():.4g}′ to {upper.max():.4g}′), in radians or in arcmin. "
            "Compute it for those bins."
        )
    return False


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
    if (positive := variance[variance > 0]).size and positive.min() > 1e3:
        raise InputError(
            f"The covariance has variances of {positive.min():.2g} and more, so it seems to be an "
            "inverse. Give the covariance itself."
        )
    if np.allclose(variance, 1, rtol=1e-3, atol=0) and np.count_nonzero(matrix) > len(matrix):
        raise InputError("The matrix has ones on its diagonal. Give covariances, not correlations.")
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
        log.log(
            logging.WARNING if asymmetry.max() > _PUBLISHED_ASYMMETRY else logging.INFO,
            "%s: the two halves of the covariance differ by up to %.2g in correlation. Their mean "
            "is used.",
            name,
            asymmetry.max(),
        )
    return (matrix + matrix.T) / 2


def check_rank(data: DataVector) -> None:
    """Refuse a covariance that is singular within its rounding. Call this after the cuts."""
    matrix = data.covariance
    if matrix is None:
        return
    name = "The covariance of the data (from data or covariance_file)"
    if np.any(variance_missing := matrix.diagonal() <= 0):
        raise InputError(
            f"{name} is singular: {data.label(int(np.argmax(variance_missing)))} has no variance. "
            "Remove the point with scale_cuts."
        )
    scale = np.outer(*2 * [np.sqrt(matrix.diagonal())])
    (least,), vector = eigh(matrix / scale, subset_by_index=[0, 0])
    # To first order, rounding errors E move an eigenvalue by vᵀEv.
    shares = vector[:, 0] ** 2
    noise = np.sqrt(2 * shares @ (_last_digit(matrix) / scale) ** 2 @ shares / 12)
    if least <= max(_SINGULAR, 4 * noise):
        raise InputError(
            f"{name} is singular or not positive definite after the cuts: its correlations have "
            f"the eigenvalue {least:.1e}, and its digits are good to {max(noise, 1e-16):.0e}. "
            f"{_TOO_FEW_MOCKS}"
        )
    if least < _NEARLY_SINGULAR:
        log.warning(
            "%s is nearly singular: its correlations have the eigenvalue %.1e. %s",
            name,
            least,
            _TOO_FEW_MOCKS,
        )


def _last_digit(matrix: Array) -> Array:
    """The unit of the last digit to which each entry seems to have been rounded."""
    size = np.abs(matrix)
    sample = np.unique(size[:: len(size) // 30 + 1])
    sample = sample[sample > 1e-100]
    if len(sample) < 10:  # a few round numbers are meant exactly
        return 0 * size

    def decade(values: Array) -> Array:
        return 10 ** np.floor(np.log10(np.maximum(values, 1e-100)))

    def whole(counts: Array) -> bool:
        return np.allclose(counts, np.rint(counts), rtol=0, atol=1e-4)

    unit = size * 2.0**-23 * np.array_equal(sample, sample.astype(np.float32))
    for step in 10.0 ** -np.arange(10, 1, -1):
        if whole(sample / decade(sample) / step):  # significant digits
            unit = np.maximum(unit, decade(size) * step)
        if whole(sample / decade(sample[-1]) / step):  # fixed decimals
            unit = np.maximum(unit, decade(sample[-1]) * step)
    return unit
