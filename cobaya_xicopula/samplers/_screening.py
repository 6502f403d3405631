"""Sparing the joint density at points far from the data, where it takes a hundred times as long."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from cobaya.model import Model

from .._distributions import Distribution
from .._types import Array
from ..likelihoods._base import XiLikelihood

# Even if all of this excess in χ² fell on one mode with its long tail, logp would drop by 10.
_MARGIN = 300.0
# Shorter vectors are quick everywhere, and their tails are the least Gaussian.
_FEWEST_POINTS = 40


class Screen:
    """Stands in for ``logpdf_and_misfit`` of a likelihood that a sampler draws far and wide.

    A point whose plain χ² is far above that of the best point so far gets a logp from that χ².
    The value lies at least 150 below the best, and serves only to lead the sampler inwards.
    """

    def __init__(self) -> None:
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


def joint_likelihoods(model: Model) -> list[XiLikelihood]:
    ours = [each for each in model.likelihood.values() if isinstance(each, XiLikelihood)]
    return [each for each in ours if each.density.choice.kind == "joint"]


def worth_screening(model: Model) -> list[XiLikelihood]:
    return [each for each in joint_likelihoods(model) if len(each.data) >= _FEWEST_POINTS]


@contextmanager
def screened(likelihoods: list[XiLikelihood]) -> Iterator[None]:
    """Within the block, each of these likelihoods has a screen."""
    for likelihood in likelihoods:
        likelihood.screen = Screen()
    try:
        yield
    finally:
        for likelihood in likelihoods:
            likelihood.screen = None
