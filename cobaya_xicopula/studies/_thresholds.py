"""How much the result depends on ``gaussian_below_arcmin`` and on ``ell_exact``."""

import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._errors import InputError
from .._log import each_once
from .._model import Density
from .._progress import progress
from .._types import Array
from ._shared.analysis import Analysis, Source
from ._shared.plots import COLOURS, NAMES, log_x, new_figure, save_figure
from ._shared.report import check_folder, text_table, write_text

_FILES = ("thresholds.txt", "thresholds.png")
_AMPLITUDE_STEP = 1e-3
_MOST_THRESHOLDS = 60
_ELL_FACTORS = (0.25, 0.5, 0.75, 1, 1.25)

_log = logging.getLogger("xicopula")


@dataclass(frozen=True, eq=False)
class Sweep:
    """The likelihood of the data as one option takes ascending ``values``.

    Parameters
    ----------
    option
        "gaussian_below_arcmin" or "ell_exact".
    likelihood
        The name of the class that was evaluated.
    values
        The option's values. Each of the following has one entry for each.
    size
        The number of exact marginals, or of exact modes.
    logp
        The log-likelihood of the data.
    shift
        How far the best amplitude of the spectra lies from that at the most exact setting, in σ
        and to first order.
    variance_change
        The largest relative change of a variance from that setting.
    seconds
        The CPU time of one evaluation.
    """

    option: str
    likelihood: str
    values: Array
    size: Array
    logp: Array
    shift: Array
    variance_change: Array
    seconds: Array

    def __str__(self) -> str:
        modes = self.option == "ell_exact"
        columns = {
            self.option: [f"{value:.4g}" for value in self.values],
            "exact modes" if modes else "exact marginals": [str(size) for size in self.size],
            "logp": [f"{value:.3f}" for value in self.logp],
            "shift / σ": [f"{value:+.3f}" for value in self.shift],
            **({"variances": [f"{value:.2%}" for value in self.variance_change]} if modes else {}),
            "ms": [f"{1e3 * value:.1f}" for value in self.seconds],
        }
        table = text_table(list(columns), zip(*columns.values(), strict=True), labels=0)
        return f"{self.likelihood}, relative to the {'last' if modes else 'first'} row:\n{table}"


@each_once()
def thresholds(
    source: Source,
    output: str | Path | None = None,
    *,
    ell_exact: Sequence[int] | None = None,
    at: Mapping[str, float] | None = None,
    likelihood: str | None = None,
    force: bool = False,
) -> dict[str, Sweep]:
    """Sweep ``gaussian_below_arcmin`` over the bin edges, and ``ell_exact``.

    Parameters
    ----------
    source
        The YAML file of ``cobaya-run``, or its dictionary.
    output
        A folder for the tables and the figure.
    ell_exact
        The values to try, each at the cost of a set-up of the mask. By default 0.25 to 1.25 times
        the input's. An empty list leaves this sweep out.
    at
        Sampled parameters to move from the reference point.
    likelihood
        The name of the likelihood block, if there are several.
    force
        Replace files that exist.

    Returns
    -------
    dict
        A `Sweep` for each option. ``str()`` of it gives its table.
    """
    check_folder(output, _FILES, force=force)
    analysis = Analysis(source, likelihood=likelihood, at=at)
    analysis.move_to()
    own = analysis.likelihood.density
    # A fixed covariance would hide the dependence.
    covariance = "anchored" if own.choice.covariance == "anchored" else "computed"

    data = own.model.data
    lowest = np.unique(data.theta_min_arcmin)
    # Windows that differ from pair to pair would each add a step.
    lowest = lowest[:: -(-len(lowest) // _MOST_THRESHOLDS)]
    edges = np.append(lowest, data.theta_max_arcmin.max())
    rows = []
    for edge in progress(edges.tolist(), "gaussian_below_arcmin"):
        choice = replace(
            own.choice, kind="copula", covariance=covariance, gaussian_below_arcmin=edge
        )
        density = Density(own.model, choice, own.fiducial_cl, own.point_mass)
        rows.append((edge, np.sum(data.theta_min_arcmin >= edge), *_measure(analysis, density)))
    sweeps = [_sweep("gaussian_below_arcmin", "copula", rows, best=0)]

    kind = "joint" if own.choice.kind == "joint" else "copula"
    default = {max(2, round(factor * own.model.ell_exact)) for factor in _ELL_FACTORS}
    rows = []
    for ell in progress(sorted(default if ell_exact is None else set(ell_exact)), "ell_exact"):
        try:
            density = analysis.density(kind, covariance=covariance, ell_exact=ell)
        except InputError as error:
            if ell_exact is not None:
                raise
            _log.warning("Left out of the sweep: %s", error)
            continue
        model = density.model
        rows.append((model.ell_exact, model.exact_modes, *_measure(analysis, density)))
    if rows:
        sweeps.append(_sweep("ell_exact", kind, rows, best=-1))

    if output is not None:
        write_text(Path(output, _FILES[0]), "\n\n".join(map(str, sweeps)), force=force)
        save_figure(_figure(sweeps), Path(output, _FILES[1]), force=force)
    return {sweep.option: sweep for sweep in sweeps}


def _measure(analysis: Analysis, density: Density) -> tuple[float, float, float, Array, float]:
    """logp, its slope in the amplitude, the amplitude's σ, the variances, and the CPU time."""
    cl, sharp = analysis.likelihood.reading(density.model)
    values = density.model.data.values - (0 if sharp is None else sharp)
    distributions, logp, seconds = [], [], []
    for amplitude in (1 - _AMPLITUDE_STEP, 1, 1 + _AMPLITUDE_STEP):
        start = time.process_time()
        distributions.append(density(amplitude * cl))
        logp.append(distributions[-1].logpdf(values))
        seconds.append(time.process_time() - start)
    below, centre, above = distributions
    response = (above.mean - below.mean) / (2 * _AMPLITUDE_STEP)
    information = response @ centre.solve(response)
    slope = (logp[2] - logp[0]) / (2 * _AMPLITUDE_STEP)
    variances = density(cl, point_mass=False).cov.diagonal()
    return logp[1], slope, information**-0.5, variances, min(seconds)


def _sweep(option: str, kind: str, rows: list[Any], *, best: int) -> Sweep:
    values, size, logp, slope, sigma, variance, seconds = map(np.array, zip(*rows, strict=True))
    shift = (slope - slope[best]) * sigma[best]
    change = np.abs(variance / variance[best] - 1).max(axis=1)
    return Sweep(option, NAMES[kind], values, size, logp, shift, change, seconds)


def _figure(sweeps: list[Sweep]) -> Figure:
    figure = new_figure(10, 3 * len(sweeps))
    colours = {NAMES[kind]: colour for kind, colour in COLOURS.items()}
    for sweep, row in zip(sweeps, figure.subplots(len(sweeps), 3, squeeze=False), strict=True):
        curves = {
            "log-likelihood of the data": sweep.logp,
            "shift of the amplitude / σ": sweep.shift,
            "CPU time of one evaluation / ms": 1e3 * sweep.seconds,
        }
        for axes, (label, curve) in zip(row, curves.items(), strict=True):
            axes.plot(sweep.values, curve, "o-", color=colours[sweep.likelihood])
            axes.set(xlabel=sweep.option, ylabel=label)
            axes.ticklabel_format(axis="y", useOffset=False)
            if sweep.option != "ell_exact" and sweep.values[0] > 0:
                log_x(axes, sweep.values[0] / 1.3, sweep.values[-1] * 1.3)
        row[1].set_title(sweep.likelihood)
        row[2].set_ylim(bottom=0)
    return figure
