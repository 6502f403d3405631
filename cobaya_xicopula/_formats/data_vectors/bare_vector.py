"""Values without labels, in CosmoLike's order: ξ+, ξ−, and then γ_t and w(θ) if there are any."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._survey import DataVector
from ..._survey.statistics import XI
from ..._types import Array
from ..statistic_names import chosen
from ..text_tables import Table
from ..units import scale_factor
from .raw_points import Points, unknown

log = logging.getLogger("xicopula")

# w(θ) is hundreds of times larger than ξ±, and tens of times larger than γ_t.
_CLUSTERING_STEP = 5
_LARGEST_SHEAR = 1e-3
_WITH_LENSES = ("gammat", "wtheta")


def values_of(table: Table) -> Array | None:
    """The values of a table that has nothing else but their index."""
    whole = max(table.readings(), key=lambda reading: reading.width)
    if (table.width != 1 and whole.width != 2) or whole.is_text(0):
        return None
    numbers = whole.numbers(blanks=True)
    values = numbers[:, -1] * scale_factor(whole.units[-1])
    if whole.width == 1:
        return values
    index = numbers[:, -2]
    if (half := len(index) // 2) > 1 and np.array_equal(index[:half], index[half:]):
        return None  # the angles of ξ+, and again those of ξ−
    order = np.argsort(index)
    if index.min() in (0, 1) and np.all(np.diff(index[order]) == 1):
        return values[order]
    if np.all(index == np.rint(index)):
        raise InputError(
            "Its first column is no complete index 0, 1, 2, … Give the whole vector, before any "
            "cuts, or a table with labels."
        )
    return None


def read_points(
    path: Path, values: Array, asked: Sequence[str] | None, edges: Array | None, n_bins: Any
) -> Points:
    """Label ``values`` with every pair of ``n_bins`` sources and of the lenses, in every angle."""
    if others := set(asked or ()) - {*XI, *_WITH_LENSES}:
        raise InputError(
            "A bare array has no labels, and is read only as CosmoLike's correlation functions. "
            f"For {min(others)}, give the columns statistic, bin1, bin2, mode or ell, and value."
        )
    if edges is None:
        raise InputError(
            "A bare array has no labels. If it is in CosmoLike's order, set theta_edges_arcmin; "
            "else give a table with labels, 2pt FITS, SACC or TreeCorr files."
        )
    n_angles = len(edges) - 1
    if len(values) % n_angles and n_bins is None:
        raise InputError(
            f"Its {len(values)} values are no multiple of the {n_angles} bins of "
            "theta_edges_arcmin. List the edges of all the file's bins, or set data_source_bins."
        )
    if n_bins is None:
        n_bins = _source_bins(np.abs(np.nan_to_num(values)).reshape(-1, n_angles).mean(axis=1))
    elif type(n_bins) is not int or n_bins < 1 or n_bins * (n_bins + 1) * n_angles > len(values):
        raise InputError(
            f"data_source_bins is {n_bins!r}, but it has {len(values)} values for {n_angles} "
            "angles. Give the number of source bins whose ξ+ and ξ− it holds."
        )
    rest = len(values) - n_bins * (n_bins + 1) * n_angles
    n_lenses, spare = divmod(rest, (n_bins + 1) * n_angles)
    if spare and set(asked or ()) & set(_WITH_LENSES):
        raise InputError(
            f"After the ξ± of {n_bins} source bins it has {rest} values, which are not γ_t of "
            "every lens and source bin, and w(θ) of every lens bin. Give a table with labels."
        )
    held = (*XI, *(_WITH_LENSES if n_lenses and not spare else ()))
    labels = DataVector.blank(range(1, n_bins + 1), edges, held, lens_bins=range(1, n_lenses + 1))
    rows = np.flatnonzero(np.isin(labels.statistic, names := chosen(held, asked)))
    masked = (values[rows] == 0) & values[rows].any()
    log.info(
        "%s has no labels. Its first %d of %d values are taken as ξ+ and then ξ− of the pairs 1-1, "
        "1-2, …, %d-%d, at %d angles each (see data_source_bins).%s%s",
        *(path, len(values) - rest, len(values), n_bins, n_bins, n_angles),
        f" γ_t and w(θ) of {n_lenses} lens bins follow." * (not set(names) <= set(XI)),
        f" {masked.sum()} are 0, CosmoLike's mark of a cut, and count as NaN." * bool(masked.any()),
    )
    return Points(
        labels.statistic[rows],
        labels.bin1[rows],
        labels.bin2[rows],
        np.where(masked, np.nan, values[rows]),
        centres=unknown(len(rows)),
        edges=np.column_stack([labels.theta_min_arcmin, labels.theta_max_arcmin])[rows],
        rows=rows,
        file_rows=len(values),
    )


def _source_bins(sizes: Array) -> int:
    """The number of source bins, from the mean size of each correlation function."""
    filled = len(np.trim_zeros(sizes, "b")) or len(sizes)
    fitting = set()
    for n_bins in range(1, math.isqrt(len(sizes)) + 1):
        rest = len(sizes) - n_bins * (n_bins + 1)
        # Each lens bin adds γ_t for every source bin, and w(θ).
        n_lenses, spare = divmod(rest, n_bins + 1)
        only_shear = filled == len(sizes) - rest and not _ends_in_clustering(sizes[:filled])
        if only_shear or (
            n_lenses > 0
            and not spare
            and sizes[-n_lenses:].min() > _CLUSTERING_STEP * sizes[:-n_lenses].max()
        ):
            fitting.add(n_bins)
    if len(fitting) != 1:
        raise InputError(
            f"With the bins of theta_edges_arcmin it holds {len(sizes)} correlation functions, "
            "which does not tell the number of source bins. Check those edges, and set "
            "data_source_bins."
        )
    return fitting.pop()


def _ends_in_clustering(sizes: Array) -> bool:
    return bool(sizes[-1] > max(_LARGEST_SHEAR, _CLUSTERING_STEP**3 * sizes[0]))
