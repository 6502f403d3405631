"""What the redshift columns of a table mean: samples of a density, or the cells of a histogram."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..._errors import InputError
from ..._survey import RedshiftDistribution
from ..._types import Array

log = logging.getLogger("xicopula")

# Edges that differ by less than this share of a cell are one edge, rounded.
_ROUNDING = 0.11
# A wider gap than that of 0.099 to 0.100 is a row left out.
_LAST_DIGIT = 1.5e-3
# The share of the galaxies that may be in doubt without a warning; C_ℓ moves by twice as much.
_DOUBT = 0.005
# A density below this share of its peak is a tail that has ended.
_EMPTY = 1e-5
_HARMLESS_SHIFT = 1e-3


@dataclass(frozen=True)
class RedshiftColumns:
    """The columns of a table of n(z), in any order of rows.

    ``redshifts`` is keyed by role: "start", "centre", "end" and "width" of a cell, "edge" for one
    of its edges, "sample" for a point of the density, and "z" where the table does not say.
    ``values`` has a column for each bin. ``per_cell`` is whether they are galaxies in a cell
    rather than per unit redshift, if the table says.
    """

    redshifts: dict[str, Array]
    values: Array
    per_cell: bool | None = None


def distributions(
    file: Path, table: RedshiftColumns, kind: str, first: int, option: str
) -> list[RedshiftDistribution]:
    """The n(z) of the bins from ``first`` on. ``kind`` is the value of the z_column ``option``."""
    redshifts, values = _in_order(table)
    redshifts = _with_roles(file, redshifts, values, kind, option)
    bounds = _bounds(redshifts)
    if len(values) > 2 and "start" in redshifts and np.isnan(values[-1]).all():
        # The last row has the closing edge alone.
        assert bounds is not None
        bounds, values = (bounds[0][:-1], bounds[1][:-1]), values[:-1]
    cells = None if bounds is None or kind == "centre" else _cells(file, *bounds, option)
    if cells is None:
        z = next((redshifts[role] for role in ("sample", "centre", "z") if role in redshifts), None)
        grid = np.mean(bounds, axis=0) if z is None else z  # type: ignore[arg-type]
        make = RedshiftDistribution
        if table.per_cell:
            values = values / _widths_around(grid)[:, None]
    else:
        grid, rows = cells
        make = RedshiftDistribution.of_cells  # type: ignore[assignment]
        densities = np.zeros((len(grid) - 1, values.shape[1]))
        densities[rows] = _per_unit_redshift(file, np.diff(grid)[rows], values, table.per_cell)
        values, grid = densities, np.r_[max(grid[0], 0), grid[1:]]
    found = []
    for label, column in enumerate(values.T, start=first):
        try:
            found.append(make(grid, column))
        except InputError as error:
            raise InputError(f"Bin {label}: {error}") from None
    if kind == "auto" and set(redshifts) == {"centre"}:
        _warn_of_open_ends(file, found, option)
    return found


def _in_order(table: RedshiftColumns) -> tuple[dict[str, Array], Array]:
    places = [z for role, z in table.redshifts.items() if role != "width"]
    order = np.argsort(places[0], kind="stable")
    return {role: z[order] for role, z in table.redshifts.items()}, table.values[order]


def _with_roles(
    file: Path, redshifts: dict[str, Array], values: Array, kind: str, option: str
) -> dict[str, Array]:
    """Settle the meaning of a lone column of redshifts, between the option and the header."""
    places = {role: z for role, z in redshifts.items() if role != "width"}
    if len(places) > 1:
        if kind == "start":
            raise InputError(
                f"It has several redshift columns, which fix the bins. Remove {option}."
            )
        return {"start" if role == "edge" else role: z for role, z in redshifts.items()}
    ((stated, z),) = places.items()
    role = stated if kind == "auto" else kind
    if role == "edge":
        role = _side_of_edges(file, z, values)
    elif role == "z" and _starts_occupied(z, values):
        log.warning(
            "%s has galaxies in its row z = %g, as a histogram of lower edges has and a sampled "
            "density has not. Its redshifts are taken as samples. If they are lower edges, every "
            "galaxy is %.3g too near: set %s: start. Otherwise set %s: centre.",
            *(file, z[0], (z[1] - z[0]) / 2, option, option),
        )
    elif role == "z":
        log.info(
            "%s: the redshifts are taken as bin centres or sample points. If they are bin "
            "starts, set %s: start.",
            *(file, option),
        )
    elif kind == "auto" and role in ("start", "end"):
        log.info("%s: the header says that the redshifts are bin %ss.", file, role)
    elif stated not in ("z", "sample", role) and (stated, role) != ("edge", "start"):
        log.warning("%s: the header says bin %ss, but %s: %s is used.", file, stated, option, kind)
    return {role if name == stated else name: column for name, column in redshifts.items()}


def _starts_occupied(z: Array, values: Array) -> bool:
    """Whether there are galaxies at z = 0, in rows far enough apart for half of one to matter."""
    step = z[1] - z[0]
    occupied = np.any(values[0] > _EMPTY * values.max(axis=0))
    return bool(occupied and z[0] < _ROUNDING * step and step > 2 * _HARMLESS_SHIFT)


def _side_of_edges(file: Path, edges: Array, values: Array) -> str:
    """Whether each row has its cell's lower or upper edge. One of them may be a spare row."""
    if np.isnan(values[0]).all():
        raise InputError(
            "Its first row has an edge without values. If each row has the upper edge of its "
            "bin, remove that row and name the column z_high."
        )
    closed = np.isnan(values[-1]).all() or (values[0].any() and not values[-1].any())
    if closed or edges[0] < (1 - _ROUNDING) * (edges[1] - edges[0]):
        log.info("%s: the redshifts are the lower edges of their bins.", file)
    else:
        log.warning(
            "%s does not say which edge of its bin each row has: the lower is assumed. To settle "
            "this, name the column z_low or z_high.",
            file,
        )
    return "start"


