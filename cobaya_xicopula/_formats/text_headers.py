"""The names and units that the lines above a table give to its columns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import yaml

from .files import parsing
from .text_lines import split, trimmed
from .units import is_unit

# Cells that neither name a column nor give it a unit: fillers, and the types of IPAC and RDB.
_FILLER = re.compile(r"|[-.]+|\(\)|\[-*\]|none|null|n/?a|nan|dimensionless|unitless|unnamed:.*")
_TYPE = re.compile(r"\d*[ns]|char|real|double|long|object|(?:u?int|float|str|bytes|[<|][us])\d*")
_BYTE_BY_BYTE = re.compile(r"\s*\d+(?:-\s*\d+)?\s+[aife][\d.]+\s+(\S+)\s+(\S+)")


@dataclass(frozen=True)
class Heading:
    """``names`` holds each line with one name a column, nearest to the rows first.

    One unnamed column may have the name "". ``stray_units`` are those of a row of units whose
    cells cannot be matched to the columns.
    """

    names: list[list[str]]
    units: list[str | None]
    stray_units: tuple[str, ...] = ()


def read_heading(
    preamble: Sequence[str], delimiter: str | None, width: int, margin: int = 0
) -> Heading:
    """The heading of ``width`` columns whose rows start with ``margin`` empty cells."""
    described = _ecsv_columns(preamble) or _byte_by_byte_columns(preamble)
    if len(described) == width:
        return Heading(
            [[_name(name) for name, _ in described]], [_unit(unit) for _, unit in described]
        )
    names: list[list[str]] = []
    units: list[str | None] = [None] * width
    stray = tuple(filter(None, (_unit(unit) for _, unit in described)))
    for number, line in enumerate(preamble, start=1):
        line = re.sub(r"^ *[# ]*(?:(?:columns?|units?)\s*:)?", "", line.lower())
        readings = [split(line, mark) for mark in (delimiter, ";", "\t", "|", ",", None)]
        if only_units := [cells for cells in readings if _holds_only_units(cells)]:
            placed = next(_placed(only_units, width, margin), None)
            if placed is None:
                stray += tuple(filter(None, map(_unit, only_units[0])))
            else:
                units = [_unit(cell) or unit for cell, unit in zip(placed, units, strict=True)]
            continue
        if any(all(_TYPE.fullmatch(c) or _FILLER.fullmatch(c) for c in r) for r in readings):
            continue
        found = _names(line, delimiter, width, margin)
        placed = next(_placed(readings, width, margin), [])
        stated = list(map(_unit, placed))
        # Under the names, a row of units may hold other words, or units that nobody knows.
        some_known = number == len(preamble) and any(is_unit(unit or "") for unit in stated)
        with_gaps = stated.count(None) > 1 and not stated[0] and " " not in "".join(placed)
        if names and (some_known or with_gaps):
            units = [new or unit for new, unit in zip(stated, units, strict=True)]
        elif found:
            names.insert(0, found)
    return Heading(names, units, stray)


def _names(line: str, delimiter: str | None, width: int, margin: int) -> list[str] | None:
    line = re.sub(r"(?<=[^\s,;|]) +(?=[\[(])", "", line)  # "theta [deg]" is one name
    for mark in (delimiter, ";", "\t", "|", ",", None):
        cells = split(line, mark)
        names = [name for name in cells if name]
        if len(names) == width - 1 > 0 and len(inside := cells[margin:][:width]) == width:
            names = inside if inside.count("") == 1 else names
        if len(names) == width:
            return list(map(_name, names))
    return None


def _name(text: str) -> str:
    return re.sub(r"\s+", "_", re.sub(r"\s+(?=[\[(])", "", text.strip().lower()))


def _unit(cell: str) -> str | None:
    cell = cell.strip().lower()
    if _FILLER.fullmatch(cell) or cell.strip("[]()") == "1":
        return None
    return cell[1:-1].strip() if cell[0] + cell[-1] in ("[]", "()") else cell


def _holds_only_units(cells: list[str]) -> bool:
    stated = [cell for cell in cells if _unit(cell) and cell not in ("unit", "units")]
    return bool(stated) and all(
        is_unit(cell) or re.fullmatch(r"\[[^][]*\]|\([^()]*\)", cell) for cell in stated
    )


def _placed(readings: list[list[str]], width: int, margin: int) -> Iterator[list[str]]:
    """Those readings of a row of units that have one cell for each column."""
    for cells in readings:
        framed = len(cells) == width + 2 and not cells[0] and not cells[-1]  # as IPAC's header is
        start = 1 if framed else margin
        inside = cells[start : start + width]
        if len(inside) == width and trimmed(inside) == trimmed(cells):
            yield inside


def _ecsv_columns(preamble: Sequence[str]) -> list[tuple[str, str]]:
    """Names and units from the YAML header of astropy's Enhanced CSV."""
    lines = [line.rstrip() for line in preamble]
    if not any(line.strip().startswith("%ECSV") for line in lines) or " datatype:" not in lines:
        return []
    block = []
    for line in lines[lines.index(" datatype:") + 1 :]:
        if not line.startswith((" -", "  ")):
            break
        block.append(line)
    with parsing("ECSV"):
        # This loader builds nothing but strings, lists and dicts.
        columns = yaml.load("\n".join(block), Loader=yaml.BaseLoader)
        return [(column["name"], column.get("unit", "")) for column in columns]


def _byte_by_byte_columns(preamble: Sequence[str]) -> list[tuple[str, str]]:
    """Names and units from the description of a journal's machine-readable table."""
    if not any("byte-by-byte" in line.lower() for line in preamble):
        return []
    return [(m[2], m[1]) for line in preamble if (m := _BYTE_BY_BYTE.match(line.lower()))]
