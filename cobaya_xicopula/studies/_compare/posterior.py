"""Marginal posteriors, and how several of them differ."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..._types import Array
from .._shared.report import text_table


@dataclass(frozen=True, eq=False)
class Posterior:
    """One posterior. Each attribute is keyed by parameter, or by a pair of them.

    ``marginals`` holds ``(x, density)`` and ``planes`` holds ``(x, y, density[x, y])``, on even
    grids. ``mean_error`` is the sampling error of a chain's mean, and is empty for a grid.
    """

    mean: Mapping[str, float]
    sigma: Mapping[str, float]
    marginals: Mapping[str, tuple[Array, Array]]
    planes: Mapping[tuple[str, str], tuple[Array, Array, Array]]
    mean_error: Mapping[str, float] = field(default_factory=dict)

    @property
    def mode(self) -> dict[str, float]:
        """The peak of each marginal."""
        return {name: _peak(*marginal) for name, marginal in self.marginals.items()}


def _peak(x: Array, density: Array) -> float:
    top = int(np.argmax(density))
    if top in (0, len(x) - 1):
        return float(x[top])
    left, centre, right = density[top - 1 : top + 2]
    return float(x[top] + (x[1] - x[0]) * (right - left) / (2 * (2 * centre - left - right)))


@dataclass(frozen=True, eq=False)
class Comparison:
    """Posteriors by label. The first is the baseline, and its σ is the unit of the shifts.

    ``latex`` labels the parameters. ``notes`` say what was assumed, and ``warnings`` why a
    result may be inaccurate. ``independent`` labels the posteriors whose data are independent of
    the baseline's: their unit is the two σ in quadrature. ``str()`` gives the table.
    """

    posteriors: Mapping[str, Posterior]
    latex: Mapping[str, str]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    independent: tuple[str, ...] = ()

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(self._baseline.mean)

    @property
    def _baseline(self) -> Posterior:
        return next(iter(self.posteriors.values()))

    def shift(self, label: str, parameter: str) -> float:
        """The mean less the baseline's, in σ."""
        difference = self.posteriors[label].mean[parameter] - self._baseline.mean[parameter]
        return difference / self._unit(label, parameter)

    def mode_shift(self, label: str, parameter: str) -> float:
        """The marginal's peak less the baseline's, in σ."""
        difference = self.posteriors[label].mode[parameter] - self._baseline.mode[parameter]
        return difference / self._unit(label, parameter)

    def _unit(self, label: str, parameter: str) -> float:
        own = self.posteriors[label].sigma[parameter] if label in self.independent else 0.0
        return float(np.hypot(self._baseline.sigma[parameter], own))

    def __str__(self) -> str:
        header = ("", "", "mean", "σ", "mode", "shift of mean / σ", "of mode / σ", "width / σ")
        rows = [self._row(label, name) for name in self.parameters for label in self.posteriors]
        unit = f"Shifts are from {next(iter(self.posteriors))}, in units of its σ."
        if self.independent:
            unit += (
                f" The data of {', '.join(self.independent)} are taken as independent of it, so "
                "those shifts are in units of the two σ in quadrature."
            )
        warnings = (f"Warning: {warning}" for warning in self.warnings)
        return "\n".join([text_table(header, rows, labels=2), "", unit, *self.notes, *warnings])

    def _row(self, label: str, name: str) -> tuple[str, ...]:
        posterior, baseline = self.posteriors[label], self._baseline
        unit = baseline.sigma[name]
        digits = max(0, 2 - int(np.floor(np.log10(unit))))
        values = (part[name] for part in (posterior.mean, posterior.sigma, posterior.mode))
        row = (name, label, *(f"{value:.{digits}f}" for value in values))
        if posterior is baseline:
            return (*row, "", "", "")
        shift = f"{self.shift(label, name):+.2f}"
        if posterior.mean_error:
            error = np.hypot(posterior.mean_error[name], baseline.mean_error[name])
            shift += f" ± {error / self._unit(label, name):.2f}"
        width = posterior.sigma[name] / unit
        return (*row, shift, f"{self.mode_shift(label, name):+.2f}", f"{width:.2f}")
