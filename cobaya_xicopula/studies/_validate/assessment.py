"""The four likelihoods, evaluated on simulations at and around the truth."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from ..._distributions import Distribution, Gaussian
from ..._errors import EvaluationError, InputError
from ..._model import XiModel
from ..._progress import progress
from ..._types import Array
from .._shared.analysis import Analysis
from .checks import Check, Moments, fit_checks, marginal_check, misfit_checks

LIKELIHOODS = {
    "gaussian_fixed": "Gaussian, fixed covariance",
    "gaussian_varying": "Gaussian, varying covariance",
    "copula": "Copula",
    "joint": "Joint",
}
AMPLITUDE = "amplitude"

# Derivatives take a step of this many σ, but at most this share of the amplitude or of the
# prior's standard deviation.
_STEP_SIGMA = 0.2
_AMPLITUDE_STEP = 0.01
_PRIOR_STEP = 0.05
_VECTORS_AT_ONCE = 2000


@dataclass(frozen=True)
class Candidates:
    """The likelihoods under test, with the computed covariance, which the simulations have."""

    model: XiModel
    truth: Array
    gaussian_below_arcmin: float
    student_dof: float | None

    @classmethod
    def of(cls, analysis: Analysis) -> "Candidates":
        model, choice = analysis.likelihood.fields_model, analysis.likelihood.density.choice
        analysis.move_to()
        truth = analysis.likelihood.reading(model)[0]
        return cls(model, truth, choice.gaussian_below_arcmin, choice.student_dof)

    def subset(self, keep: Array) -> "Candidates":
        """The same likelihoods of some of the points."""
        return replace(self, model=self.model.subset(keep))

    def distribution(self, likelihood: str, cl: Array | None = None) -> Distribution:
        model, cl = self.model, self.truth if cl is None else cl
        if likelihood == "gaussian_fixed":
            return Gaussian(model.mean(cl), model.covariance(self.truth))
        if likelihood == "copula":
            below, dof = self.gaussian_below_arcmin, self.student_dof
            return model.copula(cl, gaussian_below_arcmin=below, student_dof=dof)
        return model.joint(cl) if likelihood == "joint" else model.gaussian(cl)


def neighbours(
    analysis: Analysis, candidates: Candidates, parameters: Sequence[str]
) -> dict[str, tuple[Array, Array]]:
    """The spectra a step below and above the truth, in the amplitude and in each parameter."""
    fixed, model = candidates.distribution("gaussian_fixed"), candidates.model
    prior = dict(zip(analysis.model.prior.params, analysis.model.prior.pdf, strict=True))

    def spectra(name: str, step: float) -> Array:
        if name == AMPLITUDE:
            return (1 + step) * candidates.truth
        analysis.move_to(**{name: analysis.reference[name] + step})
        return analysis.likelihood.reading(model)[0]

    result = {}
    for name in dict.fromkeys([AMPLITUDE, *parameters]):
        if name == AMPLITUDE:
            step = _AMPLITUDE_STEP
        else:
            analysis.point(**{name: 0.0})
            step = _PRIOR_STEP * np.diff(prior[name].interval(0.683))[0] / 2
        shift = np.sqrt(fixed.goodness_of_fit(model.mean(spectra(name, step))))
        if not shift > 1e-6:
            raise InputError(
                f"The data vector does not depend on {name} at the reference point, so a fit of "
                "it cannot be tested. Leave it out of --parameters, or change the reference point."
            )
        step *= min(1, _STEP_SIGMA / shift)
        result[name] = spectra(name, -step), spectra(name, step)
    return result


@dataclass(frozen=True)
class Assessment:
    """All checks, and what the figures show. ``lost`` counts the simulations without a density."""

    checks: list[Check]
    moments: Moments
    p_values: dict[str, Array]
    lost: dict[str, int]


def assess(
    candidates: Candidates, around: dict[str, tuple[Array, Array]], values: Array
) -> Assessment:
    """Test each likelihood on the simulated vectors ``values``."""
    data = candidates.model.data
    labels = [data.label(index) for index in range(len(data))]
    gaussian = candidates.distribution("gaussian_fixed")
    moments = Moments(values, gaussian.mean, gaussian.cov)
    result = Assessment(moments.checks(labels), moments, {}, {})
    for name, title in LIKELIHOODS.items():
        true = candidates.distribution(name)
        others = [candidates.distribution(name, cl) for pair in around.values() for cl in pair]
        functions = [true.goodness_of_fit, true.logpdf, *(other.logpdf for other in others)]
        starts = progress(range(0, len(values), _VECTORS_AT_ONCE), title)
        blocks = (values[start : start + _VECTORS_AT_ONCE] for start in starts)
        table = np.hstack([[or_nan(f, block) for f in functions] for block in blocks])

        misfit = np.where(np.isnan(table[0]), np.inf, table[0])
        at, *sides = table[1:, np.isfinite(table[1:]).all(axis=0)]
        result.p_values[name], result.lost[name] = chdtrc(len(data), misfit), len(values) - len(at)
        for parameter, below, above in zip(around, sides[::2], sides[1::2], strict=True):
            result.checks.extend(fit_checks(name, parameter, below, at, above))
        result.checks.extend(misfit_checks(name, misfit, len(data)))
        result.checks.append(marginal_check(name, labels, true.marginal_cdf(values)))
    return result


def or_nan(function: Callable[[Array], Array], vectors: Array) -> Array:
    """``function`` of each vector, and NaN for those at which it fails."""
    try:
        return function(vectors)
    except EvaluationError:
        if len(vectors) == 1:
            return np.array([np.nan])
        return np.concatenate([or_nan(function, half) for half in np.array_split(vectors, 2)])
