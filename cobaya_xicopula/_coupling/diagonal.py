"""The masked fields as independent multipoles: the approximation above ``ell_exact``.

A cumulant is an integral over a closed polygon of points in the footprint, whose sides carry
kernels and correlation functions. To first order in its size, the share of such polygons that fit
is the product of ``√overlap(side)`` over the sides. So each kernel and each correlation function is
multiplied by that root, after which the sky is as good as full and the sum is diagonal in ℓ.

Holes that are smaller than a bin's angle remove each end of a pair on its own. They multiply the
correlation functions by their whole overlap, and so scatter twice as much power to high ℓ.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._progress import progress
from .._types import Array
from .kernels import Kernel, scale_kernel
from .mask import NEGLIGIBLE_LOSS, Mask
from .nodes import EVERY_MULTIPOLE, Nodes, summation_grid
from .wigner import SHEAR, Spins, sphere_quadrature, sum_and_difference, wigner_series, wigner_sums

_PATTERNS = ("signal", "mixed", "noise")
_CHUNK = 512
# Multipole ℓ probes the mask on separations of about this over ℓ.
_REACH = 1.5


@dataclass(frozen=True)
class Multipoles:
    """Independent E and B modes on a grid of multipoles, for one pair of ``spins``.

    ``count`` real harmonics stand behind each ℓ, of which the footprint holds the share ``fsky``.
    ``kernels[pattern][(E, B), a, ℓ]`` serve the signal, mixed and noise terms of the covariance,
    and the joint density's modes. ``power[(E, B), α, ℓ]`` is the power that unit power at node α
    leaves in each. Holes add ``scattered[(E, B), α, ℓ]`` to it, of which form a sees
    ``scatter_share[a, ℓ]``.
    """

    spins: Spins
    ell: Array
    count: Array
    fsky: Array
    kernels: dict[str, Array]
    power: Array
    scattered: Array
    scatter_share: Array


def diagonal_tensor(forms: Sequence[Multipoles], lines: Sequence[Multipoles]) -> Array:
    """``tr(K_a G_α K_b G_β)`` as ``[a, b, α, β]``, with the noise as the last node.

    a and b run over the two ``forms``. α and β run over the power of the two ``lines``: the
    correlations that join the fields of a to those of b.
    """
    one, other = forms
    same, nodes = one is other and lines[0] is lines[1], one.power.shape[1]
    tensor = np.zeros((len(one.scatter_share), nodes + 1, len(other.scatter_share), nodes + 1))
    for start in range(0, len(one.ell), _CHUNK):
        part = slice(start, start + _CHUNK)
        root = np.sqrt(one.count[part])
        for field in range(2 if one.spins == other.spins == SHEAR else 1):
            signal, mixed, noise = (
                [side.kernels[name][field, :, part] * root for side in forms] for name in _PATTERNS
            )
            tensor[:, -1, :, -1] += noise[0] @ noise[1].T
            active = np.flatnonzero(np.any([line.power[field, :, part] for line in lines], (0, 2)))
            if not (active.size and signal[0].any() and signal[1].any()):
                continue
            span = slice(active[0], active[-1] + 1)
            where = field, span, part
            seen = [_seen(side, lines[0], where) for side in forms[: 1 if same else 2]]
            beside = seen if same else [_seen(side, lines[1], where) for side in forms]
            rows = (signal[0][:, None] * seen[0]).reshape(-1, len(root))
            columns = rows if same else (signal[1][:, None] * beside[1]).reshape(-1, len(root))
            block = tensor[:, span, :, span]
            block += (rows @ columns.T).reshape(block.shape)
            cross = _with_noise(mixed, seen)
            tensor[:, span, :, -1] += cross
            tensor[:, -1, :, span] += (cross if same else _with_noise(mixed, beside)).swapaxes(1, 2)
    return np.ascontiguousarray(tensor.transpose(0, 2, 1, 3))


def _seen(forms: Multipoles, line: Multipoles, where: tuple[int, slice, slice]) -> Array:
    """The power of a line as each form sees it, as ``[a, α, ℓ]``."""
    return line.power[where] + forms.scatter_share[:, None, where[2]] * line.scattered[where]


def _with_noise(kernels: Sequence[Array], seen: Sequence[Array]) -> Array:
    """The term ``[a, α, b]`` with noise on the other line: the mean of what a and b see."""
    by_a = (kernels[0][:, None] * seen[0]) @ kernels[1].T
    by_b = by_a if len(seen) == 1 else (kernels[1][:, None] * seen[1]) @ kernels[0].T
    return (by_a + by_b.transpose(2, 1, 0)) / 2


def _on_grid(kernels: Sequence[Array], ell: Array) -> Array:
    """Kernels as ``[(E, B), a, ℓ]``."""
    result = np.zeros((2, len(kernels), len(ell)))
    for index, rows in enumerate(kernels):
        within = ell[ell < rows.shape[1]]
        result[:, index, : len(within)] = rows[:, within]
    return result


def _hole_loss(mask: Mask, kernels: Sequence[Kernel], ell: Array) -> Array:
    """The loss ``[a, ℓ]`` to holes smaller than both the form's angle and the wavelength."""
    centres = np.array([np.mean(kernel.form.edges) for kernel in kernels])
    return mask.hole_loss(np.minimum.outer(centres, _REACH / np.maximum(ell, 1)))


