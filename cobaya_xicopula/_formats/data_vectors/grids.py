"""Regular angular bins, inferred from their centres."""

import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..._types import Array

log = logging.getLogger("xicopula")

# Shares of a bin's width: how far centres may scatter about a regular grid, and how far the rim of
# a footprint, by thinning out the wide pairs, may pull the last weighted mean down.
_IRREGULARITY = 0.04
_RIM_PULL = 0.08
# Edges that are less certain than this, as a share of the angle, deserve a warning.
_DOUBT = 5e-4
# Further than this from round numbers, limits are near them by chance.
_CHANCE = 0.012
_ROUND_NUMBERS = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9, 10])
# Published bins whose limits are not round and whose files hold only measured means: the limits in
# arcmin and the number of logarithmic bins, from the settings of the survey's own TreeCorr run.
_PUBLISHED = {"HSC Y3": (2.188, 332.954, 17)}


def _mean_log(lower: Array, upper: Array) -> Array:
    """exp⟨ln θ⟩ with pair counts that grow as θ dθ."""
    ratio = np.maximum(lower / upper, 1e-30) ** 2
    return upper * np.exp(-0.5 - 0.5 * ratio * np.log(ratio) / (1 - ratio))


# What a file may mean by the centre of the bin from a to b.
_CENTRES: dict[str, Callable[[Array, Array], Array]] = {
    "geometric centres": lambda a, b: np.sqrt(a * b),
    "midpoints": lambda a, b: (a + b) / 2,
    "pair-weighted means of log θ": _mean_log,
    "pair-weighted means of θ": lambda a, b: 2 / 3 * (a * a + a * b + b * b) / (a + b),
}
GEOMETRIC, MIDPOINT, MEAN_LOG, MEAN = _CENTRES


@dataclass(frozen=True)
class Grid:
    """Regular bins that fit a file's centres.

    ``edges`` has one row for each point. ``misfit`` is in bin widths. ``doubt`` is the share by
    which the edges would move if the file meant another kind of centre.
    """

    edges: Array
    description: str
    misfit: float
    doubt: float

    @property
    def doubtful(self) -> bool:
        return self.doubt > _DOUBT


def announce(grids: Iterable[Grid], name: Path | str) -> None:
    """Log each distinct grid once."""
    for grid in {grid.description: grid for grid in grids}.values():
        message = f"{name} has no edges. Inferred {grid.description}"
        if grid.doubtful:
            log.warning(
                "%s. Another kind of centre would move them by %.1f%%: check them, and set "
                "theta_edges_arcmin.",
                message,
                100 * grid.doubt,
            )
        else:
            log.info("%s; theta_edges_arcmin overrides this.", message)


def infer(centres: Array, series: Array, kind: str | None = None) -> Grid | None:
    """Regular logarithmic or linear bins, if such bins fit.

    ``series`` numbers the correlation function of each point. Each may lack some angles.
    ``kind`` is the kind of centre, if the file tells it.
    """
    grids = [grid for is_log in (True, False) if (grid := _fit(centres, series, is_log, kind))]
    return min(grids, key=lambda grid: grid.misfit, default=None)


def _grid_index(x: Array, series: Array) -> Array | None:
    """The place of each point on a regular grid in ``x``, or None without three places."""
    order = np.lexsort([x, series])
    steps = np.diff(x[order])[np.diff(series[order]) == 0]
    if not np.any(steps > 0):
        return None
    step = np.quantile(steps[steps > 0], 0.5, method="lower")
    # Counting gap by gap keeps an error in the step from adding up over thousands of bins.
    order = np.argsort(x)
    places = np.r_[0, np.cumsum(np.rint(np.diff(x[order]) / step))]
    filled = len(np.unique(places))
    # Any few numbers lie on some grid if most of its places may stay empty.
    if filled < 3 or places[-1] + 1 > 1.34 * filled:
        return None
    index = np.empty(len(x), int)
    index[order] = places
    return index


