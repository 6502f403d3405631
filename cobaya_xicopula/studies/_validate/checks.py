"""Figures of merit with their Monte Carlo errors, and whether they meet their tolerances."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigvalsh
from scipy.special import chdtrc, digamma, ndtr, ndtri
from scipy.stats import kstwobign

from ..._types import Array

# The target of each measure, and how far from it the true value may lie.
STANDARDS = {
    "bias": (0.0, 0.1),
    "width": (1.0, 0.05),
    "coverage_68": (2 * float(ndtr(1)) - 1, 0.03),
    "coverage_95": (0.95, 0.015),
    "false_alarms": (0.05, 0.025),
    "mean": (0.0, 0.1),
    "variance": (1.0, 0.1),
}
FIT_MEASURES = ("bias", "width", "coverage_68", "coverage_95")
# How many errors a value must lie inside its tolerance to pass, or outside it to fail.
MARGIN = 2.0

_RESAMPLINGS = 200


@dataclass(frozen=True)
class Check:
    """One measure of one likelihood, with its Monte Carlo error.

    Parameters
    ----------
    likelihood
        A key of ``Validation.verdicts``.
    measure
        What was measured, such as "bias", "width", "coverage_68", "mean" or "variance".
    subject
        The parameter that was fitted, or the worst point.
    value, error
        The result, and its Monte Carlo error.
    target, tolerance
        What a correct likelihood gives, and how far from that the true value may lie.
    outcome
        "pass", "fail" or "undecided"; or "information" for a measure that has no tolerance.
    """

    likelihood: str
    measure: str
    subject: str
    value: float
    error: float
    target: float
    tolerance: float | None = None
    outcome: str = "information"


def judged(likelihood: str, measure: str, subject: str, value: float, error: float) -> Check:
    """A check against ``STANDARDS``. A value that is not finite fails."""
    return worst(likelihood, measure, [subject], np.array([value]), np.array([error]))


def worst(
    likelihood: str, measure: str, subjects: list[str], values: Array, errors: Array
) -> Check:
    """The check of the worst of several values, which is allowed to stray further by chance."""
    target, tolerance = STANDARDS[measure]
    distance = np.nan_to_num(np.abs(values - target), nan=np.inf)
    spread = np.nan_to_num(errors, nan=0.0)
    at_least = distance + ndtri(ndtr(-MARGIN) / len(values)) * spread
    at_most = distance + MARGIN * spread
    failed = at_least.max() > tolerance
    index = int(np.argmax(at_least if failed else at_most))
    outcome = "fail" if failed else "pass" if at_most[index] <= tolerance else "undecided"
    value, error = float(values[index]), float(errors[index])
    return Check(likelihood, measure, subjects[index], value, error, target, tolerance, outcome)


def fit_checks(
    likelihood: str, parameter: str, below: Array, at: Array, above: Array
) -> list[Check]:
    """Bias, width and coverage, from the log-densities at three equally spaced values.

    With s the slope and H the mean curvature, a fit lies s/H from the truth and claims the
    error 1/√H. The coverage is that of the score interval, which holds the truth where
    ``|s| < z √H``.
    """
    slope, curvature = (above - below) / 2, 2 * at - above - below

    def measures(chosen: Array) -> list[float]:
        if not (chosen.size > 1 and (information := curvature[chosen].mean()) > 0):
            return [np.nan] * len(FIT_MEASURES)
        pull = slope[chosen] / np.sqrt(information)
        inside = [np.mean(np.abs(pull) < z) for z in (1, ndtri(0.975))]
        return [pull.mean(), pull.std(ddof=1), *inside]

    rng, count = np.random.default_rng(0), len(at)
    resampled = [measures(rng.integers(max(count, 1), size=count)) for _ in range(_RESAMPLINGS)]
    # A share of 0 or 1 resamples to itself.
    errors = np.maximum(np.std(resampled, axis=0, ddof=1), 1 / max(count, 1))
    values = measures(np.arange(count))
    return [
        judged(likelihood, *row)
        for row in zip(FIT_MEASURES, [parameter] * 4, values, errors, strict=True)
    ]


def misfit_checks(likelihood: str, misfit: Array, points: int) -> list[Check]:
    """How often the goodness of fit rejects the true model at 5%, and its mean for each point."""
    count, finite = len(misfit), misfit[np.isfinite(misfit)] / points
    share = float(np.mean(chdtrc(points, misfit) < 0.05))
    typical = np.clip(share, 0.05, 0.95)
    mean, scatter = (finite.mean(), finite.std()) if finite.size else (np.nan, np.nan)
    return [
        judged(likelihood, "false_alarms", "", share, np.sqrt(typical * (1 - typical) / count)),
        Check(likelihood, "misfit", "", float(mean), float(scatter / np.sqrt(count)), 1.0),
    ]


def marginal_check(likelihood: str, labels: list[str], cdf: Array) -> Check:
    """The largest Kolmogorov-Smirnov distance. Its target is the median for independent points."""
    count, points = cdf.shape
    middle = (np.arange(count)[:, None] + 0.5) / count
    distance = np.abs(np.sort(cdf, axis=0) - middle).max(axis=0) + 0.5 / count
    index = int(distance.argmax())
    error, chance = np.array([kstwobign.std(), kstwobign.ppf(0.5 ** (1 / points))]) / count**0.5
    value = float(distance[index])
    return Check(likelihood, "ks", labels[index], value, float(error), float(chance))


class Moments:
    """The mean and covariance of simulations, in units of the model's."""

    def __init__(self, values: Array, mean: Array, cov: Array) -> None:
        self.count = count = len(values)
        sigma = np.sqrt(cov.diagonal())
        pulls = (values - mean) / sigma
        self.offset, self.offset_error = pulls.mean(axis=0), pulls.std(axis=0) / np.sqrt(count)
        pulls -= self.offset
        simulated = pulls.T @ pulls / (count - 1)
        self.ratio = simulated.diagonal().copy()
        self.ratio_error = (pulls**2).std(axis=0) / np.sqrt(count)
        #: Of ``C_model⁻¹ C_simulated``, ascending.
        self.eigenvalues = eigvalsh(simulated, cov / sigma / sigma[:, None])

    def checks(self, labels: list[str]) -> list[Check]:
        checks = [
            worst("model", "mean", labels, self.offset, self.offset_error),
            worst("model", "variance", labels, self.ratio, self.ratio_error),
        ]
        e, dof = self.eigenvalues, self.count - 1
        if dof > 2 * len(e) and e[0] > 0:
            # What a Wishart sample of the right covariance gives: about n (n + 1) / 4N.
            chance = -np.sum(digamma((dof - np.arange(len(e))) / 2) + np.log(2 / dof)) / 2
            kl = float(np.sum(e - 1 - np.log(e)) / 2 - chance)
            error = float(np.sqrt((chance + 2 * max(kl, 0)) / dof))
            checks.append(Check("model", "kl", "", kl, error, 0.0))
        return checks
