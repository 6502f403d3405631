"""Pair counts from a table, from KiDS's own files, or from the columns of a data file."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._survey import STATISTICS
from .._survey.pair_counts import PairCounts, Scale
from .._types import Array
from .data_vectors.any_format import read_pair_columns
from .data_vectors.columns import Columns
from .files import container, input_paths, reading
from .text_tables import Table, read_table
from .units import arcmin_per_unit

_LABELS = ("bin1", "bin2", "theta_min_arcmin", "theta_max_arcmin")
_ROLES = ("bin1", "bin2", "lower", "upper", "npairs")
_REMEDY = (
    f"Give pair_counts a table with rows under '# {' '.join(_LABELS)} pairs', TreeCorr's tables, "
    "a data file with NPAIRS, or one of KiDS's files."
)
# KiDS's files state no angles. They have 9 or 300 log bins from 0.5′ to 300′, and the fine one
# goes on for 13 more at each end. By its rows: how many lie beyond each end.
_KIDS_RANGE_ARCMIN = (0.5, 300.0)
_KIDS_MARGINS = {9: 0, 326: 13}
_KIDS_BINS = 5
_KIDS_WIDTH = 28


def read_pair_counts(pair_counts: Any, **as_for_data: Any) -> PairCounts:
    """The counts in a table, in a file of KiDS, or in anything that ``read_data`` takes."""
    paths = [] if isinstance(pair_counts, Mapping) else input_paths(pair_counts, "pair_counts")
    if len(paths) == 1:
        with reading(paths[0]):
            for table in _readings(paths[0]):
                if counts := _from_table(Columns.of(table)) or _from_kids(table):
                    return counts
    return read_counts_of_data(pair_counts, **as_for_data)


def read_counts_of_data(data: Any, **as_for_data: Any) -> PairCounts:
    """The counts beside ξ± in a data file. The keywords are those of ``read_pair_columns``."""
    try:
        columns = read_pair_columns(data, **as_for_data)
    except InputError as error:
        raise InputError(f"{_REMEDY} As a data file, it fails too: {error}") from None
    with reading(f"pair_counts ({data})"):
        return _from_data_columns(columns)


def _readings(path: Path) -> list[Table]:
    try:
        return read_table(path).readings()
    except InputError:
        if container(path) == "text":
            raise
        return []  # 2pt FITS and SACC hold several tables


def _from_table(columns: Columns) -> PairCounts | None:
    roles = columns.roles
    if len(roles) == len(_ROLES) and all(
        r in (None, own) for r, own in zip(roles, _ROLES, strict=True)
    ):
        if "weight" in columns.names[-1]:
            raise InputError(
                f"Its last column is named {columns.names[-1]}. Name it pairs if it holds "
                "effective counts, or weight if it holds sums of weights."
            )
        columns = replace(columns, roles=list(_ROLES))
    amounts = [role for role in ("npairs_weighted", "npairs", "weight") if columns.has(role)]
    if not (amounts and columns.has(*_ROLES[:4])) or {"value", *STATISTICS} & set(roles):
        return None
    edges = [
        columns.numbers(role) * arcmin_per_unit(columns.angle_unit(role, None), None)
        for role in ("lower", "upper")
    ]
    pairs, weights = columns.measured([amounts[0], amounts[-1]]).T
    scale: Scale = "weights" if amounts == ["weight"] else "counts"
    bins = map(columns.numbers, ("bin1", "bin2"))
    return PairCounts.of_columns(
        [*bins, *edges, pairs, weights], scale, once=True, origin="a table"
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
    return PairCounts.of_columns(
        [first + 1, second + 1, edges[:-1, None], edges[1:, None], pairs, pairs],
        "counts",
        once=True,
        origin=f"KiDS's {rows} log bins from {edges[0]:.4g}′ to {edges[-1]:.4g}′, halved within "
        "a source bin, where that file counts a pair twice",
    )


def _from_data_columns(columns: dict[str, Array]) -> PairCounts:
    """Galaxies with unequal weights have fewer effective pairs than TreeCorr's ``npairs``."""
    scale: Scale
    if "npairs_weighted" in columns:
        name, scale = "npairs_weighted", "counts"
    elif "npairs" in columns and "weight" not in columns:
        name, scale = "npairs", "unknown"
    elif "npairs" in columns and np.allclose(columns["npairs"], columns["weight"], 1e-6, 0):
        name, scale = "npairs", "counts"
    elif "weight" in columns:
        name, scale = "weight", "weights"
    else:
        raise InputError(f"It holds no pair counts: no column NPAIRS, npairs or weight. {_REMEDY}")
    wanted = (*_LABELS, name, "weight" if "weight" in columns else name)
    rows = np.column_stack([columns[key] for key in wanted])
    # ξ+ and ξ− list the same bins.
    rows = rows[np.unique(rows[:, :4].astype(np.float32), axis=0, return_index=True)[1]]
    return PairCounts.of_columns(list(rows.T), scale, once=False, origin=f"the column {name}")
