"""How likelihoods differ over many realisations, and what follows from it."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, ndtr

from ..._types import Array
from .._shared.report import text_table
from .fits import Fits

#: The choice of likelihood matters above this rms shift in σ, or this relative change of σ.
MOST_SHIFT, MOST_WIDENING = 0.3, 0.1
_LEVELS = (1, 2)
_WIDTH = 100


@dataclass(frozen=True, eq=False)
class Forecast:
    """Fits to the same realisations by several likelihoods. ``str()`` gives the report.

    Parameters
    ----------
    fits
        By label and then by parameter. Each has the arrays ``error`` (the posterior's mean less
        the truth), ``sigma``, and ``rank`` (its share below the truth), with NaN for a
        realisation that could not be fitted. The first label is the baseline.
    latex
        The parameters' labels.
    drawn_by
        The label of the density that drew the realisations, if it is among those compared.
    notes, warnings
        What was assumed, and why a result may be inaccurate.
    """

    fits: Mapping[str, Mapping[str, Fits]]
    latex: Mapping[str, str]
    drawn_by: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def baseline(self) -> str:
        """The label from which the shifts are measured."""
        return next(iter(self.fits))

    @property
    def parameters(self) -> tuple[str, ...]:
        """Those that were fitted, each with all other sampled parameters marginalised."""
        return tuple(self.fits[self.baseline])

    def shifts(self, label: str, parameter: str) -> Array:
        """The posterior's mean less the baseline's, in the baseline's σ, for each realisation.

        Parameters
        ----------
        label, parameter
            A likelihood, and one of ``parameters``.
        """
        own, baseline = self.fits[label][parameter], self.fits[self.baseline][parameter]
        return _valid((own.error - baseline.error) / baseline.sigma)

    def coverage(self, label: str, parameter: str, sigmas: float = 1) -> float:
        """The share of the realisations whose central credible interval holds the truth.

        Parameters
        ----------
        label, parameter
            A likelihood, and one of ``parameters``.
        sigmas
            1 for the 68% interval, and 2 for the 95% interval.
        """
        rank = _valid(self.fits[label][parameter].rank)
        return float(np.mean(np.abs(rank - 0.5) < ndtr(sigmas) - 0.5))

    @property
    def matters(self) -> bool | None:
        """Whether the choice of likelihood matters; None if the realisations cannot tell."""
        if not (cases := self._cases()):
            return None
        if max(abs(self._widening(*case) - 1) for case in cases) > MOST_WIDENING:
            return True
        worst = max(cases, key=lambda case: self._rms(*case))
        count = len(self.shifts(*worst))
        least, most = self._rms(*worst) * np.sqrt(count / chdtri(count, [0.05, 0.95]))
        return None if least <= MOST_SHIFT <= most else bool(least > MOST_SHIFT)

    @property
    def verdict(self) -> str:
        """The answer in plain words, with the figures that it rests on."""
        if not (cases := self._cases()):
            return "Verdict: there is only one likelihood, so nothing was compared."
        label, name = max(cases, key=lambda case: self._rms(*case))
        shifts = self.shifts(label, name)
        answer = {
            True: "the choice of likelihood matters here",
            False: "the choice of likelihood does not matter here",
            None: f"{len(shifts)} realisations cannot tell if the choice of likelihood matters",
        }[self.matters]
        widening = max(abs(self._widening(*case) - 1) for case in cases)
        return (
            f"Verdict: {answer}. The largest shift from {self.baseline} is that of {name} with "
            f"{label}: {shifts.mean():+.2f} σ on average, with a scatter of "
            f"{shifts.std(ddof=1):.2f} σ. The error bars differ by up to {widening:.1%}. An rms "
            f"shift above {MOST_SHIFT} σ, or a difference above {MOST_WIDENING:.0%}, counts as "
            "mattering."
        )

    def __str__(self) -> str:
        header = ("", "", "σ", "mean shift / σ", "scatter / σ", "width / σ", "in 68%", "in 95%")
        rows = [self._row(label, name) for name in self.parameters for label in self.fits]
        count = len(self.fits[self.baseline][self.parameters[0]].rank)
        one, two = (100 * np.sqrt(share * (1 - share) / count) for share in (0.683, 0.954))
        legend = (
            f"Shifts are those of the posterior's mean from {self.baseline}'s, in units of its σ, "
            f"over {count} realisations. The last two columns are the coverage: how often the "
            f"interval holds the truth. Chance alone moves them by {one:.1f} and {two:.1f} points."
        )
        warnings = (f"Warning: {warning}" for warning in self.warnings)
        texts = [legend, *self.notes, *warnings, "", self.verdict]
        lines = (textwrap.fill(text, _WIDTH, break_on_hyphens=False) for text in texts)
        return "\n".join([text_table(header, rows, labels=2), "", *lines])

    def _cases(self) -> list[tuple[str, str]]:
        """The verdict is that of the density that drew the data, where there is one to judge."""
        labels = list(self.fits)[1:]
        judged = [self.drawn_by] if self.drawn_by in labels else labels
        return [(label, name) for label in judged for name in self.parameters]

    def _rms(self, label: str, name: str) -> float:
        return float(np.sqrt(np.mean(self.shifts(label, name) ** 2)))

    def _widening(self, label: str, name: str) -> float:
        ratios = self.fits[label][name].sigma / self.fits[self.baseline][name].sigma
        return float(_valid(ratios).mean())

    def _row(self, label: str, name: str) -> tuple[str, ...]:
        sigma = f"{_valid(self.fits[label][name].sigma).mean():#.3g}"
        coverage = (f"{self.coverage(label, name, level):.0%}" for level in _LEVELS)
        if label == self.baseline:
            return (name, label, sigma, "", "", "", *coverage)
        shifts = self.shifts(label, name)
        scatter = shifts.std(ddof=1)
        mean = f"{shifts.mean():+.2f} ± {scatter / np.sqrt(len(shifts)):.2f}"
        width = f"{self._widening(label, name):.2f}"
        return (name, label, sigma, mean, f"{scatter:.2f}", width, *coverage)


def _valid(values: Array) -> Array:
    return values[np.isfinite(values)]
