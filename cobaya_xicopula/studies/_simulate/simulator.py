"""One simulation: fields, the mask, shape noise, and the measurement."""

from collections.abc import Sequence

import numpy as np

from ..._coupling.mask import Mask, resample
from ..._coupling.pixel_window import pixel_window
from ..._spectra import interpolate_spectra
from ..._survey import DataVector, Survey
from ..._types import Array
from .estimators import MapEstimator, PairEstimator
from .fields import GaussianSky, LognormalSky
from .harmonics import RingGrid, cross_sums, normal_pairs


class Simulator:
    """Measures the ``resolved`` points of ``data`` on maps of ``nside``.

    ``spectra`` is a table of multipoles and matrices. With ``shifts``, the fields are lognormal.
    Several threads may use one simulator.
    """

    def __init__(
        self,
        survey: Survey,
        data: DataVector,
        spectra: tuple[Array, Array],
        nside: int,
        resolved: Array,
        shifts: Array | None = None,
    ) -> None:
        mask = Mask(survey.footprint.weights, str(survey.mask_kind), sampled=True)
        signal, noise = resample(mask.weights, nside), resample(mask.noise, nside)
        self._grid = RingGrid.under_mask(signal, 3 * nside - 1)
        cl = interpolate_spectra(*spectra, np.arange(3 * nside))
        points = data.subset(resolved)
        if survey.estimator == "map":
            self._estimator = MapEstimator(survey, points, data.bins)
            if survey.pixel_window:
                cl *= pixel_window(nside)[:, None, None] ** 2
        else:
            self._estimator = PairEstimator(survey, points, data.bins, spectra, (signal, noise))
        self._fields = GaussianSky(cl) if shifts is None else LognormalSky(cl, shifts)

        self._map_size, self._pixels = signal.size, np.flatnonzero(signal)
        self._pixel_area = 4 * np.pi / signal.size
        self._weights = signal[self._pixels].astype(np.float32)
        self._noise_pattern = np.sqrt(noise[self._pixels]).astype(np.float32)
        self._noise_sigma = np.sqrt(survey.noise_power / self._pixel_area).tolist()

    def __call__(self, seed: int, indices: Sequence[int]) -> Array:
        """One data vector for each index. It depends on the seed and that index alone."""
        bins, grid = len(self._noise_sigma), self._grid
        fields, pseudo = grid.zeros(bins), grid.zeros(bins, 2)
        shear, observed = np.zeros((2, 2, self._map_size), np.float32)
        vectors = []
        for index in indices:
            rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))
            self._fields.draw(rng, fields)
            for field, sigma, result in zip(fields, self._noise_sigma, pseudo, strict=True):
                grid.synthesis(field, shear)
                values = shear.take(self._pixels, axis=1) * self._weights
                if sigma:
                    values += sigma * self._noise_pattern * normal_pairs(rng, len(self._pixels)).T
                observed[0, self._pixels], observed[1, self._pixels] = values
                grid.adjoint(observed, result)
            vectors.append(self._estimator(cross_sums(pseudo) * self._pixel_area**2, rng))
        return np.array(vectors)
