"""Bookkeeping of the points at which a likelihood is −inf."""

import logging

import numpy as np
from cobaya.log import LoggedError

from .._distributions import Distribution
from .._survey import DataVector

# Cobaya would look for a finite point for ever.
MOST_POINTS_WITHOUT_A_FINITE_ONE = 200


class Failures:
    """Says why points are −inf, ever more rarely, and stops a run that has no others."""

    def __init__(self, log: logging.Logger) -> None:
        self._log = log
        self.count = 0
        self._points = 0
        self._any_finite = False

    def finite(self) -> None:
        """Note a point with a finite logp."""
        self._any_finite = True

    def no_density(self, error: Exception) -> None:
        """Note a point at which the density could not be computed."""
        self.count += 1
        if _worth_a_warning(self.count):
            self._log.warning("%s logp is -inf at this point (failure %d).", error, self.count)
        self._stop_if_hopeless(str(error))

    def zero_density(self, data: DataVector, distribution: Distribution) -> None:
        """Note a point that cannot give the data. It is no fault, once another point can."""
        if self._any_finite:
            return
        pulls = (data.values - distribution.mean) / np.sqrt(distribution.cov.diagonal())
        worst = int(np.abs(pulls).argmax())
        cause = (
            "The data lie outside the range that the estimator can take. The farthest point, "
            f"{data.label(worst)}, is {pulls[worst]:+.3g} σ from its mean."
        )
        if _worth_a_warning(self._points + 1):
            self._log.warning("%s logp is -inf, as at every point so far.", cause)
        self._stop_if_hopeless(cause)

    def _stop_if_hopeless(self, cause: str) -> None:
        self._points += 1
        if not self._any_finite and self._points >= MOST_POINTS_WITHOUT_A_FINITE_ONE:
            raise LoggedError(
                self._log,
                "logp was -inf at all %d points tried. At the last: %s Check the units of the "
                "data, estimator, sigma_e_per_component and n_eff_per_arcmin2, and the "
                "parameters' ref. `xicopula info` draws the data against the theory.",
                *(self._points, cause),
            )


def _worth_a_warning(count: int) -> bool:
    return count <= 3 or str(count).rstrip("0") == "1"
