"""The scale cuts of a CosmoSIS ini file."""

import logging
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._survey import STATISTICS, DataVector
from .._survey.scale_cuts import NOTHING, PipelineCuts
from .data_vectors.sacc_tracers import Bins, load
from .data_vectors.twopoint_tables import data_tables, statistic_of
from .detect import column_names, file_format, open_fits
from .files import PathLike, input_path, open_binary, reading
from .statistic_names import is_unmodelled, statistic_named
from .text_lines import decode_lines
from .units import unit_in_arcmin

log = logging.getLogger("xicopula")

_INCLUDE = re.compile(r"\s*%include\s+(.+)", re.I)
_SECTION = re.compile(r"\s*\[(.+?)\]")
_SETTING = re.compile(r"\s*([^\s=:]+)\s*[=:](.*)")
_CUT = re.compile(r"angle_range_|cut_")
_SWITCHES = ("cut_cross", "cut_zeros")
_USUAL_SECTIONS = ("2pt_like", "sacc_like")


def read_cosmosis_cuts(path: PathLike, data: DataVector, data_file: Any = None) -> PipelineCuts:
    """The lines ``angle_range_*`` and ``cut_*``.

    They name the tracers of a SACC ``data_file``, and are in the angular unit of a 2pt FITS one.
    """
    file = input_path(path, "scale_cuts")
    with reading(f"scale_cuts ({file})"):
        settings = _likelihood_section(_sections(file))
        ranges, dropped, unknown = {}, dict[Any, Any](), []
        single = isinstance(data_file, str | os.PathLike) and Path(data_file).expanduser().is_file()
        form = single and file_format(data_file := Path(data_file).expanduser())
        tracers = _tracers(data_file) if form == "sacc" else {}
        units = _units(data_file) if form == "fits" else {}
        for key, value in settings.items():
            if key in _SWITCHES or not (start := _CUT.match(key)):
                continue
            name, pair = _target(key[start.end() :], tracers)
            if not (statistic := statistic_named(name)):
                unknown += [] if is_unmodelled(name) else [key]
            elif start[0] == "cut_":
                pairs = [pair] if pair else _pairs(key, value)
                dropped |= {(statistic, *each): NOTHING for each in pairs}
            elif pair:
                ranges[statistic, pair[0], pair[1]] = _limits(key, value, units.get(statistic, 1))
            else:
                unknown.append(key)
        cross, zeros = (settings.get(key, "").lower().startswith(("t", "y")) for key in _SWITCHES)
        cuts = PipelineCuts(ranges | dropped, cross, zeros)
        _report(file, cuts, data, unknown, settings.get("data_sets", "all").split())
    return cuts


def _lines(file: Path, parents: tuple[Path, ...] = ()) -> Iterator[str]:
    """The lines without comments, with those of included files in their place."""
    if file.resolve() in parents:
        raise InputError(f"{file} includes itself. Remove that line.")
    with open_binary(file) as stream:
        lines = decode_lines(stream.read())
    for line in lines:
        line = os.path.expandvars(re.sub(r"(?:^|\s)[;#].*", "", line))
        if match := _INCLUDE.fullmatch(line):
            # CosmoSIS counts from its working directory, which is usually above the file.
            name = match[1].strip(" \"'")
            folders = (Path(), *file.resolve().parents)
            found = next((each / name for each in folders if (each / name).is_file()), name)
            yield from _lines(input_path(found, "%include"), (*parents, file.resolve()))
        elif line.strip():
            yield line


def _sections(file: Path) -> dict[str, dict[str, str]]:
    """The settings of each section. A later line replaces an earlier one."""
    sections: dict[str, dict[str, str]] = {"": {}}
    section, key = sections[""], ""
    for line in _lines(file):
        if match := _SECTION.match(line):
            section, key = sections.setdefault(match[1].strip().lower(), {}), ""
        elif match := _SETTING.fullmatch(line):
            section[key := match[1].lower()] = match[2].strip(" \t\"'")
        elif key and line[0].isspace():
            section[key] += " " + line.strip()
        elif _CUT.match(line.strip().lower()):
            raise InputError(f"It has the line {line.strip()!r}. Put = after the name.")
    return sections


