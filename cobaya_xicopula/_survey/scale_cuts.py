"""Ranges of angle, mode or multipole for statistics and for single pairs of bins."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .._types import Array
from .data import DataVector
from .statistics import STATISTICS, XI

# A centre that equals a limit but for rounding is inside the range.
_ROUNDING = 1e-9
_KEY = re.compile(rf"(?:angle_range_)?({'|'.join(STATISTICS)})?[\s_:,-]*(?:(\d+)[\s_,-]+(\d+))?")
_EXAMPLE = "{xip: {1-2: [5, 250]}} or {xip 1 2: [5, 250]}"
#: The limits that drop a pair.
NOTHING = (math.inf, math.inf)


@dataclass(frozen=True)
class PipelineCuts:
    """CosmoSIS's cuts, which compare the file's own angles and may name what the data lack.

    ``ranges`` has the limits for a statistic and two bins. ``cross`` drops the pairs of unequal
    bins, and ``zeros`` the values that are exactly 0.
    """

    ranges: Mapping[tuple[str, int, int], tuple[float, float]]
    cross: bool = False
    zeros: bool = False

    def keeps(self, data: DataVector) -> Array:
        keys = zip(data.statistic.tolist(), data.bin1.tolist(), data.bin2.tolist(), strict=True)
        low, high = np.transpose([self.limits(*key) or (-math.inf, math.inf) for key in keys])
        dropped = (self.cross & (data.bin1 != data.bin2)) | (self.zeros & (data.values == 0))
        return (low <= data.stated_position) & (data.stated_position <= high) & ~dropped

    def limits(self, statistic: str, first: int, second: int) -> tuple[float, float] | None:
        mirrored = None if STATISTICS[statistic].ordered else (statistic, second, first)
        return self.ranges.get((statistic, first, second)) or self.ranges.get(mirrored)  # type: ignore[arg-type]


class Ranges:
    """The limits that the options put on each point. Each must match a point and leave one.

    If the statistics were ``chosen``, a range may also name one that was not read.
    """

    def __init__(self, data: DataVector, *, chosen: bool) -> None:
        self._data, self._chosen = data, chosen
        self._low, self._high = np.zeros(len(data)), np.full(len(data), math.inf)

    def keeps(self, positions: Array) -> Array:
        return _inside(positions, self._low, self._high)

    def of_statistics(self, option: str, names: Sequence[str], limits: Any) -> None:
        concerned = np.isin(self._data.statistic, names)
        if limits is None or (self._chosen and not concerned.any()):
            return
        name = " or ".join([own for own in names if own in self._data.statistics] or names)
        if not concerned.any():
            raise InputError(f"{option} matches nothing: the data hold no {name}. Remove it.")
        fault = f"leaves no {name} point", f"drop {name} with statistics"
        self._narrow(option, limits, concerned, *fault)

    def of_pairs(self, cuts: Any) -> None:
        """Apply the option ``scale_cuts``. A pair without a statistic is one of ξ±."""
        if cuts is not None and not isinstance(cuts, Mapping):
            raise InputError(
                f"scale_cuts is {cuts!r}. Give a mapping such as {_EXAMPLE}, or an ini file."
            )
        data, seen = self._data, dict[tuple[Any, ...], str]()
        for key, limits in _flatten(cuts or {}):
            names, pair = _parse(key)
            if (other := seen.get((names, pair))) is not None:
                raise InputError(
                    f"scale_cuts names one pair twice, as {other!r} and as {key!r}. Keep one."
                )
            seen[names, pair] = key
            concerned = np.isin(data.statistic, names)
            if self._chosen and not concerned.any() and _KEY.fullmatch(key.lower())[1]:  # type: ignore[index]
                continue
            if pair:
                concerned &= (data.bin1 == pair[0]) & (data.bin2 == pair[1])
            if not concerned.any():
                raise InputError(
                    f"scale_cuts has the key {key!r}, which matches nothing: {_contents(data)}, "
                    "counted from 1. Correct or remove it, or list its statistic in statistics."
                )
            if isinstance(limits, str) and limits.lower() == "drop":
                self._low[concerned] = math.inf
            else:
                fault = "leaves none of its points", "write drop in place of the range"
                self._narrow(f"scale_cuts for {key!r}", limits, concerned, *fault)

    def _narrow(self, option: str, limits: Any, concerned: Array, fault: str, remedy: str) -> None:
        axis = STATISTICS[self._data.statistic[concerned][0]].axis
        low, high = _limits(option, limits, " in arcmin" * (axis == "theta"))
        if not _inside(self._data.position[concerned], low, high).any():
            raise InputError(
                f"{option} is {limits!r}, which {fault}: {span(self._data, concerned)}. Widen it, "
                f"or {remedy}."
            )
        self._low[concerned] = np.maximum(self._low[concerned], low)
        self._high[concerned] = np.minimum(self._high[concerned], high)


def span(data: DataVector, points: Array) -> str:
    """Where some points of one axis lie, for messages."""
    low, high = data.position[points].min(), data.position[points].max()
    return {
        "theta": f"the bin centres run from {low:.4g}′ to {high:.4g}′",
        "mode": f"the modes run from {low:g} to {high:g}",
        "ell": f"the band centres run from ℓ = {low:.5g} to {high:.5g}",
    }[STATISTICS[data.statistic[points][0]].axis]


def as_list(value: Any) -> list[Any]:
    """The entries of a list, of a string of words, or of a single value."""
    if isinstance(value, str):
        return value.replace(",", " ").split()
    if isinstance(value, list | tuple | range) or np.ndim(value) == 1:
        return list(value)
    return [value]


def _inside(positions: Array, low: Array | float, high: Array | float) -> Array:
    return (positions >= low * (1 - _ROUNDING)) & (positions <= high * (1 + _ROUNDING))


def _limits(option: str, limits: Any, unit: str) -> tuple[float, float]:
    error = InputError(
        f"{option} is {limits!r}. Give [lowest, highest]{unit}, in that order and not negative; "
        "null leaves an end open."
    )
    ends = as_list(limits)
    if len(ends) != 2 or any(isinstance(end, bool) for end in ends):
        raise error
    try:
        low = 0.0 if ends[0] is None else float(ends[0])
        high = math.inf if ends[1] is None else float(ends[1])
    except (TypeError, ValueError):
        raise error from None
    if not 0 <= low <= high:
        raise error
    return low, high


def _flatten(cuts: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in cuts.items():
        name = " ".join(map(str, key)) if isinstance(key, tuple) else str(key).strip()
        if isinstance(value, Mapping) and value:
            yield from _flatten(value, f"{prefix}{name} ")
        else:
            yield prefix + name, value


def _parse(key: str) -> tuple[tuple[str, ...], tuple[int, ...]]:
    """The statistics that a key names, and its pair of bins if it has one."""
    match = _KEY.fullmatch(key.lower())
    if match is None or not any(match.groups()):
        raise InputError(
            f"scale_cuts has the unknown key {key!r}. Name a statistic or a pair of bins, as in "
            f"{_EXAMPLE}; YAML reads a bare 1_2 as the number 12."
        )
    names = (match[1],) if match[1] else XI
    pair = tuple(int(label) for label in match.groups()[1:] if label)
    return names, pair if STATISTICS[names[0]].ordered else tuple(sorted(pair))


def _contents(data: DataVector) -> str:
    kinds = {"source": data.bins, "lens": data.lens_bins}
    bins = " and ".join(f"the {kind} bins {list(own)}" for kind, own in kinds.items() if own)
    return f"the data hold {' and '.join(data.statistics)} for {bins}"
