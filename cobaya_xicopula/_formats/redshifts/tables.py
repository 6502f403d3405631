"""Which columns of a table hold redshifts, and which the tomographic bins."""

import logging
import re
from pathlib import Path

import numpy as np

from ..._errors import InputError
from ..._types import Array
from ..curves import scales, upright
from ..files import natural_key
from ..text_tables import Table
from .grids import RedshiftColumns

log = logging.getLogger("xicopula")

# Up to this many rows, a column may be in order or count them by chance.
_FEW_ROWS = 9

_GAP = r"[_ .-]?"  # R puts a dot for a blank
_PREFIX = rf"(?:z|bin|redshift){_GAP}(?:bin{_GAP})?"
_EDGE = rf"{_GAP}(?:bin{_GAP})?edges?"
_LOWER = r"starts?|lo|low|lower|min|left"
_UPPER = r"ends?|hi|high|upper|up|max|right"
_ROLES = {
    "start": rf"{_PREFIX}(?:edges?{_GAP})?(?:{_LOWER})(?:{_EDGE})?|(?:{_LOWER}){_EDGE}",
    "centre": rf"{_PREFIX}(?:mids?|middle|midpoints?|cent(?:re|er)s?|cen|mean)",
    "end": rf"{_PREFIX}(?:edges?{_GAP})?(?:{_UPPER})(?:{_EDGE})?|(?:{_UPPER}){_EDGE}",
}
# These mean too little in a sentence, but are plain as the name of a column.
_NAMES = {
    "start": rf"(?:{_LOWER})(?:{_GAP}z)?",
    "centre": r"(?:mids?|cent(?:re|er)s?)(?:_z)?",
    "end": rf"(?:{_UPPER})(?:{_GAP}z)?",
    "edge": rf"(?:{_PREFIX})?(?:edges?|breaks)",
    "width": rf"dz|delta{_GAP}z|(?:{_PREFIX})?widths?",
    "sample": r"z_sample",
    "z": r"z|redshifts?|z_?(?:true|spec|phot|grid)",
}
_NO_REDSHIFT = re.compile(
    r"(?:(?:tomo?_?)?bin_?(?:id|index|number)|a|scale_factor|chi"
    r"|(?:comoving_)?distance|(?:log|log10|ln)_?\(?(?:1\+)?z\)?|1\+z)"
    r"(?:[\[(].*)?"
)
_NO_DENSITY = re.compile(r"(?:^|_)(?:err|error|sigma|std|var)(?:$|[_\d])|^(?:index|id|row)$")
_SUM = re.compile(r"(?:^|_)(?:tot|total|all|sum|combined)$")
_COUNTS = re.compile(r"count|n_?gal|n_?obj|number|frac|share")
_KINDS = {"lens": re.compile(r"(?<![a-z])lens(?!ing|fit)"), "source": re.compile(r"source|src")}
_DENSITY = re.compile(r"dens|dn_?/?d_?z|pdf")


def read_columns(file: Path, table: Table, kind: str) -> RedshiftColumns:
    """The columns of a table, by their names or else by their contents."""
    names = next((names for names in table.headers if any(map(_places, names))), None)
    readings = table.readings()
    if names is None and len(table.rows) > _FEW_ROWS and readings[-1].width < table.width:
        table = readings[-1]  # its first column counts the rows
    numbers = table.numbers(blanks=True)
    per_cell = None
    if names is None:
        _refuse_other_axes(table.headers)
        _refuse_empty_columns(table)
        numbers = upright(numbers)
        roles = _unnamed_roles(numbers)
        columns = [column for column in range(numbers.shape[1]) if column not in roles.values()]
    else:
        roles = {role: column for column, name in enumerate(names) if (role := _role(name))}
        if sum(_role(name) == "edge" for name in names) == 2:
            start, end = (column for column, name in enumerate(names) if _role(name) == "edge")
            roles = {"start": start, "end": end}
        columns = _density_columns(file, names, kind)
        if len(columns) > 1:
            log.info("%s: the %s bins are %s.", file, kind, ", ".join(names[i] for i in columns))
        if all(_DENSITY.search(names[column]) for column in columns):
            per_cell = False
        elif all(_COUNTS.search(names[column]) for column in columns):
            per_cell = True
    if not columns or len(numbers) < 2:
        raise InputError(
            "An n(z) table needs a column of redshifts (bin starts or centres), then one column "
            "a bin, and at least two rows."
        )
    first = min(column for role, column in roles.items() if role != "width")
    _check_redshift_column(numbers, first)
    if set(roles) == {"z"}:
        roles = {_role_in_comments(" ".join(table.preamble).lower()): first}
    if names is not None:
        numbers[:, list(roles.values())] *= scales(table, list(roles.values()), names)
    redshifts = {role: numbers[:, column] for role, column in roles.items()}
    return RedshiftColumns(redshifts, numbers[:, columns], per_cell)


