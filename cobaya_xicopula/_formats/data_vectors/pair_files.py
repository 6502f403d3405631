"""Which statistic and which pair of bins each of several tables belongs to."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..._errors import InputError
from ..._survey import STATISTICS
from ..._survey.statistics import XI
from ..detect import file_format
from ..files import input_path, input_paths, reading
from ..statistic_names import chosen, statistic_named
from ..text_tables import read_table
from . import euclid
from .columns import Columns
from .treecorr import pair_columns, statistics_of

_EXAMPLE = "data: {1-1: xi_a.txt, 1-2: xi_b.txt, gammat 1-2: ng.txt, wtheta 1-1: nn.txt}"
_KEY = re.compile(r"\W*([a-z_]*?)[\W_]*(?:(\d+)[\s,_-]+(\d+)\W*)?")
_GROUPS = {"": "", "xi": "xip", "xipm": "xip", "gg": "xip", "ng": "gammat", "nn": "wtheta"}
# Names such as XI_Bin4_Bin5, xi_tomo4x5_final and gg_4_5.
_BIN = "(?:z?bins?|tomo|z)_?"
_PAIR_FORMS = (
    rf"(?<![a-z]){_BIN}(\d+)[_-]?(?:{_BIN}|[_x-])(\d+)",
    r"(?:^|[_.-])(\d+)[_x-](\d+)$",
)
_LENS_AND_SOURCE = tuple(
    rf"(?<![a-z])z?(?:{kind})_?(?:bin)?_?(\d+)" for kind in ("l|lens", "s|src|source")
)
_ONE_LENS = r"(?:^|_)(?:l|lens|z?bin|w|wtheta|nn)_?(\d+)$"


@dataclass(frozen=True)
class PairTable:
    """The table of one pair of bins. ``pair`` is None until the file's name has told it."""

    path: Path
    columns: Columns
    pair: tuple[int, int] | None = None

    @property
    def statistics(self) -> tuple[str, ...]:
        return statistics_of(self.columns)


def find_tables(data: Any, asked: Sequence[str] | None) -> list[PairTable]:
    """The tables of the chosen statistics, from a file, a list, a glob or a mapping."""
    entries = list(_entries(data)) if isinstance(data, Mapping) else [("", None, data)]
    if not entries:
        raise InputError(f"data is an empty mapping. Name a file for each pair: {_EXAMPLE}.")
    if set(asked or XI) <= set(XI):
        entries = [entry for entry in entries if entry[0] in ("", *XI)] or entries
    tables, in_order = [], True
    for name, pair, files in entries:
        option = f"data for {pair[0]}-{pair[1]}" if pair else "data"
        paths = [input_path(files, option)] if pair else input_paths(files, option)
        in_order &= len(paths) == 1 or isinstance(files, list | tuple)
        for path in paths:
            with reading(path):
                tables += _tables_in(path, name, pair)
    with reading("data"):
        names = chosen([name for table in tables for name in table.statistics], asked)
    return _with_pairs([table for table in tables if table.statistics[0] in names], in_order)


def _entries(data: Mapping[Any, Any], group: str = "") -> Iterator[tuple[str, Any, Any]]:
    """The statistic, the pair and the files of keys such as "4-5", "gammat 1 2" and "nn"."""
    for key, files in data.items():
        match = _KEY.fullmatch(str(key).lower())
        name = match and (_GROUPS[match[1]] if match[1] in _GROUPS else statistic_named(match[1]))
        if match is None or name is None or not (name or match[2]):
            raise InputError(
                f"data has the key {key!r}, which is not a pair of bins. Write {_EXAMPLE}; YAML "
                "reads a bare 1_2 as the number 12."
            )
        if isinstance(files, Mapping) and not match[2]:
            yield from _entries(files, name)
        else:
            yield name or group, match[2] and (int(match[2]), int(match[3])), files