def _bounds(redshifts: dict[str, Array]) -> tuple[Array, Array] | None:
    """Where each row's cell starts and ends, if the table has cells."""
    start, end, width = (redshifts.get(role) for role in ("start", "end", "width"))
    centre = redshifts.get("centre", redshifts.get("z"))
    if start is not None and end is not None:
        return start, end
    if width is None and centre is not None and (start is not None or end is not None):
        width = 2 * (centre - start if start is not None else end - centre)
    if start is not None:
        # Failing all else, the last cell is as wide as the one before it.
        last = start[-1] - start[-2] if width is None else width[-1]
        stated = width if "width" in redshifts else None
        return start, np.r_[start[1:], start[-1] + last] if stated is None else start + stated
    if end is not None:
        first = end[1] - end[0] if width is None else width[0]
        stated = width if "width" in redshifts else None
        return np.r_[end[0] - first, end[:-1]] if stated is None else end - stated, end
    return None if centre is None or width is None else (centre - width / 2, centre + width / 2)


def _cells(file: Path, start: Array, end: Array, option: str) -> tuple[Array, Array] | None:
    """The edges, with an empty cell in each gap between rows, and the cell of each row."""
    widths = end - start
    gaps = start[1:] - end[:-1]
    slack = _ROUNDING * np.minimum(widths[1:], widths[:-1])
    if not (np.all(widths > 0) and np.all(gaps >= -slack)):
        if np.all(np.diff(start + end) > 0):  # or else the redshifts themselves are refused
            log.warning(
                "%s: its redshift bins overlap or have no width, so it is read as samples at "
                "their centres. Correct the edges, or set %s: centre.",
                *(file, option),
            )
        return None
    edges = np.sort(np.r_[start, end[:-1][gaps > np.minimum(slack, _LAST_DIGIT)], end[-1]])
    return edges, np.searchsorted(edges, start)


def _per_unit_redshift(file: Path, widths: Array, values: Array, per_cell: bool | None) -> Array:
    """Counts and densities differ only where the cells differ in width."""
    if per_cell is None and np.allclose(widths @ values, 1, rtol=1e-3):
        per_cell = False
    elif per_cell is None and np.allclose(values.sum(axis=0), 1, rtol=1e-3):
        per_cell = True
    # A grid of centres from 0 has half a cell at its start, which is no reason to doubt.
    inner = widths[1:] if len(widths) > 2 and np.isclose(2 * widths[0], widths[1]) else widths
    if np.ptp(inner) > _ROUNDING * inner.mean():
        if per_cell is None:
            log.warning(
                "%s: its bins differ in width, and its values are taken as galaxies per unit "
                "redshift. To settle this, name the columns dndz_1, dndz_2, …, or counts_1, … if "
                "they are galaxies in a bin.",
                file,
            )
        elif per_cell:
            log.info("%s: the values are galaxies in a bin, and are divided by its width.", file)
    return values / widths[:, None] if per_cell else values


def _widths_around(z: Array) -> Array:
    widths = np.gradient(z)
    even = np.ptp(widths) <= _ROUNDING * widths.mean()
    return np.ones(len(z)) if even or not np.all(widths > 0) else widths


def _warn_of_open_ends(file: Path, found: list[RedshiftDistribution], option: str) -> None:
    """Centres alone are samples. Say so where they would hold more galaxies as a histogram."""
    z = found[0].z
    halves = np.array([min(z[0], (z[1] - z[0]) / 2), (z[-1] - z[-2]) / 2])
    lost = max(float(halves @ one.density[[0, -1]]) for one in found)
    if lost > _DOUBT:
        log.warning(
            "%s has the centres of its bins but no edges, so the n(z) stops at the first and the "
            "last centre. The outer halves of those bins would hold %.1f%% of the galaxies. To "
            "keep them, add the columns z_low and z_high; or else set %s: centre.",
            *(file, 100 * lost, option),
        )
