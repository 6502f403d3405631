"""The figures of the covariance, the fits and the goodness of fit."""

from itertools import cycle, groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._survey import DataVector
from .._shared.plots import COLOURS, DATA_COLOUR, PALETTE, new_figure, plain, symbol
from .assessment import LIKELIHOODS, Assessment
from .checks import FIT_MEASURES, STANDARDS, Moments
from .verdict import MEASURE_NAMES, SHARES

LIKELIHOOD_COLOURS = {
    "gaussian_fixed": COLOURS["gaussian"],
    "gaussian_varying": PALETTE[3],
    "copula": COLOURS["copula"],
    "joint": COLOURS["joint"],
}
_STATISTIC_COLOURS = (PALETTE[1], PALETTE[0], *PALETTE[2:])
_MOST_PAIR_LABELS = 32
_P_VALUE_BINS = 20


def _standard(axes: Axes, measure: str, *, vertical: bool = False, scale: float = 1) -> None:
    """The target as a line, in the band of its tolerance."""
    target, tolerance = scale * np.array(STANDARDS[measure])
    span, line = (axes.axvspan, axes.axvline) if vertical else (axes.axhspan, axes.axhline)
    span(target - tolerance, target + tolerance, color="0.9", zorder=0)
    line(target, color="0.5", linewidth=0.8, zorder=1)


def covariance_figure(moments: Moments, data: DataVector) -> Figure:
    """The mean and the variance point by point, and the eigenvalues of the covariance ratio."""
    figure = new_figure(10, 8.5)
    figure.suptitle("Simulations against the model: grey is the tolerance")
    mean, variance, spectrum = figure.subplots(3)
    index = np.arange(len(data))
    for axes, measure, values, errors in (
        (mean, "mean", moments.offset, moments.offset_error),
        (variance, "variance", moments.ratio, moments.ratio_error),
    ):
        _standard(axes, measure)
        for name, colour in zip(data.statistics, cycle(_STATISTIC_COLOURS)):
            own = data.statistic == name
            style = {"fmt": ".", "color": colour, "elinewidth": 0.7, "label": symbol(name)}
            axes.errorbar(index[own], values[own], errors[own], **style)
        axes.set_ylabel(MEASURE_NAMES[measure])
        _label_pairs(axes, data)
    mean.legend(ncols=5, loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderpad=0)
    variance.set_xlabel("Pair of bins; the angle, mode or multipole grows within each")

    # The Marchenko-Pastur law gives the edges for a sample of the right covariance.
    root = np.sqrt(len(data) / moments.count)
    label = f"range that {moments.count} simulations give by chance"
    spectrum.axhspan(
        max(1 - root, 0) ** 2, (1 + root) ** 2, color=PALETTE[5], alpha=0.25, label=label
    )
    spectrum.axhline(1, color="0.5", linewidth=0.8)
    spectrum.plot(index + 1, moments.eigenvalues, ".", color=DATA_COLOUR)
    spectrum.set(xlabel="Rank", ylabel="Eigenvalue of the\nsimulated covariance / model")
    spectrum.legend(loc="upper left")
    return figure


def _label_pairs(axes: Axes, data: DataVector) -> None:
    keys = zip(data.statistic, data.bin1, data.bin2, strict=True)
    groups = [(f"{i}-{j}", len(list(points))) for (_, i, j), points in groupby(keys)]
    names, sizes = zip(*groups, strict=True)
    ends = np.cumsum(sizes) - 0.5
    every = slice(None, None, -(-len(names) // _MOST_PAIR_LABELS))
    axes.set_xticks((ends - np.array(sizes) / 2)[every], names[every], fontsize=8)
    axes.tick_params(axis="x", length=0)
    axes.set_xlim(-0.5, ends[-1])
    if len(names) <= _MOST_PAIR_LABELS:
        for end in ends[:-1]:
            axes.axvline(end, color="0.8", linewidth=0.5, zorder=0.5)


def fits_figure(assessment: Assessment) -> Figure:
    """Bias, width and coverage, in one row for each parameter."""
    fits = [check for check in assessment.checks if check.measure in FIT_MEASURES]
    parameters = list(dict.fromkeys(check.subject for check in fits))
    figure = new_figure(11, 0.6 + 2 * len(parameters))
    figure.suptitle("Fits to the simulations, with 1 σ Monte Carlo errors: grey is the tolerance")
    panels = figure.subplots(len(parameters), len(FIT_MEASURES), sharey=True, squeeze=False)
    for parameter, row in zip(parameters, panels, strict=True):
        for measure, axes in zip(FIT_MEASURES, row, strict=True):
            scale = 100 if measure in SHARES else 1
            _standard(axes, measure, vertical=True, scale=scale)
            own = [c for c in fits if (c.subject, c.measure) == (parameter, measure)]
            for position, check in enumerate(own):
                style = {"fmt": "o", "color": LIKELIHOOD_COLOURS[check.likelihood], "capsize": 3}
                axes.errorbar(scale * check.value, position, xerr=scale * check.error, **style)
            axes.set_xlabel(MEASURE_NAMES[measure] + " (%)" * (measure in SHARES))
            axes.use_sticky_edges = False
        row[0].set_title(plain(parameter), loc="left")
        row[0].set_yticks(range(len(LIKELIHOODS)), LIKELIHOODS.values())
    panels[0, 0].set_ylim(len(LIKELIHOODS) - 0.4, -0.6)
    return figure


def goodness_figure(assessment: Assessment) -> Figure:
    """The p-values of the true model, which are uniform if the goodness of fit is calibrated."""
    figure = new_figure(11, 3.2)
    figure.suptitle("Goodness of fit at the truth: grey is the 2 σ range of uniform p-values")
    share = 1 / _P_VALUE_BINS
    scatter = 2 * np.sqrt(share * (1 - share) / assessment.moments.count)
    panels = figure.subplots(1, len(LIKELIHOODS), sharey=True)
    for (name, title), axes in zip(LIKELIHOODS.items(), panels, strict=True):
        counts, edges = np.histogram(assessment.p_values[name], _P_VALUE_BINS, (0, 1))
        axes.axhspan(100 * (share - scatter), 100 * (share + scatter), color="0.9")
        style = {"color": LIKELIHOOD_COLOURS[name], "baseline": None, "linewidth": 1.5}
        axes.stairs(100 * counts / counts.sum(), edges, **style)
        axes.set(xlabel="p-value", xlim=(0, 1), xticks=(0, 0.25, 0.5, 0.75, 1))
        axes.set_title(title, fontsize="medium")
    panels[0].set(ylabel="Share of the simulations (%)", ylim=(0, 1.1 * panels[0].get_ylim()[1]))
    return figure
