"""Tables as people, spreadsheets and libraries save them. All text input passes through here."""

import contextlib
import gzip
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._types import Array
from .binary_tables import table_lines
from .files import container, open_binary
from .text_headers import Heading, read_heading
from .text_lines import (
    MISSING,
    NUMBER,
    decode_lines,
    delimiter_of,
    is_row,
    margin_of,
    split,
    trimmed,
)

# A spreadsheet's error value in the first cell does not make a row a comment.
_COMMENT = re.compile(r"""\s*["']?(?!#(?:DIV/0!|N/A|NAME\?|NUM!|REF!|VALUE!))(?:#|%|!|//|\\)+""")
_BLANK_OR_RULE = re.compile(r"""[\s,;|"']*$|[\s|+:]*[-=]{3}[-=\s|+:]*$""")
# Fortran drops the letter from an exponent of three digits: 1.5-100.
_BARE_EXPONENT = re.compile(r"([+-]?\d*\.\d+)([+-]\d{3})")
_GROUPED = re.compile(r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$", re.M)
_TO_PYTHON = str.maketrans({"d": "e", "D": "e", ",": ".", "_": "?"})
# What an index is called once pandas or R have read it back, or have been asked to name it.
_INDEX_NAME = re.compile(r"|unnamed:_\d+.*|level_\d|index|idx|id|x|row(?:[._]?names?)?|\.\.\.1")
_SAMPLE = 50

Lines = tuple[tuple[int, str], ...]


@dataclass(frozen=True)
class Table:
    """The numbered rows of a text file, split on demand, and the lines above and among them.

    Each row has ``margin`` empty cells, then ``index_columns`` that only label it, and then the
    ``width`` columns that all methods refer to.
    """

    preamble: tuple[str, ...]
    rows: Lines
    delimiter: str | None
    width: int
    remarks: Lines = ()
    margin: int = 0
    index_columns: int = 0
    # R and pandas may leave no cell for the index in the header.
    short_header: bool = False

    @cached_property
    def _heading(self) -> Heading:
        width = self.width + self.index_columns - self.short_header
        found = read_heading(self.preamble, self.delimiter, width, self.margin)
        padding, start = self.short_header, self.index_columns
        return Heading(
            [([""] * padding + names)[start:] for names in found.names],
            ([None] * padding + found.units)[start:],
            found.stray_units,
        )

    @property
    def headers(self) -> list[list[str]]:
        """The lines above the rows that have one lower-case name for each column, nearest first."""
        return self._heading.names

    @property
    def units(self) -> list[str | None]:
        """The unit of each column, from a row of units or the metadata, but not from its name."""
        return self._heading.units

    @property
    def stray_units(self) -> tuple[str, ...]:
        """Units that the file states without showing to which columns they belong."""
        return self._heading.stray_units

    def readings(self) -> list["Table"]:
        """The table, then the same with its index as a column, or without a count of its rows.

        Only the caller knows which fits: an index may be ℓ, and a count may have no header.
        """
        others = [self._shifted(-1)] if self.index_columns else []
        if self.width > 1 and _counts(self.first_words()) and _counts(self.words(0)):
            others.append(self._shifted(1))
        return [self, *others]

    def words(self, column: int) -> list[str]:
        return [self._cells(*row)[column] for row in self.rows]

    def is_text(self, column: int) -> bool:
        """Whether the column starts with a word, and not with a number."""
        return not NUMBER.fullmatch(self._cells(*self.rows[0])[column])

    def numbers(self, columns: Sequence[int] | None = None, *, blanks: bool = False) -> Array:
        """The given columns, or all, with shape (rows, columns). ``blanks`` reads gaps as NaN."""
        chosen = list(range(self.width) if columns is None else columns)
        if self._plain is not None:
            return self._plain[:, self.index_columns :][:, chosen]
        values = np.empty((len(self.rows), len(chosen)))
        marks: set[str] = set()
        for index, (number, line) in enumerate(self.rows):
            cells = self._cells(number, line)
            cells = [cells[column] or ("nan" if blanks else "") for column in chosen]
            joined = "\n".join(cells)
            marks.update(mark for mark in ".," if mark in joined)
            try:
                values[index] = list(map(float, joined.translate(_TO_PYTHON).split("\n")))
            except ValueError:
                values[index] = [_number(cell, number) for cell in cells]
        if len(marks) == 2:
            self.refuse_thousands(chosen)
        return values

    def refuse_thousands(self, columns: Sequence[int]) -> None:
        """Raise if a cell of these columns may hold a thousands separator, as 1,250 does."""
        for number, line in self.rows:
            cells = self._cells(number, line)
            if found := _GROUPED.search("\n".join(cells[column] for column in columns)):
                raise InputError(
                    f"Line {number} has {found[0]!r}, which is ambiguous in this file. Use one "
                    "decimal mark throughout, and no thousands separator."
                )

    @cached_property
    def _plain(self) -> Array | None:
        """All cells of a long table of plain numbers, which NumPy reads much faster."""
        if self.delimiter in (None, ",") and len(self.rows) > _SAMPLE:
            with contextlib.suppress(ValueError):
                lines = [line for _, line in self.rows]
                return np.loadtxt(lines, delimiter=self.delimiter, comments=None, ndmin=2)
        return None

    def _shifted(self, columns: int) -> "Table":
        return replace(self, width=self.width - columns, index_columns=self.index_columns + columns)

    def first_words(self) -> list[str]:
        """The start of the first column, without judging the rows."""
        start = self.margin + self.index_columns
        return ["".join(split(line, self.delimiter)[start:][:1]) for _, line in self.rows[:_SAMPLE]]

    def _cells(self, number: int, line: str) -> list[str]:
        cells, width = split(line, self.delimiter), self.width + self.index_columns
        if len(cells) != width or self.margin:
            filled, inside = trimmed(cells), cells[self.margin : self.margin + width]
            in_place = len(inside) == width != len(filled) and trimmed(inside) == filled
            cells = inside if in_place else filled
        if len(cells) != width:
            raise InputError(
                f"Line {number} has {len(cells)} columns ({_excerpt(line)}), but line "
                f"{self.rows[0][0]} has {width}. Complete the row, or start it with # if it "
                "is a comment. Commas cannot be both separator and decimal mark."
            )
        return cells[self.index_columns :]


def read_table(path: Path) -> Table:
    """Read a table, whatever its encoding, line ends, separator, decimal mark, title and index.

    The one table of a FITS, HDF5 or NumPy file reads alike, with its keywords as comments.
    """
    if container(path) != "text":
        return parse_table(table_lines(path))
    with open_binary(path) as stream:
        return parse_table(decode_lines(stream.read()))


def parse_table(lines: Iterable[str]) -> Table:
    preamble: list[str] = []
    rows: list[tuple[int, str]] = []
    remarks: list[tuple[int, str]] = []
    bare: list[str] = []  # the lines of the preamble that are not marked as comments
    for number, line in enumerate(lines, start=1):
        if _BLANK_OR_RULE.match(line):
            continue
        if comment := _COMMENT.match(line):
            if rows:
                remarks.append((number, line[comment.end() :]))
            else:
                preamble.append(line[comment.end() :])
            continue
        content = re.split(r"\s#", line)[0] if "#" in line else line
        if not rows and not is_row(content):
            preamble.append(line)
            bare.append(line)
        elif line not in bare:  # tables joined end to end repeat their header
            rows.append((number, content))
    if not rows:
        raise InputError("It holds no rows of numbers. Check that this is the right file.")
    if _numbers_the_columns([line for _, line in rows[:_SAMPLE]]):
        bare.append(rows.pop(0)[1])
        preamble.append(bare[-1])
    table = table_of_rows(tuple(preamble), tuple(rows), tuple(remarks))
    return _without_index(table, bare[-1] if bare and bare[-1] == preamble[-1] else "")


def table_of_rows(preamble: tuple[str, ...], rows: Lines, remarks: Lines = ()) -> Table:
    """The table whose separator and width are those of its first rows."""
    lines = [line for _, line in rows[:_SAMPLE]]
    delimiter = delimiter_of(lines)
    cells = [split(line, delimiter) for line in lines]
    alike = [row for row in cells if len(row) == len(cells[0])]
    margin, width = min(map(margin_of, alike)), max(len(trimmed(row)) for row in alike)
    return Table(preamble, rows, delimiter, width, remarks, margin)


def write_table(path: Path, header: str, rows: Iterable[Iterable[object]]) -> None:
    """Write rows under a comment, every number with the digits that read back exactly."""
    opener = gzip.open if path.suffix == ".gz" else open
    with opener(path, "wt", encoding="utf-8", newline="\n") as stream:
        stream.write(f"# {header}\n")
        stream.writelines(" ".join(map(str, row)) + "\n" for row in rows)


def _counts(words: list[str]) -> bool:
    """Whether these are 0, 1, 2, … or 1, 2, 3, …, in any notation."""
    try:
        values = np.array([word.translate(_TO_PYTHON) for word in words], dtype=float)
    except ValueError:
        return False
    return len(values) > 1 and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def _numbers_the_columns(lines: list[str]) -> bool:
    """Whether the first line is the header that pandas gives to an array: 0, 1, 2, …"""
    if len(lines) < 2:
        return False
    delimiter = delimiter_of(lines[1:])
    first, *rest = (split(line, delimiter) for line in lines)
    names, rows = trimmed(first), [trimmed(row) for row in rest]
    over_an_index = all(len(row) == len(names) + 1 for row in rows)
    if over_an_index and names[: _SAMPLE - 1] == [row[0] for row in rows]:
        return True  # a matrix with the same labels on both sides
    if not (all(map(str.isdecimal, names)) and _counts(names)):
        return False
    # "0 1" might also be the first row of an n(z), which pandas would write as "0.0,1.0".
    whole = any(row[-1].isdecimal() for row in rows if row)
    return over_an_index or (not whole and (len(names) > 2 or delimiter is not None))


def _without_index(table: Table, last_line: str) -> Table:
    """Set aside leading columns that the header marks as labels of the rows."""
    words = table.first_words()
    if last_line and table.width > 1 and _are_labels(words):
        short = replace(table, short_header=True)
        plain_header = read_heading([last_line], table.delimiter, table.width, table.margin).names
        short_header = read_heading([last_line], table.delimiter, table.width - 1).names
        indented = last_line[0].isspace() and not table.rows[0][1][0].isspace()
        if short_header and not plain_header and (indented or len(set(words)) == len(words)):
            table = short
    while (
        table.width > 1
        and table.headers
        and _INDEX_NAME.fullmatch(table.headers[0][0])
        and _are_labels(table.first_words())
    ):
        table = table._shifted(1)
    return table


def _are_labels(words: list[str]) -> bool:
    return all(map(str.isdecimal, words)) or not any(map(NUMBER.fullmatch, words))


def _number(cell: str, line_number: int) -> float:
    if cell.lower() in MISSING:
        return np.nan
    try:
        bare = _BARE_EXPONENT.fullmatch(cell)
        return float(f"{bare[1]}e{bare[2]}" if bare else cell.translate(_TO_PYTHON))
    except ValueError:
        found = f"{_excerpt(cell)} where a number belongs" if cell else "an empty cell"
        raise InputError(
            f"Line {line_number} has {found}. Write a plain number, or nan for a missing value; "
            "start comments with #."
        ) from None


def _excerpt(text: str) -> str:
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")