def _likelihood_section(sections: dict[str, dict[str, str]]) -> dict[str, str]:
    defaults = sections.pop("default", {})
    having = {name: own for name, own in sections.items() if any(map(_CUT.match, own))}
    usual = [name for name in having if name in _USUAL_SECTIONS]
    if len(having) > 1 and len(usual) != 1:
        raise InputError(
            f"It has cuts in the sections {list(having)}. Give a file with those of one likelihood."
        )
    settings = defaults | having.get(next(iter(usual or having), ""), {})

    def filled(value: str) -> str:
        return re.sub(r"%\((\w+)\)s", lambda match: settings.get(match[1].lower(), match[0]), value)

    return {key: filled(value) for key, value in settings.items()}


def _units(path: Path) -> dict[str, float]:
    """The size in arcmin of the unit of each statistic's angles."""
    with open_fits(path) as hdus:
        return {
            name: unit_in_arcmin(hdu.columns[column].unit or "") or 1
            for hdu in data_tables(hdus)
            if (name := statistic_of(hdu)) and (column := column_names(hdu).get("ang"))
            if STATISTICS[name].axis == "theta"
        }


def _tracers(path: Path) -> dict[str, tuple[bool, int]]:
    """For each tracer of a SACC file: whether it is of sources, and its bin."""
    return {
        name.lower(): (kind == "source", label)
        for kind, names in Bins(load(path)).names.items()
        for label, name in enumerate(names, start=1)
    }


def _target(text: str, tracers: Mapping[str, tuple[bool, int]]) -> tuple[str, tuple[int, ...]]:
    """The name of the statistic in a key, and the two bins that follow it, with a lens first."""
    names = "|".join(map(re.escape, tracers))
    if tracers and (match := re.fullmatch(rf"(.+?)_({names})_({names})", text)):
        return match[1], tuple(label for _, label in sorted(tracers[n] for n in match.groups()[1:]))
    match = re.fullmatch(r"(.+)_(\d+)_(\d+)", text)
    return (match[1], (int(match[2]), int(match[3]))) if match else (text, ())


def _limits(key: str, value: str, unit: float) -> tuple[float, float]:
    try:
        low, high = map(float, value.split())
    except ValueError:
        raise InputError(f"{key} is {value!r}. Give the lowest and the highest angle.") from None
    return low * unit, high * unit


def _pairs(key: str, value: str) -> list[tuple[int, ...]]:
    pairs = [re.fullmatch(r"\(?(\d+),(\d+)\)?", word) for word in value.split()]
    if not all(pairs):
        raise InputError(f"{key} is {value!r}. List pairs of bins, as in 1,2 1,3 2,3.")
    return [(int(pair[1]), int(pair[2])) for pair in pairs if pair]


def _report(
    file: Path, cuts: PipelineCuts, data: DataVector, unknown: list[str], data_sets: list[str]
) -> None:
    pairs = set(zip(data.statistic.tolist(), data.bin1.tolist(), data.bin2.tolist(), strict=True))
    uncut = sorted(pair for pair in pairs if not cuts.limits(*pair))
    if len(uncut) == len(pairs) and not (cuts.cross or cuts.zeros):
        raise InputError(
            f"It has no line such as 'angle_range_{data.statistics[0]}_1_1 = 5 250' or "
            f"'cut_{data.statistics[0]} = 1,2' for the data's statistics and bins. Give the ini "
            "file that holds the cuts."
        )
    if unknown:
        log.warning(
            "%s: %d cuts name no statistic and pair that is known here, and are passed over. The "
            "first is %s.",
            *(file, len(unknown), unknown[0]),
        )
    if uncut:
        log.info("%s has no range for %d pairs, such as %s %d-%d.", file, len(uncut), *uncut[0])
    listed = set(filter(None, map(statistic_named, data_sets)))
    if listed and listed != set(data.statistics):
        log.warning(
            "%s has data_sets = %s, but %s are read. The option statistics chooses them.",
            *(file, " ".join(data_sets), " and ".join(data.statistics)),
        )
