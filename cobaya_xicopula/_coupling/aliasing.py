"""What sampling at pixel centres adds to the covariance of the map estimator.

The pixel grid folds multipoles near the band limit onto each other. In the mask's spectrum it
shows as power above the band limit, and it is that part of the coupling which is treated here.
"""

from collections.abc import Sequence

import numpy as np

from .._progress import progress
from .._types import Array
from .kernels import Kernel
from .mask import Mask
from .wigner import legendre_series, scale_by, sphere_quadrature, wigner_series


class Aliasing:
    """The coupling of multipoles through the pixel grid, for spectra ``hats[α, ℓ]``."""

    def __init__(self, mask: Mask, hats: Array) -> None:
        self._mask, self._hats = mask, hats
        self._theta, self._measure = sphere_quadrature(4 * mask.band_limit)
        grid = self._grid_correlation("pairs") / np.mean(mask.weights**2, dtype=float)

        def fold(spectrum: Array) -> Array:
            both = np.tile(spectrum, (2, 1))
            plus, minus = scale_by(both, grid, self._theta, self._measure, mask.band_limit)
            return np.array([plus + minus, plus - minus]) / 2

        #: The E and B power that is folded onto each ℓ, as ``[(E, B), α, ℓ]``.
        self.power = np.stack([fold(hat) for hat in hats], axis=1)
        self._folded_share = np.clip(fold(np.ones(hats.shape[1])).sum(axis=0), 1e-2, 1)

    def _grid_correlation(self, pattern: str) -> Array:
        complete = legendre_series(self._mask.spectra[pattern], self._theta)
        return complete - self._mask.smooth_correlation(pattern, self._theta)

    def tensor(self, kernels: Sequence[Kernel], ell_exact: int) -> Array:
        """The covariance between folded multipoles, as ``[a, b, α, β]``, without the noise term.

        A mode that has a partner carries the partner's whole power, not the average over ℓ.
        """
        power = self.power / self._folded_share
        power[0] += self._hats
        power = np.concatenate([power, np.ones((2, 1, power.shape[2]))], axis=1)
        # Two multipoles of the exact block are coupled there already.
        whole = self._traces(kernels, power, self._mask.band_limit)
        return whole - self._traces(kernels, power, ell_exact)

    def _traces(self, kernels: Sequence[Kernel], power: Array, lmax: int) -> Array:
        angles, nodes = len(kernels), power.shape[1]
        series = np.empty((angles, nodes, 2 * len(self._theta)), np.float32)
        scale = np.array([np.abs(kernel.weights).max() for kernel in kernels])
        for row, kernel, size in zip(series, progress(kernels, "aliasing"), scale, strict=True):
            e, b = power[..., : lmax + 1] * kernel.weights[: lmax + 1] / size
            spectra = np.stack([e + kernel.angle.sign * b, e - kernel.angle.sign * b], axis=1)
            row[:] = [wigner_series(pair, self._theta).ravel() for pair in spectra]

        def weight(pattern: str) -> Array:
            grid = 4 * np.pi**2 * self._measure * self._grid_correlation(pattern)
            return np.tile(grid, 2).astype(np.float32)

        flat = series.reshape(angles * nodes, -1)
        traces = ((flat * weight("signal")) @ flat.T).reshape(angles, nodes, angles, nodes)
        mixed = ((series[:, -1] * weight("mixed")) @ flat.T).reshape(angles, angles, nodes)
        tensor = traces.transpose(0, 2, 1, 3).astype(float)
        tensor[:, :, -1], tensor[:, :, :, -1] = mixed, mixed.transpose(1, 0, 2)
        tensor = (tensor + tensor.transpose(0, 1, 3, 2)) / 2
        return (tensor + tensor.transpose(1, 0, 2, 3)) / 2 * np.outer(scale, scale)[..., None, None]


def map_noise_trace(mask: Mask, kernels: Sequence[Kernel]) -> Array:
    """``tr(K_a N K_b N)`` for unit noise in a map, exactly."""
    theta, measure = sphere_quadrature(4 * mask.band_limit)
    profiles = np.array(
        [wigner_series(np.tile(2 * k.weights, (2, 1)), theta)[k.angle.part] for k in kernels]
    )
    signs = np.array([kernel.angle.sign for kernel in kernels])
    weight = 4 * np.pi**2 * measure * legendre_series(mask.spectra["noise"], theta)
    return (profiles * weight) @ profiles.T * np.equal.outer(signs, signs)
