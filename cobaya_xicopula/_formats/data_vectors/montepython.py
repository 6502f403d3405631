"""The tables of ξ± in MontePython's likelihoods of CFHTLenS and KiDS, which name no columns."""

import logging
import math
from pathlib import Path

import numpy as np

from ..._types import Array
from ..text_tables import Table, parse_table

log = logging.getLogger("xicopula")

_HEADER = "# statistic bin1 bin2 theta value"


def labelled(path: Path, table: Table) -> Table | None:
    """The table with a row for each point, in the order of those likelihoods' covariances."""
    for reading in table.readings():
        if any(map(reading.is_text, range(reading.width))):
            continue
        numbers = reading.numbers(blanks=True)
        said = "p=1" in "".join(reading.preamble).lower().replace(" ", "")
        if (rows := _listed(numbers, said)) is not None:
            layout = "the angle, the value, 1 for ξ+ or 2 for ξ−, and the two bins"
        elif (rows := _stacked(numbers)) is not None:
            layout = "the angle and then the pairs 1-1, 1-2, …, 2-2, …, with ξ+ above ξ−"
        else:
            continue
        log.info("%s is read as MontePython's tables are: its columns hold %s.", path, layout)
        lines = [f"{'xip' if k == 1 else 'xim'} {i} {j} {x} {v}" for x, v, k, i, j in rows.tolist()]
        return parse_table([*(f"#{line}" for line in reading.preamble), _HEADER, *lines])
    return None


def _listed(numbers: Array, said: bool) -> Array | None:
    """Unless the header says so, only the order of the rows tells ξ± from the bins."""
    if numbers.shape[1] not in (5, 6):
        return None
    rows = numbers[:, -5:]
    _, _, kind, first, second = rows.T
    in_order = np.all(np.diff(np.lexsort([kind, second, first])) > 0) and np.all(first <= second)
    whole = np.all(rows[:, 3:] % 1 == 0) and np.isin(kind, (1, 2)).all()
    return rows if whole and (said or (in_order and numbers.shape[1] == 6)) else None


def _stacked(numbers: Array) -> Array | None:
    (size, width), theta = numbers.shape, numbers[:, 0]
    first, second = np.triu_indices((math.isqrt(8 * width - 7) - 1) // 2)
    if size < 4 or size % 2 or not 0 < len(first) == width - 1:
        return None
    plus, minus = np.split(theta, 2)
    if not (np.allclose(plus, minus, rtol=1e-3) and np.all(np.diff(plus) > 0)):
        return None
    labels = np.repeat([1, 2], size // 2), first[:, None] + 1, second[:, None] + 1
    return np.stack(np.broadcast_arrays(theta, numbers[:, 1:].T, *labels), axis=-1).reshape(-1, 5)
