"""How much to ask of the Boltzmann code."""

import numpy as np

from .._types import Array
from .sources import Sources


def background_redshifts(sources: Sources) -> Array:
    """Where distances are needed: they cost next to nothing."""
    return _even_in_log_a(sources.z_edges[-1], 64)


def power_redshifts(sources: Sources, n_redshifts: int) -> Array:
    """Where P(k) is needed. The last few galaxies make do with an extrapolation."""
    return _even_in_log_a(sources.quantile(0.998), n_redshifts)


def _even_in_log_a(z_max: float, count: int) -> Array:
    return np.expm1(np.linspace(0, np.log1p(z_max), count))
