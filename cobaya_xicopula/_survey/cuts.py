"""The choice of points from a data vector."""

import logging
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import InputError
from .._types import Array
from .data import DataVector
from .scale_cuts import PipelineCuts, Ranges, as_list, span
from .statistics import STATISTICS, XI, Kind

_log = logging.getLogger("xicopula")


def select(
    data: DataVector,
    *,
    statistics: Any = None,
    bins: Any = None,
    lens_bins: Any = None,
    xip_range_arcmin: Any = None,
    xim_range_arcmin: Any = None,
    ell_range: Any = None,
    cosebis: Any = None,
    scale_cuts: Any = None,
) -> DataVector:
    """The points that pass every cut, with their covariance and their original bin labels.

    The arguments are the likelihood options of the same names, as YAML gives them, but a file of
    ``scale_cuts`` comes as `PipelineCuts`. A range keeps the points whose centre lies inside it,
    ends included. A cut may name a statistic that the data lack only if ``statistics`` is given.
    """
    names = statistic_names(statistics)
    keep = _in_statistics(data, names) & _in_modes(data, cosebis)
    keep &= _in_bins(data, "source", bins, names) & _in_bins(data, "lens", lens_bins, names)
    ranges = Ranges(data, chosen=names is not None)
    ranges.of_statistics("xip_range_arcmin", XI[:1], xip_range_arcmin)
    ranges.of_statistics("xim_range_arcmin", XI[1:], xim_range_arcmin)
    in_ell = [name for name, statistic in STATISTICS.items() if statistic.axis == "ell"]
    ranges.of_statistics("ell_range", in_ell, ell_range)
    if isinstance(scale_cuts, PipelineCuts):
        keep &= scale_cuts.keeps(data)
    else:
        ranges.of_pairs(scale_cuts)
    ours, theirs = keep & ranges.keeps(data.position), keep & ranges.keeps(data.stated_position)
    if not ours.any():
        raise InputError(
            "No data point is left by statistics, bins, lens_bins, the ranges and scale_cuts "
            f"together. Widen them: {span(data, data.statistic == (names or data.statistics)[0])}."
        )
    if np.any(ours != theirs):
        point = int(np.argmax(ours != theirs))
        _log.warning(
            "The cuts keep %d points by the geometric centres of their bins. By the file's own "
            "angles, as CosmoSIS cuts, they would keep %d: %s has its centre at %.4g′ and its "
            "angle at %.4g′. For CosmoSIS's rule, give its ini file as scale_cuts. To silence "
            "this, put the limits at the edges of bins.",
            *(ours.sum(), theirs.sum(), data.label(point)),
            *(data.position[point], data.stated_position[point]),
        )
    return data.subset(ours)


def statistic_names(statistics: Any) -> tuple[str, ...] | None:
    """The option ``statistics`` as validated names."""
    if statistics is None:
        return None
    names = tuple(str(name).lower() for name in as_list(statistics))
    if not names or not set(names) <= set(STATISTICS):
        raise InputError(f"statistics is {statistics!r}. Choose from [{', '.join(STATISTICS)}].")
    return names


def check_finite(data: DataVector) -> None:
    """Refuse NaN and infinity in the values and in the covariance, naming the first point."""
    remedy = "Repair the file, or remove the point with scale_cuts."
    broken = np.flatnonzero(~np.isfinite(data.values))
    if broken.size:
        raise InputError(
            f"The data point {data.label(broken[0])} is {_fault(data.values[broken[0]])} "
            f"({broken.size} of {len(data)} points are not finite). A bin without pairs counts as "
            f"NaN. {remedy}"
        )
    if data.covariance is not None and not (finite := np.isfinite(data.covariance)).all():
        # A broken point spoils its whole row and column: blame the worst row, not the first.
        row = int(np.argmin(finite.sum(axis=0) + finite.sum(axis=1)))
        entries = np.concatenate([data.covariance[row], data.covariance[:, row]])
        raise InputError(
            f"The covariance is {_fault(entries[~np.isfinite(entries)][0])} for the data point "
            f"{data.label(row)}. {remedy}"
        )


def _fault(value: float) -> str:
    return "NaN" if math.isnan(value) else "infinite"


def _in_statistics(data: DataVector, names: tuple[str, ...] | None) -> Array:
    for name in names or ():
        if name not in data.statistics:
            raise InputError(f"statistics asks for {name}, but the data hold none. Remove it.")
    return np.isin(data.statistic, names or data.statistics)


def _whole_numbers(value: Any) -> list[int]:
    """The entries, or nothing unless all are distinct whole numbers."""
    entries = [str(entry).removesuffix(".0") for entry in as_list(value)]
    numbers = [int(entry) for entry in entries if entry.isdecimal()]
    return numbers if len(set(numbers)) == len(entries) else []


def _in_bins(data: DataVector, kind: Kind, bins: Any, names: tuple[str, ...] | None) -> Array:
    option, held = ("lens_bins", data.lens_bins) if kind == "lens" else ("bins", data.bins)
    if bins is None or (names and not held):
        return np.ones(len(data), bool)
    if not held:
        raise InputError(
            f"{option} is set, but there are no {kind} bins in {' and '.join(data.statistics)}. "
            "List the statistics to fit in statistics, or remove it."
        )
    labels = _whole_numbers(bins)
    if not labels or not set(labels) <= set(held):
        raise InputError(
            f"{option} is {bins!r}, but the data hold the {kind} bins {list(held)}. "
            "List some of these, each once; they count from 1."
        )
    if labels != sorted(labels):
        # Options with one entry for each kept bin would otherwise have two possible orders.
        others = "n_eff_per_arcmin2 and sigma_e_per_component"
        raise InputError(
            f"{option} is {bins!r}. List them in ascending order, {sorted(labels)}, and give "
            f"{'lens_n_per_arcmin2' if kind == 'lens' else others} in that order too."
        )
    kept = np.array([field.kind != kind or field.label in labels for field in data.fields])
    first, second = kept[data.field_indices]
    return first & second


def _in_modes(data: DataVector, cosebis: Any) -> Array:
    modes = cosebis.get("modes") if isinstance(cosebis, Mapping) else None
    concerned = data.statistic == "cosebis"
    if modes is None or not concerned.any():
        return np.ones(len(data), bool)
    held, numbers = np.unique(data.position[concerned]).astype(int).tolist(), _whole_numbers(modes)
    if not numbers or not set(numbers) <= set(held):
        raise InputError(
            f"cosebis has modes: {modes!r}, but the data hold the modes {held}. Give the highest "
            "one to keep, or a list of those to keep."
        )
    highest_only = np.ndim(modes) == 0 and len(numbers) == 1
    kept = data.position <= numbers[0] if highest_only else np.isin(data.position, numbers)
    return kept | ~concerned
