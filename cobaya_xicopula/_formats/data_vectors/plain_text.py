"""Tables that hold a whole vector: a row for each point, each pair and angle, or each angle."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._errors import InputError
from ..._survey import STATISTICS, DataVector, Window
from ..._types import Array
from ..statistic_names import chosen, is_unmodelled, statistic_named
from ..text_tables import Table, write_table
from ..units import angle_scale
from . import montepython
from .columns import CENTRE_KINDS, HEADER, Columns
from .filter_columns import DETAILS, columns_of, windows_of
from .raw_points import Points, unknown

log = logging.getLogger("xicopula")

_LABELS = ("statistic", "bin1", "bin2")
_UNNAMED = ((*_LABELS, "lower", "upper", "value"), (*_LABELS, "centre", "value"))
# A comment below the rows, with a window's weights from ℓ = 0.
_WINDOW = re.compile(r"\W*((?:b_)?weights)\W+of\W+window\W+(\d+)\s*:(.*)", re.I)


def read_points(
    path: Path, table: Table, asked: Sequence[str] | None, theta_unit: str | None
) -> Points:
    """The points of a table with edges, or with centres."""
    readings = [Columns.of(reading) for reading in table.readings()]
    for columns in readings:
        if columns.has("data") and "value" not in columns.roles:
            columns.roles[columns.roles.index("data")] = "value"
        placed = columns.angles or columns.has("mode") or columns.has("ell")
        if placed and columns.has(*_LABELS, "value"):
            return _a_point_a_row(path, columns, asked, theta_unit)
        if not columns.angles:
            continue
        held = list(filter(columns.has, STATISTICS))
        if held and columns.has("bin1", "bin2") and not columns.has("statistic"):
            return _side_by_side(path, columns, chosen(held, asked), held, theta_unit)
        if of_pairs := [role for role in columns.roles if role and " " in role]:
            return _a_pair_a_column(path, columns, of_pairs, asked, theta_unit)
    if labelled := montepython.labelled(path, table):
        return read_points(path, labelled, asked, theta_unit)
    fitting = [
        replace(columns, roles=list(layout))
        for columns in readings
        for layout in _UNNAMED
        if _may_be(columns, layout)
    ]
    if fitting:
        best = max(fitting, key=lambda columns: bool(statistic_named(columns.table.words(0)[0])))
        return _a_point_a_row(path, best, asked, theta_unit)
    names = f" ({' '.join(readings[0].names)})" if any(readings[0].names) else ""
    raise InputError(
        f"Its {table.width} columns{names} are neither a data vector nor a TreeCorr table with "
        f"its header. Give one row a point, under '# {HEADER}', or name the columns xip and xim."
    )


def write(path: Path, data: DataVector) -> None:
    """The columns of ``HEADER``, and such others as these points need."""
    details, (windows, numbers) = columns_of(data), windows_of(data)
    edges = [
        np.where(data.in_angular_bins, own, details.pop(name, np.nan))
        for name, own in zip(DETAILS, (data.theta_min_arcmin, data.theta_max_arcmin), strict=False)
    ]
    axes = np.array([STATISTICS[name].axis for name in data.statistic])
    more = {axis: np.where(axes == axis, data.position, np.nan) for axis in ("mode", "ell")}
    if not np.allclose(data.stated_position, data.position, rtol=1e-12, atol=0):
        more["theta_arcmin"] = data.stated_arcmin
    more = {name: c for name, c in (more | details).items() if np.isfinite(c).any()}
    if windows:
        more["window"] = numbers
    columns = [data.statistic, data.bin1, data.bin2, *edges, data.values, *more.values()]
    rows = list(zip(*(column.tolist() for column in columns), strict=True))
    for number, window in enumerate(windows, start=1):
        for name in ("weights", "b_weights"):
            if (weights := getattr(window, name)) is not None:
                rows.append((f"# {name} of window {number}:", *weights.tolist()))
    write_table(path, " ".join([HEADER, *more]), rows)


def _may_be(columns: Columns, layout: tuple[str, ...]) -> bool:
    """Whether no name contradicts the standard order."""
    roles = ["centre" if role in CENTRE_KINDS else role for role in columns.roles]
    return len(roles) == len(layout) and all(
        found in (None, role) for found, role in zip(roles, layout, strict=True)
    )


def _a_point_a_row(
    path: Path, columns: Columns, asked: Sequence[str] | None, theta_unit: str | None
) -> Points:
    table = columns.table
    words = table.words(columns.roles.index("statistic"))
    meant = {word: statistic_named(word) or "" for word in dict.fromkeys(words)}
    others = [word for word, statistic in meant.items() if not statistic]
    if odd := [word for word in others if not is_unmodelled(word)]:
        raise InputError(
            f"Line {table.rows[words.index(odd[0])][0]} has the statistic {odd[0]!r}. Each row "
            f"starts with one of {', '.join(STATISTICS)}: '{HEADER}'."
        )
    statistic = np.array([meant[word] for word in words])
    rows = np.flatnonzero(np.isin(statistic, chosen(filter(None, meant.values()), asked, others)))
    columns = columns.rows(rows)
    labels = statistic[rows], columns.numbers("bin1"), columns.numbers("bin2")
    values, variances = columns.measured(["value"])[:, 0], columns.variances(["value"])
    points = _points(path, columns, theta_unit, np.arange(len(rows)), labels, values)
    return replace(
        points if points.angular.all() else _with_other_axes(points, columns),
        rows=rows,
        file_rows=len(words),
        variances=None if variances is None else variances[:, 0],
    )


def _with_other_axes(points: Points, columns: Columns) -> Points:
    """Add the modes and multipoles, and what the table records of their filters."""
    own = ("mode", "ell", *DETAILS, "window")
    found = {role: columns.numbers(role, blanks=True) for role in own if columns.has(role)}
    axes = np.array([STATISTICS[name].axis for name in points.statistic])
    centres = np.where(points.angular, points.centres, np.nan)
    for axis in set(found) & set(axes):
        centres[axes == axis] = found[axis][axes == axis]
    details = dict(zip(DETAILS, points.edges.T, strict=False)) | found
    lines = filter(None, (_WINDOW.match(line) for _, line in columns.table.remarks))
    stored = {(line[1].lower(), int(line[2])): line[3] for line in lines}
    for index in np.flatnonzero(found.get("window", unknown(1)) > 0):
        number = int(found["window"][index])
        try:
            texts = [stored["weights", number], stored.get(("b_weights", number))]
            rows = [np.array(re.findall(r'[^\s,;"]+', t), float) for t in filter(None, texts)]
        except (KeyError, ValueError):
            raise InputError(
                f"It lacks a line '# weights of window {number}: …' below its rows, with a plain "
                "number for each multipole from 0. Restore it."
            ) from None
        points.filters[index] = Window(centres[index], rows[0], rows[1] if rows[1:] else None)
    return replace(points, centres=centres, details=details)


def _side_by_side(
    path: Path, columns: Columns, statistics: list[str], held: list[str], theta_unit: str | None
) -> Points:
    size = len(columns.table.rows)
    rows = np.tile(np.arange(size), len(statistics))
    pair = columns.numbers("bin1")[rows], columns.numbers("bin2")[rows]
    values, variances = columns.measured(statistics).T.ravel(), columns.variances(statistics)
    return replace(
        _points(path, columns, theta_unit, rows, (np.repeat(statistics, size), *pair), values),
        rows=np.flatnonzero(np.isin(np.repeat(held, size), statistics)),
        file_rows=size * len(held),
        variances=None if variances is None else variances.T.ravel(),
        side_by_side=len(statistics) > 1,
    )


def _a_pair_a_column(
    path: Path,
    columns: Columns,
    held: list[str],
    asked: Sequence[str] | None,
    theta_unit: str | None,
) -> Points:
    size = len(columns.table.rows)
    statistics = chosen([role.split()[0] for role in held], asked)
    roles = [role for role in held if role.split()[0] in statistics]
    statistic, *pair = np.repeat([role.split() for role in roles], size, axis=0).T
    bins = np.array(pair, dtype=int)
    if bins.min() == 0:
        log.info("%s counts its bins from 0, so 1 is added to each.", path)
        bins += 1
    rows, values = np.tile(np.arange(size), len(roles)), columns.measured(roles).T.ravel()
    return replace(
        _points(path, columns, theta_unit, rows, (statistic, *bins), values),
        rows=np.flatnonzero(np.isin(np.repeat(held, size), roles)),
        file_rows=size * len(held),
        counts={},
        side_by_side=len(statistics) > 1,
    )


def _points(
    path: Path,
    columns: Columns,
    theta_unit: str | None,
    rows: Array,
    labels: tuple[Array, ...],
    values: Array,
) -> Points:
    """The points with these labels and values, whose angles are in these ``rows`` of the table."""
    unused = [n for n, role in zip(columns.names, columns.roles, strict=True) if n and not role]
    if unused:
        log.info("%s: the columns %s are passed over.", path, ", ".join(unused))
    statistic, bin1, bin2 = labels
    # Only angular bins need their angles, and beside edges a centre is optional.
    optional = any(STATISTICS[name].axis != "theta" for name in set(statistic))
    roles = list(dict.fromkeys(filter(None, [*columns.angles, columns.centre])))
    if roles != columns.angles and columns.table.is_text(columns.roles.index(roles[-1])):
        roles.pop()
    units = {role: columns.angle_unit(role, theta_unit) for role in roles}
    scales = {unit: angle_scale(path, unit, theta_unit) for unit in set(units.values())}
    places = list(map(columns.roles.index, roles))
    numbers = columns.table.numbers(places, blanks=optional or roles != columns.angles)[rows]
    angles = {role: numbers[:, k] * scales[units[role]] for k, role in enumerate(roles)}
    missing = unknown(len(values))
    return Points(
        statistic,
        bin1,
        bin2,
        values,
        centres=angles.get(columns.centre or "", missing),
        edges=np.column_stack([angles.get(role, missing) for role in ("lower", "upper")]),
        rows=np.arange(len(values)),
        file_rows=len(values),
        centre_kind=CENTRE_KINDS.get(columns.centre or ""),
        unit_assumed=not any([*units.values(), theta_unit]),
        counts={name: column[rows] for name, column in columns.counts().items()},
    )
