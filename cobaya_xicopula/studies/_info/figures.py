"""Pictures of the footprint, and of the data against the theory."""

from typing import Any

import numpy as np
from ducc0.healpix import Healpix_Base
from matplotlib.figure import Figure

from ..._coupling.mask import resample
from ..._distributions import Distribution
from ..._survey import DataVector, Survey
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
    own = data.statistic == statistic
    size = len(data.bins)
    figure = new_figure(max(5.5, 1 + 1.9 * size), max(4, 1 + 1.4 * size))
    panels = figure.subplots(size, size, sharex=True, squeeze=False)
    scale = 1e4 * data.theta_arcmin
    errors = np.sqrt(distribution.cov.diagonal())
    for (row, column), axes in np.ndenumerate(panels):
        if column > row:
            axes.remove()
            continue
        first, second = data.bins[column], data.bins[row]
        kept = own & (data.bin1 == first) & (data.bin2 == second)
        theta = data.theta_arcmin[kept]
        axes.axhline(0, color="0.8", linewidth=0.8)
        points = axes.errorbar(
            theta, (scale * data.values)[kept], (scale * errors)[kept], fmt=".", color=DATA_COLOUR
        )
        (line,) = axes.plot(theta, (scale * distribution.mean)[kept], color=PALETTE[1], marker="_")
        axes.set_title(f"{first}-{second}", fontsize="small", pad=2)
        axes.tick_params(labelsize="small")
    log_x(panels[0, 0], data.theta_arcmin[own].min() / 1.5, data.theta_arcmin[own].max() * 1.5)
    figure.supxlabel("θ / arcmin")
    figure.supylabel(rf"θ {SYMBOLS[statistic]} / $10^{{-4}}$ arcmin")
    place: Any = "upper right" if size > 1 else "outside upper right"
    labels = ["data, with the likelihood's errors", "theory"]
    figure.legend([points, line], labels, loc=place, frameon=False)
    return figure
