"""Footprints from masks of any format, at the working resolution."""

import dataclasses
import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import healpy as hp
import numpy as np

from ..._errors import InputError
from ..._memory import require_memory
from ..._survey import Footprint
from ..._survey.footprint import FULL_SKY_DEG2
from ..._types import Array
from ..files import PathLike, atomic_output, container, input_paths, reading
from . import heal_sparse, moc
from .moc import Moc
from .pixel_order import looks_nested
from .pixel_streams import PixelSource, first_map, open_healpix, open_npy
from .resampling import as_runs, average, observed, to_ring
from .runs import union

log = logging.getLogger("xicopula")

MAX_NSIDE = 4096
# The sums in double precision, the map and the footprint's copy of it.
_BYTES_PER_PIXEL = 16
# The Milky Way hides more than the rest. An inverted DES covers 88%.
_MOST_OF_THE_SKY = 0.85
_SMALLEST_DEG2 = 1.0


def read_footprint(
    path: PathLike | Sequence[PathLike], *, nside: int | None = None, max_nside: int | None = None
) -> Footprint:
    """A mask from HEALPix FITS (full or partial sky), a MOC, HealSparse or .npy, gzipped or not.

    A list or glob of files is their union: the largest value of any, at the finest resolution.
    ``nside`` resamples the mask, up or down; without that, ``max_nside`` degrades a finer one. A
    coarse pixel is the mean of its children, with UNSEEN and NaN as 0. Values above 1 are scaled to
    a maximum of 1 first. For one file, memory follows the resolution of the result.
    """
    nside, max_nside = _resolution("nside", nside), _resolution("max_nside", max_nside)
    sources = {}
    for file in _mask_paths(path):
        with reading(file):
            sources[file] = _open(file)
    name = ", ".join(map(str, sources))
    finest = max(source.nside for source in sources.values())
    target = nside or min(finest, max_nside or finest)
    first, *others = sources.values()
    if isinstance(first, PixelSource) and not others:
        with reading(name):
            _check_resolution(finest, target, nested=bool(first.nested))
            weights = _resampled(name, first, target)
    else:
        with reading(name):
            _check_resolution(finest, target, nested=True)
        weights = _united(sources, min(target, finest))
        weights = to_ring(weights, target, nested=True)
    if target != finest:
        log.info("%s: the mask is resampled from nside %d to %d.", name, finest, target)
    with reading(name):
        footprint = Footprint(weights)
    _warn_of_area(name, footprint)
    return footprint


def write_footprint(path: PathLike, footprint: Footprint, *, force: bool = False) -> None:
    """Write a full-sky RING map, as .npy, .fits or .fits.gz by the suffix."""
    with atomic_output(path, force=force) as temporary:
        if temporary.suffix == ".npy":
            np.save(temporary, footprint.weights)
        else:
            hp.write_map(
                str(temporary), footprint.weights, dtype=np.float32, column_names=["WEIGHT"]
            )


def _resolution(option: str, value: Any) -> int | None:
    if value is None:
        return None
    is_number = isinstance(value, int | float | np.integer) and not isinstance(value, bool)
    if not (is_number and value >= 1 and value % 1 == 0):
        raise InputError(f"{option} is {value!r}. Give a power of two, such as 256.")
    return int(value)


def _mask_paths(paths: Any) -> list[Path]:
    """As for any option, but that a map in Parquet is a folder."""
    if isinstance(paths, list | tuple) and paths:
        return [file for path in paths for file in _mask_paths(path)]
    if isinstance(paths, str | os.PathLike):
        folder = Path(os.path.expanduser(paths))  # noqa: PTH111 (Path.expanduser may raise)
        if heal_sparse.is_parquet(folder):
            return [folder]
    return input_paths(paths, "mask")


