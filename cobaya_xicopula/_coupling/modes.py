"""Sets of independent modes that give ξ its shape beyond the mean and the covariance.

A mode with weight κ and multiplicity ν adds ``κ Σ_ν x_i x_j`` to ξ_ij, where x is Gaussian with the
covariance ``Σ_α power[α] · c_α`` over source bins; the last α is the noise.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from .._progress import progress
from .._types import Array
from .diagonal import Multipoles
from .exact import ExactBlock
from .nodes import Nodes, template_spectrum

_BAND_RATIO = 1.25
_SINGLE_MULTIPOLES = 16
_LEAST_BAND_MODES = 2.0
# A direction of scatter within a band is dropped below this share of the total variance.
_LEAST_SCATTER = 2e-3
# Larger bands of B modes hold only noise, and are as good as Gaussian.
_MOST_B_MODES = 300.0


@dataclass(frozen=True)
class Modes:
    """Weights κ, multiplicities ν and power, with the modes along the first axis."""

    weights: Array
    multiplicity: Array
    power: Array


def _concatenate(parts: list[Modes]) -> Modes:
    return Modes(*(np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])))


def _bands(multipoles: Multipoles, above: int) -> Iterator[slice]:
    """Runs of multipoles over which the spectra change little."""
    ell, modes = multipoles.ell, np.cumsum(multipoles.count * multipoles.fsky)
    start = int(np.searchsorted(ell, above + 1))
    while start < len(ell):
        end_ell = ell[start] * (_BAND_RATIO if ell[start] > _SINGLE_MULTIPOLES else 1)
        enough = np.searchsorted(modes, modes[start - 1] + _LEAST_BAND_MODES)
        stop = int(max(np.searchsorted(ell, end_ell), enough)) + 1
        yield slice(start, stop)
        start = stop


def _band_power(multipoles: Multipoles, band: slice, importance: Array) -> Array:
    """Power ``[(E, B), α]`` of a band. The noise is rescaled for the signal's kernels."""
    signal, noise = (multipoles.kernels[name][:, band] ** 2 for name in ("signal", "noise"))
    count = multipoles.count[band]
    level = np.sqrt((importance @ noise @ count) / (importance @ signal @ count))
    weights = importance @ signal * count
    power = multipoles.power[..., band] @ (weights / weights.sum())
    return np.column_stack([np.maximum(power, 0), [level, level]])


def _per_mode(multipoles: Multipoles, band: slice) -> tuple[Array, Array]:
    """Weights ``[a, ℓ]`` of single modes, and their number at each ℓ."""
    fsky = multipoles.fsky[band]
    return multipoles.kernels["signal"][:, band] / np.sqrt(fsky), multipoles.count[band] * fsky


def marginal_modes(block: ExactBlock, multipoles: Multipoles, nodes: Nodes) -> list[Modes]:
    """For each angular bin, its own eigenmodes below ``ell_exact`` and bands above.

    The eigenmodes belong to a template spectrum and come first, by falling eigenvalue.
    """
    template = np.append(template_spectrum(nodes.coarse), 1.0)[block.columns]
    root = np.linalg.cholesky(np.tensordot(template, block.covariances, 1))
    whiten = solve_triangular(root, np.eye(len(root)), lower=True)
    covariances = block.covariances.astype(np.float32)
    result = []
    for angle in progress(range(len(multipoles.signs)), "marginals"):
        values, vectors = np.linalg.eigh(root.T @ block.estimator(angle) @ root)
        order = np.argsort(-np.abs(values))
        directions = (whiten.T @ vectors[:, order]).astype(np.float32)
        power = np.zeros((len(values), len(nodes.coarse) + 1))
        for column, covariance in zip(block.columns, covariances, strict=True):
            power[:, column] = np.einsum("im,im->m", directions, covariance @ directions)
        low = Modes(values[order], np.ones(len(values)), np.maximum(power, 0))
        high = _marginal_bands(multipoles, angle, above=block.kernels.shape[1] - 1)
        result.append(_concatenate([low, *high]))
    return result


def _marginal_bands(multipoles: Multipoles, angle: int, above: int) -> Iterator[Modes]:
    """In each band, one mode for each sign of the kernel, with the same variance and skewness."""
    selector = np.eye(len(multipoles.signs))[angle]
    for band in _bands(multipoles, above):
        weights, count = _per_mode(multipoles, band)
        for side in (np.maximum(weights[angle], 0), np.minimum(weights[angle], 0)):
            second, third = count @ side**2, count @ side**3
            if abs(third) > 1e-100:
                yield Modes(
                    third / second * np.array([1, multipoles.signs[angle]]),
                    np.full(2, second * (second / third) ** 2),
                    _band_power(multipoles, band, selector),
                )


def joint_modes(multipoles: Multipoles) -> Modes:
    """One set of modes for all angular bins, with weights ``[mode, a]``."""
    template = template_spectrum(multipoles.ell)
    rows = multipoles.kernels["signal"] * template * np.sqrt(multipoles.count)
    scale = np.linalg.norm(rows, axis=1)
    variances, axes = np.linalg.eigh((rows @ rows.T) / np.outer(scale, scale))
    whiten = (axes / np.sqrt(np.maximum(variances, 1e-12))).T / scale
    parts = []
    for band in _bands(multipoles, above=1):
        weights, count = _per_mode(multipoles, band)
        if not weights.any():
            continue
        weights, count = _compress(weights, count, whiten * template[band].mean())
        power_e, power_b = _band_power(multipoles, band, scale**-2)
        parts.append(Modes(weights, count, np.tile(power_e, (len(count), 1))))
        if count.sum() < _MOST_B_MODES:
            parts.append(
                Modes(weights * multipoles.signs, count, np.tile(power_b, (len(count), 1)))
            )
    return _concatenate(parts)


def _compress(weights: Array, count: Array, whiten: Array) -> tuple[Array, Array]:
    """Replace the multipoles of a band by a few with the same mean and scatter of the weights.

    A pair sits on either side of the mean along each principal direction, all equally far out.
    """
    total = count.sum()
    mean = weights @ count / total
    scatter = (weights - mean[:, None]) * np.sqrt(count)
    _, sizes, directions = np.linalg.svd(whiten @ scatter, full_matrices=False)
    keep = sizes**2 > _LEAST_SCATTER
    if len(count) <= max(2 * keep.sum(), 1):
        return weights.T, count
    if not keep.any():
        return mean[None], np.array([total])
    share = sizes[keep] ** 2 / np.sum(sizes[keep] ** 2)
    offsets = directions[keep] @ scatter.T / np.sqrt(total * share)[:, None]
    return np.vstack([mean + offsets, mean - offsets]), np.tile(total * share / 2, 2)