def _hole_factors(mask: Mask, kernels: Sequence[Kernel], ell: Array) -> dict[str, Array]:
    """Corrections for holes, which, unlike an edge, remove each corner of a polygon on its own."""
    loss = _hole_loss(mask, kernels, ell)
    return {"signal": np.exp(-loss / 2), "mixed": np.exp(-loss / 4), "noise": np.ones_like(loss)}


def _softened_power(mask: Mask, spins: Spins, hats: Array, ell: Array) -> tuple[Array, Array]:
    """E and B power after each node's correlation functions are multiplied by ``√overlap``.

    The second array is what changes if the holes' other root also applies at each separation,
    and not, as in the kernels, as one number for each ℓ.
    """
    lmax = int(ell[-1]) if mask.sampled else min(EVERY_MULTIPOLE, int(ell[-1]))
    theta, measure = sphere_quadrature(2 * lmax + 2 * mask.band_limit)
    root, holes = np.sqrt(mask.overlap(theta)), np.exp(-mask.hole_loss(theta) / 2)
    in_kernels = np.exp(-mask.hole_loss(_REACH / np.maximum(ell[: lmax + 1], 1)) / 2)

    def e_and_b(correlations: Array) -> Array:
        return np.pi * sum_and_difference(wigner_sums(correlations * measure, theta, lmax, spins))

    power, scattered = np.zeros((2, 2, *hats.shape))
    for node, hat in enumerate(hats):
        if lmax == ell[-1] or not hat[lmax // 2 :].any():
            softened = wigner_series(np.tile(hat[: lmax + 1], (2, 1)), theta, spins) * root
            power[:, node, : lmax + 1] = own = e_and_b(softened)
            if np.ptp(holes) > NEGLIGIBLE_LOSS:
                scattered[:, node, : lmax + 1] = e_and_b(softened * holes) / in_kernels - own
        else:
            # Far above the scale of the footprint, the factor is nearly constant.
            power[0, node] = hat * np.sqrt(mask.overlap(_REACH / ell[[np.argmax(hat)]]))
    return power, scattered


def masked_multipoles(
    mask: Mask, spins: Spins, kernels: Sequence[Kernel], nodes: Nodes, window: Array
) -> Multipoles:
    """The approximation for whole kernels, of which there may be none."""
    ell, count = summation_grid(nodes.lmax, complete=mask.sampled)
    holes = _hole_factors(mask, kernels, ell)
    seen = {
        name: holes[name] * _on_grid([kernel.seen_through(name) for kernel in kernels], ell)
        for name in progress(_PATTERNS, "high multipoles")
    }
    seen["modes"] = seen["signal"].copy()
    for index, kernel in enumerate(kernels):
        if (own := kernel.for_modes()) is not None:
            seen["modes"][:, index] = holes["signal"][index] * _on_grid([own], ell)[:, 0]
    loss = mask.hole_loss(_REACH / np.maximum(ell, 1))
    fsky = np.minimum(mask.effective_fsky * np.exp(loss), 1)
    share = _hole_loss(mask, kernels, ell) / np.maximum(loss, NEGLIGIBLE_LOSS)
    power, scattered = _softened_power(mask, spins, nodes.hats(ell) * window[ell] ** 2, ell)
    return Multipoles(spins, ell, count, fsky, seen, power, scattered, share)


def low_kernels(mask: Mask, kernels: Sequence[Kernel], low: Array, ell: Array) -> dict[str, Array]:
    """What ``Multipoles.kernels`` becomes for the part ``low[a, (E, B), ℓ]`` of each kernel."""
    lmax = min(int(ell[-1]), EVERY_MULTIPOLE)
    holes = _hole_factors(mask, kernels, ell)
    pairs = list(zip(low, kernels, strict=True))
    return {
        name: holes[name]
        * _on_grid([scale_kernel(rows, k.form.spins, mask, name, lmax) for rows, k in pairs], ell)
        for name in _PATTERNS
    }


def fsky_multipoles(
    mask: Mask, kernels: Sequence[Kernel], nodes: Nodes, window: Array, above: int
) -> Multipoles:
    """The paper's approximation above a multipole: the full sky, with fewer modes."""
    ell, count = summation_grid(nodes.lmax, complete=mask.sampled)
    fsky = np.full(len(ell), mask.weights.mean(dtype=float))
    rows = _on_grid([kernel.full_sky() for kernel in kernels], ell) * (ell > above) / np.sqrt(fsky)
    hats = nodes.hats(ell) * window[ell] ** 2
    power = np.array([hats, np.zeros_like(hats)])
    seen = dict.fromkeys(_PATTERNS, rows)
    return Multipoles(SHEAR, ell, count, fsky, seen, power, 0 * power, 0 * rows[0])
