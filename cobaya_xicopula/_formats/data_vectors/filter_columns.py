"""The filters of COSEBIs, band powers and pseudo-C_ℓ, from a file's columns and back.

A file's centre is the mode or the multipole. What else it records is in the columns ``DETAILS``,
and what it does not record comes from the options ``cosebis`` and ``bandpowers``.
"""

import logging
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._survey import BandPower, Cosebi, DataVector, Filter, Window
from ..._survey.filters import FILTER_TYPES
from ..._types import Array
from .raw_points import Points, unknown

log = logging.getLogger("xicopula")

DETAILS = ("theta_min", "theta_max", "ell_min", "ell_max", "apodisation")
_RANGE, _BAND = DETAILS[:2], DETAILS[2:4]
# The keys of each option, and what it looks like.
_OPTIONS = {
    "cosebis": (("range_arcmin", "modes"), "{range_arcmin: [LOW, HIGH], modes: N}"),
    "bandpowers": (
        ("range_arcmin", "ell_edges", "apodisation"),
        "{range_arcmin: [LOW, HIGH], ell_edges: [L0, L1, …], apodisation: WIDTH}",
    ),
}
# The share by which an option may differ from the file's own record, as rounding.
_AGREEMENT = 2e-3
# How far a file's multipole may lie from the middle of its band, as a share of the width.
_OFF_CENTRE = 0.05
# The factor from the centre to the edges of a band that has no neighbour.
_LONE_BAND = 1.2


def point_filters(points: Points, options: Mapping[str, Any], name: str) -> Array:
    """The filter of each point that is not in an angular bin."""
    filters = points.filters.copy()
    lacking = np.array([each is None for each in filters]) & ~points.angular
    if np.any(broken := lacking & ~(np.isfinite(points.centres) & (points.centres > 0))):
        first = points.subset(broken)
        raise InputError(
            f"A point of {first.statistic[0]} {first.bin1[0]:g}-{first.bin2[0]:g} has no positive "
            "mode or multipole. Give each its own."
        )
    for statistic, make in (("cosebis", _cosebis), ("bandpowers", _band_powers)):
        if (own := lacking & (points.statistic == statistic)).any():
            filters[own] = make(points.subset(own), _option(statistic, options.get(statistic)))
            lacking &= ~own
    if lacking.any():
        filters[lacking] = _at_centres(points.subset(lacking))
        log.info(
            "%s has no bandpower windows for %s, so the theory is taken at the centres of the "
            "bands, without any coupling by the mask.",
            *(name, ", ".join(dict.fromkeys(points.statistic[lacking]))),
        )
    return filters


def filters_of_option(statistic: str, value: Any) -> list[Filter]:
    """The filters that the option ``cosebis`` or ``bandpowers`` describes without any file."""
    option, (keys, form) = _option(statistic, value), _OPTIONS[statistic]
    if missing := [key for key in keys if option.get(key) is None]:
        raise InputError(
            f"Without a data file, {statistic} need their {missing[0]}. Set the option "
            f"{statistic}: {form}."
        )

    def numbers(key: str, size: int | None) -> list[float]:
        return np.asarray(_numbers(statistic, option, key, size)).tolist()

    lower, upper = numbers("range_arcmin", 2)
    if statistic == "cosebis":
        highest = max([1, *numbers("modes", np.size(option["modes"]) or 1)])
        return [Cosebi(mode, lower, upper) for mode in range(1, int(highest) + 1)]
    (width,) = numbers("apodisation", 1)
    return [BandPower(a, b, lower, upper, width) for a, b in pairwise(numbers("ell_edges", None))]


def columns_of(data: DataVector) -> dict[str, Array]:
    """Those ``DETAILS`` that record the filters of the data. Windows need tables of their own."""
    known = {each: _details(each) for each in set(data.filters)}
    columns = {
        name: np.array([known[each].get(name, np.nan) for each in data.filters]) for name in DETAILS
    }
    return {name: column for name, column in columns.items() if np.isfinite(column).any()}


def windows_of(data: DataVector) -> tuple[list[Window], Array]:
    """The distinct windows, and the number of each point's from 1, or 0 if it has none."""
    own = [each for each in data.filters if isinstance(each, Window) and not each.at_centre]
    numbers = {window: number for number, window in enumerate(dict.fromkeys(own), start=1)}
    return list(numbers), np.array([numbers.get(each, 0) for each in data.filters])


def takes_windows(statistic: str) -> bool:
    """Whether a statistic is a pseudo-C_ℓ."""
    return FILTER_TYPES.get(statistic) is Window


def _details(each: Filter) -> dict[str, float]:
    values: dict[str, float] = {}
    if isinstance(each, Cosebi | BandPower):
        values |= zip(_RANGE, (each.lower_arcmin, each.upper_arcmin), strict=True)
    if isinstance(each, BandPower):
        values |= zip(_BAND, (each.lower_ell, each.upper_ell), strict=True)
        values["apodisation"] = each.apodisation
    if isinstance(each, Window) and each.at_centre:
        # The weights are flat, but for the two multipoles that the edges cut.
        ends = np.flatnonzero(each.weights)[[0, -1]]
        edges = ends + np.array([-1, 1]) * (each.weights[ends] / each.weights.max() - 0.5)
        values |= zip(_BAND, edges.round(6), strict=True)
    return values


