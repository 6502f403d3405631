"""The modes of a mask below ``ell_exact``, and how true multipoles and noise reach them."""

from dataclasses import dataclass

import numpy as np

from .._progress import progress
from .._types import Array
from .mask import Mask, resample
from .slepian import slepian_modes
from .transforms import Rings, real_ell

_LEAST_CONCENTRATION = 1e-3
# Taking off the mean empties one mode. This share of the noise keeps its matrix definite.
_LEFT_IN_THE_MEAN = 1e-6


class ModeCount:
    """An estimate of the number of real shear modes up to a multipole, before any is computed.

    Modes fill the footprint and a halo around it, as do the pixels that it touches at an nside
    of about ℓ / 7. A scalar field has half as many.
    """

    def __init__(self, mask: Mask) -> None:
        level = resample(mask.noise, min(mask.nside, 128))
        level = (level > _LEAST_CONCENTRATION * level.max()).astype(float)
        self._levels = np.arange(min(mask.nside, 128).bit_length())
        self._touched = [np.mean(resample(level, 2**k) > 0) for k in self._levels.tolist()]

    def __call__(self, lmax: int) -> int:
        fraction = np.exp(np.interp(np.log2(lmax / 7), self._levels, np.log(self._touched)))
        return int(2 * fraction * ((lmax + 1) ** 2 - 4))


@dataclass(frozen=True)
class MaskModes:
    """Real modes, as rows over real harmonics.

    ``parts`` are their E and B parts, or the one part of a scalar. ``response`` takes the true E
    modes or densities to them, and ``noise`` is their covariance for unit noise. With the mean left
    in, it is the diagonal matrix of ``concentration``.
    """

    spin: int
    parts: Array
    response: Array
    noise: Array
    concentration: Array


def mask_modes(
    mask: Mask, spin: int, lmax: int, true_lmax: int, nside: int, *, mean_removed: bool
) -> MaskModes:
    """The modes up to ``lmax``, from transforms at ``nside``."""
    noise = resample(mask.noise, nside)
    rings = Rings(noise)
    signal, noise = rings.restrict(resample(mask.weights, nside)), rings.restrict(noise)

    def concentrate(vectors: Array) -> Array:
        rows = progress(vectors, "mask modes")
        return np.array([rings.couple(vector, noise, lmax, lmax) for vector in rows])

    size, expected = real_ell(lmax, spin).size, ModeCount(mask)(lmax) // 2
    concentration, modes = slepian_modes(
        concentrate, size, expected, _LEAST_CONCENTRATION, complex if spin else float
    )
    copies = 2 if spin else 1
    response: Array = np.empty((copies, len(modes), real_ell(true_lmax, spin).size), np.float32)
    for index, mode in enumerate(progress(modes, "mode coupling")):
        coupled = rings.couple(mode, signal, lmax, true_lmax)
        response[:, index] = (coupled.real, -coupled.imag)[:copies]
    response = response.reshape(copies * len(modes), -1)
    concentration = np.tile(concentration, copies)
    if spin:
        # The real modes are u and then iu, for each complex u = E + iB.
        parts = np.array(
            [np.vstack([modes.real, -modes.imag]), np.vstack([modes.imag, modes.real])]
        )
        return MaskModes(spin, parts, response, np.diag(concentration), concentration)
    covariance = np.diag(concentration)
    if mean_removed:
        of_signal = rings.real_harmonics(signal[None], true_lmax)
        of_noise = rings.real_harmonics(noise[None], lmax)
        # The integral of a map is √4π times its monopole.
        share = modes @ of_signal[:size] / (np.sqrt(4 * np.pi) * of_signal[0])
        response -= np.outer(share, of_signal)
        change = np.outer(share, share * np.sqrt(np.pi) * of_noise[0] - modes @ of_noise)
        covariance += (1 - _LEFT_IN_THE_MEAN) * (change + change.T)
    return MaskModes(spin, modes[None], response, covariance, concentration)