def _fit(centres: Array, series: Array, is_log: bool, stated: str | None) -> Grid | None:
    """The best grid of one spacing, if it fits."""
    warp = np.log if is_log else np.asarray
    x = warp(centres)
    index = _grid_index(x, series)
    if index is None:
        return None
    step, start = np.polyfit(index, x, 1)
    scatter = np.abs(x - start - step * index)
    rounding = _print_rounding(centres) / (centres if is_log else 1)
    nominal = bool(np.all(scatter <= np.minimum(rounding + rounding.mean(), _IRREGULARITY * step)))
    doubt, origin = 0.0, ""
    if is_log:
        pull = 0 * x if nominal else _rim_pull(centres, index)
        x = x - pull
        edges, kind, doubt = _log_grid(x, index, nominal, float(rounding.mean()), stated)
        if not nominal and (published := _published_grid(x, index, pull)):
            (edges, survey), kind, doubt = published, MEAN, 0.0
            origin = f" (those of {survey})"
    else:
        edges, kind = _linear_grid(centres, index, nominal)
    if edges[0] < 0:
        return None
    lower, upper = edges[index], edges[index + 1]
    misfit = np.abs(warp(_CENTRES[kind](lower, upper)) - x).max() / step
    if misfit > _IRREGULARITY:
        return None
    description = (
        f"{len(edges) - 1} {'logarithmic' if is_log else 'linear'} bins from {edges[0]:.6g}′ to "
        f"{edges[-1]:.6g}′{origin}, taking the angles as {kind}"
    )
    return Grid(np.column_stack([lower, upper]), description, misfit, doubt)


def _rim_pull(centres: Array, index: Array) -> Array:
    """The shift of each weighted mean in log θ, which grows as θ over the footprint's size."""
    shape = centres / centres.max()
    design = np.column_stack([np.ones(len(index)), index, shape])
    _, step, pull = np.linalg.lstsq(design, np.log(centres), rcond=None)[0]
    plausible = len(np.unique(index)) > 3 and -_RIM_PULL * step <= pull < 0
    return shape * (pull if plausible else 0)


def _published_grid(x: Array, index: Array, pull: Array) -> tuple[Array, str] | None:
    """The edges and the survey of a published grid whose means of θ lie at ``exp(x)``."""
    step, start = np.polyfit(index, x, 1)
    fitted = start + step * np.arange(index.max() + 1)
    # A real footprint's pull is not linear in θ, so that the fit is unsure by a share of it.
    slack = np.abs(pull).max() / 2 + np.std(x - fitted[index])
    for survey, (low, high, n_bins) in _PUBLISHED.items():
        edges = np.geomspace(low, high, n_bins + 1)
        means = np.log(_CENTRES[MEAN](edges[:-1], edges[1:]))
        first = int(np.abs(means - start).argmin())
        means = means[first : first + len(fitted)]
        if len(means) == len(fitted) and np.abs(means - fitted).max() <= slack:
            return edges[first : first + len(fitted) + 1], survey
    return None


