"""The masked field as independent multipoles: the approximation above ``ell_exact``.

A cumulant of ξ is an integral over a closed polygon of points in the footprint, whose sides carry
kernels and shear correlations. To first order in its size, the share of such polygons that fit is
the product of ``√overlap(side)`` over the sides. So each kernel and each correlation function is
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
from .wigner import sphere_quadrature, wigner_series, wigner_sums

_PATTERNS = ("signal", "mixed", "noise")
_CHUNK = 512
# Multipole ℓ probes the mask on separations of about this over ℓ.
_REACH = 1.5


@dataclass(frozen=True)
class Multipoles:
    """Independent E and B modes on a grid of multipoles.

    ``count`` real harmonics stand behind each ℓ, of which the footprint holds the share ``fsky``.
    ``kernels[pattern][a, ℓ]`` serve the signal, mixed and noise terms of the covariance, and
    ``power[(E, B), α, ℓ]`` is the power that unit power at node α leaves in each. Holes
    add ``scattered[(E, B), α, ℓ]`` to it, of which angular bin a sees ``scatter_share[a, ℓ]``.
    """

    ell: Array
    count: Array
    fsky: Array
    signs: Array
    kernels: dict[str, Array]
    power: Array
    scattered: Array
    scatter_share: Array

    def tensor(self) -> Array:
        """``tr(K_a G_α K_b G_β)`` as ``[a, b, α, β]``, with the noise as the last node."""
        angles, nodes = len(self.signs), self.power.shape[1]
        tensor = np.zeros((angles, nodes + 1, angles, nodes + 1))
        for start in range(0, len(self.ell), _CHUNK):
            part = slice(start, start + _CHUNK)
            for field, signs in enumerate((1, self.signs[:, None])):
                power, scattered = self.power[field, :, part], self.scattered[field, :, part]
                signal, mixed, noise = (
                    signs * self.kernels[name][:, part] * np.sqrt(self.count[part])
                    for name in _PATTERNS
                )
                tensor[:, -1, :, -1] += noise @ noise.T
                active = np.flatnonzero(power.any(axis=1))
                if not (active.size and signal.any()):
                    continue
                span = slice(active[0], active[-1] + 1)
                seen = power[span] + self.scatter_share[:, None, part] * scattered[span]
                rows = (signal[:, None] * seen).reshape(-1, power.shape[1])
                block = tensor[:, span, :, span]
                block += (rows @ rows.T).reshape(block.shape)
                cross = (mixed[:, None] * seen) @ mixed.T
                cross = (cross + cross.transpose(2, 1, 0)) / 2
                tensor[:, span, :, -1] += cross
                tensor[:, -1, :, span] += cross.transpose(0, 2, 1)
        return np.ascontiguousarray(tensor.transpose(0, 2, 1, 3))


def _on_grid(rows: Sequence[Array], ell: Array) -> Array:
    return np.array([np.append(row, 0)[np.minimum(ell, len(row))] for row in rows])


def _hole_loss(mask: Mask, kernels: Sequence[Kernel], ell: Array) -> Array:
    """The loss ``[a, ℓ]`` to holes smaller than both the bin's angle and the wavelength."""
    centres = np.array([np.mean(kernel.angle.edges) for kernel in kernels])
    return mask.hole_loss(np.minimum.outer(centres, _REACH / np.maximum(ell, 1)))


def _hole_factors(mask: Mask, kernels: Sequence[Kernel], ell: Array) -> dict[str, Array]:
    """Corrections for holes, which, unlike an edge, remove each corner of a polygon on its own."""
    loss = _hole_loss(mask, kernels, ell)
    return {"signal": np.exp(-loss / 2), "mixed": np.exp(-loss / 4), "noise": np.ones_like(loss)}


def _softened_power(mask: Mask, hats: Array, ell: Array) -> tuple[Array, Array]:
    """E and B power after each node's correlation functions are multiplied by ``√overlap``.

    The second array is what changes if the holes' other root also applies at each separation,
    and not, as in the kernels, as one number for each ℓ.
    """
    lmax = int(ell[-1]) if mask.sampled else EVERY_MULTIPOLE
    theta, measure = sphere_quadrature(2 * lmax + 2 * mask.band_limit)
    root, holes = np.sqrt(mask.overlap(theta)), np.exp(-mask.hole_loss(theta) / 2)
    in_kernels = np.exp(-mask.hole_loss(_REACH / np.maximum(ell[: lmax + 1], 1)) / 2)

    def e_and_b(correlations: Array) -> Array:
        plus, minus = np.pi * wigner_sums(correlations * measure, theta, lmax)
        return np.array([plus + minus, plus - minus])

    power, scattered = np.zeros((2, 2, *hats.shape))
    for node, hat in enumerate(hats):
        if mask.sampled or not hat[lmax // 2 :].any():
            softened = wigner_series(np.tile(hat[: lmax + 1], (2, 1)), theta) * root
            power[:, node, : lmax + 1] = own = e_and_b(softened)
            if np.ptp(holes) > NEGLIGIBLE_LOSS:
                scattered[:, node, : lmax + 1] = e_and_b(softened * holes) / in_kernels - own
        else:
            # Far above the scale of the footprint, the factor is nearly constant.
            power[0, node] = hat * np.sqrt(mask.overlap(_REACH / ell[[np.argmax(hat)]]))
    return power, scattered


def masked_multipoles(
    mask: Mask, kernels: Sequence[Kernel], nodes: Nodes, window: Array
) -> Multipoles:
    """The approximation for whole kernels."""
    ell, count = summation_grid(nodes.lmax, complete=mask.sampled)
    holes = _hole_factors(mask, kernels, ell)
    seen = {
        name: holes[name] * _on_grid([kernel.seen_through(name) for kernel in kernels], ell)
        for name in progress(_PATTERNS, "high multipoles")
    }
    loss = mask.hole_loss(_REACH / np.maximum(ell, 1))
    fsky = np.minimum(mask.effective_fsky * np.exp(loss), 1)
    share = _hole_loss(mask, kernels, ell) / np.maximum(loss, NEGLIGIBLE_LOSS)
    signs = np.array([kernel.angle.sign for kernel in kernels])
    power, scattered = _softened_power(mask, nodes.hats(ell) * window[ell] ** 2, ell)
    return Multipoles(ell, count, fsky, signs, seen, power, scattered, share)


def low_kernels(mask: Mask, kernels: Sequence[Kernel], low: Array, ell: Array) -> dict[str, Array]:
    """What ``Multipoles.kernels`` becomes for the part ``low[a, ℓ]`` of each kernel."""
    lmax = min(int(ell[-1]), EVERY_MULTIPOLE)
    holes = _hole_factors(mask, kernels, ell)
    pairs = list(zip(low, kernels, strict=True))
    return {
        name: holes[name]
        * _on_grid([scale_kernel(row, k.angle, mask, name, lmax) for row, k in pairs], ell)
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
    signs = np.array([kernel.angle.sign for kernel in kernels])
    power = np.array([hats, np.zeros_like(hats)])
    seen = dict.fromkeys(_PATTERNS, rows)
    return Multipoles(ell, count, fsky, signs, seen, power, 0 * power, 0 * rows)
