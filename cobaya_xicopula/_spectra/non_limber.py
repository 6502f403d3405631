"""What the exact projection adds to Limber's approximation, redshift-space distortions included.

Let F be a kernel per unit ln χ, times χ^(-3/2). Then C_ℓ = ∫ d ln χ F̃_a F̃_b P((ℓ + ½)/χ), where
F̃ is F filtered by the Mellin transform of the Bessel function (Talman 1978; Fang et al. 2020).
For j_ℓ that filter only turns phases, and Limber's approximation is to leave it out. So one FFT
for each bin and multipole gives the difference. That alone takes P(k, z) as separable: the
non-linear power at each bin's own redshift, times the linear growth from there.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline
from scipy.special import loggamma

from .._types import Array
from .redshift_bins import RedshiftBins, cubic_weights
from .tracers import Bessel, Term

# Nearer matter stays in Limber's approximation. The kernels rise over a factor e² around it.
# The kernels of lensing reach the observer, and that is where the lowest multipoles come from.
_NEAREST_Z, _NEAREST_LENSING_Z = 0.02, 0.001
# The filters spread a kernel by about this much in ln χ, to either side.
_MARGIN = 1.5
# The share of a kernel's power at frequencies that may go unresolved, for lenses and sources.
_LENS_LOSS, _SOURCE_LOSS = 0.005, 0.03
# Stretches and other cosmologies make a kernel narrower.
_HEADROOM = 1.5
_FREQUENCIES = 60.0, 4000.0
# The difference falls as (frequency / ℓ)², so that many times the highest frequency is enough.
_REACH = 4.0
_FALL = 3.0
# Steps in ln ℓ, among the baryon wiggles and outside them.
_WIGGLES, _FINE_STEP, _COARSE_STEP = (15, 1500), 0.1, 0.22


class BesselFilters:
    """What depends on the n(z) alone, for the bins ``rows``.

    Without ``exact``, the distortions are taken at Limber's wavenumber, and nothing else is added.
    """

    def __init__(self, bins: RedshiftBins, rows: Sequence[int], *, exact: bool = True) -> None:
        self.rows = rows = list(rows)
        behind = bins.shares_behind(np.zeros(bins.n_bins), bins.least_stretch)[rows]
        is_lens = np.array(rows) < bins.n_lenses
        weights = np.diff(behind) ** 2 / bins.z_widths
        #: Sources are lensed by matter about half way.
        self.z_typical = weights @ bins.z / weights.sum(axis=1) / np.where(is_lens, 1, 2)
        nearest = _NEAREST_Z if is_lens.all() else _NEAREST_LENSING_Z
        nearest = min(nearest, bins.z[np.argmax(behind.min(axis=0) < 0.95)] / 4)
        rise = np.clip((np.log(bins.z / nearest) + 1) / 2, 0, 1)
        self.taper = rise**2 * (3 - 2 * rise)

        log_distance = _typical_log_distance(bins.z)
        losses = np.where(is_lens, _LENS_LOSS, _SOURCE_LOSS)
        frequency = _highest_frequency(log_distance, behind, losses)
        start = np.interp(nearest / np.e, bins.z, log_distance) - np.log(frequency / 40)
        length = log_distance[-1] + _MARGIN - start
        self.size = fft.next_fast_len(int(length * _HEADROOM * frequency / np.pi) + 1, real=True)
        self.step = length / self.size

        # With ln(ℓ + ½) on multiples of the step, all multipoles share one grid of wavenumbers.
        self.shifts = _multipole_shifts(self.step, _REACH * frequency)
        self.wavenumbers = 1.5 * np.exp(self.step * self.shifts)
        eta = 2 * np.pi * fft.rfftfreq(self.size, self.step)
        #: Undoes the average over a cell, and drops the highest frequency, which has no phase.
        self.unblur = (eta < 0.999 * np.pi / self.step) / np.sinc(eta * self.step / (2 * np.pi))
        self.filters = _filters(self.wavenumbers[:, None], eta, exact)
        self.resolved = 1 / (1 + (eta[-1] / self.wavenumbers) ** 2)
        self.exact = exact

    def spline_to(self, ell: Array) -> Array:
        """The matrix from the multipoles of the differences to ``ell``."""
        x, nodes = np.log(ell + 0.5), np.log(self.wavenumbers)
        weights = CubicSpline(nodes, np.eye(len(nodes)))(x.clip(max=nodes[-1]))
        return weights * np.exp(-_FALL * (x - nodes[-1]).clip(min=0))[:, None]


class BeyondLimber:
    """What depends on the cosmology too.

    ``log_power(z, ln k)`` is ln(P / growth²) as [z, k]. Distances and cells are in Mpc.
    """

    def __init__(
        self,
        filters: BesselFilters,
        distance: Array,
        cell: Array,
        log_power: Callable[[Array, Array], Array],
    ) -> None:
        self._filters, size, step = filters, filters.size, filters.step
        log_distance = np.log(distance)
        edges = log_distance[-1] + _MARGIN + step * np.arange(-size, 1)
        centres = edges[1:] - step / 2
        # A running sum over the nodes belongs half way to the next one.
        position = np.interp(edges, log_distance, np.arange(len(distance))) + 0.5
        left = position.astype(np.intp)
        self._stencil = (left + np.arange(-2, 2)[:, None]).clip(0, len(distance) - 1)
        self._weights = cubic_weights(position - left)
        self._to_nodes = filters.taper * np.sqrt(cell)
        self._to_cells = np.exp(-1.5 * centres) / np.sqrt(step)
        self._white = (filters.taper / distance) ** 2

        log_k = np.log(1.5) - centres[0] + step * np.arange(filters.shifts[-1], -size, -1)
        root = np.exp(log_power(filters.z_typical, log_k) / 2)
        windows = np.lib.stride_tricks.sliding_window_view(root, size, axis=1)
        self._root_power = windows.swapaxes(0, 1)[filters.shifts[-1] - filters.shifts]

    def __call__(self, tracers: Sequence[Sequence[Term]]) -> Array:
        """The exact spectra less Limber's as [multipole, bin, bin], for each tracer's terms."""
        filters = self._filters
        filtered, plain, on_nodes = [], [], []
        for terms in tracers:
            spectra = self._transform(np.array([term.kernel for term in terms]))
            parts = (filters.filters[t.bessel] * s for t, s in zip(terms, spectra, strict=True))
            filtered.append(total := next(parts))
            for part in parts:
                total += part
            seen = [i for i, term in enumerate(terms) if term.bessel is not Bessel.VELOCITY]
            plain.append(spectra[seen].sum(axis=0))
            on_nodes.append(sum(terms[i].kernel for i in seen))
        joined = filtered[0] if len(filtered) == 1 else np.hstack(filtered)
        exact = fft.irfft(joined, filters.size, overwrite_x=True)
        exact *= self._root_power
        kernels = fft.irfft(np.vstack(plain), filters.size)
        limber = kernels * self._root_power
        exact, limber = exact @ exact.swapaxes(1, 2), limber @ limber.swapaxes(1, 2)
        if filters.exact:
            # Limber's integral also has the power that this grid misses, which the exact one
            # suppresses. For a narrow bin that is a small share of a much larger number.
            whole, held = np.vstack(on_nodes) ** 2 @ self._white, (kernels**2).sum(axis=1)
            missed = np.sqrt(np.divide(whole, held, out=np.ones_like(held), where=held > 0)) - 1
            scale = 1 + missed * (1 - filters.resolved[:, None])
            limber *= scale[:, :, None] * scale[:, None, :]
        return exact - limber

    def _transform(self, kernels: Array) -> Array:
        """The Fourier coefficients of F, times the root of the step."""
        running = (kernels * self._to_nodes).cumsum(axis=-1)
        # The kernels are samples, and the running sum should integrate over cells.
        running[..., 1:-1] += np.diff(running, 2) / 24
        at_edges = (running.take(self._stencil, axis=-1) * self._weights).sum(axis=-2)
        return fft.rfft(np.diff(at_edges) * self._to_cells) * self._filters.unblur


def _filters(wavenumber: Array, eta: Array, exact: bool) -> dict[Bessel, Array]:
    """Mellin transforms at s = 3/2 + iη over those of Limber, as [multipole, 1, frequency]."""
    ell, s = wavenumber - 0.5, 1.5 + 1j * eta
    phase = eta * np.log(2 / wavenumber) + 2 * loggamma((ell + s) / 2).imag
    plain = np.exp(1j * exact * phase)
    over_x_squared = plain / ((ell + s - 2) * (ell + 3 - s))
    filters = {
        Bessel.PLAIN: plain,
        Bessel.VELOCITY: -(s - 1) * (s - 2) * over_x_squared,
        Bessel.CONVERGENCE: ell * (ell + 1) * over_x_squared,
        Bessel.SHEAR: wavenumber**2 * over_x_squared,
    }
    return {bessel: values[:, None, :] for bessel, values in filters.items()}


def _multipole_shifts(step: float, highest: float) -> Array:
    shifts = [0]
    while (wavenumber := 1.5 * np.exp(step * shifts[-1])) < highest:
        among_wiggles = _WIGGLES[0] < wavenumber < _WIGGLES[1]
        shifts.append(shifts[-1] + round((_FINE_STEP if among_wiggles else _COARSE_STEP) / step))
    return np.array(shifts)


def _typical_log_distance(z: Array) -> Array:
    """In units of c/H0, for Ω_m = 0.3. It only sizes the grid."""
    return np.log(z[0] + cumulative_trapezoid((0.3 * (1 + z) ** 3 + 0.7) ** -0.5, z, initial=0))


def _highest_frequency(log_distance: Array, behind: Array, losses: Array) -> float:
    """The frequency in ln χ above which each bin has that share of the power of its n(z)."""
    low, high = _FREQUENCIES
    step = np.pi / (2 * high)
    edges = log_distance[-1] - step * np.arange(2**15)[::-1]
    middles = (log_distance[1:] + log_distance[:-1]) / 2
    density = np.diff(CubicSpline(middles, behind[:, 1:-1], axis=1)(edges.clip(*middles[[0, -1]])))
    power = (np.abs(fft.rfft(density, len(edges))) ** 2).cumsum(axis=1)
    last = np.argmax((power >= (1 - losses[:, None]) * power[:, -1:]).all(axis=0))
    return float(np.clip(2 * np.pi * last / (step * len(edges)), low, high))
