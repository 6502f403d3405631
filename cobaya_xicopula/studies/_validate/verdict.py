"""Checks in plain words."""

import math
from collections.abc import Sequence

from .assessment import AMPLITUDE, LIKELIHOODS, Assessment
from .checks import FIT_MEASURES, MARGIN, Check

TITLES = {"model": "Mean and variance of the model", **LIKELIHOODS}
MEASURE_NAMES = {
    "bias": "Bias (σ)",
    "width": "Width",
    "coverage_68": "68% coverage",
    "coverage_95": "95% coverage",
    "false_alarms": "Share with p < 0.05",
    "misfit": "Mean χ² per point",
    "ks": "Largest gap in a marginal CDF",
    "mean": "Simulated mean − model (σ)",
    "variance": "Simulated variance / model",
    "kl": "KL divergence of the covariance",
}
SHARES = ("coverage_68", "coverage_95", "false_alarms")


def number(check: Check) -> str:
    """The value with its error."""
    if not math.isfinite(check.value):
        return "not defined"
    if check.measure in SHARES:
        return f"{check.value:.1%} ± {check.error:.1%}"
    sign = "+" if check.measure in ("bias", "mean") else ""
    return f"{check.value:{sign}.3f} ± {check.error:.3f}".replace("-", "−")


def verdict(assessment: Assessment, name: str) -> tuple[str, str]:
    """The outcome for "model" or for a likelihood, and the reasons."""
    own = [check for check in assessment.checks if check.likelihood == name]
    decisive = [check for check in own if check.measure in (*FIT_MEASURES, "mean", "variance")]
    failed = [check for check in decisive if check.outcome == "fail"]
    undecided = [check for check in decisive if check.outcome == "undecided"]
    count, lost = assessment.moments.count, assessment.lost.get(name, 0)
    sentences = []
    if failed or lost:
        outcome = "fail"
        if lost:
            sentences.append(f"It gives no density to {lost} of the {count} simulations.")
        # Coverage fails with the width or the bias, which say why.
        explained = {check.subject for check in failed if check.measure not in SHARES}
        sentences += [
            _fault(check)
            for check in failed
            if check.measure not in SHARES or check.subject not in explained
        ]
    elif undecided:
        outcome = "undecided"
        sentences.append(_doubt(undecided, count))
    else:
        outcome = "pass"
        sentences.append(
            "They agree with the simulations at every point."
            if name == "model"
            else "Its fits are unbiased and its error bars are honest."
        )
    sentences += [
        f"Do not rely on its goodness of fit: it rejects {number(check)} of the simulations at "
        "the 5% level."
        for check in own
        if check.measure == "false_alarms" and check.outcome == "fail"
    ]
    return outcome, " ".join(sentences)


def _subject(check: Check) -> str:
    return "the amplitude" if check.subject == AMPLITUDE else check.subject


def _fault(check: Check) -> str:
    subject, value = _subject(check), number(check)
    if not math.isfinite(check.value):
        return f"The {check.measure} of {subject} is not defined: the likelihood has no peak."
    size = "small" if check.value > check.target else "large"
    return {
        "bias": f"Its fits of {subject} are biased by {value} σ.",
        "width": f"Its error bar on {subject} is too {size}: fits scatter {value} times as much.",
        "mean": f"The simulated mean of {subject} is {value} σ from the model's.",
        "variance": f"The simulated variance of {subject} is {value} times the model's.",
    }.get(check.measure, f"The {MEASURE_NAMES[check.measure]} of {subject} is {value}.")


def _doubt(undecided: Sequence[Check], count: int) -> str:
    """The check that is furthest from passing, and what would settle it."""

    def excess(check: Check) -> float:
        return (abs(check.value - check.target) + MARGIN * check.error) / (check.tolerance or 1)

    check = max(undecided, key=excess)
    names = {"bias": "bias", "mean": "offset in σ", "variance": "variance ratio"}
    name = names.get(check.measure, MEASURE_NAMES[check.measure].lower())
    # To pass, a true value on target needs its own scatter and the margin within the tolerance.
    needed = count * (2 * MARGIN * check.error / (check.tolerance or 1)) ** 2
    enough = float(f"{max(needed, 3 * count):.1g}")
    return (
        f"No fault is shown, but {count} simulations cannot rule one out: the {name} of "
        f"{_subject(check)} is {number(check)}. Try about {enough:.0f}."
    )
