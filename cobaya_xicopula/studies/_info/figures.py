"""Pictures of the footprint, of the data against the theory, and of the covariance's terms."""

from collections.abc import Mapping

import numpy as np
from ducc0.healpix import Healpix_Base
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._coupling.mask import resample
from ..._survey import STATISTICS, DataVector, Footprint
from ..._types import Array
from .._shared.panels import by_pair, plotting_scale
from .._shared.plots import DATA_COLOUR, PALETTE, new_figure, symbol

# About one pixel of the picture.
_PICTURE_NSIDE = 128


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
    position = data.position
    scale, label = plotting_scale(data, np.hypot(mean, errors), statistic)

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

    return by_pair(data, statistic, draw, label)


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
    return by_pair(data, statistic, draw, label, sharey=True)


def _bar_edges(data: DataVector, kept: Array, axis: str) -> tuple[Array, Array]:
    position = data.position[kept]
    if axis == "theta":
        return data.theta_min_arcmin[kept], data.theta_max_arcmin[kept]
    if axis == "mode":
        return position - 0.5, position + 0.5
    half = np.sqrt(position[1:] / position[:-1]) if len(position) > 1 else np.array([1.2])
    below, above = np.r_[half[0], half], np.r_[half, half[-1]]
    return position / below[: len(position)], position * above[: len(position)]
