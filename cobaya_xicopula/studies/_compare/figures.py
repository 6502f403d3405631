"""Figures of compared posteriors."""

from collections.abc import Collection
from itertools import cycle, product
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._types import Array
from .._shared.plots import COLOURS, NAMES, PALETTE, new_figure, plain, save_figure
from .._shared.report import write_text
from .forecast import Forecast
from .posterior import Comparison

FILES = ("shifts.txt", "posteriors.png")

_SHARES = (0.95, 0.68)
# The axes end where every marginal is below this share of its peak.
_VISIBLE = 2e-3


def write_comparison(comparison: Comparison, folder: Path, *, force: bool) -> None:
    """The table and the figure."""
    table, picture = (folder / name for name in FILES)
    write_text(table, str(comparison), force=force)
    save_figure(triangle(comparison), picture, force=force)


def triangle(comparison: Comparison) -> Figure:
    """Marginals on the diagonal, and the 68% and 95% regions below it."""
    names = comparison.parameters
    size = len(names)
    side = min(3.3 * size, 2 + 1.8 * size)
    figure = new_figure(6.5, 4) if size == 1 else new_figure(side, side)
    panels = figure.subplots(size, size, sharex="col", squeeze=False)
    styles = line_styles(comparison)
    for row, column in product(range(size), repeat=2):
        axes = panels[row, column]
        if row == column:
            draw_marginals(axes, comparison, names[row], styles)
        elif row > column:
            draw_contours(axes, comparison, (names[column], names[row]), styles)
        else:
            axes.remove()
            continue
        axes.label_outer()
    lines = panels[0, 0].get_lines()
    labels = [plain(label) for label in comparison.posteriors]
    place: Any = "outside upper center" if size == 1 else "upper right"
    figure.legend(lines, labels, loc=place, ncols=3 if size == 1 else 1, frameon=False)
    return figure


def shift_histograms(forecast: Forecast) -> Figure:
    """The shifts of each parameter from the baseline, over the realisations."""
    names, (_, *labels) = forecast.parameters, forecast.fits
    columns = min(len(names), 3)
    rows = -(-len(names) // columns)
    figure = new_figure(2 + 2.6 * columns, 0.8 + 2.2 * rows)
    styles = _styles(forecast.fits)
    for index, name in enumerate(names):
        axes = figure.add_subplot(rows, columns, index + 1)
        shifts = {label: forecast.shifts(label, name) for label in labels}
        reach = max((np.abs(values).max() for values in shifts.values()), default=0) + 0.01
        for label, values in shifts.items():
            axes.hist(
                values,
                bins=21,
                range=(-reach, reach),
                histtype="step",
                label=plain(label),
                **styles[label],
            )
        axes.axvline(0, **styles[forecast.baseline], label=plain(forecast.baseline))
        axes.locator_params(axis="x", nbins=5)
        axes.set(xlabel=f"shift of {forecast.latex[name]} in σ", yticks=[])
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=3, frameon=False)
    return figure


def line_styles(comparison: Comparison) -> dict[str, dict[str, Any]]:
    """The three classes keep their colours. The baseline is dashed."""
    return _styles(comparison.posteriors)


def _styles(labels: Collection[str]) -> dict[str, dict[str, Any]]:
    own = {NAMES[kind]: colour for kind, colour in COLOURS.items()}
    taken = {own[label] for label in labels if label in own}
    spare = cycle([colour for colour in PALETTE if colour not in taken])
    return {
        label: {"color": own.get(label) or next(spare), "linestyle": "-" if index else "--"}
        for index, label in enumerate(labels)
    }


def draw_marginals(
    axes: Axes, comparison: Comparison, name: str, styles: dict[str, dict[str, Any]]
) -> None:
    """The normalised marginals of one parameter."""
    for label, style in styles.items():
        axes.plot(*comparison.posteriors[label].marginals[name], label=label, **style)
    axes.set(xlim=_limits(comparison, name), xlabel=comparison.latex[name], yticks=[])
    axes.set_ylim(bottom=0)


def draw_contours(
    axes: Axes, comparison: Comparison, pair: tuple[str, str], styles: dict[str, dict[str, Any]]
) -> None:
    """The smallest regions that hold 68% and 95%."""
    for label, style in styles.items():
        x, y, density = comparison.posteriors[label].planes[pair]
        levels = np.unique(contour_levels(density))
        axes.contour(x, y, density.T, levels, colors=style["color"], linestyles=style["linestyle"])
    axes.set(xlim=_limits(comparison, pair[0]), xlabel=comparison.latex[pair[0]])
    axes.set(ylim=_limits(comparison, pair[1]), ylabel=comparison.latex[pair[1]])


def contour_levels(density: Array) -> Array:
    """The densities above which lie 95% and 68% of the sum."""
    descending = np.sort(density, axis=None)[::-1]
    return np.interp(_SHARES, descending.cumsum() / descending.sum(), descending)


def _limits(comparison: Comparison, name: str) -> tuple[float, float]:
    marginals = [posterior.marginals[name] for posterior in comparison.posteriors.values()]
    visible = np.concatenate([x[density > _VISIBLE * density.max()] for x, density in marginals])
    return visible.min(), visible.max()
