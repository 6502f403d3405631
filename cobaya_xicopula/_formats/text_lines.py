"""Bytes to lines, and lines to cells, whatever the encoding and the separator."""

import codecs
import csv
import re

from .._errors import InputError
from .statistic_names import statistic_named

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
NUMBER = re.compile(r"[+-]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:[ed][+-]?\d+)?|nan|inf(?:inity)?)", re.I)
# What R, astropy and pandas print for a missing value.
MISSING = ("na", "--", "null", "<na>")


def decode_lines(raw: bytes) -> list[str]:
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
    if not text.isascii() or "\x1a" in text:
        text = text.translate(_LOOKALIKES)
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def delimiter_of(lines: list[str]) -> str | None:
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


def split(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line, with the empty ones at its ends."""
    if delimiter is None:
        if '"' not in line and "'" not in line:
            return line.split()
        # A spreadsheet quotes a whole row if it took it for one cell.
        whole = re.fullmatch(r'\s*"([^"]+)"\s*', line)
        cells = whole[1].split() if whole else re.findall(r'"[^"]*"(?!\S)|\S+', line)
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip(" \t\"'") for cell in cells]


def margin_of(cells: list[str]) -> int:
    """The number of empty cells at the start."""
    return next((place for place, cell in enumerate(cells) if cell), len(cells))


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells at both ends."""
    return cells[margin_of(cells) : len(cells) - margin_of(cells[::-1])]


def is_row(line: str) -> bool:
    """Tell data from a title or header. A row with a typo counts, so that it is reported."""
    likeliest, finest = split(line, delimiter_of([line])), split(re.sub(r"[,;|]", " ", line), None)
    return _is_row(trimmed(likeliest)) or _is_row(trimmed(finest))


def _is_row(cells: list[str]) -> bool:
    numbers = [cell for cell in cells if NUMBER.fullmatch(cell)]
    if len(numbers) >= 3 and any(statistic_named(cell, as_column=True) for cell in cells):
        return True
    missing = sum(cell.lower() in MISSING for cell in cells)
    if all(cell.isdecimal() for cell in numbers):  # a header may number its columns
        return bool(numbers) and len(numbers) + missing == len(cells) > 1
    starts_as_number = bool(re.match(r"\W*\d", cells[0]))
    return 2 * len(numbers) + starts_as_number > len(cells) - missing


def _is_decimal_comma(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[\d.]*\d,\d[\d.]*(?:[ed][+-]?\d+)?", cell, re.I))
