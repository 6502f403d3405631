"""A form as a kernel over the multipoles of the masked fields, with its mean and its noise."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from .._errors import InputError
from .._survey import ARCMIN
from .._types import Array
from .mask import Mask, taper
from .recipe import Form
from .wigner import (
    Spins,
    interval_quadrature,
    legendre_series,
    scale_by,
    sphere_quadrature,
    sum_and_difference,
    wigner_series,
    wigner_sums,
)

_LEAST_OVERLAP = 1e-3
_SMALLEST_PAIR_ANGLE_ARCMIN = 0.05
_SMALLEST_MAP_ANGLE_PIXELS = 0.4


class Kernel:
    """The ``weights[(E, B), ℓ]`` in ``Σ_ℓ Σ_m Re(K_E a_i a_j* + K_B B_i B_j*)`` of masked fields.

    a is the density of lenses, or the E mode of sources. The kernel is the transform of a
    ``profile`` k(θ), with a part for each correlation function: ``∫ k(θ) d^ℓ(θ) sin θ dθ``.
    Each kind of filter has its subclass, in `estimators`.
    """

    def __init__(self, form: Form, mask: Mask, pixel_window: Array | None = None) -> None:
        self.form, self._mask, self._pixel_window = form, mask, pixel_window
        self._check_resolved()
        self.lmax = self.highest(form, mask)
        degree = self.lmax + mask.band_limit + self.wavenumber
        self._theta, self._measure = quadrature(self.pieces, degree)
        self._pairs = mask.correlation("pairs", self._theta)
        self._check_covered()
        self._profile = self.profile(self._theta, self._pairs)
        self.weights = self._transform(self._profile)

    @classmethod
    def highest(cls, form: Form, mask: Mask) -> int:
        """The highest multipole of the kernel."""
        return mask.band_limit if mask.sampled else cls.reach(form)

    @staticmethod
    def reach(form: Form) -> int:
        """The same for fields without a band limit."""
        raise NotImplementedError

    @property
    def support(self) -> tuple[float, float]:
        """The angles outside which the profile vanishes."""
        return self.form.edges

    @property
    def pieces(self) -> Array:
        """Angles that cut ``support`` into pieces, on which the profile is a smooth wave."""
        return np.array(self.support)

    @property
    def wavenumber(self) -> float:
        """The highest multipole of those waves."""
        return 0.0

    def average(self, theta: Array) -> Array:
        """The weights of the true correlation functions in the mean, with the measure sin θ dθ."""
        raise NotImplementedError

    def profile(self, theta: Array, pairs: Array) -> Array:
        """k at angles within ``support``, where the mask's correlation function is ``pairs``."""
        return self.average(theta) / (4 * np.pi * pairs)

    def full_sky(self) -> Array:
        """The kernel of the same form without a mask."""
        return self._transform(self.average(self._theta) / (4 * np.pi))

    def seen_through(self, pattern: str) -> Array:
        """The kernel, multiplied in real space by the root of a correlation of the mask."""
        if self._mask.sampled:
            return scale_kernel(self.weights, self.form.spins, self._mask, pattern, self.lmax)
        correlation = np.maximum(self._mask.correlation(pattern, self._theta), 0)
        return self._transform(self._profile * np.sqrt(correlation))

    def for_modes(self) -> Array | None:
        """What stands for ``seen_through("signal")`` in the modes of the joint density, if any."""
        return None

    def mean(self) -> tuple[Array, float]:
        """The mean per unit of E and of B power at each ℓ, and per unit of noise power."""
        modes = 2 * np.arange(self.lmax + 1) + 1
        if not self._mask.sampled:
            return modes * self._transform(self._profile * self._pairs), 0.0
        theta, measure = sphere_quadrature(4 * self.lmax)
        pairs = legendre_series(self._mask.spectra["pairs"], theta)
        signal = modes * scale_by(self.weights, pairs, theta, measure, self.lmax, self.form.spins)
        if self._pixel_window is not None:
            signal *= self._pixel_window**2
        # White noise is equal in E and B, so it cancels in ξ−.
        return signal, float(self._mask.noise.mean(dtype=float) * modes @ self.weights.sum(axis=0))

    def _transform(self, profile: Array) -> Array:
        sums = wigner_sums(profile * self._measure, self._theta, self.lmax, self.form.spins)
        return sum_and_difference(sums) * self._damping

    @cached_property
    def _damping(self) -> Array | float:
        """A sharp end of the sum over ℓ would ring in θ."""
        return (
            1.0 if self._mask.sampled else taper(np.arange(self.lmax + 1), self.lmax / 2, self.lmax)
        )

    def _overlap(self) -> float:
        """The share of pairs that the mask leaves, where that matters most."""
        return float(self._pairs.min())

    def _check_covered(self) -> None:
        if self._overlap() < _LEAST_OVERLAP * self._mask.correlation("pairs", np.zeros(1))[0]:
            raise InputError(
                f"The {self.form} reaches beyond the footprint: the mask holds almost no pairs "
                f"at {self.form.filter.angles_arcmin[1]:.4g}′. Cut it with scale_cuts (for ξ±, "
                "also xip_range_arcmin or xim_range_arcmin), or check the mask and the unit of "
                "the angles."
            )

    def _check_resolved(self) -> None:
        mask, (lower, upper) = self._mask, self.form.filter.angles_arcmin
        pixel_arcmin = np.sqrt(np.pi / 3) / mask.nside / ARCMIN
        if mask.sampled and lower < _SMALLEST_MAP_ANGLE_PIXELS * pixel_arcmin:
            raise InputError(
                f"The {self.form} is below the resolution of the map: it starts at {lower:.3g}′, "
                f"and a pixel at nside {mask.nside} is {pixel_arcmin:.3g}′ wide. Raise nside, cut "
                "it with scale_cuts (for ξ±, also xip_range_arcmin or xim_range_arcmin), or use "
                "estimator: pairs for a measurement on a catalogue."
            )
        if upper < _SMALLEST_PAIR_ANGLE_ARCMIN:
            raise InputError(
                f"The {self.form} is below the smallest angle supported, "
                f"{_SMALLEST_PAIR_ANGLE_ARCMIN}′. Check the unit of the angles, or cut the bin."
            )


