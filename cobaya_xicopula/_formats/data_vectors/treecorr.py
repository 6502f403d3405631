"""The output of TreeCorr's GGCorrelation, in text or FITS, one file for each pair of bins."""

import dataclasses
import itertools
import logging
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._types import Array
from ..detect import column_names, file_format, open_fits
from ..files import input_path, reading
from ..text_tables import Table, read_table
from ..units import angle_scale, split_unit
from .grids import announce, infer
from .raw_points import Points

log = logging.getLogger("xicopula")

PairFiles = list[tuple[tuple[int, int], Path]]

_EXAMPLE = "data: {1-1: xi_a.txt, 1-2: xi_b.txt}"
_SEPARATIONS = ("r_nom", "rnom", "meanr")
_COLUMNS = (*_SEPARATIONS, "xip", "xim", "weight", "npairs")
# Names such as XI_Bin4_Bin5, xi_tomo4x5_final and gg_4_5.
_BIN = "(?:z?bins?|tomo|z)_?"
_PAIR_FORMS = (
    rf"(?<![a-z]){_BIN}(\d+)[_-]?(?:{_BIN}|[_x-])(\d+)",
    r"(?:^|[_.-])(\d+)[_x-](\d+)$",
)
# Fine bins may miss a requested edge by this share of the wide bin before the edge is moved.
_MISALIGNMENT = 0.01


def header(table: Table) -> list[str] | None:
    """The column names of a TreeCorr text table, or None for any other table."""
    for names in table.headers:
        plain = {split_unit(name)[0] for name in names}
        if {"xip", "xim"} <= plain and plain & set(_SEPARATIONS):
            return names
    return None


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
    """Pairs from the files' names, or from the order of a list whose names are not numbered."""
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
        log.info("The names of the TreeCorr files count bins from 0, so 1 is added to each.")
        pairs = [(i + 1, j + 1) for i, j in pairs]
    files = list(zip(pairs, paths, strict=True))
    log.info("TreeCorr files: %s.", ", ".join(f"{i}-{j} is {p.name}" for (i, j), p in files))
    return files


def read_points(files: PairFiles, edges: Array | None, theta_unit: str | None) -> Points:
    """ξ+ of every pair and then ξ−, rebinned if ``edges`` are given."""
    blocks = []
    for pair, path in sorted(files, key=lambda item: sorted(item[0])):
        with reading(path):
            bounds, xi, weight = _read_file(path, theta_unit)
            if edges is not None:
                bounds, xi = _rebin(path, bounds, xi, weight, edges)
            elif np.any(bounds[:, 0] == bounds[:, 1]):
                raise InputError(
                    "Its separations are too few or too irregular to infer edges from. Set "
                    "theta_edges_arcmin."
                )
        blocks.append(np.column_stack([np.tile(pair, (len(xi), 1)), bounds, xi]))
    rows = np.concatenate(blocks)
    return Points(
        statistic=np.repeat(["xip", "xim"], len(rows)),
        bin1=np.tile(rows[:, 0], 2),
        bin2=np.tile(rows[:, 1], 2),
        values=rows[:, 4:].T.ravel(),
        centres=None,
        edges=np.tile(rows[:, 2:4], (2, 1)),
        rows=np.arange(2 * len(rows)),
        file_rows=2 * len(rows),
    )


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


def _read_file(path: Path, theta_unit: str | None) -> tuple[Array, Array, Array | None]:
    """Edges in arcmin and (ξ+, ξ−), both with shape (n, 2), and the weights."""
    columns, settings = _columns(path)
    name = next((name for name in _SEPARATIONS if name in columns), None)
    if name is None:
        raise InputError("It has no column r_nom or meanr. Give TreeCorr's output unchanged.")
    stated = settings.get("sep_units")
    if not stated and settings.get("coords") == "spherical" and "min_sep" in settings:
        stated = None if theta_unit else "rad"  # what TreeCorr uses on the sphere by default
    scale = angle_scale(path, stated, theta_unit)
    order = np.argsort(columns[name])
    weight = next((columns[key][order] for key in ("weight", "npairs") if key in columns), None)
    xi = np.column_stack([columns["xip"], columns["xim"]])[order]
    if weight is not None:
        if not np.all(weight >= 0):
            raise InputError("Its weights are negative or NaN. Give TreeCorr's output unchanged.")
        xi[weight == 0] = np.nan  # TreeCorr writes 0 for a bin without pairs
    return _edges(path, columns[name][order] * scale, settings, scale), xi, weight


