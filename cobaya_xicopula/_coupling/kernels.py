"""The estimators: one kernel over multipoles for each angular bin, and its mean."""

from dataclasses import dataclass

import numpy as np

from .._errors import InputError
from .._survey import ARCMIN
from .._types import Array
from .mask import Mask, taper
from .nodes import EVERY_MULTIPOLE
from .wigner import interval_quadrature, legendre_series, scale_by, sphere_quadrature, wigner_sums

_LEAST_OVERLAP = 1e-3
_SMALLEST_PAIR_ANGLE_ARCMIN = 0.05
_SMALLEST_MAP_ANGLE_PIXELS = 0.4


@dataclass(frozen=True)
class Angle:
    """An angular bin of ξ+ (``sign`` 1) or ξ− (``sign`` −1)."""

    sign: int
    lower_arcmin: float
    upper_arcmin: float

    @property
    def edges(self) -> tuple[float, float]:
        return self.lower_arcmin * ARCMIN, self.upper_arcmin * ARCMIN

    @property
    def part(self) -> int:
        """Which row of a spin-2 array belongs to this statistic."""
        return 0 if self.sign > 0 else 1

    def __str__(self) -> str:
        name = "xip" if self.sign > 0 else "xim"
        return f"{name} bin from {self.lower_arcmin:.4g}′ to {self.upper_arcmin:.4g}′"


class Kernel:
    """The weights ``K_ℓ`` in ``ξ = Σ_ℓ K_ℓ Σ_m Re(E E* ± B B*)`` of the masked field.

    ``K_ℓ = ∫ k(θ) d^ℓ(θ) sin θ dθ`` over the bin. For a map, k follows equation 2 of Oehl &
    Tröster (2026); for pair counting, it is a top hat divided by the number of pairs.
    """

    def __init__(self, angle: Angle, mask: Mask) -> None:
        self.angle, self._mask = angle, mask
        lower, upper = angle.edges
        _check_resolved(angle, mask)
        self.lmax = kernel_lmax(angle, mask)
        self._theta, self._measure = interval_quadrature(lower, upper, self.lmax + mask.band_limit)
        self._pairs = mask.correlation("pairs", self._theta)
        self._check_covered()
        if mask.sampled:
            self._average = self._theta / np.sin(self._theta) * 2 / (upper**2 - lower**2)
            self._profile = self._average / (4 * np.pi * self._pairs)
        else:
            self._average = np.full_like(self._theta, 1 / self._measure.sum())
            self._profile = np.full_like(self._theta, 1 / (4 * np.pi * self._measure @ self._pairs))
        self.weights = self._transform(self._profile)

    def _check_covered(self) -> None:
        overlap = self._pairs / self._mask.correlation("pairs", np.zeros(1))
        least = overlap.min() if self._mask.sampled else np.average(overlap, weights=self._measure)
        if least < _LEAST_OVERLAP:
            raise InputError(
                f"The {self.angle} reaches beyond the footprint: the mask holds almost no pairs "
                "at that separation. Cut it with xip_range_arcmin or xim_range_arcmin, or check "
                "the mask and the unit of the angles."
            )

    def _transform(self, profile: Array) -> Array:
        values = np.tile(profile * self._measure, (2, 1))
        weights = wigner_sums(values, self._theta, self.lmax)[self.angle.part]
        if self._mask.sampled:
            return weights
        # A sharp end of the sum would ring in ξ.
        return weights * taper(np.arange(self.lmax + 1), self.lmax / 2, self.lmax)

    def full_sky(self) -> Array:
        """The kernel of the same bin without a mask."""
        return self._transform(self._average / (4 * np.pi))

    def seen_through(self, pattern: str) -> Array:
        """The kernel, multiplied in real space by the root of a correlation of the mask."""
        if self._mask.sampled:
            return scale_kernel(self.weights, self.angle, self._mask, pattern, self.lmax)
        correlation = np.maximum(self._mask.correlation(pattern, self._theta), 0)
        return self._transform(self._profile * np.sqrt(correlation))

    def mean(self) -> tuple[Array, float]:
        """The mean of ξ per unit of signal power at each ℓ, and per unit of noise power."""
        modes = 2 * np.arange(self.lmax + 1) + 1
        if not self._mask.sampled:
            return modes * self._transform(self._profile * self._pairs), 0.0
        theta, measure = sphere_quadrature(4 * self.lmax)
        pairs = legendre_series(self._mask.spectra["pairs"], theta)
        both = np.tile(self.weights, (2, 1))
        signal = modes * scale_by(both, pairs, theta, measure, self.lmax)[self.angle.part]
        # White noise is equal in E and B, so it cancels in ξ−.
        noise = (1 + self.angle.sign) * self._mask.noise.mean(dtype=float) * modes @ self.weights
        return signal, float(noise)

    def noise_trace(self, other: "Kernel", *, full_sky: bool = False) -> float:
        """``tr(K N K′ N)`` for unit noise and pair counting: zero unless the two bins overlap."""
        lower = max(self.angle.edges[0], other.angle.edges[0])
        upper = min(self.angle.edges[1], other.angle.edges[1])
        if self.angle.sign != other.angle.sign or upper <= lower:
            return 0.0
        theta, measure = interval_quadrature(lower, upper, self._mask.band_limit)
        if full_sky:
            return float(self._average[0] * other._average[0] * measure.sum() / (4 * np.pi**2))
        shared_pairs = measure @ self._mask.correlation("noise", theta)
        return float(4 * self._profile[0] * other._profile[0] * shared_pairs)


def scale_kernel(weights: Array, angle: Angle, mask: Mask, pattern: str, lmax: int) -> Array:
    """A band-limited kernel, multiplied in real space by the root of a mask correlation."""
    theta, measure = sphere_quadrature(len(weights) + lmax + 2 * mask.band_limit)
    root = np.sqrt(mask.smooth_correlation(pattern, theta))
    return scale_by(np.tile(weights, (2, 1)), root, theta, measure, lmax)[angle.part]


def kernel_lmax(angle: Angle, mask: Mask) -> int:
    """The highest multipole of a bin's kernel."""
    return mask.band_limit if mask.sampled else pair_lmax(*angle.edges)


def pair_lmax(lower: float, upper: float) -> int:
    """Enough multipoles to resolve the bin, and few enough for the grid to follow the kernel."""
    finest = min(upper - lower, max(2 * lower, upper / 20))
    resolved = min(60 / finest, 2 * EVERY_MULTIPOLE / upper)
    return int(np.clip(max(resolved, 120 / upper), 2 * EVERY_MULTIPOLE, 1_000_000))


def _check_resolved(angle: Angle, mask: Mask) -> None:
    pixel_arcmin = np.sqrt(np.pi / 3) / mask.nside / ARCMIN
    if mask.sampled and angle.lower_arcmin < _SMALLEST_MAP_ANGLE_PIXELS * pixel_arcmin:
        raise InputError(
            f"The {angle} is below the resolution of the map: a pixel at nside {mask.nside} is "
            f"{pixel_arcmin:.3g}′ wide. Raise nside, cut the bin with xip_range_arcmin or "
            "xim_range_arcmin, or use estimator: pairs for a measurement on a catalogue."
        )
    if angle.upper_arcmin < _SMALLEST_PAIR_ANGLE_ARCMIN:
        raise InputError(
            f"The {angle} is below the smallest angle supported, {_SMALLEST_PAIR_ANGLE_ARCMIN}′. "
            "Check the unit of the angles, or cut the bin."
        )