def scale_kernel(weights: Array, spins: Spins, mask: Mask, pattern: str, lmax: int) -> Array:
    """A band-limited kernel, multiplied in real space by the root of a mask correlation."""
    theta, measure = sphere_quadrature(weights.shape[1] + lmax + 2 * mask.band_limit)
    root = np.sqrt(mask.smooth_correlation(pattern, theta))
    return scale_by(weights, root, theta, measure, lmax, spins)


def noise_traces(mask: Mask, kernels: Sequence[Kernel], *, full_sky: bool = False) -> Array:
    """``tr(K_a N K_b N)`` for unit noise, exactly, for kernels of the same spins.

    Without a band limit it is an integral over the angles that two profiles share.
    """
    spins = kernels[0].form.spins
    if mask.sampled:
        theta, measure = sphere_quadrature(4 * mask.band_limit)
        profiles = (
            2
            * np.pi
            * np.array(
                [wigner_series(sum_and_difference(k.weights) / 2, theta, spins) for k in kernels]
            )
        )
        weight = measure * legendre_series(mask.spectra["noise"], theta)
    else:
        ends = np.unique(np.concatenate([kernel.pieces for kernel in kernels]))
        degree = mask.band_limit + 2 * max(kernel.wavenumber for kernel in kernels)
        theta, measure = quadrature(ends, degree)
        pairs = mask.correlation("pairs", theta)
        profiles = np.zeros((len(kernels), 2, len(theta)))
        for row, kernel in zip(profiles, kernels, strict=True):
            inside = (theta > kernel.support[0]) & (theta < kernel.support[1])
            if full_sky:
                row[:, inside] = kernel.average(theta[inside]) / (4 * np.pi)
            else:
                row[:, inside] = kernel.profile(theta[inside], pairs[inside])
        weight = measure if full_sky else measure * mask.correlation("noise", theta)
    return 4 * np.tensordot(profiles * weight, profiles, ((1, 2), (1, 2)))


def quadrature(ends: Array, lmax: float) -> tuple[Array, Array]:
    """Angles and weights over the pieces between ``ends``, as ``interval_quadrature``."""
    pieces = [interval_quadrature(*piece, int(lmax)) for piece in pairwise(ends)]
    theta, measure = np.concatenate(pieces, axis=1)
    return theta, measure