def _columns(path: Path) -> tuple[dict[str, Array], dict[str, str]]:
    """The columns and TreeCorr's settings, by lower-case name."""
    form = file_format(path)
    if form == "treecorr":
        with open_fits(path) as hdus:
            hdu = next(hdu for hdu in hdus if {"xip", "xim"} <= set(column_names(hdu)))
            names = column_names(hdu)
            settings = {key.lower(): str(value) for key, value in hdu.header.items()}
            for name in set(names) & set(_SEPARATIONS):
                settings.setdefault("sep_units", hdu.columns[names[name]].unit)
            wanted = [name for name in names if name in _COLUMNS]
            return {name: np.array(hdu.data[names[name]], float) for name in wanted}, settings
    table = read_table(path) if form == "text" else None
    if table is None or (titles := header(table)) is None:
        raise InputError(
            "It is not a TreeCorr table, with the columns r_nom, xip, xim and weight. Only those "
            "come one file a pair; give any other data file alone."
        )
    settings = dict(
        re.findall(r"(\w+)'?\s*[:=]\s*(?:np\.\w+\()?'?([\w.+-]+)", " ".join(table.preamble).lower())
    )
    if settings.get("num_rows", "").isdecimal():  # results by patch follow the main table
        table = dataclasses.replace(table, rows=table.rows[: int(settings["num_rows"])])
    split = [split_unit(title) for title in titles]
    for name, unit in split:
        if unit and name in _SEPARATIONS:
            settings["sep_units"] = unit
    places = {name: column for column, (name, _) in enumerate(split) if name in _COLUMNS}
    return dict(zip(places, table.numbers(list(places.values())).T, strict=True)), settings


def _edges(path: Path, centres: Array, settings: dict[str, str], scale: float) -> Array:
    """The file's own bins: from its settings if they fit the rows, else from the centres."""
    if not np.all(np.isfinite(centres) & (centres > 0)):
        raise InputError(
            "It has NaN or non-positive separations. Give TreeCorr's output unchanged."
        )
    try:
        low, high = (float(settings[key]) * scale for key in ("min_sep", "max_sep"))
        linear = settings.get("bin_type", "log").lower() == "linear"
        edges = (np.linspace if linear else np.geomspace)(low, high, len(centres) + 1)
    except (KeyError, ValueError):
        pass
    else:
        nominal = (edges[1:] + edges[:-1]) / 2 if linear else np.sqrt(edges[1:] * edges[:-1])
        if np.allclose(nominal, centres, rtol=1e-3, atol=0):
            return np.column_stack([edges[:-1], edges[1:]])
    if grid := infer(centres, np.zeros(len(centres), int)):
        announce([grid], path)
        return grid.edges
    # Bins of no width: only edges from the user can place them.
    return np.column_stack([centres, centres])


def _rebin(
    path: Path, bounds: Array, xi: Array, weight: Array | None, edges: Array
) -> tuple[Array, Array]:
    """Weighted means of the fine bins whose centres lie in each wide bin."""
    n_bins = len(edges) - 1
    index = np.searchsorted(edges, bounds.mean(axis=1), side="right") - 1
    inside = (index >= 0) & (index < n_bins)
    counts = np.bincount(index[inside], minlength=n_bins)
    slack = np.maximum(
        np.diff(bounds[[0, -1]]).ravel() / 2, _MISALIGNMENT * np.diff(edges)[[0, -1]]
    )
    known = np.all(bounds[:, 1] > bounds[:, 0])
    beyond = known and (edges[0] < bounds[0, 0] - slack[0] or edges[-1] > bounds[-1, 1] + slack[1])
    if beyond or not counts.all():
        raise InputError(
            f"Its {len(xi)} bins from {bounds[0, 0]:.4g}′ to {bounds[-1, 1]:.4g}′ do not fill "
            f"every bin of theta_edges_arcmin ({edges[0]:g}′ to {edges[-1]:g}′). Give wider bins "
            "within that range, or check theta_unit."
        )
    if weight is None and counts.max() > 1:
        raise InputError("It has no column weight or npairs, which rebinning needs.")
    share = np.ones(len(xi)) if weight is None else weight
    used = inside & (share > 0)
    sums = [np.bincount(index[used], (share * x)[used], n_bins) for x in (1.0, *xi.T)]
    with np.errstate(invalid="ignore"):
        means = np.column_stack(sums[1:]) / sums[0][:, None]
    requested = np.column_stack([edges[:-1], edges[1:]])
    last = np.argmax(inside) + np.cumsum(counts) - 1
    reached = np.column_stack([bounds[last - counts + 1, 0], bounds[last, 1]])
    if known and np.any(np.abs(reached - requested) > _MISALIGNMENT * np.diff(requested)):
        log.warning(
            "%s: theta_edges_arcmin cuts through its bins, so the nearest edges are used: %s.",
            path,
            ", ".join(f"{edge:.5g}" for edge in np.unique(reached)),
        )
        return reached, means
    return requested, means
