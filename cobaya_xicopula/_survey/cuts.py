"""The choice of points from a data vector."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._errors import InputError
from .._types import Array
from .data import DataVector
from .statistics import XI

# A centre that equals a limit but for rounding is inside the range.
_ROUNDING = 1e-9
_CUT_KEY = re.compile(r"(?:angle_range_)?(xip|xim)?[\s_:,-]*(?:(\d+)[\s_,-]+(\d+))?")
_CUT_EXAMPLE = "{xip: {1-2: [5, 250]}} or {xip 1 2: [5, 250]}"


def select(
    data: DataVector,
    *,
    statistics: Any = None,
    bins: Any = None,
    xip_range_arcmin: Any = None,
    xim_range_arcmin: Any = None,
    scale_cuts: Any = None,
) -> DataVector:
    """The points that pass every cut, with their covariance and their original bin labels.

    The arguments are the likelihood options of the same names, as YAML gives them. A range keeps
    the angular bins whose centre lies inside it, ends included.
    """
    keep = _in_statistics(data, statistics) & _in_bins(data, bins)
    for statistic, limits in zip(XI, (xip_range_arcmin, xim_range_arcmin), strict=True):
        if limits is not None:
            keep &= _in_statistic_range(data, statistic, limits)
    keep &= _in_scale_cuts(data, scale_cuts)
    if not keep.any():
        raise InputError(
            "No data point is left by statistics, bins, xip_range_arcmin, xim_range_arcmin and "
            f"scale_cuts together. Widen them: {_span(data.theta_arcmin)}."
        )
    return data.subset(keep)


def check_finite(data: DataVector) -> None:
    """Refuse NaN and infinity in the values and in the covariance, naming the first point."""
    remedy = "Repair the file, or remove the point with scale_cuts."
    broken = np.flatnonzero(~np.isfinite(data.values))
    if broken.size:
        raise InputError(
            f"The data point {data.label(broken[0])} is {_fault(data.values[broken[0]])} "
            f"({broken.size} of {len(data)} points are not finite). {remedy}"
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


def _span(centres_arcmin: Array) -> str:
    return f"the bin centres run from {centres_arcmin.min():.4g}′ to {centres_arcmin.max():.4g}′"


def _as_list(value: Any) -> list[Any]:
    if isinstance(value, str):
        return value.replace(",", " ").split()
    if isinstance(value, list | tuple | range) or np.ndim(value) == 1:
        return list(value)
    return [value]


def _in_statistics(data: DataVector, statistics: Any) -> Array:
    if statistics is None:
        return np.ones(len(data), bool)
    names = [str(name).lower() for name in _as_list(statistics)]
    if not names or not set(names) <= set(XI):
        raise InputError(f"statistics is {statistics!r}. Choose [xip], [xim] or [xip, xim].")
    for name in names:
        if name not in data.statistic:
            raise InputError(f"statistics asks for {name}, but the data hold none. Remove it.")
    return np.isin(data.statistic, names)


def _in_bins(data: DataVector, bins: Any) -> Array:
    if bins is None:
        return np.ones(len(data), bool)
    entries = [str(entry).removesuffix(".0") for entry in _as_list(bins)]
    labels = [int(entry) for entry in entries if entry.isdecimal()]
    if not labels or len(set(labels)) != len(entries) or not set(labels) <= set(data.bins):
        raise InputError(
            f"bins is {bins!r}, but the data hold the source bins {list(data.bins)}. "
            "List some of these, each once; they count from 1."
        )
    if labels != sorted(labels):
        # Options with one entry for each kept bin would otherwise have two possible orders.
        raise InputError(
            f"bins is {bins!r}. List them in ascending order, {sorted(labels)}, and give "
            "n_eff_per_arcmin2 and sigma_e_per_component in that order too."
        )
    return np.isin(data.bin1, labels) & np.isin(data.bin2, labels)


def _inside(data: DataVector, option: str, limits: Any) -> Array:
    """Which centres lie within ``[low, high]``, where null leaves an end open."""
    error = InputError(
        f"{option} is {limits!r}. Give [lowest, highest] in arcmin, in that order and not "
        "negative; null leaves an end open."
    )
    ends = _as_list(limits)
    if len(ends) != 2 or any(isinstance(end, bool) for end in ends):
        raise error
    try:
        low = 0.0 if ends[0] is None else float(ends[0])
        high = math.inf if ends[1] is None else float(ends[1])
    except (TypeError, ValueError):
        raise error from None
    if not 0 <= low <= high:
        raise error
    centres = data.theta_arcmin
    return (centres >= low * (1 - _ROUNDING)) & (centres <= high * (1 + _ROUNDING))


def _in_statistic_range(data: DataVector, statistic: str, limits: Any) -> Array:
    option = f"{statistic}_range_arcmin"
    inside, concerned = _inside(data, option, limits), data.statistic == statistic
    if not concerned.any():
        raise InputError(f"{option} matches nothing: the data hold no {statistic}. Remove it.")
    if not (inside & concerned).any():
        raise InputError(
            f"{option} is {limits!r}, which leaves no {statistic} point: "
            f"{_span(data.theta_arcmin[concerned])}. Widen it, or drop {statistic} with statistics."
        )
    return inside | ~concerned


def _flatten(cuts: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in cuts.items():
        name = " ".join(map(str, key)) if isinstance(key, tuple) else str(key)
        if isinstance(value, Mapping) and value:
            yield from _flatten(value, f"{prefix}{name} ")
        else:
            yield prefix + name, value


def _in_scale_cuts(data: DataVector, cuts: Any) -> Array:
    keep = np.ones(len(data), bool)
    if cuts is None:
        return keep
    if not isinstance(cuts, Mapping):
        raise InputError(f"scale_cuts is {cuts!r}. Give a mapping such as {_CUT_EXAMPLE}.")
    seen: dict[tuple[str | None, int, int], str] = {}
    for key, limits in _flatten(cuts):
        match = _CUT_KEY.fullmatch(key.strip().lower())
        if match is None or match[2] is None:
            raise InputError(
                f"scale_cuts has the unknown key {key!r}. Name a pair of bins, as in "
                f"{_CUT_EXAMPLE}; YAML reads a bare 1_2 as the number 12."
            )
        statistic, (first, second) = match[1], sorted((int(match[2]), int(match[3])))
        if (statistic, first, second) in seen:
            raise InputError(
                f"scale_cuts names one pair twice, as {seen[statistic, first, second]!r} and as "
                f"{key!r}. Keep one."
            )
        seen[statistic, first, second] = key
        concerned = (data.bin1 == first) & (data.bin2 == second)
        if statistic is not None:
            concerned &= data.statistic == statistic
        if not concerned.any():
            raise InputError(
                f"scale_cuts has the key {key!r}, which matches nothing: the data hold "
                f"{' and '.join(dict.fromkeys(data.statistic))} for the source bins "
                f"{list(data.bins)}, counted from 1. Correct or remove it."
            )
        keep &= _in_pair_range(data, key, limits, concerned) | ~concerned
    return keep


def _in_pair_range(data: DataVector, key: str, limits: Any, concerned: Array) -> Array:
    if isinstance(limits, str) and limits.lower() == "drop":
        return np.zeros(len(data), bool)
    inside = _inside(data, f"scale_cuts for {key!r}", limits)
    if not (inside & concerned).any():
        raise InputError(
            f"scale_cuts for {key!r} is {limits!r}, which leaves none of its points: "
            f"{_span(data.theta_arcmin[concerned])}. Widen it, or write drop in place of the range."
        )
    return inside
