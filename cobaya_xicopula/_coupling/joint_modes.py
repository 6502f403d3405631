"""One set of modes for all forms: a family of bands for each region of the sky.

The power of a mode has a line for each pair of spins, in ascending order.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from .._types import Array
from .diagonal import Multipoles
from .mask import Mask
from .modes import Modes, band_power, bands
from .nodes import template_spectrum
from .wigner import Spins

# A direction of scatter within a band is dropped below this share of the total variance.
_LEAST_SCATTER = 2e-3
# Larger bands of B modes hold only noise, and are as good as Gaussian.
_MOST_B_MODES = 300.0
# A region with one kind of field alone needs this share of that field's variance to be a family.
_LEAST_REGION = 0.1


def joint_modes(masks: Mapping[Spins, Mask], multipoles: Mapping[Spins, Multipoles]) -> Modes:
    """The modes, with weights ``[mode, a]`` over the forms of each pair of spins in turn."""
    lines = list(multipoles.values())
    kernels = {
        name: np.concatenate([line.kernels[name] for line in lines], axis=1)
        for name in ("signal", "noise", "modes")
    }
    owner = np.repeat(range(len(lines)), [len(line.scatter_share) for line in lines])
    rows = kernels["modes"][0] * template_spectrum(lines[0].ell) * np.sqrt(lines[0].count)
    scale = np.linalg.norm(rows, axis=1)
    correlation = (rows @ rows.T) / np.outer(scale, scale) * np.equal.outer(owner, owner)
    variances, axes = np.linalg.eigh(correlation)
    whiten = (axes / np.sqrt(np.maximum(variances, 1e-12))).T / scale
    parts: list[Modes] = []
    for shares in _regions(masks):
        present = [index for index in np.unique(owner) if shares[index] > 0]
        if present:
            logs = [np.log(shares[index] * lines[index].fsky) for index in present]
            own = {name: k * np.sqrt(shares[owner, None]) for name, k in kernels.items()}
            parts += _family(lines, own, np.exp(np.mean(logs, axis=0)), whiten, scale**-2)
    return Modes.joined(parts)


def _regions(masks: Mapping[Spins, Mask]) -> list[Array]:
    """For each region, the share of the variance of each pair of spins that arises in it."""
    common = np.ones(len(masks))
    if len(masks) == 1 or masks[0, 2].partner is None:
        return [common]
    regions, both = [common], masks[0, 2].product > 0
    for index, mask in enumerate(masks.values()):
        pattern = mask.product**2
        alone = 1 - pattern.sum(dtype=float, where=both) / pattern.sum(dtype=float)
        if alone > _LEAST_REGION:
            common[index] -= alone
            regions.append(alone * np.eye(len(masks))[index])
    return regions


def _family(
    lines: Sequence[Multipoles],
    kernels: Mapping[str, Array],
    fsky: Array,
    whiten: Array,
    importance: Array,
) -> Iterator[Modes]:
    ell, counts = lines[0].ell, lines[0].count * fsky
    template = template_spectrum(ell)
    for band in bands(ell, counts, int(np.argmax(kernels["signal"].any(axis=(0, 1))))):
        signal, noise = (kernels[name][..., band] for name in ("signal", "noise"))
        if not signal.any():
            continue
        weights = kernels["modes"][..., band] / np.sqrt(fsky[band])
        mixing, count = _compress(weights[0], counts[band], whiten * template[band].mean())
        power = band_power(lines, band, importance @ signal[0] ** 2, importance @ noise[0] ** 2)
        if len(lines) > 1:
            # Lenses have no B modes: they only keep the matrix of such a mode definite.
            power[1, 0] = power[0, 0]
            power[:, 1] = np.minimum(power[:, 1], np.sqrt(power[:, 0] * power[:, 2]))
        for field in range(2 if count.sum() < _MOST_B_MODES and weights[1].any() else 1):
            yield Modes(mixing @ weights[field].T, count, np.tile(power[field], (len(count), 1, 1)))


def _compress(weights: Array, count: Array, whiten: Array) -> tuple[Array, Array]:
    """Replace the multipoles of a band by a few with the same mean and scatter of the weights.

    A pair sits on either side of the mean along each principal direction, all equally far out.
    Returns each as a combination of the multipoles, and its multiplicity.
    """
    total = count.sum()
    mean = count / total
    scatter = (weights - (weights @ mean)[:, None]) * np.sqrt(count)
    _, sizes, directions = np.linalg.svd(whiten @ scatter, full_matrices=False)
    keep = sizes**2 > _LEAST_SCATTER
    if len(count) <= max(2 * keep.sum(), 1):
        return np.eye(len(count)), count
    if not keep.any():
        return mean[None], np.array([total])
    share = sizes[keep] ** 2 / np.sum(sizes[keep] ** 2)
    offsets = directions[keep] * np.sqrt(count) / np.sqrt(total * share)[:, None]
    offsets -= offsets.sum(axis=1, keepdims=True) * mean
    return np.vstack([mean + offsets, mean - offsets]), np.tile(total * share / 2, 2)


def left_over_noise(noise: Array, modes: Modes, forms: Array) -> Array:
    """The positive part of the noise term of some ``forms`` that the modes do not account for."""
    weights = modes.weights[:, forms] * modes.power[:, 0, -1:]
    scale = np.sqrt(np.outer(np.diag(noise), np.diag(noise)))
    values, axes = np.linalg.eigh((noise - (weights.T * modes.multiplicity) @ weights) / scale)
    return (axes * np.maximum(values, 0)) @ axes.T * scale
