"""Notice data without scatter, which bias a density whose covariance varies."""

import logging
from contextlib import suppress

import numpy as np
from cobaya import mpi
from scipy.special import chdtri

from .._errors import EvaluationError
from .._model import Density
from .._types import Array

# Real data have a misfit this low so rarely, even at their best fit, that it is taken as a sign.
_CHANCE = 1e-6
# Shorter vectors can be fitted perfectly by a few parameters.
_FEWEST_POINTS = 10
_STEP = 0.02
# In σ. A smaller shift, as that of the shipped mocks, is logged as a note.
_WORTH_A_WARNING = 0.5


class ScatterCheck:
    """Watches the misfit, and says once what a vector without scatter does to the posterior.

    ``finding`` is that text, or None. Set ``active`` to False where the data are not fitted.
    """

    def __init__(self, points: int, log: logging.Logger) -> None:
        self._log, self._lowest = log, chdtri(points, 1 - _CHANCE)
        self.active = points >= _FEWEST_POINTS
        self.finding: str | None = None

    def __call__(self, density: Density, cl: Array, misfit: float) -> None:
        if not (misfit < self._lowest and self.active and density.choice.rule.varies):
            return
        with suppress(EvaluationError, np.linalg.LinAlgError):
            self.active = False
            shift = amplitude_shift(density, cl)
            self.finding = (
                f"The data seem to have no scatter: χ² is {misfit:.1f} for "
                f"{len(density.model.data)} points. A density whose covariance varies then prefers "
                f"a smaller covariance, which moves the amplitude of the spectra by {shift:+.2f} "
                "σ. Real data, which scatter, do not have this shift. For a forecast, use "
                "`xicopula compare --realisations 100`, or a mock from `xicopula mock --draw`."
            )
            if mpi.is_main_process():
                serious = abs(shift) >= _WORTH_A_WARNING
                self._log.log(logging.WARNING if serious else logging.INFO, "%s", self.finding)


def amplitude_shift(density: Density, cl: Array) -> float:
    """How far, in σ, the best amplitude lies from 1 if the data are the mean for ``cl``."""
    below, centre, above = (density((1 + step) * cl) for step in (-_STEP, 0, _STEP))
    signal = above.mean - below.mean
    if not (information := signal @ centre.solve(signal)) > 0:
        return 0.0
    return float((above.logpdf(centre.mean) - below.logpdf(centre.mean)) / np.sqrt(information))
