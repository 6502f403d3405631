"""The data points of SACC files, in FITS and HDF5, through the sacc library."""

import json
import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._survey import STATISTICS, DataVector, RedshiftDistribution, Window
from ..._types import Array
from ..binary_tables import require_h5py
from ..files import parsing
from ..statistic_names import chosen
from ..units import arcmin_per_unit
from .filter_columns import DETAILS, columns_of, takes_windows, windows_of
from .raw_points import Points
from .sacc_tracers import QUANTITIES, SPARE_NZ, TYPES, Bins, load

log = logging.getLogger("xicopula")

_COUNTS = {"npair": "npairs", "npairs": "npairs", "weight": "weight"}
# The tags that may place a point on each axis. The first is the one that is written.
_CENTRES = {"theta": ("theta",), "mode": ("mode", "n"), "ell": ("ell",)}
# The column of a point's window that holds the weights of the B modes.
_B_COLUMN = "b_window_ind"


def read_points(path: Path, asked: Sequence[str] | None, theta_unit: str | None) -> Points:
    """The chosen statistics and their block of the covariance. The others are not looked at."""
    content = load(path)
    with parsing("SACC"):
        bins = Bins(content)
        held = list(map(bins.statistic, content.data))
        others = [p.data_type for p, own in zip(content.data, held, strict=True) if not own]
        names = chosen(filter(None, held), asked, others)
        rows = np.flatnonzero([own in names for own in held])
        points, statistic = [content.data[row] for row in rows], np.array(held)[rows].astype(str)
        axes = [STATISTICS[name].axis for name in statistic]
        angular = np.array(axes) == "theta"
        units = [p.tags.get("theta_unit") or content.metadata.get("theta_unit") for p in points]
        scale = np.array([arcmin_per_unit(unit or units[0], theta_unit) for unit in units])
        assumed = bool(angular.any()) and not units[0] and theta_unit is None
        _report(path, bins, names, assumed)
        centres = np.array([_tag(p, *_CENTRES[a]) for p, a in zip(points, axes, strict=True)])
        edges = np.array([_edges(point) for point in points], dtype=float) * scale[:, None]
        details = {name: np.array([_tag(point, name) for point in points]) for name in DETAILS}
        details["theta_min"], details["theta_max"] = edges.T
        first, second = np.transpose([bins.pair(point) for point in points])
        found = Points(
            statistic,
            first,
            second,
            values=np.array([point.value for point in points], dtype=float),
            centres=np.where(angular, scale, 1) * centres,
            edges=edges,
            rows=rows,
            file_rows=len(content.data),
            covariance=content.covariance.dense[np.ix_(rows, rows)]
            if content.has_covariance()
            else None,
            details=details,
            unit_assumed=assumed,
            counts={
                role: column
                for tag, role in _COUNTS.items()
                if np.isfinite(column := np.array([_tag(point, tag) for point in points])).any()
            },
        )
        for index in np.flatnonzero([takes_windows(name) for name in statistic] & ~(centres < 2)):
            found.filters[index] = _window(points[index], centres[index])
        return found


def write(
    path: Path, data: DataVector, nz: Mapping[str, Sequence[RedshiftDistribution]], *, hdf5: bool
) -> None:
    """``nz`` holds the distributions of each kind of bin for which there are any."""
    import sacc

    content = sacc.Sacc()
    for kind in QUANTITIES:
        used = [field.label for field in data.fields if field.kind == kind]
        _add_tracers(content, kind, used, nz.get(kind))
    tags = _window_tags(data)
    details = columns_of(data)
    for index, position in enumerate(data.stated_position.tolist()):
        statistic = STATISTICS[data.statistic[index]]
        labels = data.bin1[index], data.bin2[index]
        names = [f"{k}_{label - 1}" for k, label in zip(statistic.kinds, labels, strict=True)]
        own = {name: float(c[index]) for name, c in details.items() if np.isfinite(c[index])}
        if statistic.axis == "theta":
            own["theta_min"], own["theta_max"] = data.filters[index].angles_arcmin
        content.add_data_point(
            TYPES[statistic.name],
            # The type's name has the shear first.
            tuple(names[::-1] if statistic.ordered else names),
            float(data.values[index]),
            **{_CENTRES[statistic.axis][0]: position, **own, **tags[index]},
        )
    if data.covariance is not None:
        content.add_covariance(np.array(data.covariance))
    if hdf5:
        require_h5py()
        content.save_hdf5(str(path))
    else:
        content.save_fits(str(path))


