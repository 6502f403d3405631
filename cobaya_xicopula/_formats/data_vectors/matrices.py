"""Files of a matrix: square, or as a list of entries such as CosmoCov writes."""

import logging
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..._errors import InputError
from ..._types import Array
from ..binary_tables import numpy_array, open_hdf5
from ..files import container, open_fits
from ..text_tables import Table, parse_table, read_table, table_of_rows
from ..units import scale_factor, split_unit
from .twopoint_tables import covariance_image

log = logging.getLogger("xicopula")

_COVARIANCE = r"(?:c|cov|covariance)"
_TOTAL = re.compile(rf"{_COVARIANCE}?_?(?:ij|tot|total|value)?")
_TERM = re.compile(rf"{_COVARIANCE}?_?(?:(?:c?n|non)?_?(?:g|gauss|gaussian)|ssc|connected)")
# i j θ_i θ_j, the four bins, and then the Gaussian and the non-Gaussian part.
_COSMOCOV_WIDTH = 10
_MOST_ROWS = 20000


def read_matrix(path: Path, sizes: Sequence[int]) -> Array:
    """The matrix of a file, which should have one of these ``sizes`` but may have any shape."""
    content = read_content(path)
    return _square(content, sizes) if isinstance(content, Table) else content


def read_matrix_or_list(
    path: Path, content: Table | Array, sizes: Sequence[int]
) -> tuple[Array, Array | None]:
    """As `read_matrix` for the file's ``content``, which may also be a list of entries.

    For a list of CosmoCov's, the angle and the two bins of each row come second.
    """
    matrix = None if isinstance(content, Table) else content
    if matrix is not None and matrix.ndim == 2 and len(matrix) != matrix.shape[1]:
        content = parse_table(" ".join(map(str, row)) for row in matrix.tolist())
    if isinstance(content, Table):
        if entries := _entries(content):
            return _from_entries(path, *entries)
        matrix = _square(content, sizes) if matrix is None else matrix
    assert matrix is not None
    if matrix.shape in [(size**2,) for size in sizes]:
        matrix = matrix.reshape(math.isqrt(matrix.size), -1)
    return matrix, None


def read_content(path: Path) -> Table | Array:
    """The array of a binary file, or else the file's table."""
    kind, matrix = container(path), None
    if kind == "npy":
        matrix = numpy_array(path)
        if matrix.dtype.kind not in "fiu":
            matrix = None
    elif kind == "fits":
        with open_fits(path) as hdus:
            if (image := covariance_image(hdus)) is not None:
                matrix = np.array(image.data)
    elif kind == "hdf5":
        with open_hdf5(path) as datasets:
            square = [one for one in datasets.values() if one.ndim == 2]
            named = [one for one in square if "cov" in one.name.lower()] or square
            if len(named) > 1:
                raise InputError(f"It has several matrices, {[m.name for m in named]}. Keep one.")
            matrix = named[0][()] if named else None
    if matrix is not None:
        return np.asarray(matrix, dtype=float)
    table = read_table(path)
    # TreeCorr puts its matrix after its tables.
    if start := next((number for number, line in table.remarks if line.strip() == "cov"), 0):
        return table_of_rows((), tuple(row for row in table.rows if row[0] > start))
    return table


def _square(table: Table, sizes: Sequence[int]) -> Array:
    """The numbers without any columns of labels; a single column as a vector."""
    readings = table.readings()
    widths = [len(table.rows)] if len(table.rows) in sizes else []
    table = next((one for width in (*widths, 1) for one in readings if one.width == width), table)
    spare = table.width - len(table.rows)
    unnamed = any(names[0] == "" for names in table.headers)
    if not (0 < spare <= 5 and (unnamed or any(map(table.is_text, range(spare))))):
        spare = 0
    factors = [scale_factor(unit) for unit in table.units[spare:]]
    matrix = table.numbers(range(spare, table.width), blanks=True) * factors
    if len(matrix) == table.width + 1 > 2 and np.array_equal(matrix[0], np.arange(table.width)):
        return matrix[1:]  # pandas's header, above rows that look as whole as it does
    return matrix[:, 0] if table.width == 1 < len(matrix) else matrix


def _entries(table: Table) -> tuple[Table, Array] | None:
    """The reading of a table that is a list ``i j …``, and those two columns."""
    if len(table.rows) == table.width or table.width > 2 * _COSMOCOV_WIDTH:
        return None
    for reading in table.readings():
        places = _index_columns(reading)
        if reading.width < 3 or any(map(reading.is_text, places)):
            continue
        index = reading.numbers(places, blanks=True)
        whole = np.all((index == np.rint(index)) & (index >= 0) & (index < _MOST_ROWS))
        counts_lines = np.all(np.diff(index[:, 0]) == 1) and np.any(index[:, 0] != index[:, 1])
        if whole and not counts_lines:
            return reading, index.astype(int)
    return None


def _index_columns(table: Table) -> list[int]:
    for names in table.headers:
        for pair in (("i", "j"), ("row", "col"), ("row", "column")):
            if set(pair) <= set(names):
                return list(map(names.index, pair))
    return [0, 1]


def _terms(table: Table) -> list[int]:
    """The columns whose sum is the covariance."""
    others = [k for k in range(table.width) if k not in _index_columns(table)]
    if len(others) == 1:
        return others
    for header in table.headers:
        names = [re.sub(r"[.-]", "_", split_unit(name)[0]) for name in header]
        for form in (_TOTAL, _TERM):
            found = [k for k in others if names[k] and form.fullmatch(names[k])]
            if found and (form is _TERM or len(found) == 1):
                return found
    if table.width in (4, _COSMOCOV_WIDTH):
        return others[-2:]
    raise InputError(
        f"It lists entries in {table.width} columns. Give 'i j cov', 'i j Gaussian non-Gaussian' "
        "or CosmoCov's ten columns, or name the column to use cov."
    )


def _from_entries(path: Path, table: Table, index: Array) -> tuple[Array, Array | None]:
    base, terms = min(int(index.min()), 1), _terms(table)
    i, j = index.T - base
    values = table.numbers(terms, blanks=True) @ [scale_factor(table.units[k]) for k in terms]
    size = max(i.max(), j.max()) + 1
    matrix, listed = np.zeros((size, size)), np.zeros((size, size), bool)
    matrix[i, j], listed[i, j] = values, True
    if not (agree := np.isclose(matrix[i, j], values, rtol=1e-3, atol=0, equal_nan=True)).all():
        row = int(np.argmin(agree))
        raise InputError(
            f"It lists the entry ({i[row] + base}, {j[row] + base}) twice, with different values. "
            "Keep one; terms to be added belong side by side."
        )
    matrix = np.where(listed, matrix, matrix.T)
    missing = np.count_nonzero(~(listed | listed.T))
    # A sparse list leaves out all its zeros. CosmoCov leaves out none, unless a job has failed.
    incomplete = missing and (len(terms) > 1 or np.any(values == 0))
    log.log(
        logging.WARNING if incomplete else logging.INFO,
        "%s lists the entries of a matrix, counted from %d.%s%s",
        path,
        base,
        f" Its columns {' and '.join(str(k + 1) for k in terms)} are added." * (len(terms) > 1),
        f" {missing} of {size**2} entries are missing, and count as 0." * bool(missing),
    )
    if table.width != _COSMOCOV_WIDTH:
        return matrix, None
    labels = np.full((size, 3), np.nan)
    labels[i] = table.numbers([2, 4, 5])
    return matrix, labels
