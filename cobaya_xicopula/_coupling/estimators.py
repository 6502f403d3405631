"""How each kind of filter is measured: in angular bins, with a weight, or as a pseudo-C_ℓ."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import j0, jv

from .._errors import InputError
from .._survey import STATISTICS, Filter, TopHat, Window
from .._survey.filters import AngularWeight
from .._types import Array
from .kernels import Kernel, quadrature
from .mask import Mask
from .nodes import EVERY_MULTIPOLE, Nodes
from .recipe import Form
from .wigner import (
    sum_and_difference,
    wigner_series,
)

# COSEBIs from 0.5′ have converged here, to a χ² of 1e-3.
_HIGHEST_WEIGHT_ELL = 100_000
_BESSEL_MULTIPOLES = 600
# A window that was computed for the mask is divided by the overlap down to the first value. One
# that only records the binning does not fall with the overlap, and stops at the second. That gives
# about the variance of a band that was decoupled as a whole.
_OVERLAP_OF_WINDOWS, _OVERLAP_OF_BINNINGS = 0.005, 0.6
# Independent multipoles cannot follow the fast swings that smaller overlaps put into a kernel.
_OVERLAP_FOR_MODES = 0.1


class _BinKernel(Kernel):
    """An angular bin.

    For a map, k follows equation 2 of Oehl & Tröster (2026). For pair counting, it is a top hat
    divided by the number of pairs.
    """

    @staticmethod
    def reach(form: Form) -> int:
        return pair_lmax(*form.edges)

    def average(self, theta: Array) -> Array:
        lower, upper = self.support
        shape = np.full_like(theta, 1 / self._measure.sum())
        if self._mask.sampled:
            shape = theta / np.sin(theta) * 2 / (upper**2 - lower**2)
        return np.outer(STATISTICS[self.form.statistic].parts, shape)

    def profile(self, theta: Array, pairs: Array) -> Array:
        return super().profile(theta, pairs if self._mask.sampled else np.array(self._overlap()))

    def _overlap(self) -> float:
        if self._mask.sampled:
            return super()._overlap()
        return float(np.average(self._pairs, weights=self._measure))


class _WeightKernel(Kernel):
    """A weighted sum over narrow angular bins, each divided by its own number of pairs."""

    @staticmethod
    def reach(form: Form) -> int:
        lower, upper = form.edges
        wanted = max(60 / lower, 300 / (upper - lower), 8 * form.filter.position)
        return int(np.clip(wanted, 2 * EVERY_MULTIPOLE, max(_HIGHEST_WEIGHT_ELL, 14 / lower)))

    def average(self, theta: Array) -> Array:
        assert isinstance(self.form.filter, AngularWeight)
        return self.form.filter.weights(theta) * theta / np.sin(theta)

    def mean(self) -> tuple[Array, float]:
        if self._mask.sampled:
            return super().mean()
        # These statistics are defined on the flat sky. At high ℓ, d^ℓ(θ) is J((ℓ + ½) θ) times
        # √(θ / sin θ), and far faster to sum.
        flat = self._profile * self._pairs * np.sqrt(np.sin(self._theta) / self._theta)
        rows = (2 * np.arange(self.lmax + 1) + 1) * self._transform(flat)
        rows[:, 1:] = (rows[:, 1:] + rows[:, :-1]) / 2
        ell = np.arange(_BESSEL_MULTIPOLES)
        theta, measure = quadrature(self.pieces, len(ell) + self.wavenumber)
        plus, minus = self.average(theta) * measure
        sums = np.array([j0(np.outer(ell, theta)) @ plus, jv(4, np.outer(ell, theta)) @ minus])
        rows[:, ell] = ell / (2 * np.pi) * sum_and_difference(sums)
        return rows, 0.0

    @property
    def pieces(self) -> Array:
        lower, upper = self.support
        return np.geomspace(lower, upper, int(np.log2(upper / lower)) + 2)

    @property
    def wavenumber(self) -> float:
        return 2 * self.form.filter.position


class _WindowKernel(Kernel):
    """A pseudo-C_ℓ, taken to be the estimator that has the given window on this mask."""

    @staticmethod
    def reach(form: Form) -> int:
        return int(1.1 * _window_rows(form.filter).shape[1]) + 100

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, np.pi

    def average(self, theta: Array) -> Array:
        rows = _window_rows(self.form.filter)[:, : self.lmax + 1]
        if self._pixel_window is not None:
            rows = rows / self._pixel_window[: rows.shape[1]] ** 2
        parts = sum_and_difference(rows) / (2 * np.arange(rows.shape[1]) + 1)
        return 4 * np.pi**2 * wigner_series(parts, theta, self.form.spins)

    def profile(self, theta: Array, pairs: Array) -> Array:
        return super().profile(theta, np.maximum(pairs, self._least_pairs))

    def for_modes(self) -> Array:
        floor = max(self._least_pairs, _OVERLAP_FOR_MODES * self._mask.mean_product)
        profile = super().profile(self._theta, np.maximum(self._pairs, floor))
        return self._transform(
            profile * np.sqrt(self._mask.smooth_correlation("signal", self._theta))
        )

    @cached_property
    def _least_pairs(self) -> float:
        weights = np.abs(_window_rows(self.form.filter)[0])
        core = np.flatnonzero(weights > 0.1 * weights.max())
        # The mask gives a window a tail. A binning ends with at most one partial multipole.
        has_tails = weights[core[-1] + 2 :].any()
        return self._mask.mean_product * (
            _OVERLAP_OF_WINDOWS if has_tails else _OVERLAP_OF_BINNINGS
        )

    def mean(self) -> tuple[Array, float]:
        return window_mean(self.form.filter)[:, : self.lmax + 1], 0.0

    @property
    def wavenumber(self) -> float:
        return self.lmax

    @cached_property
    def _damping(self) -> Array | float:
        return 1.0

    def _check_covered(self) -> None:
        """Any footprint has a pseudo-spectrum."""

    def _check_resolved(self) -> None:
        weights, limit = np.abs(_window_rows(self.form.filter)[0]), self._mask.band_limit
        if self._mask.sampled and weights[limit + 1 :].sum() > 1e-3 * weights.sum():
            raise InputError(
                f"The window of the {self.form} reaches beyond ℓ = {limit}, the band limit of a "
                f"map at nside {self._mask.nside}. Raise nside, cut the band with ell_range, or "
                "leave the option estimator out."
            )


def _kernel_type(form: Form) -> type[Kernel]:
    types = {TopHat: _BinKernel, AngularWeight: _WeightKernel, Window: _WindowKernel}
    return next(kernel for base, kernel in types.items() if isinstance(form.filter, base))


def kernel_lmax(form: Form, mask: Mask) -> int:
    """The highest multipole of a form's kernel."""
    return _kernel_type(form).highest(form, mask)


