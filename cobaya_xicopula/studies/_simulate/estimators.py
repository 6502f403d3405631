"""From the power of the masked maps to the data vector, for any statistic and both estimators.

``map`` is its definition. ``pairs`` has no band limit, so the maps measure its kernel up to a
smooth cut near theirs, and the little that lies above is drawn from a Gaussian.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np

from ..._coupling.estimators import kernel_of
from ..._coupling.kernels import noise_traces
from ..._coupling.mask import Mask
from ..._coupling.pixel_window import pixel_window
from ..._coupling.wigner import Spins, legendre_series, scale_by, sphere_quadrature
from ..._model import XiModel
from ..._spectra import interpolate_spectra
from ..._survey import Window
from ..._survey.statistics import SPINS
from ..._types import Array
from .harmonics import matrix_power
from .resolution import band_limit_cut, forms_of

_BAND_RATIO = 1.04

#: For each spin, the factor on the signal in each pixel, and the variance of the noise there.
Patterns = Mapping[int, tuple[Array, Array]]


class Estimator:
    """``Σ_ℓ Σ_m Re(K_E a_i a_j* + K_B B_i B_j*)`` for the ``resolved`` points of a model.

    a is the density of lenses, or the E mode of sources. ``spectra`` is a table of multipoles and
    matrices for the model's fields.
    """

    def __init__(
        self, model: XiModel, resolved: Array, spectra: tuple[Array, Array], patterns: Patterns
    ) -> None:
        survey, data = model.survey, model.data
        forms = forms_of(data.subset(resolved))
        index = {form: position for position, form in enumerate(dict.fromkeys(forms))}
        self._form = np.array([index[form] for form in forms])
        self._first, self._second = data.field_indices[:, resolved]
        self._masks, self._patterns = model.recipe.masks(), patterns
        self._nside = nside = round(np.sqrt(next(iter(patterns.values()))[0].size / 12))
        window = pixel_window(nside) if model.recipe.pixel_window else None
        self._kernels = [kernel_of(form, self._masks[form.spins], window) for form in index]
        self._is_window = np.array([isinstance(form.filter, Window) for form in index])

        is_map = survey.estimator == "map"
        ell = np.arange(max(3 * nside - 1, *(kernel.lmax for kernel in self._kernels)) + 1)
        cl = interpolate_spectra(*spectra, ell, len(survey.lenses))
        cut = np.ones(len(ell)) if is_map else band_limit_cut(ell, nside)
        weights = _padded([kernel.weights for kernel in self._kernels], len(ell)) * cut
        self._weights = weights[..., : 3 * nside].copy()

        spins = [SPINS[field.kind] for field in data.fields]
        means = {spin: _mean_powers(*pattern) for spin, pattern in patterns.items()}
        signal_level, noise_level = np.transpose([means[spin] for spin in spins])
        # A galaxy makes no pair with itself, but a pixel does. Spectra have that bias subtracted.
        bias = self._weights.sum(axis=1) @ (2 * ell[: 3 * nside] + 1)
        bias *= self._is_window | (not is_map)
        offset = np.tensordot(self._unmeasured_mean(cut, window), cl, 1)
        offset -= np.multiply.outer(bias, np.diag(noise_level * survey.noise_power))
        self._offset = offset[self._form, self._first, self._second]

        self._root = None
        if not is_map:
            scale = np.sqrt(signal_level / noise_level)
            cl *= np.outer(scale, scale)
            self._root = _root(self._covariance_above(cut, cl, np.diag(survey.noise_power)))

    def __call__(self, sums: Array, rng: np.random.Generator) -> Array:
        """``sums`` are those over m, as ``[ℓ, (E, B), i, j]``."""
        by_form = np.tensordot(self._weights, sums, ((2, 1), (0, 1)))
        values = by_form[self._form, self._first, self._second] + self._offset
        if self._root is not None:
            values += self._root @ rng.standard_normal(len(values))
        return values

    def _unmeasured_mean(self, cut: Array, window: Array | None) -> Array:
        """The weights of the true spectra in the part of each form's mean that the maps lack.

        No estimator has exactly a given window on every mask, so for a window this includes the
        difference.
        """
        rows = np.zeros((len(self._kernels), len(cut)))
        lmax = 3 * self._nside - 1
        modes = (2 * np.arange(lmax + 1) + 1) * (1 if window is None else window**2)

        @cache
        def pairs_on_maps(spins: Spins) -> tuple[Array, Array, Array]:
            one, other = (self._patterns[spin][0] for spin in spins)
            mask = Mask(one, "weight", True, None if one is other else other)
            theta, measure = sphere_quadrature(4 * lmax)
            return legendre_series(mask.spectra["pairs"], theta), theta, measure

        for row, kernel, weights in zip(rows, self._kernels, self._weights, strict=True):
            spins, is_window = kernel.form.spins, isinstance(kernel.form.filter, Window)
            if is_window or cut.min() < 1:
                mean = kernel.mean()[0][0]
                row[: len(mean)] = mean
            if is_window:
                row[: lmax + 1] -= modes * scale_by(weights, *pairs_on_maps(spins), lmax, spins)[0]
            else:
                row *= 1 - cut
        return rows

    def _covariance_above(self, cut: Array, cl: Array, noise: Array) -> Array:
        """The covariance that the cut leaves out, on scales where the sky is as good as full."""
        first, second, forms = self._first, self._second, np.ix_(self._form, self._form)
        (one, other), pair = np.unique([first, second], axis=1, return_inverse=True)
        pairs = np.ix_(pair.ravel(), pair.ravel())

        def wick(matrix: Array) -> Array:
            straight = matrix[np.ix_(one, one)] * matrix[np.ix_(other, other)]
            return straight + matrix[np.ix_(one, other)] * matrix[np.ix_(other, one)]

        modes = 2 * np.arange(len(cut)) + 1
        rows = _padded([kernel.seen_through("noise") for kernel in self._kernels], len(cut))
        above, noise_alone = modes * (1 - cut**2), wick(noise)
        traces = _traces(rows, above) + self._noise_beyond_kernels(_traces(rows, modes))
        total = traces[forms] * noise_alone[pairs]
        start = int(np.argmax(cut < 1))
        while start < len(cut):
            band = slice(start, min(int(_BAND_RATIO * start) + 1, len(cut)))
            with_signal = wick(cl[band].mean(axis=0) + noise) - noise_alone
            total += _traces(rows[:, :1, band], above[band])[forms] * with_signal[pairs]
            start = band.stop
        return total

    def _noise_beyond_kernels(self, within: Array) -> Array:
        """What the sharp ends of a filter in θ add to the traces, above its kernel's multipoles."""
        beyond = np.zeros_like(within)
        for spins, mask in self._masks.items():
            same = np.array([kernel.form.spins == spins for kernel in self._kernels])
            if (own := np.flatnonzero(same & ~self._is_window)).size:
                whole = noise_traces(mask, [self._kernels[index] for index in own])
                beyond[np.ix_(own, own)] = whole - within[np.ix_(own, own)]
        return beyond


def _mean_powers(signal: Array, noise: Array) -> tuple[float, float]:
    return float(np.mean(signal**2, dtype=float)), float(noise.mean(dtype=float))


def _traces(rows: Array, weights: Array) -> Array:
    return np.tensordot(rows * weights, rows, ((1, 2), (1, 2)))


def _root(cov: Array) -> Array:
    """A factor of a covariance, in which points may have no variance at all."""
    sigma = np.sqrt(cov.diagonal().clip(0))
    inverse = np.divide(1, sigma, out=np.zeros_like(sigma), where=sigma > 0)
    return sigma[:, None] * matrix_power(cov * inverse * inverse[:, None], 0.5)


def _padded(rows: list[Array], length: int) -> Array:
    return np.array([np.pad(row, ((0, 0), (0, length - row.shape[1]))) for row in rows])
