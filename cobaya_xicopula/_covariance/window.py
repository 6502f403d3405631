"""The footprint as the terms beyond Gaussian fields see it.

A pair of nearby points has the weight W², so that is the window of ξ.
"""

from dataclasses import dataclass

import numpy as np

from .._coupling.mask import resample
from .._coupling.transforms import Rings
from .._survey import Footprint
from .._types import Array

# The spectrum reaches this many times the multipole of the footprint's own size.
_REACH = 100
_LEAST_NSIDE, _MOST_NSIDE = 256, 1024


@dataclass(frozen=True)
class SurveyWindow:
    """``share[ℓ]`` is the variance of a field's mean in the window, per unit of power at ℓ."""

    share: Array
    area_sr: float


def effective_area_sr(footprint: Footprint) -> float:
    """The area of an even footprint that averages over as many independent haloes."""
    square = footprint.weights[footprint.weights > 0].astype(float) ** 2
    return float(4 * np.pi / footprint.weights.size * square.sum() ** 2 / (square @ square))


def survey_window(footprint: Footprint) -> SurveyWindow:
    """The window of a footprint."""
    area = effective_area_sr(footprint)
    nside = _LEAST_NSIDE
    while nside < _MOST_NSIDE and 2 * nside < _REACH / np.sqrt(area):
        nside *= 2
    lmax = 2 * nside
    pattern = resample(footprint.weights**2, nside)
    rings = Rings(pattern)
    alm = rings.adjoint(rings.restrict(pattern)[None], lmax)[0]
    m, ell = np.triu_indices(lmax + 1)
    power = np.bincount(ell, np.where(m > 0, 2, 1) * np.abs(alm) ** 2)
    return SurveyWindow(power / (4 * np.pi * power[0]), area)
