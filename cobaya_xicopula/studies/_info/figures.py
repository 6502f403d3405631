"""Pictures of the footprint, of the data against the theory, and of the covariance's terms."""

from collections.abc import Callable, Mapping
from itertools import product
from typing import Any

import numpy as np
from ducc0.healpix import Healpix_Base
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..._coupling.mask import resample
from ..._survey import STATISTICS, DataVector, Footprint
from ..._types import Array
from .._shared.plots import DATA_COLOUR, PALETTE, log_x, new_figure, symbol

# About one pixel of the picture.
_PICTURE_NSIDE = 128
# The symbol and the unit of each axis of a statistic.
_AXES = {"theta": ("θ", "arcmin"), "mode": ("mode n", ""), "ell": ("ℓ", "")}
_POWERS = {-1: "⁻¹", 1: "", 2: "²"}
_PANELS_IN_A_ROW = 5


def footprint_figure(footprint: Footprint, mask_kind: str) -> Figure:
    """The mask in Mollweide's projection, with longitude rising to the left."""
    nside = min(footprint.nside, _PICTURE_NSIDE)
    weights = resample(footprint.weights, nside)
    x, y = np.linspace(-np.pi, np.pi, 721), np.linspace(-np.pi / 2, np.pi / 2, 361)
    longitude, latitude = np.meshgrid(-(x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2)
    angles = np.stack([np.pi / 2 - latitude, longitude % (2 * np.pi)], axis=-1)
    shown = weights[Healpix_Base(nside, "RING").ang2pix(angles)]

    figure = new_figure(8, 4.8)
    axes = figure.add_subplot(projection="mollweide")
    mesh = axes.pcolormesh(x, y, shown, cmap="Blues", vmin=0, vmax=weights.max())
    ticks = np.arange(-120, 121, 60)
    axes.set_xticks(np.radians(ticks), [f"{-tick % 360}°" for tick in ticks], color="0.4")
    axes.set_yticks(np.radians([-60, -30, 0, 30, 60]))
    axes.grid(alpha=0.4)
    axes.set_title(f"{footprint.area_deg2:.0f} deg², at nside {footprint.nside}")
    figure.colorbar(mesh, location="bottom", shrink=0.4, label=mask_kind)
    return figure


def data_figure(data: DataVector, mean: Array, errors: Array, statistic: str) -> Figure:
    """One panel for each pair of bins, with the likelihood's mean and errors."""
    own, position = data.statistic == statistic, data.position
    axis = STATISTICS[statistic].axis
    size = np.hypot(mean, errors)
    power = {"theta": 1, "mode": 0, "ell": _flattening_power(position[own], size[own])}[axis]
    exponent = int(np.floor(np.log10((size * position**power)[own].max())))
    scale = position**power / 10.0**exponent

    def draw(axes: Axes, kept: Array) -> None:
        axes.axhline(0, color="0.8", linewidth=0.8)
        axes.errorbar(
            *(position[kept], (scale * data.values)[kept], (scale * errors)[kept]),
            fmt=".",
            color=DATA_COLOUR,
            label="data, with the likelihood's errors",
        )
        theory = (scale * mean)[kept]
        axes.plot(position[kept], theory, color=PALETTE[1], marker="_", label="theory")

    name, unit = _AXES[axis]
    factor = f"{name}{_POWERS[power]} " if power else ""
    label = f"{factor}{symbol(statistic)} / $10^{{{exponent}}}$ {unit}"
    return _by_pair(data, statistic, draw, label)


def _flattening_power(ell: Array, size: Array) -> int:
    """The power of ℓ by which to multiply a spectrum so that all its bands can be seen."""
    spreads = {power: np.log(size * ell**power).std() for power in (0, *_POWERS)}
    return min(spreads, key=spreads.__getitem__)


def covariance_figure(data: DataVector, terms: Mapping[str, Array], statistic: str) -> Figure:
    """Each computed term's share of the variance, and the file's variance on the same scale."""
    variances = np.array([term.diagonal() for term in terms.values()])
    total, position = variances.sum(axis=0), data.position
    tops = np.cumsum(variances, axis=0) / total

    def draw(axes: Axes, kept: Array) -> None:
        lower, upper = _bar_edges(data, kept, STATISTICS[statistic].axis)
        for name, colour, top, variance in zip(terms, PALETTE, tops, variances, strict=False):
            share = (variance / total)[kept]
            place = {"bottom": top[kept] - share, "align": "edge"}
            label = name.replace("_", " ")
            axes.bar(lower, share, upper - lower, color=colour, alpha=0.7, label=label, **place)
        if data.covariance is not None:
            ratio = (data.covariance.diagonal() / total)[kept]
            axes.plot(position[kept], ratio, ".-", color="black", label="the file's")

    label = f"variance of {symbol(statistic)} / computed variance"
    return _by_pair(data, statistic, draw, label, sharey=True)


def _bar_edges(data: DataVector, kept: Array, axis: str) -> tuple[Array, Array]:
    position = data.position[kept]
    if axis == "theta":
        return data.theta_min_arcmin[kept], data.theta_max_arcmin[kept]
    if axis == "mode":
        return position - 0.5, position + 0.5
    half = np.sqrt(position[1:] / position[:-1]) if len(position) > 1 else np.array([1.2])
    below, above = np.r_[half[0], half], np.r_[half, half[-1]]
    return position / below[: len(position)], position * above[: len(position)]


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


def _by_pair(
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
    panels = figure.subplots(rows, columns, sharex=True, sharey=sharey, squeeze=False)
    for place in set(np.ndindex(rows, columns)) - set(places.values()):
        panels[place].remove()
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
