"""Sets of independent modes that give the data their shape beyond the mean and the covariance.

A mode with weight κ and multiplicity ν adds ``κ Σ_ν x_i x_j`` to the point of the fields i and j.
x is Gaussian, with the covariance ``Σ_α power[α] · c_α`` over fields; the last α is the noise.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._types import Array
from .diagonal import Multipoles

_BAND_RATIO = 1.25
_SINGLE_MULTIPOLES = 16
_LEAST_BAND_MODES = 2.0


@dataclass(frozen=True)
class Modes:
    """Weights κ, multiplicities ν and ``power[mode, line, α]``, each with the modes first."""

    weights: Array
    multiplicity: Array
    power: Array

    @classmethod
    def joined(cls, parts: Sequence["Modes"]) -> "Modes":
        return cls(*(np.concatenate([vars(p)[name] for p in parts]) for name in vars(parts[0])))


def bands(ell: Array, count: Array, lowest: int) -> Iterator[slice]:
    """Runs of multipoles over which the spectra change little. ``count`` is their modes."""
    modes = np.cumsum(count)
    start = int(np.searchsorted(ell, lowest))
    while start < len(ell):
        end_ell = ell[start] * (_BAND_RATIO if ell[start] > _SINGLE_MULTIPOLES else 1)
        enough = np.searchsorted(modes, (modes[start - 1] if start else 0) + _LEAST_BAND_MODES)
        stop = int(max(np.searchsorted(ell, end_ell), enough)) + 1
        yield slice(start, stop)
        start = stop


def band_power(lines: Sequence[Multipoles], band: slice, signal: Array, noise: Array) -> Array:
    """Power ``[(E, B), line, α]`` of a band, where the squared kernels are as given at each ℓ.

    The noise is rescaled for the signal's kernels.
    """
    count = lines[0].count[band]
    weights = signal * count
    power = np.stack([line.power[..., band] @ (weights / weights.sum()) for line in lines], axis=1)
    level = np.sqrt(noise @ count / weights.sum())
    return np.pad(np.maximum(power, 0), ((0, 0), (0, 0), (0, 1)), constant_values=level)
