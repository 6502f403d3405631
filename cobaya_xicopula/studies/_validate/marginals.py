"""One- and two-dimensional marginals over histograms, as in Oehl & Tröster (2026)."""

from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..._survey import STATISTICS, DataVector
from ..._types import Array
from .._shared.plots import DATA_COLOUR, new_figure, symbol
from .assessment import Candidates, or_nan

_POINTS = 4
_ENCLOSED = (0.95, 0.68, 0.32)
# The density is sampled this many times along each side of a histogram's cell.
_REFINEMENT = 4
# Fewer expected simulations than this say nothing about a cell that is empty.
_LEAST_EXPECTED = 2.0
_LARGEST_RESIDUAL = 5.0


def shown_points(data: DataVector) -> Array:
    """The least Gaussian points: the largest scales of the last pair and of a cross-pair.

    Shear, galaxy-galaxy lensing and clustering take turns.
    """
    statistics = [STATISTICS[name] for name in data.statistic]
    # A statistic without a share of ξ+ probes far smaller scales than its angle.
    small_scale = np.array([each.parts[0] == 0 for each in statistics])
    turn = np.zeros(len(data), int)
    for kinds in {each.kinds for each in statistics}:
        own = np.flatnonzero([each.kinds == kinds for each in statistics])
        first, second = data.bin1[own], data.bin2[own]
        bins = np.unique(first)
        middle = bins[(len(bins) - 1) // 2]
        preferred = (second == second.max()) & np.isin(first, (middle, bins[-1]))
        order = np.lexsort([-data.theta_arcmin[own], ~preferred, small_scale[own]])
        turn[own[order]] = np.arange(len(own))
    return np.sort(np.argsort(turn, kind="stable")[:_POINTS])


def marginals_figure(
    candidates: Candidates, likelihood: str, values: Array, title: str, colour: str
) -> Figure:
    """Histograms and marginals on and below the diagonal, and residuals above it."""
    data = candidates.model.data
    points = shown_points(data)
    size = len(points)
    cells = int(np.clip(2 * len(values) ** 0.25, 8, 40))
    low, high = np.quantile(values[:, points], [0.001, 0.999], axis=0)
    edges = np.linspace(low, high, cells + 1).T
    units = [10 ** np.floor(np.log10(np.abs(edge).max())) for edge in edges]

    figure = new_figure(2.35 * max(size, 3) + 1.2, 2.25 * max(size, 2) + 0.8)
    figure.suptitle(f"{title} against {len(values)} simulations")
    grid = figure.add_gridspec(size, size)
    names = [_axis_label(data, point, unit) for point, unit in zip(points, units, strict=True)]

    def only(*chosen: int) -> Candidates:
        return candidates.subset(np.isin(np.arange(len(data)), points[list(chosen)]))

    for k in range(size):
        panels: Any = grid[k, k].subgridspec(2, 1, height_ratios=(3, 1)).subplots(sharex=True)
        top, bottom = panels
        fine = _refined(edges[k])
        cdf = only(k).distribution(likelihood).marginal_cdf(fine[:, None])[:, 0]
        _one_dimension(top, bottom, values[:, points[k]] / units[k], fine / units[k], cdf, colour)
        bottom.set_xlabel(names[k] if k == size - 1 else "")

    upper = []
    for column, row in combinations(range(size), 2):
        centres = [_centres(_refined(edges[k])) for k in (column, row)]
        mesh = np.stack(np.meshgrid(*centres, indexing="ij"), axis=-1)
        logpdf = or_nan(only(column, row).distribution(likelihood).logpdf, mesh.reshape(-1, 2))
        density = np.nan_to_num(np.exp(logpdf - np.nanmax(logpdf))).reshape(mesh.shape[:2])
        x, y = edges[column] / units[column], edges[row] / units[row]
        counts = np.histogramdd(values[:, points[[column, row]]], [edges[column], edges[row]])[0]
        # Equal totals within the frame, which also normalises the saddlepoint density.
        density *= counts.sum() / density.sum()
        expected = density.reshape(cells, _REFINEMENT, cells, _REFINEMENT).sum(axis=(1, 3))

        below, above = figure.add_subplot(grid[row, column]), figure.add_subplot(grid[column, row])
        below.pcolormesh(x, y, counts.T, cmap="Greys", vmin=0, vmax=2.2 * counts.max())
        _contours(below, x, y, counts, len(values), colors=DATA_COLOUR, linestyles="dashed")
        _contours(below, _refined(x), _refined(y), density, len(values), colors=colour)
        below.set(xlabel=names[column] * (row == size - 1), ylabel=names[row] * (column == 0))
        limits = Normalize(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
        image = above.pcolormesh(y, x, _residuals(counts, expected), cmap="RdBu_r", norm=limits)
        upper.append(above)
    for axes in figure.axes:
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.tick_params(labelsize=8)
    if upper:
        label = "simulations − likelihood, in σ of the counts"
        figure.colorbar(image, ax=upper, label=label, extend="both", aspect=35)
    handles = [
        Patch(color="0.8", label="simulations"),
        Line2D([], [], color=DATA_COLOUR, ls="dashed", label="their 32, 68 and 95% contours"),
        Line2D([], [], color=colour, label="likelihood"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _axis_label(data: DataVector, point: int, unit: float) -> str:
    name = f"{symbol(data.statistic[point])} {data.bin1[point]}-{data.bin2[point]}"
    return f"{name} / $10^{{{np.log10(unit):.0f}}}$\n{data.filters[point]}"


def _refined(edges: Array) -> Array:
    return np.linspace(edges[0], edges[-1], _REFINEMENT * (len(edges) - 1) + 1)


def _centres(edges: Array) -> Array:
    return (edges[1:] + edges[:-1]) / 2


def _residuals(counts: Array, expected: Array) -> Array:
    """The signed root of the Poisson deviance, which is close to normal even for few counts."""
    expected = np.maximum(expected, 1e-30)
    deviance = 2 * (counts * np.log(np.maximum(counts, 1) / expected) - counts + expected)
    residuals = np.sign(counts - expected) * np.sqrt(np.maximum(deviance, 0))
    return np.where(np.maximum(counts, expected) >= _LEAST_EXPECTED, residuals, np.nan)


def _one_dimension(
    top: Axes, bottom: Axes, values: Array, fine: Array, cdf: Array, colour: str
) -> None:
    edges = fine[::_REFINEMENT]
    counts = np.histogram(values, edges)[0]
    top.stairs(counts, edges, fill=True, color="0.8")
    top.plot(_centres(fine), np.diff(cdf) * _REFINEMENT * len(values), color=colour)
    top.set(yticks=[], xlim=edges[[0, -1]])
    residuals = _residuals(counts, np.diff(cdf[::_REFINEMENT]) * len(values))
    reach = 1.2 * np.nanmax(np.abs(residuals), initial=3)
    bottom.axhspan(-2, 2, color="0.9")
    bottom.plot(_centres(edges), residuals, ".", color=colour, markersize=4)
    bottom.set_ylim(-reach, reach)
    bottom.set_ylabel("σ", labelpad=0)


def _contours(axes: Axes, x: Array, y: Array, counts: Array, total: int, **style: Any) -> None:
    """The lines that enclose the densest shares of ``total``."""
    descending = np.sort(counts.ravel())[::-1]
    levels = np.interp(np.array(_ENCLOSED) * total, np.cumsum(descending), descending)
    axes.contour(_centres(x), _centres(y), counts.T, np.unique(levels), linewidths=1.1, **style)