def _report(path: Path, bins: Bins, statistics: list[str], assumed: bool) -> None:
    kinds = dict.fromkeys(kind for name in statistics for kind in STATISTICS[name].kinds)
    lists = [
        f"the {k} bins 1 to {len(bins.names[k])} are {', '.join(bins.names[k])}" for k in kinds
    ]
    unit = " It states no angular unit: SACC's usual arcmin is assumed (see theta_unit)."
    log.info("%s: %s.%s", path, ", and ".join(lists), unit * assumed)


def _tag(point: Any, *names: str) -> float:
    return next((float(point.tags[n]) for n in names if point.tags.get(n) is not None), np.nan)


def _edges(point: Any) -> tuple[float, float]:
    window = point.tags.get("window")
    if hasattr(window, "min") and hasattr(window, "max"):
        return window.min, window.max
    return _tag(point, "theta_min"), _tag(point, "theta_max")


def _window(point: Any, centre: float) -> Window | None:
    """The weights of a band, from any of the library's kinds of window."""
    if (window := point.tags.get("window")) is None:
        return None
    if hasattr(window, "min"):
        weights = Window.of_band(centre, window.min, window.max).weights
        if type(window).__name__.startswith("Log"):
            weights = weights / np.maximum(np.arange(len(weights)), 1)
        return Window(centre, weights / weights.sum())
    if np.ndim(window.weight) == 1:
        return Window.of_samples(centre, window.values, window.weight)
    weights = window.weight[:, int(point.tags["window_ind"])]
    if (b_column := _tag(point, _B_COLUMN)) >= 0:
        return Window(centre, weights, window.weight[:, int(b_column)])
    return Window.of_samples(centre, window.values, weights)


def _add_tracers(
    content: Any, kind: str, used: list[int], nz: Sequence[RedshiftDistribution] | None
) -> None:
    """firecrown refuses an n(z) without data points, so other bins get tracers without one.

    Those keep the numbers of a subset of bins, such as 3 and 5.
    """
    for index in range(len(nz) if nz else max(used, default=0)):
        name, quantity = f"{kind}_{index}", QUANTITIES[kind]
        if nz and index + 1 in used:
            content.add_tracer("NZ", name, nz[index].z, nz[index].density, quantity=quantity)
        else:
            spare = json.dumps([nz[index].z.tolist(), nz[index].density.tolist()]) if nz else None
            metadata = {SPARE_NZ: spare} if spare else {}
            content.add_tracer("Misc", name, quantity=quantity, metadata=metadata)


def _window_tags(data: DataVector) -> list[dict[str, Any]]:
    """For each point, the window that holds the bands of its pair, and its columns there."""
    import sacc

    windows, numbers = windows_of(data)
    series: dict[tuple[Any, ...], list[int]] = {}
    for index in np.flatnonzero(numbers).tolist():
        key = data.statistic[index], data.bin1[index], data.bin2[index]
        series.setdefault(key, []).append(index)
    tags: list[dict[str, Any]] = [{} for _ in range(len(data))]
    made: dict[tuple[int, ...], Any] = {}
    for indices in series.values():
        own = [windows[number - 1] for number in numbers[indices]]
        columns: list[Array] = [window.weights for window in own]
        for column, (index, window) in enumerate(zip(indices, own, strict=True)):
            tags[index]["window_ind"] = column
            if window.b_weights is not None:
                tags[index][_B_COLUMN] = len(columns)
                columns.append(window.b_weights)
        size = max(map(len, columns))
        matrix = np.column_stack([np.pad(column, (0, size - len(column))) for column in columns])
        shared = made.setdefault(
            tuple(numbers[indices]), sacc.BandpowerWindow(np.arange(size), matrix)
        )
        for index in indices:
            tags[index]["window"] = shared
    return tags
