"""The exact block: the estimators and the field's covariance on the modes below ``ell_exact``."""

from dataclasses import dataclass

import numpy as np

from .._errors import InputError
from .._memory import require_memory
from .._progress import progress
from .._types import Array
from .mask import Mask, power_of_two_above, resample
from .memory import TILE, exact_block_gb
from .nodes import Nodes
from .slepian import slepian_modes
from .transforms import Rings, real_ell, real_slice

MAX_MODES = 4000
_TARGET_MODES = 600
_MAX_AUTOMATIC_ELL = 256
_LEAST_CONCENTRATION = 1e-3
_KERNEL_TOLERANCE = 1e-4


@dataclass(frozen=True)
class ExactBlock:
    """Matrices over the real Slepian modes.

    The estimator of angular bin a is ``Σ_r mixing[a, r] · estimators[r]``: kernels are smooth at
    low ℓ, so a few span them all. ``kernels`` are the weights over ℓ that this amounts to.
    ``covariances`` has one matrix for each node in ``columns``, of which the last is the noise.
    """

    kernels: Array
    mixing: Array
    estimators: Array
    covariances: Array
    columns: Array

    def estimator(self, angle: int) -> Array:
        return np.tensordot(self.mixing[angle], self.estimators, 1)

    def cumulants(self, power: Array) -> tuple[Array, Array]:
        """Traces of two and of three ``estimators[r] G``, with ``G = Σ power[α] G_α``."""
        covariance = np.tensordot(power, self.covariances, 1)
        products = np.empty(self.estimators.shape, np.float32)
        for product, estimator in zip(products, self.estimators, strict=True):
            product[:] = estimator @ covariance
        flat = products.reshape(len(products), -1)
        second, third = np.empty((len(flat),) * 2), np.empty((len(flat),) * 3)
        for r, first in enumerate(products):
            second[r] = flat @ first.T.ravel()
            for s, other in enumerate(products[: r + 1]):
                third[r, s] = third[s, r] = flat @ (other.T @ first.T).ravel()
        return second, third

    def tensor(self) -> Array:
        """``tr(K_a G_α K_b G_β)`` as ``[a, b, α, β]``, summed in tiles to bound the memory."""
        rank, nodes, size = len(self.estimators), *self.covariances.shape[:2]
        tiles = [slice(start, start + TILE) for start in range(0, size, TILE)]
        pairs = [(first, second) for i, first in enumerate(tiles) for second in tiles[i:]]
        traces = np.zeros((rank * nodes, rank * nodes))
        for rows, columns in progress(pairs, "covariance"):
            upper = self.estimators[:, None, rows] @ self.covariances[:, :, columns]
            lower = self.covariances[:, rows] @ self.estimators[:, None, :, columns]
            product = upper.reshape(len(traces), -1) @ lower.reshape(len(traces), -1).T
            traces += (product + product.T) * (0.5 if rows == columns else 1)
        traces = traces.reshape(rank, nodes, rank, nodes)
        return np.einsum("ar,bs,rxsy->abxy", self.mixing, self.mixing, traces, optimize=True)


class ModeCount:
    """An estimate of the number of real Slepian modes up to a multipole, before any is computed.

    Modes fill the footprint and a halo around it, as do the pixels that it touches at an nside
    of about ℓ / 7.
    """

    def __init__(self, mask: Mask) -> None:
        level = resample(mask.noise, min(mask.nside, 128))
        level = (level > _LEAST_CONCENTRATION * level.max()).astype(float)
        self._levels = np.arange(min(mask.nside, 128).bit_length())
        self._touched = [np.mean(resample(level, 2**k) > 0) for k in self._levels.tolist()]

    def __call__(self, lmax: int) -> int:
        fraction = np.exp(np.interp(np.log2(lmax / 7), self._levels, np.log(self._touched)))
        return int(2 * fraction * ((lmax + 1) ** 2 - 4))


def choose_ell_exact(mask: Mask, requested: int | None) -> int:
    """The requested multipole if it is affordable, or else the highest that is cheap."""
    count = ModeCount(mask)
    if requested is None:
        highest = min(_MAX_AUTOMATIC_ELL, mask.band_limit)
        return max(ell for ell in range(2, highest + 1) if count(ell) <= _TARGET_MODES)
    ell = min(requested, mask.band_limit)
    modes = count(ell)
    if modes > MAX_MODES:
        raise InputError(
            f"ell_exact: {requested} gives about {modes} modes on this footprint, and the limit is "
            f"{MAX_MODES}. They would need at least {_least_gb(modes, ell):.0f} GB of memory. "
            "Lower it, or leave it out for an automatic choice."
        )
    _require_block(modes, ell, _least_gb(modes, ell))
    return ell


def _least_gb(modes: int, lmax: int) -> float:
    """The block's memory, as far as it is known before the kernels are."""
    return exact_block_gb(modes, lmax, lmax, len(Nodes(lmax).coarse), 1)


