"""Pair counts from a table, from KiDS's own files, or from the columns of a data file."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from .._errors import InputError
from .._survey.pair_counts import PairCounts
from .._types import Array
from .data_vectors import treecorr
from .data_vectors.any_format import read_pair_columns
from .detect import file_format
from .files import input_paths, reading
from .text_lines import statistic_named
from .text_tables import Table, read_table
from .units import angle_scale, split_unit

_LABELS = ("bin1", "bin2", "theta_min_arcmin", "theta_max_arcmin")
_HEADER = f"{' '.join(_LABELS)} pairs"
_ANGLE = "(?:theta|θ|ang|angle)"
_ROLES = {
    "bin1": r"z?bin(?:1|i)|i",
    "bin2": r"z?bin(?:2|j)|j",
    "theta_min_arcmin": rf"{_ANGLE}(?:min|lo|low|lower)",
    "theta_max_arcmin": rf"{_ANGLE}(?:max|hi|high|upper)",
    "pairs": r"n?pairs?|(?:pair)?counts?",
    "weight": r"(?:sum(?:of)?)?weights?",
}
# KiDS's files state no angles. They have 9 or 300 log bins from 0.5′ to 300′, and the fine one
# goes on for 13 more at each end. By its rows: how many lie beyond each end.
_KIDS_RANGE_ARCMIN = (0.5, 300.0)
_KIDS_MARGINS = {9: 0, 326: 13}
_KIDS_BINS = 5
_KIDS_WIDTH = 28


def read_pair_counts(
    pair_counts: Any, *, theta_edges_arcmin: Any = None, theta_unit: str | None = None
) -> PairCounts:
    """The counts in a table, in a file of KiDS, or in anything that ``read_data`` takes.

    The keywords are those of ``read_data``, and only serve its formats.
    """
    paths = [] if isinstance(pair_counts, Mapping) else input_paths(pair_counts, "pair_counts")
    if len(paths) == 1:
        with reading(paths[0]):
            if counts := _read_own_formats(paths[0]):
                return counts
    columns = read_pair_columns(
        pair_counts, theta_edges_arcmin=theta_edges_arcmin, theta_unit=theta_unit
    )
    with reading(paths[0] if len(paths) == 1 else "pair_counts"):
        return _from_data_columns(columns)


def _read_own_formats(path: Path) -> PairCounts | None:
    """None for a file that holds ξ±."""
    if file_format(path) not in ("text", "table"):
        return None
    table = read_table(path)
    if treecorr.header(table) is not None or _holds_statistics(table):
        return None
    for reading_of_it in table.readings():
        if counts := _from_table(path, reading_of_it) or _from_kids(reading_of_it):
            return counts
    raise InputError(
        f"Its {len(table.rows)} rows of {table.width} columns are neither a table of pair counts, "
        f"nor a TreeCorr table, nor one of KiDS's files. Give rows under '# {_HEADER}'."
    )


def _holds_statistics(table: Table) -> bool:
    return any(statistic_named(table.words(column)[0]) for column in range(min(table.width, 7)))


def _role(name: str) -> str | None:
    name = re.sub(r"[\s_-]", "", name)
    return next((role for role, form in _ROLES.items() if re.fullmatch(form, name)), None)


def _from_table(path: Path, table: Table) -> PairCounts | None:
    headers = [[split_unit(name) for name in names] for names in table.headers]
    header = max(headers, key=lambda names: sum(bool(_role(n)) for n, _ in names), default=[])
    roles = [_role(name) for name, _ in header]
    standard = _HEADER.split()
    if not (set(_LABELS) <= set(roles) and {"pairs", "weight"} & set(roles)):
        in_order = all(found in (None, role) for found, role in zip(roles, standard, strict=False))
        if table.width != len(standard) or not in_order:
            return None
        roles = [*standard]
    places = {role: column for column, role in enumerate(roles) if role}
    if len(places) < sum(map(bool, roles)):
        raise InputError(f"Two of its columns mean the same. Name them as in '# {_HEADER}'.")
    if table.stray_units:
        raise InputError(f"Its units fit no columns. Name these as in '# {_HEADER}'.")
    table.refuse_thousands(
        [places["pairs"]] if "pairs" in places and table.delimiter != "," else []
    )
    columns = dict(zip(places, table.numbers(list(places.values())).T, strict=True))
    for role in _LABELS[2:]:
        unit = (header and header[places[role]][1]) or table.units[places[role]]
        columns[role] = columns[role] * angle_scale(path, unit or "arcmin", None)
    counted, weighted = (columns.get(name) for name in ("pairs", "weight"))
    return PairCounts(
        *(columns[name] for name in _LABELS),
        pairs=columns["weight" if counted is None else "pairs"],
        weights=columns["pairs" if weighted is None else "weight"],
        scale="weights" if counted is None else "counts",
        once=True,
        origin="a table",
    )


def _from_kids(table: Table) -> PairCounts | None:
    rows = len(table.rows)
    if table.width != _KIDS_WIDTH or rows not in _KIDS_MARGINS:
        return None
    low, high = _KIDS_RANGE_ARCMIN
    margin = _KIDS_MARGINS[rows]
    edges = low * (high / low) ** ((np.arange(rows + 1) - margin) / (rows - 2 * margin))
    first, second = np.triu_indices(_KIDS_BINS)
    pairs = table.numbers(range(_KIDS_WIDTH - len(first), _KIDS_WIDTH)) / (1 + (first == second))
    labels = np.broadcast_arrays(first + 1, second + 1, edges[:-1, None], edges[1:, None])
    return PairCounts(
        *(label.ravel() for label in labels),
        pairs=pairs.ravel(),
        weights=pairs.ravel(),
        scale="counts",
        once=True,
        origin=f"KiDS's {rows} log bins from {edges[0]:.4g}′ to {edges[-1]:.4g}′, halved within "
        "a source bin, where that file counts a pair twice",
    )


def _from_data_columns(columns: dict[str, Array]) -> PairCounts:
    """Galaxies with unequal weights have fewer effective pairs than TreeCorr's ``npairs``."""
    name: str
    scale: Literal["counts", "weights", "unknown"]
    if "npairs_weighted" in columns:
        name, scale = "npairs_weighted", "counts"
    elif "npairs" in columns and "weight" not in columns:
        name, scale = "npairs", "unknown"
    elif "npairs" in columns and np.allclose(columns["npairs"], columns["weight"], 1e-6, 0):
        name, scale = "npairs", "counts"
    elif "weight" in columns:
        name, scale = "weight", "weights"
    else:
        raise InputError(
            "It holds no pair counts: no column NPAIRS, npairs or weight. Give pair_counts a "
            f"table with rows under '# {_HEADER}'."
        )
    rows = np.column_stack([*map(columns.get, _LABELS), columns[name]])
    rows[:, :2].sort(axis=1)
    # ξ+ and ξ− list the same bins.
    once = np.unique(rows[:, :4].astype(np.float32), axis=0, return_index=True)[1]
    weights = columns.get("weight", columns[name])[once]
    return PairCounts(*rows[once].T, weights, scale, once=False, origin=f"the column {name}")
