"""Text tables as people and spreadsheets save them. All text input passes through here."""

import codecs
import csv
import gzip
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._types import Array
from .files import open_binary

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LOOKALIKES = str.maketrans(
    {"−": "-", "–": "-", "“": '"', "”": '"'}
    | dict.fromkeys("\xa0\u2009\u202f", " ")
    | dict.fromkeys("\ufeff\u200b\x1a")
)
# A spreadsheet's error value in the first cell does not make a row a comment.
_COMMENT = re.compile(r"""\s*["']?(?!#(?:DIV/0!|N/A|NAME\?|NUM!|REF!|VALUE!))(?:#|%|!|//)+""")
_NUMBER = re.compile(r"[+-]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:[ed][+-]?\d+)?|nan|inf(?:inity)?)", re.I)
# Fortran drops the letter from an exponent of three digits: 1.5-100.
_BARE_EXPONENT = re.compile(r"([+-]?\d*\.\d+)([+-]\d{3})")
_GROUPED = re.compile(r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$", re.M)
_TO_PYTHON = str.maketrans({"d": "e", "D": "e", ",": ".", "_": "?"})
_STATISTIC = re.compile(r"(?:xi|ξ)[\s_]?(?:(p|plus|\+)|m|minus|-)", re.I)


def statistic_named(name: str) -> str | None:
    """The "xip" or "xim" that a spelling such as ``xiP``, ``xi_minus`` or ``ξ+`` means."""
    match = _STATISTIC.fullmatch(name.strip())
    return match and ("xip" if match[1] else "xim")


@dataclass(frozen=True)
class Table:
    """The rows of a text file, split on demand, and the lines above them."""

    preamble: tuple[str, ...]
    rows: tuple[tuple[int, str], ...]
    delimiter: str | None
    width: int

    @property
    def headers(self) -> list[list[str]]:
        """The lines above the rows that have one lower-case name for each column, nearest first."""
        found = []
        for line in reversed(self.preamble):
            line = re.sub(r"^[\s#]*(?:columns?\s*:)?", "", line.lower())
            line = re.sub(r"\s+(?=[\[(])", "", line)  # "theta [deg]" is one name
            for delimiter in (self.delimiter, ";", "\t", ",", None):
                names = [name for name in _split(line, delimiter) if name]
                if len(names) == self.width:
                    found.append([re.sub(r"\s+", "_", name) for name in names])
                    break
        return found

    def words(self, column: int) -> list[str]:
        return [self._cells(*row)[column] for row in self.rows]

    def numbers(self, columns: Sequence[int] | None = None) -> Array:
        """The given columns, or all, with shape (rows, columns)."""
        values = np.empty((len(self.rows), self.width if columns is None else len(columns)))
        marks: set[str] = set()
        for index, (number, line) in enumerate(self.rows):
            cells = self._cells(number, line)
            if columns is not None:
                cells = [cells[column] for column in columns]
            joined = "\n".join(cells)
            marks.update(mark for mark in ".," if mark in joined)
            try:
                values[index] = list(map(float, joined.translate(_TO_PYTHON).split("\n")))
            except ValueError:
                values[index] = [_number(cell, number) for cell in cells]
        if len(marks) == 2:
            self.refuse_thousands(range(self.width) if columns is None else columns)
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

    def _cells(self, number: int, line: str) -> list[str]:
        cells = _split(line, self.delimiter)
        if len(cells) != self.width:
            raise InputError(
                f"Line {number} has {len(cells)} columns ({_excerpt(line)}), but line "
                f"{self.rows[0][0]} has {self.width}. Complete the row, or start it with # if it "
                "is a comment. Commas cannot be both separator and decimal mark."
            )
        return cells


def read_table(path: Path) -> Table:
    """Read a table, whatever its encoding, line ends, separator, decimal mark and title."""
    with open_binary(path) as stream:
        lines = re.split(r"\r\n|\r|\n", _decode(stream.read()))
    preamble: list[str] = []
    rows: list[tuple[int, str]] = []
    for number, line in enumerate(lines, start=1):
        if not line.strip(" \t,;|\"'\f"):
            continue
        if comment := _COMMENT.match(line):
            if not rows:
                preamble.append(line[comment.end() :])
            continue
        content = re.split(r"\s#", line)[0] if "#" in line else line
        if not rows and not any(map(_is_row, _readings(content))):
            preamble.append(line)
        elif line not in preamble:  # tables joined end to end repeat their header
            rows.append((number, content))
    if not rows:
        raise InputError("It holds no rows of numbers. Check that this is the right file.")
    delimiter = _delimiter([line for _, line in rows[:50]])
    return Table(tuple(preamble), tuple(rows), delimiter, len(_split(rows[0][1], delimiter)))


def write_table(path: Path, header: str, rows: Iterable[Iterable[object]]) -> None:
    """Write rows under a comment, every number with the digits that read back exactly."""
    opener = gzip.open if path.suffix == ".gz" else open
    with opener(path, "wt", encoding="utf-8", newline="\n") as stream:
        stream.write(f"# {header}\n")
        stream.writelines(" ".join(map(str, row)) + "\n" for row in rows)


def _decode(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), "utf-8")
    start = raw[:1000]
    if encoding == "utf-8" and start.count(0) > len(start) / 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        # Code pages agree on digits and signs; they can only garble a title.
        text = raw.decode("cp1252", errors="replace")
    text = text.rstrip("\0")
    if "\0" in text:
        raise InputError(
            "It is a binary file of an unknown kind, or damaged text. Save it as plain text, or "
            "in one of the formats of docs/formats.md."
        )
    return text if text.isascii() and "\x1a" not in text else text.translate(_LOOKALIKES)


def _delimiter(lines: list[str]) -> str | None:
    """The separator of these rows; None stands for any white space."""
    for candidate in ";|":
        if any(candidate in line for line in lines):
            return candidate
    with_commas = [line.replace('"', "").split() for line in lines if "," in line]
    # Commas are decimal marks if white space already divides the rows into whole numbers.
    if all(
        len(cells) > 1 and all(_is_decimal_comma(cell) for cell in cells if "," in cell)
        for cells in with_commas
    ):
        # An empty cell between tabs must not let the next column slide into its place.
        tabbed = all("\t" in line.strip() and not re.search(r"\S +\S", line) for line in lines)
        aligned = len({len(line.split()) for line in lines}) == 1
        return "\t" if tabbed and not aligned else None
    return ","


def _is_decimal_comma(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[\d.]*\d,\d[\d.]*(?:[ed][+-]?\d+)?", cell, re.I))


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        cells = line.split()
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    if delimiter is not None or '"' in line or "'" in line:
        cells = [cell.strip(" \t\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    while cells and not cells[0]:
        cells.pop(0)
    return cells


def _readings(line: str) -> list[list[str]]:
    """The cells of a line whose separator is not yet known: the likeliest, and the finest."""
    return [_split(line, _delimiter([line])), _split(re.sub(r"[,;|]", " ", line), None)]


def _is_row(cells: list[str]) -> bool:
    """Tell data from a title or header. A row with a typo counts, so that it is reported."""
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    if len(numbers) >= 3 and any(map(statistic_named, cells)):
        return True
    if all(cell.isdecimal() for cell in numbers):  # a header may number its columns
        return len(numbers) == len(cells) > 1
    starts_as_number = bool(re.match(r"\W*\d", cells[0]))
    return 2 * len(numbers) + starts_as_number > len(cells)


def _number(cell: str, line_number: int) -> float:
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
