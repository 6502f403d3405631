"""SACC files, in FITS and HDF5, through the sacc library."""

import contextlib
import io
import logging
import re
import shutil
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._survey import DataVector, RedshiftDistribution
from ..._types import Array
from ..binary_tables import require_h5py
from ..files import container, natural_key, open_binary, parsing
from ..units import arcmin_per_unit
from .raw_points import Points

log = logging.getLogger("xicopula")

_TYPES = {"xip": "galaxy_shear_xi_plus", "xim": "galaxy_shear_xi_minus"}
_STATISTICS = {name: statistic for statistic, name in _TYPES.items()}
_COUNTS = {"npair": "npairs", "npairs": "npairs", "weight": "weight"}
# Keeps the labels of a subset of bins, such as 3 and 5, in a file that has no n(z) for the others.
_PLACEHOLDER = "Misc"


def read_points(path: Path, theta_unit: str | None) -> Points:
    """ξ± and their block of the covariance; other statistics are passed over."""
    content = _load(path)
    rows = np.flatnonzero([point.data_type in _STATISTICS for point in content.data])
    if not rows.size:
        raise InputError(
            f"It holds {content.get_data_types()}, but no {' or '.join(_STATISTICS)}. "
            "Give a file of real-space shear correlations."
        )
    points = [content.data[row] for row in rows]
    labels = {name: label for label, name in enumerate(_sources(content), start=1)}
    with parsing("SACC"):
        units = [p.tags.get("theta_unit") or content.metadata.get("theta_unit") for p in points]
        scale = np.array([arcmin_per_unit(unit or units[0], theta_unit) for unit in units])
        assumed = not units[0] and theta_unit is None
        log.info(
            "%s: the source bins 1 to %d are %s.%s",
            path,
            len(labels),
            ", ".join(labels),
            " It states no angular unit: SACC's usual arcmin is assumed (see theta_unit)."
            * assumed,
        )
        centres = np.array([point.tags.get("theta") for point in points], dtype=float) * scale
        edges = np.array([_edges(point.tags) for point in points], dtype=float) * scale[:, None]
        return Points(
            statistic=np.array([_STATISTICS[point.data_type] for point in points]),
            bin1=np.array([labels[point.tracers[0]] for point in points]),
            bin2=np.array([labels[point.tracers[1]] for point in points]),
            values=np.array([point.value for point in points], dtype=float),
            centres=None if np.isnan(centres).all() else centres,
            edges=None if np.isnan(edges).any() else edges,
            rows=rows,
            file_rows=len(content.data),
            covariance=content.covariance.dense[np.ix_(rows, rows)]
            if content.has_covariance()
            else None,
            unit_assumed=assumed,
            counts={
                role: np.array([point.tags[tag] for point in points], dtype=float)
                for tag, role in _COUNTS.items()
                if all(point.tags.get(tag) is not None for point in points)
            },
        )


def read_nz(path: Path) -> list[tuple[Array, Array]]:
    """Redshifts and densities of the source tracers, in the order of their bin labels."""
    content = _load(path)
    tracers = [content.tracers.get(name) for name in _sources(content)]
    if not tracers or not all(hasattr(tracer, "nz") for tracer in tracers):
        raise InputError("Its source tracers carry no n(z). Give nz another file.")
    return [(np.array(tracer.z, float), np.array(tracer.nz, float)) for tracer in tracers]


def write(
    path: Path, data: DataVector, nz: Sequence[RedshiftDistribution] | None, *, hdf5: bool
) -> None:
    import sacc

    content = sacc.Sacc()
    for index in range(len(nz) if nz else max(data.bins)):
        name, quantity = f"source_{index}", "galaxy_shear"
        if nz:
            content.add_tracer("NZ", name, nz[index].z, nz[index].density, quantity=quantity)
        else:
            content.add_tracer(_PLACEHOLDER, name, quantity=quantity)
    for index, centre in enumerate(data.theta_arcmin):
        content.add_data_point(
            _TYPES[data.statistic[index]],
            (f"source_{data.bin1[index] - 1}", f"source_{data.bin2[index] - 1}"),
            float(data.values[index]),
            theta=float(centre),
            theta_min=float(data.theta_min_arcmin[index]),
            theta_max=float(data.theta_max_arcmin[index]),
        )
    if data.covariance is not None:
        content.add_covariance(np.array(data.covariance))
    if hdf5:
        require_h5py()
        content.save_hdf5(str(path))
    else:
        content.save_fits(str(path))


def _load(path: Path) -> Any:
    import sacc

    kind = container(path)
    # The library trusts a file's suffix, and prints remarks on old files.
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
    ):
        copy = Path(folder, f"content.{kind}")
        with open_binary(path) as source, copy.open("wb") as target:
            shutil.copyfileobj(source, target)
        with parsing("SACC"):
            return (sacc.Sacc.load_hdf5 if kind == "hdf5" else sacc.Sacc.load_fits)(str(copy))


def _sources(content: Any) -> list[str]:
    """The names of the source tracers; the first is bin 1.

    Siblings of the tracers with ξ± count too, so that cutting a bin does not renumber the rest.
    """
    used = {name for p in content.data if p.data_type in _STATISTICS for name in p.tracers}
    if not used:
        used = {
            name
            for name, tracer in content.tracers.items()
            if tracer.quantity == "galaxy_shear" or re.match("src|source|wl|shear", name.lower())
        }
    lenses = {
        name
        for point in content.data
        if point.data_type.startswith("galaxy_density")
        for name in point.tracers
    }
    families = {re.sub(r"\d+", "0", name) for name in used}
    siblings = {
        name
        for name, tracer in content.tracers.items()
        if re.sub(r"\d+", "0", name) in families and tracer.quantity != "galaxy_density"
    }
    return sorted(map(str, used | (siblings - lenses)), key=natural_key)


def _edges(tags: dict[str, Any]) -> tuple[float | None, float | None]:
    window = tags.get("window")
    if hasattr(window, "min") and hasattr(window, "max"):
        return window.min, window.max  # type: ignore[union-attr]
    return tags.get("theta_min"), tags.get("theta_max")
