"""Tables that hold a whole vector: a row for each point, each pair and angle, or each angle."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._errors import InputError
from ..._survey import DataVector
from ..._types import Array
from ..text_lines import statistic_named
from ..text_tables import Table, write_table
from ..units import angle_scale
from .columns import CENTRE_KINDS, HEADER, Columns
from .raw_points import Points

log = logging.getLogger("xicopula")

_LABELS = ("statistic", "bin1", "bin2")
_UNNAMED = ((*_LABELS, "lower", "upper", "value"), (*_LABELS, "centre", "value"))
_OTHER_STATISTIC = re.compile(r"g(?:amma)?_?[tx]|w(?:_?theta)?", re.I)


def read_points(path: Path, table: Table, theta_unit: str | None) -> Points:
    """The points of a table with edges, or with centres."""
    readings = [Columns.of(reading) for reading in table.readings()]
    for columns in readings:
        if not columns.angles:
            continue
        if columns.has(*_LABELS, "value"):
            return _a_point_a_row(path, columns, theta_unit)
        statistics = list(filter(columns.has, ("xip", "xim")))
        if statistics and columns.has("bin1", "bin2") and not columns.has("statistic"):
            return _side_by_side(path, columns, statistics, theta_unit)
        if of_pairs := [role for role in columns.roles if role and " " in role]:
            return _a_pair_a_column(path, columns, of_pairs, theta_unit)
    fitting = [
        replace(columns, roles=list(layout))
        for columns in readings
        for layout in _UNNAMED
        if _may_be(columns, layout)
    ]
    if fitting:
        best = max(fitting, key=lambda columns: bool(statistic_named(columns.table.words(0)[0])))
        return _a_point_a_row(path, best, theta_unit)
    names = f" ({' '.join(readings[0].names)})" if any(readings[0].names) else ""
    raise InputError(
        f"Its {table.width} columns{names} are neither a data vector nor a TreeCorr table with "
        f"its header. Give one row a point, under '# {HEADER}', or name the columns xip and xim."
    )


def write(path: Path, data: DataVector) -> None:
    columns = [
        data.statistic,
        data.bin1,
        data.bin2,
        data.theta_min_arcmin,
        data.theta_max_arcmin,
        data.values,
    ]
    write_table(path, HEADER, zip(*(column.tolist() for column in columns), strict=True))


def _may_be(columns: Columns, layout: tuple[str, ...]) -> bool:
    """Whether no name contradicts the standard order."""
    roles = ["centre" if role in CENTRE_KINDS else role for role in columns.roles]
    return len(roles) == len(layout) and all(
        found in (None, role) for found, role in zip(roles, layout, strict=True)
    )


def _a_point_a_row(path: Path, columns: Columns, theta_unit: str | None) -> Points:
    table = columns.table
    words = table.words(columns.roles.index("statistic"))
    statistic = np.array([statistic_named(word) or "" for word in words])
    for row in np.flatnonzero(statistic == ""):
        if not _OTHER_STATISTIC.fullmatch(words[row]) or not any(statistic):
            raise InputError(
                f"Line {table.rows[row][0]} has the statistic {words[row]!r}. Each row starts with "
                f"xip or xim: '{HEADER}'."
            )
    rows = np.flatnonzero(statistic != "")
    labels = statistic[rows], columns.numbers("bin1")[rows], columns.numbers("bin2")[rows]
    values, variances = columns.measured(["value"])[rows, 0], columns.variances(["value"])
    return replace(
        _points(path, columns, theta_unit, rows, labels, values),
        rows=rows,
        file_rows=len(words),
        variances=None if variances is None else variances[rows, 0],
    )


def _side_by_side(
    path: Path, columns: Columns, statistics: list[str], theta_unit: str | None
) -> Points:
    size = len(columns.table.rows)
    rows = np.tile(np.arange(size), len(statistics))
    pair = columns.numbers("bin1")[rows], columns.numbers("bin2")[rows]
    values, variances = columns.measured(statistics).T.ravel(), columns.variances(statistics)
    return replace(
        _points(path, columns, theta_unit, rows, (np.repeat(statistics, size), *pair), values),
        variances=None if variances is None else variances.T.ravel(),
        side_by_side=len(statistics) > 1,
    )


def _a_pair_a_column(
    path: Path, columns: Columns, roles: list[str], theta_unit: str | None
) -> Points:
    size = len(columns.table.rows)
    statistic, *pair = np.repeat([role.split() for role in roles], size, axis=0).T
    bins = np.array(pair, dtype=int)
    if bins.min() == 0:
        log.info("%s counts its bins from 0, so 1 is added to each.", path)
        bins += 1
    rows, values = np.tile(np.arange(size), len(roles)), columns.measured(roles).T.ravel()
    points = _points(path, columns, theta_unit, rows, (statistic, *bins), values)
    return replace(points, counts={}, side_by_side=len(set(statistic)) > 1)


def _points(
    path: Path,
    columns: Columns,
    theta_unit: str | None,
    rows: Array,
    labels: tuple[Array, ...],
    values: Array,
) -> Points:
    """The points with these labels and values, whose angles are in these ``rows`` of the table."""
    unknown = [n for n, role in zip(columns.names, columns.roles, strict=True) if n and not role]
    if unknown:
        log.info("%s: the columns %s are passed over.", path, ", ".join(unknown))
    units = [columns.angle_unit(role, theta_unit) for role in columns.angles]
    angles = columns.table.numbers(list(map(columns.roles.index, columns.angles)))
    scales = {unit: angle_scale(path, unit, theta_unit) for unit in set(units)}
    angles = angles[rows] * [scales[unit] for unit in units]
    has_edges = len(units) == 2
    statistic, bin1, bin2 = labels
    return Points(
        statistic,
        bin1,
        bin2,
        values,
        centres=None if has_edges else angles[:, 0],
        edges=angles if has_edges else None,
        rows=np.arange(len(values)),
        file_rows=len(values),
        centre_kind=CENTRE_KINDS.get(columns.angles[0]),
        unit_assumed=not any([*units, theta_unit]),
        counts={name: column[rows] for name, column in columns.counts().items()},
    )
