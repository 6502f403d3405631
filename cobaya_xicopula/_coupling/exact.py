"""The exact block: the estimators and the fields' covariance on the modes below ``ell_exact``."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from .._errors import InputError
from .._memory import require_memory
from .._progress import progress
from .._types import Array
from .mask import Mask, power_of_two_above
from .mask_modes import MaskModes, ModeCount, mask_modes
from .memory import TILE, exact_block_gb
from .nodes import Nodes
from .transforms import real_slice
from .wigner import Spins

MAX_MODES = 4000
_TARGET_MODES = 600
_MAX_AUTOMATIC_ELL = 256
_KERNEL_TOLERANCE = 1e-4


@dataclass(frozen=True)
class ExactBlock:
    """Matrices between the real modes of two masks, for one pair of ``spins``.

    The estimator of form a is ``Σ_r mixing[a, r] · estimators[r]``: kernels are smooth at low ℓ,
    so a few span them all. ``kernels[a, (E, B), ℓ]`` are the weights that this amounts to.
    ``covariances`` has one matrix for each node in ``columns``, of which the last is the noise.
    ``noise_lost[a, b]`` is what the integral constraint takes from the pure noise term.
    """

    spins: Spins
    kernels: Array
    mixing: Array
    estimators: Array
    covariances: Array
    columns: Array
    noise_lost: Array

    @property
    def ell_exact(self) -> int:
        return self.kernels.shape[-1] - 1

    def estimator(self, form: int) -> Array:
        return np.tensordot(self.mixing[form], self.estimators, 1)

    def cumulants(self, power: Array) -> tuple[Array, Array]:
        """Traces of two and of three ``estimators[r] G``, with ``G = Σ power[α] G_α``."""
        covariance = np.tensordot(power, self.covariances, 1)
        products = np.empty(self.estimators.shape, np.float32)
        for row, estimator in zip(products, self.estimators, strict=True):
            row[:] = estimator @ covariance
        flat = products.reshape(len(products), -1)
        second, third = np.empty((len(flat),) * 2), np.empty((len(flat),) * 3)
        for r, first in enumerate(products):
            second[r] = flat @ first.T.ravel()
            for s, other in enumerate(products[: r + 1]):
                third[r, s] = third[s, r] = flat @ (other.T @ first.T).ravel()
        return second, third


def exact_tensor(
    blocks: Mapping[Spins, ExactBlock], one: Spins, other: Spins, *, crossed: bool = False
) -> Array:
    """``tr(K_a G_β K_bᵀ G_αᵀ)`` as ``[a, b, α, β]``, summed in tiles to bound the memory.

    α joins the first fields of a and b, and β the second ones. If ``crossed``, those of b swap.
    """

    def between(first: int, second: int) -> Array:
        matrices = blocks[min(first, second), max(first, second)].covariances
        return matrices if first <= second else matrices.swapaxes(1, 2)

    left, right = blocks[one].estimators, blocks[other].estimators
    ends = other[::-1] if crossed else other
    right = right.swapaxes(1, 2) if crossed else right
    alpha, beta = between(one[0], ends[0]), between(one[1], ends[1])
    # With one spin throughout, the tiles below the diagonal repeat those above it.
    mirrored = len({*one, *other}) == 1
    corners = product(range(0, left.shape[1], TILE), range(0, right.shape[2], TILE))
    tiles = [(i, j) for i, j in corners if i <= j or not mirrored]
    traces: Array = np.zeros((len(left) * len(beta), len(right) * len(alpha)))
    for i, j in progress(tiles, "covariance"):
        rows, columns = slice(i, i + TILE), slice(j, j + TILE)
        upper = left[:, None, rows] @ beta[:, :, columns]
        lower = alpha[:, rows] @ right[:, None, :, columns]
        tile = upper.reshape(traces.shape[0], -1) @ lower.reshape(traces.shape[1], -1).T
        traces += tile + tile.T if mirrored and i != j else tile
    traces = traces.reshape(len(left), len(beta), len(right), len(alpha))
    mixings = blocks[one].mixing, blocks[other].mixing
    return np.einsum("ar,bs,rysx->abxy", *mixings, traces, optimize=True)


def choose_ell_exact(masks: Iterable[Mask], requested: int | None) -> int:
    """The requested multipole if it is affordable, or else the highest that is cheap."""
    return min(_ell_exact(mask, requested) for mask in masks if mask.partner is None)


def _ell_exact(mask: Mask, requested: int | None) -> int:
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


def exact_blocks(
    masks: Mapping[Spins, Mask],
    kernels: Mapping[Spins, Array],
    nodes: Nodes,
    window: Array,
    *,
    mean_removed: bool,
) -> dict[Spins, ExactBlock]:
    """Project ``kernels[a, (E, B), ℓ]``, and the masked fields' signal and noise, on the modes."""
    own = {spins[0]: mask for spins, mask in masks.items() if spins[0] == spins[1]}
    mask, lmax = own[max(own)], next(iter(kernels.values())).shape[-1] - 1
    true_lmax = min(lmax + int(np.clip(2 * lmax, 64, 200)), nodes.lmax)
    nside = power_of_two_above((lmax + true_lmax) / 2)
    if mask.sampled and mask.nside <= 2 * nside:
        # The map's own pixels, and all of its multipoles, so that aliasing is exact.
        nside = mask.nside
        true_lmax = nodes.lmax if nodes.lmax < 2 * true_lmax else true_lmax
    ell = np.arange(true_lmax + 1)
    hats = nodes.hats(ell) * window[ell] ** 2
    active = np.flatnonzero(hats.any(axis=1))
    spans = {spins: _span(low) for spins, low in kernels.items()}
    expected = sum(ModeCount(each)(lmax) // (1 if spin else 2) for spin, each in own.items())
    rank = max(len(basis) for _, basis in spans.values())
    _require_block(expected, lmax, exact_block_gb(expected, lmax, true_lmax, len(active) + 1, rank))

    modes = {
        spin: mask_modes(each, spin, lmax, true_lmax, nside, mean_removed=mean_removed)
        for spin, each in own.items()
    }
    covariances = {s: _covariances([modes[spin] for spin in s], hats[active]) for s in masks}
    parts = {spin: each.parts for spin, each in modes.items()}
    noises = {spin: (each.concentration, each.noise) for spin, each in modes.items()}
    del modes
    columns, blocks = np.append(active, len(nodes.coarse)), {}
    for spins, (mixing, basis) in spans.items():
        estimators = np.zeros((len(basis), *covariances[spins].shape[1:]))
        for field, pair in enumerate(zip(*(parts[spin] for spin in spins), strict=False)):
            _add_grams(pair, spins, basis[:, field], estimators)
        low = np.tensordot(mixing, basis, 1)
        lost = np.zeros((len(mixing), len(mixing)))
        if mean_removed and spins[0] == 0:
            (plain, first), (other, second) = (noises[spin] for spin in spins)
            change = plain[:, None] * estimators * other - first @ estimators @ second
            lost = mixing @ np.tensordot(change, estimators, ((1, 2), (1, 2))) @ mixing.T
        blocks[spins] = ExactBlock(
            spins, low, mixing, estimators, covariances[spins], columns, lost
        )
    return blocks


def _covariances(modes: Sequence[MaskModes], hats: Array) -> Array:
    first, second = modes
    matrices = np.zeros((len(hats) + 1, len(first.noise), len(second.noise)))
    _add_grams((first.response, second.response), (first.spin, second.spin), hats, matrices)
    if first is second:
        matrices[-1] = first.noise
    return matrices


def _add_grams(parts: Sequence[Array], spins: Spins, weights: Array, out: Array) -> None:
    """Add ``Σ_ℓm weights[k, ℓ] · parts[0][i, ℓm] · parts[1][j, ℓm]`` to ``out[k, i, j]``."""
    lmax, sides = weights.shape[1] - 1, list(zip(parts, spins, strict=True))
    for first in range(max(spins), lmax + 1, 16):
        block = np.arange(first, min(first + 16, lmax + 1))
        pairs = ([part[:, real_slice(ell, spin)] for part, spin in sides] for ell in block)
        grams = np.array([one @ other.T for one, other in pairs])
        rows = np.flatnonzero(weights[:, block].any(axis=1))
        out[rows] += np.tensordot(weights[np.ix_(rows, block)].astype(grams.dtype), grams, 1)


def _span(kernels: Array) -> tuple[Array, Array]:
    """Factor kernels into a mixing matrix and a few basis kernels."""
    if not len(kernels):
        return np.empty((0, 0)), kernels
    flat = kernels.reshape(len(kernels), -1)
    unit = flat / np.maximum(np.linalg.norm(flat, axis=1, keepdims=True), 1e-300)
    _, values, directions = np.linalg.svd(unit, full_matrices=False)
    basis = directions[: max(1, int(np.sum(values > _KERNEL_TOLERANCE)))]
    return flat @ basis.T, basis.reshape(len(basis), *kernels.shape[1:])