def kernel_of(form: Form, mask: Mask, pixel_window: Array | None = None) -> Kernel:
    """The kernel of a form on the mask of its two fields."""
    return _kernel_type(form)(form, mask, pixel_window)


def pair_lmax(lower: float, upper: float) -> int:
    """Enough multipoles to resolve the bin, and few enough for the grid to follow the kernel."""
    finest = min(upper - lower, max(2 * lower, upper / 20))
    resolved = min(60 / finest, 2 * EVERY_MULTIPOLE / upper)
    return int(np.clip(max(resolved, 120 / upper), 2 * EVERY_MULTIPOLE, 1_000_000))


def _window_rows(window: Filter) -> Array:
    """The weights of a window, as ``[(E, B), ℓ]``."""
    assert isinstance(window, Window)
    leak = 0 * window.weights if window.b_weights is None else window.b_weights
    return np.array([window.weights, leak])


def window_mean(window: Filter) -> Array:
    """The same for its mean, which may be the value at its centre."""
    assert isinstance(window, Window)
    if not window.at_centre:
        return _window_rows(window)
    hat = np.maximum(1 - np.abs(np.arange(int(window.centre) + 2) - window.centre), 0)
    return np.array([hat, 0 * hat])


class _FullSky(Mask):
    def correlation(self, pattern: str, theta: Array) -> Array:
        return np.ones_like(theta)


def mean_rows(statistic: str, filters: Sequence[Filter]) -> tuple[Array, Array]:
    """Multipoles, and the rows that take E-mode spectra there to the mean, without a mask."""
    mask = _FullSky(np.ones(12), "coverage", sampled=False)
    kernels = [kernel_of(Form(statistic, each), mask) for each in filters]
    nodes = Nodes(max(kernel.lmax for kernel in kernels))
    return nodes.fine, np.array([nodes.contract(kernel.mean()[0][0]) for kernel in kernels])
