"""Which pair of source bins each of several files belongs to."""

import itertools
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..._errors import InputError
from ..files import input_path

PairFiles = list[tuple[tuple[int, int], Path]]

_EXAMPLE = "data: {1-1: xi_a.txt, 1-2: xi_b.txt}"
# Names such as XI_Bin4_Bin5, xi_tomo4x5_final and gg_4_5.
_BIN = "(?:z?bins?|tomo|z)_?"
_PAIR_FORMS = (
    rf"(?<![a-z]){_BIN}(\d+)[_-]?(?:{_BIN}|[_x-])(\d+)",
    r"(?:^|[_.-])(\d+)[_x-](\d+)$",
)


def files_of_mapping(data: Mapping[Any, Any]) -> PairFiles:
    """Pairs from keys such as "4-5", "4 5", "4,5" and (4, 5)."""
    if not data:
        raise InputError(f"data is an empty mapping. Name a file for each pair: {_EXAMPLE}.")
    files = []
    for key, path in data.items():
        match = re.fullmatch(r"\W*(\d+)[\s,_-]+(\d+)\W*", str(key))
        if match is None:
            raise InputError(
                f"data has the key {key!r}, which is not a pair of bins. Write {_EXAMPLE}; YAML "
                "reads a bare 1_2 as the number 12."
            )
        files.append(((int(match[1]), int(match[2])), input_path(path, f"data for {key}")))
    return files


def files_of_list(paths: list[Path], *, ordered: bool) -> PairFiles:
    """Pairs from the files' names, or from the order of a list whose names are not numbered.

    Names that count bins from 0 have 1 added.
    """
    pairs = _pairs_in_names(paths)
    n_bins = (math.isqrt(8 * len(paths) + 1) - 1) // 2
    if pairs is None:
        # Numbers that were not understood may well contradict the order.
        if not ordered or _varying_numbers(paths) or n_bins * (n_bins + 1) // 2 != len(paths):
            raise InputError(
                f"data names {len(paths)} TreeCorr files ({paths[0].name}, …) whose names do not "
                f"tell their pairs of bins. Say which is which: {_EXAMPLE}."
            )
        pairs = [(i, j) for i in range(1, n_bins + 1) for j in range(i, n_bins + 1)]
    elif min(map(min, pairs)) == 0:
        pairs = [(i + 1, j + 1) for i, j in pairs]
    return list(zip(pairs, paths, strict=True))


def _stem(path: Path) -> str:
    return re.sub(r"(\.[a-z]\w*)+$", "", path.name.lower())


def _varying_numbers(paths: list[Path]) -> list[tuple[str, ...]]:
    """The numbers in the names that differ between the files, one tuple for each place."""
    places = itertools.zip_longest(*(re.findall(r"\d+", _stem(p)) for p in paths), fillvalue="")
    return [place for place in places if len(set(place)) > 1]


def _pairs_in_names(paths: list[Path]) -> list[tuple[int, int]] | None:
    """Two bin numbers from each name, which may hold other numbers too."""
    varying = _varying_numbers(paths)
    candidates: list[list[Any]] = [list(zip(*varying, strict=True))]
    # xi_11, xi_12, xi_22 are pairs. A running number, as in xi_01, xi_02, xi_03, lacks the autos.
    if len(varying) == 1 and all(2 * digit in varying[0] for digit in "".join(varying[0])):
        candidates.append(list(varying[0]))
    candidates += [
        [match.groups() for path in paths if (match := re.search(form, _stem(path)))]
        for form in _PAIR_FORMS
    ]
    for found in candidates:
        if len(found) == len(paths) and all(len(pair) == 2 and all(pair) for pair in found):
            pairs = [(int(first), int(second)) for first, second in found]
            if max(map(max, pairs)) < 100 and len(set(pairs)) == len(pairs):
                return pairs
    return None