def _role(name: str) -> str | None:
    name = re.sub(r"[\[(](.*)[\])]", r"_\1", name).strip("_")
    forms = [*((role, f"(?:z_)?(?:{form})") for role, form in _ROLES.items()), *_NAMES.items()]
    return next((role for role, form in forms if re.fullmatch(form, name)), None)


def _places(name: str) -> bool:
    return _role(name) not in (None, "width")


def _refuse_other_axes(headers: list[list[str]]) -> None:
    if headers and _NO_REDSHIFT.fullmatch(headers[0][0]) and headers[0][1:2] != ["b"]:
        raise InputError(
            f"Its first column is {headers[0][0]!r}, which is no redshift. Give the galaxies per "
            "unit redshift, under a header such as '# z bin1 bin2'."
        )


def _refuse_empty_columns(table: Table) -> None:
    """A header with more names than there are columns must not pass for a title."""
    if table.preamble and table.delimiter:
        names = [name.strip(' "').lower() for name in table.preamble[-1].split(table.delimiter)]
        names = list(filter(None, names))
        if len(names) > table.width and _places(names[0]) and not any(" " in n for n in names):
            raise InputError(
                f"Its header names {len(names)} columns, but the rows fill {table.width}. Fill "
                "in or remove the empty ones."
            )


def _density_columns(file: Path, names: list[str], kind: str) -> list[int]:
    columns = [i for i, name in enumerate(names) if not (_role(name) or _NO_DENSITY.search(name))]
    columns = [i for i in columns if not _SUM.search(names[i])] or columns
    other = "source" if kind == "lens" else "lens"
    foreign = [i for i in columns if _KINDS[other].search(names[i])]
    if foreign and foreign == columns:
        log.warning("%s: its columns are named as %s bins, but read as %s bins.", file, other, kind)
    else:
        columns = [i for i in columns if i not in foreign]
    if len({re.sub(r"\d+", "0", names[column]) for column in columns}) == 1:
        columns.sort(key=lambda column: natural_key(names[column]))
    return columns


def _unnamed_roles(numbers: Array) -> dict[str, int]:
    """Recognise leading columns of edges: each bin ends where the next starts."""
    numbers = numbers[np.argsort(numbers[:, 0])]
    layouts = ("start", "centre", "end"), ("start", "end", "centre"), ("centre", "start", "end")
    for roles in (*layouts, ("start", "end")):
        if numbers.shape[1] > len(roles):
            z = dict(zip(roles, numbers.T, strict=False))
            inside = z.get("centre", (z["start"] + z["end"]) / 2)
            tiled = np.allclose(z["start"][1:], z["end"][:-1], rtol=1e-4)
            if tiled and np.all((z["start"] <= inside) & (inside <= z["end"])):
                return {role: column for column, role in enumerate(roles)}
    return {"z": 0}


def _role_in_comments(comments: str) -> str:
    said = [
        role
        for role, form in _ROLES.items()
        if re.search(rf"\b(?:{form})\b(?!\s*[=:]?\s*\d)", comments)
    ]
    return said[0] if said in (["start"], ["centre"]) else "z"


def _check_redshift_column(numbers: Array, column: int) -> None:
    """Refuse row numbers, and a density that a title or header has passed off as redshifts."""
    if (broken := np.flatnonzero(~np.isfinite(numbers[:, column]))).size:
        raise InputError(f"Row {broken[0] + 1} has no finite redshift. Repair or remove the row.")
    steps = np.diff(numbers, axis=0)
    ordered = np.all(steps > 0, axis=0) | np.all(steps < 0, axis=0)
    if len(numbers) > _FEW_ROWS and np.all(steps[:, column] == 1):
        raise InputError(f"Column {column + 1} counts the rows. Remove it, so that z comes first.")
    if len(numbers) > _FEW_ROWS and ordered.any() and not ordered[column]:
        raise InputError(
            f"Column {column + 1} should hold the redshifts, but only column "
            f"{np.argmax(ordered) + 1} is in order. Sort the rows by redshift, and name the "
            "columns in a header such as '# z bin1 bin2'."
        )
