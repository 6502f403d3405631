"""Covariances that name their points: OneCovariance's, and the lists of KiDS-450 and KV450."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._errors import InputError
from ..._survey import STATISTICS
from ..._survey.statistics import XI
from ..._types import Array
from ..text_tables import Table
from .raw_points import Points

log = logging.getLogger("xicopula")

# OneCovariance's observables. Some of the names serve in both real and harmonic space.
_OBSERVABLES = {
    **{"xip": ["xip"], "xim": ["xim"], "gm": ["gammat", "cl_ge"], "gg": ["wtheta", "cl_gg"]},
    **{"Emm": ["cosebis"], "CE_mm": ["bandpowers"], "mmE": ["cl_ee"], "mm": ["cl_ee"]},
    **{name: [] for name in ("Bmm", "CB_mm", "mmB", "CE_gm", "CE_gg", "Psigm", "Psigg")},
}
_BLOCK = re.compile(2 * f"({'|'.join(_OBSERVABLES)})", re.I)
_MATRIX_HEADER = re.compile(r"diagonals in the order:(.*?)with")
# It prints three digits, and its centres of ℓ are nominal.
_SAME_ELL = 0.05

# For each line of a list: the possible statistics, and two bins and the angle, mode or multipole.
_Side = tuple[Array, Array]


def from_labels(table: Table, points: Points) -> tuple[Array, Array] | None:
    """The entries of these points and which of them a table has, if it names its points."""
    if table.width >= 10 and _BLOCK.fullmatch(table.first_words()[0]):
        return _gathered(points, *_one_covariance_list(table))
    if table.width in (10, 11) and len(table.rows) != table.width and _is_kids_list(table):
        numbers = table.numbers()
        names = np.array(XI)
        first, second = (
            (names[numbers[:, k + 2].astype(int)], numbers[:, [k, k + 1, k + 3]]) for k in (0, 4)
        )
        log.info(
            "The covariance is a list in the layout of KiDS-450 and KV450. Its terms are added; "
            "those surveys' lists leave out the uncertainty of the shear calibration."
        )
        return _gathered(points, first, second, numbers[:, 8:].sum(axis=1))
    if header := _MATRIX_HEADER.search(" ".join(table.preamble)):
        return _one_covariance_matrix(table, header[1].split(), points)
    return None


def completed(path: Path, points: Points, matrix: Array, listed: Array) -> Array:
    """The whole matrix, from entries of which one triangle may be missing."""
    if not (found := listed.diagonal()).all():
        raise InputError(
            f"It has no entry for the data point {points.label(int(np.argmin(found)))} "
            f"({np.sum(~found)} of {len(found)} points are missing). Compute it for the data's "
            "statistics, bins and scales, before any cuts."
        )
    if not (either := listed | listed.T).all():
        first, second = map(points.label, np.argwhere(~either)[0])
        log.warning(
            "%s lacks %d of %d entries, such as that of %s with %s. They count as 0.",
            *(path, np.sum(~either), either.size, first, second),
        )
    return np.where(listed, matrix, matrix.T)


def _is_kids_list(table: Table) -> bool:
    """Two bins, 0 for ξ+ or 1 for ξ−, and the angle; twice; and then the terms."""
    if any(map(table.is_text, range(table.width))):
        return False
    sides = replace(table, rows=table.rows[:200]).numbers(range(8), blanks=True).reshape(-1, 4)
    bins = sides[:, :2]
    whole = np.all((bins >= 1) & (bins % 1 == 0))
    return bool(whole and np.isin(sides[:, 2], (0, 1)).all() and np.all(sides[:, 3] > 0))


def _observables(block: str) -> list[str] | None:
    match = _BLOCK.fullmatch(block)
    spelt = {name.lower(): name for name in _OBSERVABLES}
    return match and [spelt[name.lower()] for name in match.groups()]


def _one_covariance_list(table: Table) -> tuple[_Side, _Side, Array]:
    """The columns are obs, two scales, two samples, four bins, and the total before its terms."""
    starts = [
        re.split(r'[\s,;|"]+', line.strip(' \t,;|"'), maxsplit=1)[0] for _, line in table.rows
    ]
    blocks = {block: _observables(block) for block in set(starts)}
    for block, names in blocks.items():
        # These blocks have the shear's scale and bins first, whatever their name says.
        if names and names[0].endswith("gm") and not names[1].endswith(("gm", "gg")):
            blocks[block] = names[::-1]
    known = [row for row, block in enumerate(starts) if blocks[block]]
    numbers = replace(table, rows=tuple(table.rows[row] for row in known)).numbers(range(1, 10))
    if np.any(numbers[:, 2:4] != 1):
        raise InputError("It has several samples of stellar mass in a bin. Compute it for one.")
    observables = np.array([blocks[starts[row]] for row in known])
    first = observables[:, 0], numbers[:, [4, 5, 0]]
    return first, (observables[:, 1], numbers[:, [6, 7, 1]]), numbers[:, 8]


def _gathered(points: Points, first: _Side, second: _Side, values: Array) -> tuple[Array, Array]:
    i, j = _places(points, *first), _places(points, *second)
    used = (i >= 0) & (j >= 0)
    matrix, listed = np.zeros((len(points),) * 2), np.zeros((len(points),) * 2, bool)
    matrix[i[used], j[used]], listed[i[used], j[used]] = values[used], True
    if not (agree := np.isclose(matrix[i, j], values, 1e-3, 0, equal_nan=True) | ~used).all():
        row = int(np.argmin(agree))
        raise InputError(
            f"It has several entries for {points.label(i[row])} with {points.label(j[row])}. If "
            "its bins are finer than the data's, compute it for those; else keep one entry."
        )
    return matrix, listed


def _places(points: Points, observables: Array, labels: Array) -> Array:
    """The point that each line names, or −1."""
    names, code = np.unique(observables, return_inverse=True)
    distinct, inverse = np.unique(np.column_stack([code, labels]), axis=0, return_inverse=True)
    pairs, places = points.pairs, np.full(len(distinct), -1)
    lower, upper = np.where(
        points.angular, points.edges.T, np.outer([1 - _SAME_ELL, 1 + _SAME_ELL], points.centres)
    )
    for index, (name, *pair, scale) in enumerate(distinct):
        statistics = _OBSERVABLES[names[int(name)]]
        if statistics and not STATISTICS[statistics[0]].ordered:
            pair = sorted(pair)
        own = np.isin(points.statistic, statistics) & (pairs == pair).all(axis=1)
        if (own := np.flatnonzero(own & (lower <= scale) & (scale <= upper))).size:
            places[index] = own[np.argmin(np.abs(lower + upper - 2 * scale)[own])]
    return places[inverse.ravel()]


def _one_covariance_matrix(
    table: Table, blocks: list[str], points: Points
) -> tuple[Array, Array] | None:
    """The header names the blocks and counts the bins. Each block has all its pairs."""
    header = " ".join(table.preamble)
    n_lenses, n_sources = (
        int(found[1]) if (found := re.search(rf"(\d+) tomographic {word} bins", header)) else 0
        for word in ("clustering", "lensing")
    )
    series = []
    for names in map(_observables, blocks):
        if names is None:
            return None
        if names[0].endswith("gm"):
            pairs = np.argwhere(np.ones((n_lenses, n_sources)))
        else:
            pairs = np.transpose(np.triu_indices(n_lenses if "gg" in names[0] else n_sources))
        series += [(_OBSERVABLES[names[0]], pair + 1) for pair in pairs]
    if not series or table.width != len(table.rows) or table.width % len(series):
        return None
    length, rows, pairs = table.width // len(series), np.full(len(points), -1), points.pairs
    for number, (statistics, pair) in enumerate(series):
        own = np.flatnonzero(np.isin(points.statistic, statistics) & (pairs == pair).all(axis=1))
        if own.size and points.statistic[own[0]] == "cosebis":
            own = own[points.centres[own] <= length]
            rows[own] = number * length + points.centres[own] - 1
        elif own.size == length:
            along = np.where(points.angular, points.edges[:, 0], points.centres)[own]
            rows[own[np.argsort(along)]] = number * length + np.arange(length)
        elif own.size:
            raise InputError(
                f"It has {length} rows for each pair of bins, but the data have {own.size} points "
                f"of {points.statistic[own[0]]} {pair[0]}-{pair[1]}. Give the data before any "
                "cuts, or OneCovariance's list, which names its scales."
            )
    return table.numbers()[np.ix_(rows, rows)], np.outer(rows >= 0, rows >= 0)
