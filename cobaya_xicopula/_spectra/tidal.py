"""The one-loop spectra of TATT (Blazek et al. 2019), from FAST-PT (Fang et al. 2017).

Besides the density, TATT aligns galaxies with two fields of second order: the density-weighted
tidal field, and the tidal torque.
"""

from functools import cache
from typing import Any

import numpy as np

from .._errors import EvaluationError
from .._types import Array
from .cosmology import LogPower
from .grid import TIDAL_LOG_K

DENSITY, WEIGHTED, TORQUE = range(3)
# The two fields of each row of the table. The E modes come first, and then the B modes.
B_MODE_PAIRS = ((WEIGHTED, WEIGHTED), (TORQUE, TORQUE), (WEIGHTED, TORQUE))
E_MODE_PAIRS = ((DENSITY, WEIGHTED), (DENSITY, TORQUE), *B_MODE_PAIRS)

_STEP = TIDAL_LOG_K[1] - TIDAL_LOG_K[0]
# The transforms ring near their ends, which therefore lie a factor 11 outside the table. A wider
# range drowns the small scales in the rounding of FAST-PT's direct convolutions.
_MARGIN = 40
_LOG_K = TIDAL_LOG_K[0] + _STEP * np.arange(-_MARGIN, len(TIDAL_LOG_K) + _MARGIN)
_WINDOW = 0.75


def tidal_tables(log_linear: LogPower) -> dict[str, Array]:
    """The terms today, as ratios to a positive sum of them, since some change sign."""
    transforms, linear = _transforms(), np.exp(log_linear(_LOG_K))
    weighted_1, weighted_2, weighted_e, weighted_b = transforms.IA_ta(linear, C_window=_WINDOW)
    torque_e, torque_b = transforms.IA_tt(linear, C_window=_WINDOW)
    torque_1, torque_2, mixed_e, mixed_b = transforms.IA_mix(linear, C_window=_WINDOW)
    transforms.cache.clear()
    e_modes = [weighted_1 + weighted_2, torque_1 + torque_2, weighted_e, torque_e, mixed_e]
    terms = np.array([*e_modes, weighted_b, torque_b, mixed_b])[:, _MARGIN:-_MARGIN]
    scale = (weighted_e + weighted_b)[_MARGIN:-_MARGIN]
    if not (np.isfinite(terms).all() and (scale > 0).all()):
        raise EvaluationError("the one-loop spectra of TATT are not positive and finite")
    return {"ln_tidal": np.log(scale), "tidal_ratios": terms / scale}


def tidal_power(log_scale: Array, ratios: Array, log_k: Array) -> Array:
    """The terms today at ``log_k``: constant below the table, and one power law above it."""
    position = np.maximum((log_k - TIDAL_LOG_K[0]) / _STEP, 0)
    last = len(TIDAL_LOG_K) - 1
    left = np.minimum(position.astype(np.intp), last - 1)
    position -= left
    power = np.diff(ratios).take(left, axis=1)
    power *= np.minimum(position, 1)
    power += ratios.take(left, axis=1)
    power *= np.exp(log_scale[left] + position * np.diff(log_scale)[left])
    return power


@cache
def _transforms() -> Any:
    # Importing FAST-PT takes a while, and only TATT needs it.
    from fastpt import FASTPT

    return FASTPT(np.exp(_LOG_K), n_pad=len(_LOG_K) // 2)
