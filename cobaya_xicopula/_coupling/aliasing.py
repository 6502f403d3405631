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
from .wigner import (
    Spins,
    legendre_series,
    scale_by,
    sphere_quadrature,
    sum_and_difference,
    wigner_series,
)


class Aliasing:
    """The coupling of multipoles through the pixel grid, for spectra ``hats[α, ℓ]``."""

    def __init__(self, mask: Mask, spins: Spins, hats: Array) -> None:
        self._mask, self._spins = mask, spins
        self._theta, self._measure = sphere_quadrature(4 * mask.band_limit)
        grid = self._grid_correlation("pairs") / mask.mean_product

        def fold(spectrum: Array) -> Array:
            e_and_b = np.array([spectrum, 0 * spectrum])
            return scale_by(e_and_b, grid, self._theta, self._measure, mask.band_limit, spins)

        #: The E and B power that is folded onto each ℓ, as ``[(E, B), α, ℓ]``.
        self.power = np.stack([fold(hat) for hat in hats], axis=1)
        # A mode that has a partner carries the partner's whole power, not the average over ℓ.
        carried = self.power / np.clip(fold(np.ones(hats.shape[1])).sum(axis=0), 1e-2, 1)
        carried[0] += hats
        self._carried = np.concatenate([carried, np.ones((2, 1, hats.shape[1]))], axis=1)

    def _grid_correlation(self, pattern: str) -> Array:
        complete = legendre_series(self._mask.spectra[pattern], self._theta)
        return complete - self._mask.smooth_correlation(pattern, self._theta)

    def tensor(
        self, kernels: Sequence[Kernel], lines: Sequence["Aliasing"], ell_exact: int
    ) -> Array:
        """The covariance between folded multipoles, as ``[a, b, α, β]``, but for the noise term."""
        # Two multipoles of the exact block are coupled there already.
        whole = self._traces(kernels, lines, self._mask.band_limit)
        return whole - self._traces(kernels, lines, ell_exact)

    def _series(self, weights: Array, power: Array) -> Array:
        series = np.empty((len(weights), power.shape[1], 2 * len(self._theta)), np.float32)
        for row, kernel in zip(series, progress(weights, "aliasing"), strict=True):
            spectra = sum_and_difference(power[..., : kernel.shape[1]] * kernel[:, None])
            pairs = spectra.swapaxes(0, 1)
            row[:] = [wigner_series(pair, self._theta, self._spins).ravel() for pair in pairs]
        return series

    def _traces(self, kernels: Sequence[Kernel], lines: Sequence["Aliasing"], lmax: int) -> Array:
        scale = np.array([np.abs(kernel.weights).max() for kernel in kernels])
        weights = np.array([k.weights[:, : lmax + 1] for k in kernels]) / scale[:, None, None]
        one = self._series(weights, lines[0]._carried)
        other = one if lines[0] is lines[1] else self._series(weights, lines[1]._carried)

        def traces(left: Array, right: Array, pattern: str) -> Array:
            grid = 4 * np.pi**2 * self._measure * self._grid_correlation(pattern)
            sums = np.tensordot(left * np.tile(grid, 2).astype(np.float32), right, (2, 2))
            return sums.transpose(0, 2, 1, 3).astype(float)

        tensor = traces(one, other, "signal")
        tensor[:, :, -1:] = traces(one[:, -1:], other, "mixed")
        tensor[:, :, :, -1:] = traces(one, other[:, -1:], "mixed")
        return (tensor + tensor.swapaxes(0, 1)) / 2 * np.outer(scale, scale)[..., None, None]
