"""Figures of a data vector, with a panel for each pair of bins."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..._survey import STATISTICS, DataVector
from ..._types import Array
from .plots import log_x, new_figure, symbol

# The symbol and the unit of each axis of a statistic.
_AXES = {"theta": ("θ", "arcmin"), "mode": ("mode n", ""), "ell": ("ℓ", "")}
_POWERS = {-1: "⁻¹", 1: "", 2: "²"}
_PANELS_IN_A_ROW = 5


def plotting_scale(
    data: DataVector, size: Array, statistic: str, at: Array | None = None
) -> tuple[Array, str]:
    """The factors that bring points of about this ``size`` near 1, and the label of the product.

    They are given at the positions ``at``, or else at those of the data.
    """
    own, position = data.statistic == statistic, data.position
    axis = STATISTICS[statistic].axis
    power = {"theta": 1, "mode": 0, "ell": _flattening_power(position[own], size[own])}[axis]
    exponent = int(np.floor(np.log10((size * position**power)[own].max())))
    scale = (position if at is None else at) ** power / 10.0**exponent
    name, unit = _AXES[axis]
    factor = f"{name}{_POWERS[power]} " if power else ""
    label = f"{factor}{symbol(statistic)} / $10^{{{exponent}}}$ {unit}"
    return scale, label


def _flattening_power(ell: Array, size: Array) -> int:
    """The power of ℓ by which to multiply a spectrum so that all its bands can be seen."""
    spreads = {power: np.log(size * ell**power).std() for power in (0, *_POWERS)}
    return min(spreads, key=spreads.__getitem__)


def _places(data: DataVector, statistic: str) -> dict[tuple[int, int], tuple[int, int]]:
    """The row and column of each pair: a rectangle, a triangle, or rows of auto-correlations."""
    own = data.statistic == statistic
    first, second = data.bin1[own], data.bin2[own]
    columns, rows = np.unique(first).tolist(), np.unique(second).tolist()
    if STATISTICS[statistic].ordered:
        return {(i, j): (rows.index(j), columns.index(i)) for i, j in product(columns, rows)}
    if np.array_equal(first, second):
        return {(i, i): divmod(index, _PANELS_IN_A_ROW) for index, i in enumerate(rows)}
    bins = np.union1d(first, second).tolist()
    return {(i, j): (bins.index(j), bins.index(i)) for i, j in product(bins, bins) if i <= j}


def by_pair(
    data: DataVector,
    statistic: str,
    draw: Callable[[Axes, Array], None],
    label: str,
    *,
    sharey: bool = False,
) -> Figure:
    """A panel for each pair. ``draw`` gets each with the mask of its points, if it has any."""
    own, places = data.statistic == statistic, _places(data, statistic)
    rows, columns = (np.max(list(places.values()), axis=0) + 1).tolist()
    figure = new_figure(max(5.5, 1 + 1.9 * columns), max(4, 1 + 1.4 * rows))
    panels: Any = figure.subplots(rows, columns, sharex=True, sharey=sharey, squeeze=False)
    for row, column in set(np.ndindex(rows, columns)) - set(places.values()):
        panels[row, column].remove()
    title = "lens {}, source {}" if STATISTICS[statistic].ordered else "{}-{}"
    for (first, second), place in places.items():
        axes = panels[place]
        if (kept := own & (data.bin1 == first) & (data.bin2 == second)).any():
            draw(axes, kept)
            legend = axes.get_legend_handles_labels()
        axes.set_title(title.format(first, second), fontsize="small", pad=2)
        axes.tick_params(labelsize="small")
    axis, position = STATISTICS[statistic].axis, data.position[own]
    if axis == "mode":
        panels[0, 0].xaxis.set_major_locator(MaxNLocator(6, integer=True))
    else:
        log_x(panels[0, 0], position.min() / 1.5, position.max() * 1.5)
    figure.supxlabel(" / ".join(filter(None, _AXES[axis])))
    figure.supylabel(label)
    in_corner = rows > 2 and (0, columns - 1) not in places.values()
    where: Any = "upper right" if in_corner else "outside upper right"
    figure.legend(*legend, loc=where, frameon=False, ncols=1 if in_corner else 2)
    return figure
