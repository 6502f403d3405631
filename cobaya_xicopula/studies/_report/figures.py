"""The figures of a report."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle, islice

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._survey import STATISTICS, DataVector
from ..._types import Array
from .._compare.samples import Chain, quiet_getdist
from .._shared.panels import by_pair, plotting_scale
from .._shared.plots import DATA_COLOUR, PALETTE, new_figure, parameter_label, plain, symbol
from .results import DataFit, PredictiveCheck

_CUT_COLOUR = "0.7"


def posteriors_figure(chains: Mapping[str, Chain], names: Sequence[str]) -> Figure:
    """GetDist's triangle, with the regions of 68% and 95%."""
    from getdist import plots  # This starts pyplot, which no other command needs.
    from matplotlib import pyplot

    roots = [chain.samples.copy() for chain in chains.values()]
    for root in roots:
        for parameter in root.paramNames.parsWithNames(names):
            if not parameter_label(parameter.name, parameter.label).startswith("$"):
                parameter.label = r"\mathrm{" + parameter.name.replace("_", r"\_") + "}"
    colours = list(islice(cycle(np.roll(PALETTE, -1).tolist()), len(roots)))
    with quiet_getdist(), matplotlib.rc_context():
        plotter = plots.get_subplot_plotter(width_inch=min(max(4, 2.2 * len(names)), 16))
        plotter.triangle_plot(
            roots,
            list(names),
            filled=True,
            contour_colors=colours,
            legend_labels=[plain(label) for label in chains],
            legend_loc="upper right",
        )
    pyplot.close(plotter.fig)
    return plotter.fig


def fit_figures(fit: DataFit) -> Iterator[tuple[str, Figure]]:
    """For each statistic the data and the residuals, and then the predictive check, by name."""
    for statistic in fit.data.statistics:
        yield f"data_{statistic}", _data_figure(fit, statistic)
        yield f"residuals_{statistic}", _residuals_figure(fit, statistic)
    if fit.predictive is not None:
        yield "predictive", _predictive_figure(fit.predictive)


def shown_points(fit: DataFit, statistic: str) -> tuple[DataVector, Array]:
    """The points before the cuts, in the bins that are used, and the place of each in ``fit.data``.

    That place is −1 for a point that was cut.
    """
    whole, data = fit.whole, fit.data
    used = [data.lens_bins if kind == "lens" else data.bins for kind in STATISTICS[statistic].kinds]
    own = (
        (whole.statistic == statistic) & np.isin(whole.bin1, used[0]) & np.isin(whole.bin2, used[1])
    )
    shown = whole.subset(own)

    def keys(vector: DataVector) -> Iterator[tuple]:
        return zip(vector.statistic, vector.bin1, vector.bin2, vector.position, strict=True)

    places = {key: index for index, key in enumerate(keys(data))}
    return shown, np.array([places.get(key, -1) for key in keys(shown)])


def _data_figure(fit: DataFit, statistic: str) -> Figure:
    shown, place = shown_points(fit, statistic)
    kept, position = place >= 0, shown.position
    stated = np.zeros(len(shown)) if shown.covariance is None else shown.covariance.diagonal()
    errors = np.where(kept, fit.errors[place], np.sqrt(np.nan_to_num(stated).clip(0)))
    size = np.hypot(fit.prediction, fit.errors)
    scale, label = plotting_scale(fit.data, size, statistic, position)

    def draw(axes: Axes, pair: Array) -> None:
        axes.axhline(0, color="0.85", linewidth=0.8)
        for rows, colour, name in ((kept, DATA_COLOUR, "data"), (~kept, _CUT_COLOUR, "cut")):
            if rows.any():
                at = pair & rows
                values, bars = (scale * shown.values)[at], (scale * errors)[at]
                axes.errorbar(position[at], values, bars, fmt=".", color=colour, lw=1, label=name)
        theory = np.where(kept, scale * fit.prediction[place], np.nan)
        axes.plot(position[pair], theory[pair], color=PALETTE[1], marker="_", label="best fit")

    return by_pair(shown, statistic, draw, label)


def _residuals_figure(fit: DataFit, statistic: str) -> Figure:
    position, scores = fit.data.position, (fit.data.values - fit.prediction) / fit.errors

    def draw(axes: Axes, pair: Array) -> None:
        axes.axhspan(-1, 1, color=PALETTE[1], alpha=0.15, linewidth=0, label="±1 σ")
        axes.axhline(0, color=PALETTE[1], linewidth=0.8)
        axes.plot(position[pair], scores[pair], ".", color=DATA_COLOUR, label="data")

    label = f"({symbol(statistic)} − best fit) / σ"
    return by_pair(fit.data, statistic, draw, label, sharey=True)


def _predictive_figure(check: PredictiveCheck) -> Figure:
    figure = new_figure(5, 3.2)
    axes = figure.subplots()
    both = {"replicas": check.replicated.ravel(), "data": check.observed}
    both = {name: values[np.isfinite(values)] for name, values in both.items()}
    edges = np.histogram_bin_edges(np.concatenate(list(both.values())), 40).tolist()
    for (name, values), colour in zip(both.items(), (PALETTE[1], DATA_COLOUR), strict=True):
        axes.hist(values, edges, density=True, color=colour, alpha=0.6, label=name)
    axes.set(xlabel=r"$\chi^2$ at points of the posterior", yticks=[])
    axes.legend(frameon=False)
    return figure