def _option(statistic: str, value: Any) -> Mapping[str, Any]:
    keys, form = _OPTIONS[statistic]
    if value is not None and not (isinstance(value, Mapping) and set(value) <= set(keys)):
        raise InputError(f"The option {statistic} is {value!r}. Write it as {form}.")
    return value or {}


def _numbers(statistic: str, option: Mapping[str, Any], key: str, size: int | None) -> Array | None:
    """A key's ``size`` ascending numbers, or two or more of them, if it is given."""
    if option.get(key) is None:
        return None
    try:
        numbers = np.array(option[key], dtype=float, ndmin=1)
    except (TypeError, ValueError):
        numbers = unknown(1)
    fits = numbers.shape == (size or max(len(numbers), 2),) and not isinstance(option[key], bool)
    if not (fits and np.isfinite(numbers).all() and np.all(np.diff(numbers) > 0)):
        raise InputError(
            f"The option {statistic} has {key}: {option[key]!r}. Write it as "
            f"{_OPTIONS[statistic][1]}, with numbers that ascend."
        )
    return numbers


def _settled(points: Points, names: tuple[str, ...], key: str, given: Array | None) -> Array:
    """Columns with shape (n, names), from the file or else from a key of the option."""
    statistic = points.statistic[0]
    recorded = np.column_stack([points.details.get(name, unknown(len(points))) for name in names])
    missing = np.isnan(recorded)
    if given is None:
        if missing.any():
            raise InputError(
                f"It holds {statistic}, but does not record their {key}. Take that from the "
                f"survey's paper, and set the option {statistic}: {_OPTIONS[statistic][1]}."
            )
        return recorded
    given = np.broadcast_to(given, recorded.shape)
    if (differs := ~(missing | np.isclose(recorded, given, rtol=_AGREEMENT)).all(axis=1)).any():
        raise InputError(
            f"It records {recorded[differs][0].tolist()} for the {key} of its {statistic}, but the "
            f"option {statistic} has {given[differs][0].tolist()}. Remove {key} there."
        )
    return np.where(missing, given, recorded)


def _range(points: Points, option: Mapping[str, Any]) -> Array:
    given = _numbers(points.statistic[0], option, "range_arcmin", 2)
    return _settled(points, _RANGE, "range_arcmin", given)


def _cosebis(points: Points, option: Mapping[str, Any]) -> list[Filter]:
    rows = np.column_stack([points.centres, _range(points, option)])
    return [Cosebi(*row) for row in rows.tolist()]


def _band_powers(points: Points, option: Mapping[str, Any]) -> list[Filter]:
    angles, bands = _range(points, option), None
    if (edges := _numbers("bandpowers", option, "ell_edges", None)) is not None:
        index = np.searchsorted(edges[1:-1], points.centres)
        bands = np.column_stack([edges[index], edges[index + 1]])
        slack = _OFF_CENTRE * np.diff(bands)[:, 0]
        off = points.centres < np.sqrt(np.abs(bands.prod(axis=1))) - slack
        if np.any(off := off | (points.centres > bands.mean(axis=1) + slack)):
            raise InputError(
                f"It has a band power at ℓ = {points.centres[off][0]:.5g}, which is not the centre "
                f"of any band of ell_edges ({edges[0]:g} to {edges[-1]:g}). List the edges of all "
                "the file's bands, and cut with ell_range."
            )
    bands = _settled(points, _BAND, "ell_edges", bands)
    width = _numbers("bandpowers", option, "apodisation", 1)
    rows = np.column_stack([bands, angles, _settled(points, DETAILS[-1:], "apodisation", width)])
    return [BandPower(*row) for row in rows.tolist()]


def _at_centres(points: Points) -> list[Filter]:
    """Bands that reach half way to their neighbours, unless the file has their edges."""
    grid, place = np.unique(points.centres, return_inverse=True)
    series = [points.series == number for number in np.unique(points.series)]
    # Pairs that were cut differently still share one grid.
    shared = all(np.ptp(place[own]) < own.sum() for own in series)
    edges = np.empty((len(points), 2))
    for own in [np.ones(len(points), bool)] if shared else series:
        grid, place = np.unique(points.centres[own], return_inverse=True)
        around = _edges_around(grid).round(6)
        edges[own] = np.column_stack([around[place], around[place + 1]])
    lower, upper = (points.details.get(name, unknown(len(points))) for name in _BAND)
    recorded = (lower >= 0) & (lower < upper) & (upper < np.inf)
    edges[recorded] = np.column_stack([lower, upper])[recorded]
    rows = list(map(tuple, np.column_stack([points.centres, edges]).tolist()))
    made = {row: Window.of_band(*row) for row in set(rows)}
    return [made[row] for row in rows]


def _edges_around(centres: Array) -> Array:
    """Midpoints in ℓ or in ln ℓ, in whichever the centres are more evenly spaced."""
    if len(centres) == 1:
        return centres * np.array([1 / _LONE_BAND, _LONE_BAND])
    steps, ratios = np.diff(centres), np.diff(np.log(centres))
    linear = steps.std() / steps.mean() < ratios.std() / ratios.mean()
    x = centres if linear else np.log(centres)
    edges = np.r_[1.5 * x[0] - x[1] / 2, (x[1:] + x[:-1]) / 2, 1.5 * x[-1] - x[-2] / 2]
    return np.maximum(edges, 0) if linear else np.exp(edges)
