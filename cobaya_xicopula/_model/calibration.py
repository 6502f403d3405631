"""What a data file says by itself: which spectra fit it, and how much noise its covariance has."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import least_squares

from .._types import Array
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


def best_fit(model: XiModel, family: SpectraFamily, offset: Array | float = 0.0) -> Array:
    """The parameters that fit ``model.data`` less ``offset`` best, with the data's covariance."""
    whiten = _whitening(model)
    centre, width, low, high = np.array(
        [(free.centre, free.width, free.low, free.high) for free in family.parameters]
    ).T

    def pulls(values: Array) -> Array:
        misfit = model.data.values - offset - model.mean(family.spectra(*values))
        return np.append(whiten(misfit), (values - centre) / width)

    return least_squares(pulls, centre, bounds=(low, high), diff_step=1e-5, ftol=1e-12).x


def fitted_amplitude(model: XiModel, cl: Array, offset: Array | float = 0.0) -> tuple[float, float]:
    """The factor on ``cl`` that fits ``model.data`` less ``offset`` best, and its error."""
    whiten, bias = _whitening(model), model.mean(0 * cl)
    signal, data = whiten(model.mean(cl) - bias), whiten(model.data.values - offset - bias)
    information = float(signal @ signal)
    return (signal @ data / information, information**-0.5) if information else (0.0, np.inf)


def _whitening(model: XiModel) -> Callable[[Array], Array]:
    cov = np.asarray(model.data.covariance)
    sigma = np.sqrt(cov.diagonal())
    root = np.linalg.cholesky(cov / np.outer(sigma, sigma))
    return lambda vector: solve_triangular(root, vector / sigma, lower=True)


def noise_factors(model: XiModel, cl: Array) -> tuple[Array, Array]:
    """By how much to multiply the noise power of each bin, to get the variances of the data.

    The second array says for which bins that is well measured: elsewhere signal dominates, and
    the terms that the model lacks would pass for noise.
    """
    data = model.data
    published = np.asarray(data.covariance).diagonal()
    # A variance is a quadratic in the amplitude of the spectra, and so in that of the noise.
    noise, once, twice = (model.covariance(amplitude * cl).diagonal() for amplitude in range(3))
    signal = (twice - 2 * once + noise) / 2
    mixed, excess = once - signal - noise, np.maximum(published - signal, 0)
    factor = 2 * excess / (mixed + np.sqrt(mixed**2 + 4 * noise * excess) + 1e-300)
    share = np.maximum(noise / once, factor**2 * noise / published)
    factors, measured = [], []
    for label in data.bins:
        own = (data.bin1 == label) & (data.bin2 == label)
        own = own if own.any() else (data.bin1 == label) | (data.bin2 == label)
        most = share[own].max()
        factors.append(np.median(factor[own & (share >= min(_NOISY, 0.8 * most))]))
        measured.append(most >= _NOISY)
    return np.array(factors), np.array(measured)
