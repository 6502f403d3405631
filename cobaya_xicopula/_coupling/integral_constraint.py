"""What the mean loses if each lens bin's mean density is taken from the data.

The measured contrast is then δ − m, where m is the average of δ over the mask. The covariance loses
that mode in the exact block.
"""

from collections.abc import Mapping

import numpy as np
from healpy import almxfl

from .._types import Array
from .kernels import Kernel
from .mask import Mask, cross_spectrum, resample
from .transforms import Rings
from .wigner import Spins

# m holds only waves that are about as long as the footprint is wide.
_NSIDE = 256


class IntegralConstraint:
    """The change to the mean of any form with a lens, for the ``masks`` of each pair of spins."""

    def __init__(self, masks: Mapping[Spins, Mask]) -> None:
        mask = self._mask = masks[0, 0]
        nside = min(mask.nside, _NSIDE) if mask.sampled else _NSIDE
        self._lmax = 3 * nside - 1 if mask.sampled else 2 * nside
        maps = {spins[1]: resample(masks[spins[1], spins[1]].weights, nside) for spins in masks}
        self._rings = Rings(np.sum(list(maps.values()), axis=0))
        self._maps = {spin: self._rings.restrict(values) for spin, values in maps.items()}
        self._alm = self._rings.adjoint(self._maps[0][None], self._lmax)[0]
        noise = self._rings.restrict(resample(mask.noise, nside))
        self._noise_alm = self._rings.adjoint(noise[None], self._lmax)[0]
        self._area = 4 * np.pi * mask.weights.mean(dtype=float)

    def __call__(self, kernel: Kernel) -> tuple[Array, float]:
        """The change per unit of power at each ℓ, and per unit of noise power."""
        lmax, spin = self._lmax, kernel.form.spins[1]
        weights = np.pad(kernel.weights[0], (0, lmax))[: lmax + 1]
        smoothed = np.zeros((1 + spin // 2, len(self._alm)), complex)
        smoothed[0] = almxfl(self._alm, weights)
        # The form of a constant δ with the other field is a sum over that field, with these alm.
        against = self._rings.adjoint(
            self._rings.synthesis(smoothed, lmax) * self._maps[spin], lmax
        )
        shared = self._with_mask(against[0]) / self._area
        if spin:
            return -shared, 0.0
        own = self._with_mask(self._alm)
        of_constant = weights @ own
        noise = of_constant * 4 * np.pi * self._mask.noise.mean(dtype=float) / self._area**2
        noise -= 2 * weights @ self._with_mask(self._noise_alm) / self._area
        return of_constant * own / self._area**2 - 2 * shared, float(noise)

    def _with_mask(self, alm: Array) -> Array:
        """The sum over m of the product with the lens mask's coefficients."""
        return (2 * np.arange(self._lmax + 1) + 1) * cross_spectrum(self._alm, alm, self._lmax)
