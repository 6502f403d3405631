"""What a data file says by itself: which spectra fit it, and how much noise its covariance has."""

from collections.abc import Callable
from dataclasses import astuple, dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import least_squares

from .._survey.statistics import Kind
from .._types import Array
from .gaussian_fields import GaussianFields
from .model import XiModel

# The noise of a bin is read off the points where it makes this share of the variance.
_NOISY = 0.5


@dataclass(frozen=True)
class FreeParameter:
    """A parameter of a fit, with a Gaussian prior that keeps it sensible on weak data."""

    name: str
    centre: float
    width: float
    low: float = -np.inf
    high: float = np.inf


@dataclass(frozen=True)
class SpectraFamily:
    """Spectra at the model's multipoles as a function of a few parameters."""

    parameters: tuple[FreeParameter, ...]
    spectra: Callable[..., Array]


class SpectraFit:
    """Least-squares fits of spectra to the data less ``offset``, with the data's covariance.

    Any multiple of a row of ``free`` may be added to the mean.
    """

    def __init__(
        self,
        model: XiModel | GaussianFields,
        offset: Array | float = 0.0,
        free: Array | None = None,
    ) -> None:
        self._model, self._values = model, model.data.values - offset
        cov = np.asarray(model.data.covariance)
        self._sigma = np.sqrt(cov.diagonal())
        self._root = np.linalg.cholesky(cov / np.outer(self._sigma, self._sigma))
        self._free = np.zeros((len(cov), 0))
        if free is not None:
            self._free = np.linalg.qr(np.transpose([self._whiten(row) for row in free]))[0]

    def _whiten(self, vector: Array) -> Array:
        white = solve_triangular(self._root, vector / self._sigma, lower=True)
        return white - self._free @ (white @ self._free)

    def parameters(self, family: SpectraFamily) -> Array:
        """The parameters that fit best."""
        centre, width, low, high = np.array([astuple(each)[1:] for each in family.parameters]).T

        def pulls(values: Array) -> Array:
            misfit = self._values - self._model.mean(family.spectra(*values))
            return np.append(self._whiten(misfit), (values - centre) / width)

        return least_squares(pulls, centre, bounds=(low, high), diff_step=1e-5, ftol=1e-12).x

    def amplitude(self, cl: Array, offset: Array | None = None) -> tuple[float, float]:
        """The factor on ``cl`` that fits best after a further ``offset``, and its error."""
        bias = self._model.mean(0 * cl)
        signal = self._whiten(self._model.mean(cl) - bias)
        data = self._whiten(self._values - bias - (0 if offset is None else offset))
        information = float(signal @ signal)
        return (signal @ data / information, information**-0.5) if information else (0.0, np.inf)


def noise_factors(fields: GaussianFields, cl: Array, kind: Kind) -> tuple[Array, Array]:
    """By how much to multiply the noise power of each field, to get the variances of the data.

    Only the fields of one ``kind`` change. The second array says for which that is well measured:
    elsewhere signal dominates, and the terms that the model lacks would pass for noise.
    """
    data, layout = fields.data, fields.layout
    published = np.asarray(data.covariance).diagonal()
    chosen = np.array([field.kind == kind for field in data.fields])
    # A variance is a quadratic in the amplitude of the noise.
    powers = (fields.noise_power * np.where(chosen, amplitude, 1) for amplitude in range(3))
    rest, once, twice = (
        GaussianFields(fields.coupling, n).covariance(cl).diagonal() for n in powers
    )
    both_ends = chosen[layout.first] & chosen[layout.second]
    noise = both_ends * (twice - 2 * once + rest) / 2
    mixed, excess = once - rest - noise, np.maximum(published - rest, 0)
    with np.errstate(all="ignore"):
        factor = 2 * excess / (mixed + np.sqrt(np.abs(mixed**2 + 4 * noise * excess)) + 1e-300)
        term, scaled = np.where(both_ends, [noise, factor**2 * noise], [mixed, factor * mixed])
    share = np.maximum(term / once, scaled / published)
    factors, measured = np.ones(len(chosen)), np.zeros(len(chosen), bool)
    for index in np.flatnonzero(chosen):
        own = (layout.first == index) & (layout.second == index)
        own = own if own.any() else (layout.first == index) | (layout.second == index)
        most = share[own].max()
        factors[index] = np.median(factor[own & (share >= min(_NOISY, 0.8 * most, most))])
        measured[index] = most >= _NOISY
    return factors, measured
