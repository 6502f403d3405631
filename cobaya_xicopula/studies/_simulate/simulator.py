"""One simulation: fields, the masks, noise, and the measurement."""

from collections.abc import Sequence

import numpy as np

from ..._coupling.mask import resample
from ..._coupling.pixel_window import pixel_window
from ..._model import XiModel
from ..._spectra import interpolate_spectra
from ..._survey.statistics import SPINS
from ..._types import Array
from .estimators import Estimator
from .fields import GaussianSky, LognormalSky
from .harmonics import RingGrid, cross_sums, normal_pairs

# A density contrast is bounded by −1.
_LENS_SHIFT = 1.0


class Simulator:
    """Measures the ``resolved`` points of a model's data on maps of ``nside``.

    ``spectra`` is a table of multipoles and matrices. With the ``shifts`` of the source bins, all
    fields are lognormal. Several threads may use one simulator.
    """

    def __init__(
        self,
        model: XiModel,
        spectra: tuple[Array, Array],
        nside: int,
        resolved: Array,
        shifts: Sequence[float] | None = None,
    ) -> None:
        survey, lenses, masks = model.survey, len(model.survey.lenses), model.recipe.masks()
        patterns = {
            spin: (resample(mask.weights, nside), resample(mask.noise, nside))
            for (spin, other), mask in masks.items()
            if spin == other
        }
        self._estimator = Estimator(model, resolved, spectra, patterns)
        self._grid = RingGrid.under_mask(
            np.sum([w for w, _ in patterns.values()], 0), 3 * nside - 1
        )

        cl = interpolate_spectra(*spectra, np.arange(3 * nside), lenses)
        if model.recipe.pixel_window:
            cl *= pixel_window(nside)[:, None, None] ** 2
        units = _units(cl, lenses)
        cl /= np.outer(units, units)
        self._sky: GaussianSky | LognormalSky = GaussianSky(cl)
        if shifts is not None:
            self._sky = LognormalSky(cl, np.r_[[_LENS_SHIFT] * lenses, shifts] / units, lenses)

        self._map_size = 12 * nside**2
        self._pixel_area = 4 * np.pi / self._map_size
        observers = {
            spin: _Observer(*pattern, spin, remove_mean=survey.integral_constraint and spin == 0)
            for spin, pattern in patterns.items()
        }
        self._observers = [observers[SPINS[field.kind]] for field in model.data.fields]
        noise_sigma = np.sqrt(survey.noise_power / self._pixel_area)
        self._levels = list(zip(units.tolist(), noise_sigma.tolist(), strict=True))

    def __call__(self, seed: int, indices: Sequence[int]) -> Array:
        """One data vector for each index. It depends on the seed and that index alone."""
        count, grid = len(self._observers), self._grid
        fields, pseudo = grid.zeros(count), grid.zeros(count, 2)
        true = np.zeros((2, self._map_size), np.float32)
        observed = {
            each: np.zeros((each.components, self._map_size), np.float32)
            for each in set(self._observers)
        }
        vectors = []
        for index in indices:
            rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))
            self._sky.draw(rng, fields)
            for field, observer, levels, result in zip(
                fields, self._observers, self._levels, pseudo, strict=True
            ):
                maps = true[: observer.components]
                grid.synthesis(field, maps)
                observer.observe(maps, *levels, rng, observed[observer])
                grid.adjoint(observed[observer], result[: observer.components])
            vectors.append(self._estimator(cross_sums(pseudo) * self._pixel_area**2, rng))
        return np.array(vectors)


class _Observer:
    """Applies the mask and adds the noise, for all fields of one spin."""

    def __init__(self, signal: Array, noise: Array, spin: int, *, remove_mean: bool) -> None:
        self.components = 2 if spin else 1
        self._pixels = np.flatnonzero(signal)
        self._weights = signal[self._pixels].astype(np.float32)
        self._noise_pattern = np.sqrt(noise[self._pixels]).astype(np.float32)
        self._remove_mean = remove_mean

    def observe(
        self, maps: Array, unit: float, sigma: float, rng: np.random.Generator, observed: Array
    ) -> None:
        """Fill the pixels of ``observed`` that lie in the mask. ``maps`` are in that ``unit``."""
        values = maps.take(self._pixels, axis=1) * (unit * self._weights)
        if sigma:
            white = normal_pairs(rng, len(self._pixels)).T[: self.components]
            values += sigma * self._noise_pattern * white
        if self._remove_mean:
            values -= (
                float(values.sum(dtype=float) / self._weights.sum(dtype=float)) * self._weights
            )
        for component, row in zip(observed, values, strict=True):
            component[self._pixels] = row


def _units(cl: Array, lenses: int) -> Array:
    """A unit for each field, in which lenses are about as weak as sources.

    Matrix roots would otherwise lose the shear in the rounding of the far stronger clustering.
    """
    power, units = np.einsum("lii->i", cl), np.ones(cl.shape[1])
    if power[lenses:].any():
        ratio = power[:lenses] / power[lenses:].max()
        units[:lenses] = np.sqrt(np.where(ratio > 0, ratio, 1))
    return units