def _open(file: Path) -> PixelSource | Moc:
    if file.is_dir():
        return heal_sparse.open_parquet_map(file)
    kind = container(file)
    if kind == "hdf5":
        return heal_sparse.open_hdf5_map(file)
    if kind == "npy":
        return _with_order(file, open_npy(file))
    if kind == "fits":
        header, offset = first_map(file)
        if str(header.get("PIXTYPE")).strip().upper() == "HEALSPARSE":
            return heal_sparse.open_fits_map(file)
        if moc.is_moc(header):
            return moc.read_fits(file)
        return _with_order(file, open_healpix(file, header, offset))
    if (found := moc.read_text(file)) is None:
        raise InputError("It is not a mask. Give HEALPix FITS, a MOC, a HealSparse map or .npy.")
    return found


def _resampled(name: str, source: PixelSource, target: int) -> Array:
    """One mask in RING order at ``target``."""
    coarse = min(target, source.nside)
    weights, peak = average(source, coarse, 1.0)
    if peak > 1:
        # Reading again, rather than dividing the sums, rounds as a scaled file would have.
        log.info("%s: the mask is divided by its largest value, %g.", name, peak)
        del weights
        weights, _ = average(source, coarse, peak)
    if source.nested or target != source.nside:
        return to_ring(weights, target, nested=source.nested or coarse != source.nside)
    return weights


def _united(sources: dict[Path, PixelSource | Moc], nside: int) -> Array:
    """The union in NESTED order. Weights keep their ratios between files, and plain masks are 1."""
    parts = []
    for file, source in sources.items():
        with reading(file):
            _check_resolution(source.nside, nside, nested=True)
            parts.append(source.runs if isinstance(source, Moc) else as_runs(source))
            if not len(parts[-1].values):
                raise InputError("The mask is empty: every pixel is 0. Observed ones must be > 0.")
    peak = max(1, *(part.values.max() for part in parts))
    if peak > 1:
        log.info("The masks are divided by their largest value, %g.", peak)
    for index, part in enumerate(parts):
        values = part.values if np.all(part.values == 1) else part.values / peak
        parts[index] = dataclasses.replace(part, values=values.astype(np.float32).astype(float))
    return union(parts).average(nside)


def _warn_of_area(name: str, footprint: Footprint) -> None:
    seen = np.count_nonzero(footprint.weights) / footprint.weights.size
    share = footprint.area_deg2 / FULL_SKY_DEG2
    if _MOST_OF_THE_SKY < share < 1 - 1e-6 and (seen < 1 or footprint.weights.min() < 0.5):
        log.warning(
            "%s covers %.1f%% of the sky. If 1 marks the pixels to leave out, invert it.",
            *(name, 100 * share),
        )
    elif footprint.area_deg2 < _SMALLEST_DEG2:
        log.warning(
            "%s covers only %.2g deg². Its values must be observed shares of a pixel or weights, "
            "not flags or the places of single galaxies.",
            *(name, footprint.area_deg2),
        )


def _check_resolution(own: int, target: int, *, nested: bool) -> None:
    gigabytes = 12 * target**2 * _BYTES_PER_PIXEL / 1e9
    if target > MAX_NSIDE:
        raise InputError(
            f"A footprint at nside {target} needs about {gigabytes:.0f} GB of memory, and the "
            f"limit is nside {MAX_NSIDE}. Set nside to a lower resolution, such as 1024."
        )
    require_memory(gigabytes, f"Reading the mask at nside {target}", "Set a lower nside.")
    if (nested or target != own) and not hp.isnsideok([own, target], nest=True).all():
        raise InputError(
            f"The mask has nside {own} and is wanted at nside {target}, but resampling "
            "and NESTED order need powers of two. Change or remove nside."
        )


def _with_order(file: Path, source: PixelSource) -> PixelSource:
    if source.nested is not None:
        return source
    nested = looks_nested(source.nside, (pixels for pixels, _ in observed(source)))
    if nested:
        log.warning(
            "%s does not state its pixel order. It is read as NESTED, since in RING order it "
            "falls apart into lines. To settle this, save it as FITS with the keyword ORDERING.",
            file,
        )
    else:
        log.info("%s does not state its pixel order: RING is assumed.", file)
    return dataclasses.replace(source, nested=nested)
