"""What tables of n(z) and of spectra share: a column of abscissae, and one for each curve."""

import re

import numpy as np

from .._errors import InputError
from .._types import Array
from .text_tables import Table
from .units import scale_factor, split_unit

_POWER = re.compile(r"\d[e^*⁻]")


def upright(numbers: Array) -> Array:
    """Turn a table whose first row ascends, as ``np.savetxt(path, [x, y1, y2])`` writes it."""
    rows, width = numbers.shape
    lying = width > max(rows, 8) and np.all(np.diff(numbers[0]) > 0)
    return numbers.T if lying else numbers


def scales(table: Table, columns: list[int], names: list[str] | None) -> Array:
    """The units of columns of pure numbers, such as 1e-9, from a row of units or their names."""
    if stray := [unit for unit in table.stray_units if scale_factor(unit) != 1]:
        raise InputError(
            f"It states the unit {stray[0]!r}, but not for which column. Give one for each column."
        )
    in_names = [split_unit(name)[1] for name in names] if names else [None] * table.width
    # Brackets may hold the labels of bins instead, as in C(1,10).
    in_names = [unit if unit and _POWER.search(unit) else None for unit in in_names]
    return np.array([scale_factor(table.units[column] or in_names[column]) for column in columns])