def _tables_in(path: Path, name: str, pair: tuple[int, int] | None) -> list[PairTable]:
    form = file_format(path)
    if form == "fits" and euclid.product(path) == "correlations":
        tables = [PairTable(path, Columns.of(t), own) for own, t in euclid.correlation_tables(path)]
        return [table for table in tables if table.statistics]
    table = None if form == "sacc" else read_table(path)
    columns = table and pair_columns(table)
    if table and not columns and table.width == 3 and name in ("", *XI):
        # The releases of KiDS-450 and KV450 have the angle, ξ+ and ξ−.
        own, layout = Columns.of(table), ["centre", *XI]
        if all(role in (None, usual) for role, usual in zip(own.roles, layout, strict=True)):
            columns = replace(own, roles=[*layout])
    if not columns:
        raise InputError(
            "It is not a TreeCorr table, with the column r_nom and either xip and xim, gamT, or xi "
            "and RR. Only those come one file a pair; give any other data file alone."
        )
    if not statistics_of(columns):
        raise InputError(
            "It holds TreeCorr's counts of pairs, but no w(θ). Write it with the counts of "
            "randoms, as in dd.write(name, rr=rr, dr=dr)."
        )
    if name and name not in statistics_of(columns):
        raise InputError(f"data lists it as {name}, but it holds {statistics_of(columns)[0]}.")
    return [PairTable(path, columns, pair)]


def _with_pairs(tables: list[PairTable], in_order: bool) -> list[PairTable]:
    """Pairs from the files' names. A kind of bin that these count from 0 has 1 added."""
    pairs: dict[int, tuple[int, int]] = {}
    # The lowest label of each kind of bin. Those of γ_t count only for a kind without any other.
    lowest: dict[str, int] = {}
    for name in ("xip", "wtheta", "gammat"):
        own = [k for k, one in enumerate(tables) if one.statistics[0] == name and not one.pair]
        if own:
            found = _pairs_of([tables[k].path for k in own], name, in_order)
            pairs |= zip(own, found, strict=True)
            least = min([*map(min, found), *(lowest.values() if name == "gammat" else ())])
            for kind in STATISTICS[name].kinds:
                lowest.setdefault(kind, least)
    for index, pair in pairs.items():
        kinds = STATISTICS[tables[index].statistics[0]].kinds
        first, second = (label + (lowest[k] == 0) for label, k in zip(pair, kinds, strict=True))
        tables[index] = replace(tables[index], pair=(first, second))
    return tables


def _pairs_of(paths: list[Path], statistic: str, in_order: bool) -> list[tuple[int, int]]:
    """From the names, or from the order of a list whose names are not numbered."""
    if pairs := _pairs_in_names(paths, statistic):
        return pairs
    if statistic == "wtheta":
        pairs = [(label, label) for label in range(1, len(paths) + 1)]
    else:
        n_bins = (math.isqrt(8 * len(paths) + 1) - 1) // 2 if statistic in XI else 1
        pairs = [(i, j) for i in range(1, n_bins + 1) for j in range(i, n_bins + 1)]
    # Numbers that were not understood may well contradict the order.
    if not in_order or _varying_numbers(paths) or len(pairs) != len(paths):
        raise InputError(
            f"data names {len(paths)} TreeCorr files ({paths[0].name}, …) whose names do not "
            f"tell their pairs of bins. Say which is which: {_EXAMPLE}."
        )
    return pairs


def _stem(path: Path) -> str:
    return re.sub(r"(\.[a-z]\w*)+$", "", path.name.lower())


def _varying_numbers(paths: list[Path]) -> list[tuple[str, ...]]:
    """The numbers in the names that differ between the files, one tuple for each place."""
    places = itertools.zip_longest(*(re.findall(r"\d+", _stem(p)) for p in paths), fillvalue="")
    return [place for place in places if len(set(place)) > 1]


def _pairs_in_names(paths: list[Path], statistic: str) -> list[tuple[int, int]] | None:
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
    if statistic == "gammat":  # a name may have the source first, and say so
        named = [[re.search(form, _stem(path)) for form in _LENS_AND_SOURCE] for path in paths]
        candidates.insert(0, [[match[1] for match in both if match] for both in named])
    if statistic == "wtheta":
        single = [match[1] for path in paths if (match := re.search(_ONE_LENS, _stem(path)))]
        candidates.append([(own, own) for own in (varying[0] if len(varying) == 1 else single)])
    for found in candidates:
        if len(found) == len(paths) and all(len(pair) == 2 and all(pair) for pair in found):
            pairs = [(int(first), int(second)) for first, second in found]
            if max(map(max, pairs)) < 100 and len(set(pairs)) == len(pairs):
                return pairs
    return None
