"""Sparing the joint density at points far from the data, where it takes a hundred times as long."""

import math

from .._distributions import Distribution
from .._types import Array

# Even if all of this excess in χ² fell on one mode with its long tail, logp would drop by 10.
_MARGIN = 300.0


class Screen:
    """Stands in for ``logpdf_and_misfit`` of a likelihood that a sampler draws far and wide.

    A point whose plain χ² is far above that of the best point so far gets a logp from that χ².
    The value lies at least 150 below the best, and serves only to lead the sampler inwards.

    While the sampler is ``searching``, and keeps none of its points, the likelihood also takes the
    density's guide in place of the density.
    """

    def __init__(self, *, searching: bool) -> None:
        self.searching = searching
        self._best_logp, self._its_chi2 = -math.inf, math.inf

    def __call__(self, distribution: Distribution, values: Array) -> tuple[float, float]:
        residuals = values - distribution.mean
        chi2 = float(residuals @ distribution.solve(residuals))
        if (excess := chi2 - self._its_chi2) > _MARGIN:
            return self._best_logp - excess / 2, chi2
        logp, misfit = distribution.logpdf_and_misfit(values)
        if logp > self._best_logp:
            self._best_logp, self._its_chi2 = logp, chi2
        return logp, misfit
