"""The plain text format: one row a point."""

import re
from pathlib import Path

import numpy as np

from ..._errors import InputError
from ..._survey import DataVector
from ..text_lines import statistic_named
from ..text_tables import Table, write_table
from ..units import angle_scale, split_unit, unit_in_arcmin
from .raw_points import Points

_HEADER = "statistic bin1 bin2 theta_min_arcmin theta_max_arcmin value"
_ANGLE = "(?:theta|θ|ang|angle)"
_ROLES = {
    "statistic": r"stat(?:istic)?|type",
    "bin1": r"z?bin(?:1|i)|i",
    "bin2": r"z?bin(?:2|j)|j",
    "lower": rf"{_ANGLE}(?:min|lo|low|lower)",
    "upper": rf"{_ANGLE}(?:max|hi|high|upper)",
    "centre": rf"{_ANGLE}(?:mid|mean|cent(?:re|er))?",
    "value": r"value|xi|ξ",
}
_UNIT_REMARK = re.compile(r"(?:\bin|units?|theta|θ|angles?|min|max)[\W_]+(?=([a-z]+)(?![\w²^]))")
_LABELS = ("statistic", "bin1", "bin2")
_LAYOUTS = ((*_LABELS, "lower", "upper", "value"), (*_LABELS, "centre", "value"))


def read_points(path: Path, table: Table, theta_unit: str | None) -> Points:
    """The rows of a table with edges, or with centres."""
    columns, units = _columns(table)
    words = table.words(columns.pop("statistic"))
    statistic = [statistic_named(word) for word in words]
    if None in statistic:
        row = statistic.index(None)
        raise InputError(
            f"Line {table.rows[row][0]} has the statistic {words[row]!r}. Each row starts with "
            f"xip or xim: '{_HEADER}'."
        )
    numbers = dict(zip(columns, table.numbers(list(columns.values())).T, strict=True))
    angles = [role for role in ("lower", "upper", "centre") if role in columns]
    stated = next(filter(None, (units.get(role) for role in angles)), None)
    if not stated and theta_unit is None:
        _refuse_unit_in_comments(table)
    scales = {
        unit: angle_scale(path, unit, theta_unit)
        for unit in {units.get(role) or stated for role in angles}
    }
    for role in angles:
        numbers[role] = numbers[role] * scales[units.get(role) or stated]
    return Points(
        statistic=np.array(statistic),
        bin1=numbers["bin1"],
        bin2=numbers["bin2"],
        values=numbers["value"],
        centres=numbers.get("centre"),
        edges=np.column_stack([numbers["lower"], numbers["upper"]]) if "lower" in numbers else None,
        rows=np.arange(len(words)),
        file_rows=len(words),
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
    write_table(path, _HEADER, zip(*(column.tolist() for column in columns), strict=True))


def _refuse_unit_in_comments(table: Table) -> None:
    """A remark such as "angles in degrees" is too loose to follow, and too clear to pass over."""
    for line in table.preamble:
        for word in _UNIT_REMARK.findall(line.lower()):
            if unit_in_arcmin(word) not in (None, 1):
                raise InputError(
                    f"A comment mentions {word!r}, but no column names its unit. Set theta_unit, "
                    f"or name the columns as in '# {_HEADER}'."
                )


def _role(name: str) -> str | None:
    name = re.sub(r"[\s_-]", "", name)
    return next((role for role, form in _ROLES.items() if re.fullmatch(form, name)), None)


def _columns(table: Table) -> tuple[dict[str, int], dict[str, str | None]]:
    """The column and the unit of each role: by name, or else by the standard order."""
    headers = [[split_unit(name) for name in names] for names in table.headers]
    header = max(headers, key=lambda h: sum(bool(_role(name)) for name, _ in h), default=[])
    roles = [_role(name) for name, _ in header]
    for layout in _LAYOUTS:
        if all(roles.count(role) == 1 for role in layout):
            columns = {role: roles.index(role) for role in layout}
            break
        if len(layout) == table.width and all(
            found in (None, role) for found, role in zip(roles, layout, strict=False)
        ):
            columns = {role: column for column, role in enumerate(layout)}
            break
    else:
        names = f" ({' '.join(name for name, _ in header)})" if header else ""
        raise InputError(
            f"Its {table.width} columns{names} are neither a data vector nor a TreeCorr table "
            f"with its header. Give one row a point, under '# {_HEADER}'."
        )
    return columns, {role: header[column][1] for role, column in columns.items() if header}