def _log_grid(
    x: Array, index: Array, nominal: bool, rounding: float, stated: str | None
) -> tuple[Array, str, float]:
    """Logarithmic edges for centres at ``exp(x)``, the kind of centre, and the doubt about it.

    Every kind fits equally well, with edges a constant factor apart. People choose round limits,
    so those decide. Failing that, the ``stated`` kind holds. Otherwise exactly regular centres are
    geometric, and others are means of log θ, as the DES and TXPipe pipelines write them.
    """
    n_bins = index.max() + 1
    step, start = np.polyfit(index, x, 1)
    scatter = np.abs(x - start - step * index)
    # The two weighted means are step²/24 apart, and only nominal centres are known much better.
    if nominal:
        slack = min(step**2 / 60, _CHANCE, 3 * max(scatter.max(), rounding))
    else:
        slack = min(step**2 / 60, _CHANCE) + 6 * scatter.mean() / math.sqrt(len(x))
    ends = {
        kind: start - np.log(centre(*np.exp([0, step]))) + np.array([0, n_bins * step])
        for kind, centre in _CENTRES.items()
    }
    decades = n_bins / max(1, round(math.log(10) / step))

    def both_round(limits: Array) -> list[Array]:
        return [_round_number(limits)]

    def one_round_and_whole_bins_a_decade(limits: Array) -> list[Array]:
        low, high = _round_number(limits)
        return [np.array([low, low * 10**decades]), np.array([high / 10**decades, high])]

    likely = [stated] if stated else [GEOMETRIC] if nominal else [MEAN_LOG, MEAN]
    for guess, kinds in (
        (both_round, list(_CENTRES)),
        (one_round_and_whole_bins_a_decade, list(_CENTRES) if nominal and not stated else likely),
    ):
        options = [
            (np.abs(np.log(limits) - ends[kind]).max(), kind, limits)
            for kind in kinds
            for limits in guess(np.exp(ends[kind]))
        ]
        distance, kind, limits = min(options, key=lambda option: option[0])
        if distance <= slack:
            return np.geomspace(limits[0], limits[1], n_bins + 1), kind, 0.0
    edges = np.exp(ends[likely[0]][0] + step * np.arange(n_bins + 1))
    # A start such as 10^0.85, with whole bins a decade, is too common to choose a kind, but it
    # confirms one. The end is less sure, because of the rim.
    low, high = ends[likely[0]]
    twentieth = math.log(10) / 20
    confirmed = abs(math.remainder(low, twentieth)) <= slack
    confirmed &= abs(high - low - decades * math.log(10)) <= 3 * slack
    return edges, likely[0], 0.0 if stated or confirmed else step**2 / (8 if nominal else 24)


def _linear_grid(centres: Array, index: Array, nominal: bool) -> tuple[Array, str]:
    """Linear edges. A weighted mean's offset falls with the angle, which tells the kinds apart."""
    fits = []
    for kind in [MIDPOINT] if nominal else [MIDPOINT, MEAN_LOG, MEAN]:
        middles = centres
        for _ in range(30):
            step, start = np.polyfit(index, middles, 1)
            edges = start + step * (np.arange(index.max() + 2) - 0.5)
            lower, upper = np.maximum(edges[index], 0), np.maximum(edges[index + 1], 1e-9)
            residual = centres - _CENTRES[kind](lower, upper)
            middles = (lower + upper) / 2 + residual
        if abs(edges[0]) < (1e-6 if nominal and edges[0] > 0 else _IRREGULARITY / 2) * step:
            edges = np.linspace(0, edges[-1], len(edges))
        fits.append((residual.std(), edges, kind))
    return min(fits, key=lambda fit: fit[0])[1:]


def _round_number(values: Array) -> Array:
    """The nearest of 1, 1.5, 2, 2.5, 3, 4, … 9 times a power of ten."""
    power = np.floor(np.log10(values))
    nearest = np.abs(np.log(values / 10**power)[:, None] - np.log(_ROUND_NUMBERS)).argmin(axis=1)
    return np.array(
        [float(f"{m}e{p:.0f}") for m, p in zip(_ROUND_NUMBERS[nearest], power, strict=True)]
    )


def _print_rounding(values: Array) -> Array:
    """Half a unit of the last digit that the values seem to have been printed with."""
    error = 1e-6 * values
    # Fixed decimals or significant digits, in arcmin or converted from another unit.
    for unit in (1, 60, 1 / 60, 10800 / math.pi):
        for size in (unit * np.ones_like(values), unit * 10 ** np.floor(np.log10(values / unit))):
            for digits in range(7):
                counts = values / size * 10**digits
                if np.allclose(counts, np.rint(counts), rtol=1e-12, atol=0):
                    error = np.maximum(error, size / 10**digits / 2)
                    break
    return error
