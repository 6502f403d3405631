"""Pictures of the footprint, of the data against the theory, and of the covariance's terms."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from ducc0.healpix import Healpix_Base
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._coupling.mask import resample
from ..._distributions import Distribution
from ..._survey import DataVector, Survey
from ..._types import Array
from .._shared.plots import DATA_COLOUR, PALETTE, SYMBOLS, log_x, new_figure

# About one pixel of the picture.
_PICTURE_NSIDE = 128


def footprint_figure(survey: Survey) -> Figure:
    """The mask in Mollweide's projection, with longitude rising to the left."""
    nside = min(survey.footprint.nside, _PICTURE_NSIDE)
    weights = resample(survey.footprint.weights, nside)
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
    axes.set_title(f"{survey.footprint.area_deg2:.0f} deg², at nside {survey.footprint.nside}")
    figure.colorbar(mesh, location="bottom", shrink=0.4, label=str(survey.mask_kind))
    return figure


def data_figure(data: DataVector, distribution: Distribution, statistic: str) -> Figure:
    """One panel for each pair of source bins, with the likelihood's mean and errors."""
    scale = 1e4 * data.theta_arcmin
    errors = np.sqrt(distribution.cov.diagonal())

    def draw(axes: Axes, kept: Array) -> None:
        theta = data.theta_arcmin[kept]
        axes.axhline(0, color="0.8", linewidth=0.8)
        axes.errorbar(
            *(theta, (scale * data.values)[kept], (scale * errors)[kept]),
            fmt=".",
            color=DATA_COLOUR,
            label="data, with the likelihood's errors",
        )
        mean = (scale * distribution.mean)[kept]
        axes.plot(theta, mean, color=PALETTE[1], marker="_", label="theory")

    return _by_pair(data, statistic, draw, rf"θ {SYMBOLS[statistic]} / $10^{{-4}}$ arcmin")


def covariance_figure(data: DataVector, terms: Mapping[str, Array], statistic: str) -> Figure:
    """Each computed term's share of the variance, and the file's variance on the same scale."""
    variances = np.array([term.diagonal() for term in terms.values()])
    total = variances.sum(axis=0)
    tops = np.cumsum(variances, axis=0) / total

    def draw(axes: Axes, kept: Array) -> None:
        lower, upper = data.theta_min_arcmin[kept], data.theta_max_arcmin[kept]
        for name, colour, top, variance in zip(terms, PALETTE, tops, variances, strict=False):
            share = (variance / total)[kept]
            place = {"bottom": top[kept] - share, "align": "edge"}
            label = name.replace("_", " ")
            axes.bar(lower, share, upper - lower, color=colour, alpha=0.7, label=label, **place)
        if data.covariance is not None:
            ratio = (data.covariance.diagonal() / total)[kept]
            axes.plot(data.theta_arcmin[kept], ratio, ".-", color="black", label="the file's")

    label = f"variance of {SYMBOLS[statistic]} / computed variance"
    return _by_pair(data, statistic, draw, label, sharey=True)


def _by_pair(
    data: DataVector,
    statistic: str,
    draw: Callable[[Axes, Array], None],
    label: str,
    *,
    sharey: bool = False,
) -> Figure:
    """A triangle of panels. ``draw`` gets each with the mask of its points, if it has any."""
    own = data.statistic == statistic
    size = len(data.bins)
    figure = new_figure(max(5.5, 1 + 1.9 * size), max(4, 1 + 1.4 * size))
    panels = figure.subplots(size, size, sharex=True, sharey=sharey, squeeze=False)
    for (row, column), axes in np.ndenumerate(panels):
        if column > row:
            axes.remove()
            continue
        first, second = data.bins[column], data.bins[row]
        if (kept := own & (data.bin1 == first) & (data.bin2 == second)).any():
            draw(axes, kept)
            legend = axes.get_legend_handles_labels()
        axes.set_title(f"{first}-{second}", fontsize="small", pad=2)
        axes.tick_params(labelsize="small")
    log_x(panels[0, 0], data.theta_arcmin[own].min() / 1.5, data.theta_arcmin[own].max() * 1.5)
    figure.supxlabel("θ / arcmin")
    figure.supylabel(label)
    place: Any = "upper right" if size > 2 else "outside upper right"
    figure.legend(*legend, loc=place, frameon=False, ncols=1 if size > 2 else 2)
    return figure