def _require_block(modes: int, lmax: int, gb: float) -> None:
    what = f"The set-up with ell_exact {lmax}, which gives about {modes} modes on this footprint,"
    require_memory(gb, what, "Lower ell_exact.", on_each_rank=False)


def exact_block(
    mask: Mask, kernels: Array, signs: Array, nodes: Nodes, window: Array
) -> ExactBlock:
    """Project ``kernels[a, ℓ]``, and the signal and noise of the masked field, on the modes."""
    lmax = kernels.shape[1] - 1
    true_lmax = min(lmax + int(np.clip(2 * lmax, 64, 200)), nodes.lmax)
    nside = power_of_two_above((lmax + true_lmax) / 2)
    if mask.sampled and mask.nside <= 2 * nside:
        # The map's own pixels, and all of its multipoles, so that aliasing is exact.
        nside = mask.nside
        true_lmax = nodes.lmax if nodes.lmax < 2 * true_lmax else true_lmax
    ell = np.arange(true_lmax + 1)
    hats = nodes.hats(ell) * window[ell] ** 2
    active = np.flatnonzero(hats.any(axis=1))
    mixing, basis, basis_signs = _span(kernels, signs)
    expected = ModeCount(mask)(lmax)
    _require_block(
        expected, lmax, exact_block_gb(expected, lmax, true_lmax, len(active) + 1, len(basis))
    )

    noise = resample(mask.noise, nside)
    rings = Rings(noise)
    signal, noise = rings.restrict(resample(mask.weights, nside)), rings.restrict(noise)

    def concentrate(vectors: Array) -> Array:
        rows = progress(vectors, "mask modes")
        return np.array([rings.couple(vector, noise, lmax, lmax) for vector in rows])

    concentration, modes = slepian_modes(
        concentrate, real_ell(lmax).size, expected // 2, _LEAST_CONCENTRATION
    )
    response = np.empty((2, len(modes), real_ell(true_lmax).size), np.float32)
    for index, mode in enumerate(progress(modes, "mode coupling")):
        coupled = rings.couple(mode, signal, lmax, true_lmax)
        response[:, index] = coupled.real, -coupled.imag
    covariances = np.zeros((len(active) + 1, 2 * len(modes), 2 * len(modes)))
    _add_grams(response.reshape(2 * len(modes), -1), hats[active], covariances)
    del response
    covariances[-1] = np.diag(np.tile(concentration, 2))
    estimators = _estimators(modes, basis, basis_signs)
    columns = np.append(active, len(nodes.coarse))
    return ExactBlock(mixing @ basis, mixing, estimators, covariances, columns)


def _add_grams(e_parts: Array, weights: Array, out: Array) -> None:
    """Add ``Σ_ℓm weights[k, ℓ] · e_parts[i, ℓm] · e_parts[j, ℓm]`` to ``out[k, i, j]``."""
    lmax = weights.shape[1] - 1
    for first in range(2, lmax + 1, 16):
        block = np.arange(first, min(first + 16, lmax + 1))
        parts = [e_parts[:, real_slice(ell, ell)] for ell in block]
        grams = np.array([part @ part.T for part in parts])
        rows = np.flatnonzero(weights[:, block].any(axis=1))
        out[rows] += np.tensordot(weights[np.ix_(rows, block)].astype(grams.dtype), grams, 1)


def _span(kernels: Array, signs: Array) -> tuple[Array, Array, Array]:
    """Factor the kernels of each statistic into a mixing matrix and a few basis kernels."""
    mixings, bases, basis_signs = [], [], []
    for sign in np.unique(signs):
        own = kernels * (signs == sign)[:, None]
        unit = own / np.linalg.norm(kernels, axis=1, keepdims=True)
        _, values, directions = np.linalg.svd(unit, full_matrices=False)
        basis = directions[values > _KERNEL_TOLERANCE]
        mixings.append(own @ basis.T)
        bases.append(basis)
        basis_signs.append(np.full(len(basis), sign))
    return np.hstack(mixings), np.vstack(bases), np.concatenate(basis_signs)


def _estimators(modes: Array, kernels: Array, signs: Array) -> Array:
    """``Σ K_ℓ (E E ± B B)`` on the real modes, which are u and then iu for each complex u."""
    count = len(modes)
    on_e = np.zeros((len(kernels), 2 * count, 2 * count))
    _add_grams(np.vstack([modes.real, -modes.imag]), kernels, on_e)
    for matrix, sign in zip(on_e, signs, strict=True):
        # The B part of u is minus the E part of iu, and the B part of iu is the E part of u.
        on_b = np.roll(matrix, count, axis=(0, 1))
        on_b[:count, count:] *= -1
        on_b[count:, :count] *= -1
        matrix += sign * on_b
    return on_e
