"""A folder of set-up results, keyed by what they depend on and safe to share between processes.

An entry appears by a rename, so readers need no lock. The lock only saves work: wherever it or the
folder fails, the result is built all the same.
"""

import hashlib
import json
import logging
import os
import re
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout
from platformdirs import user_cache_path

from .._errors import InputError
from .._types import Array
from .accurate_scheme import accurate_operators
from .operators import Operators
from .paper_scheme import paper_operators
from .recipe import Recipe

# Raise this with any change to the numbers or the layout of the operators.
FORMAT_VERSION = 3
SCHEMES = {"accurate": accurate_operators, "paper": paper_operators}

# Longer than any set-up, so a holder that takes this long is stuck, or died on another node.
_PATIENCE_SECONDS = 1800
_OUR_FILE = re.compile(r"(coupling-v(\d+)-[0-9a-f]{32})\.(npz|lock|[0-9a-f]{32}\.partial)")

_log = logging.getLogger("xicopula")


@dataclass(frozen=True)
class CacheEntry:
    """One result of a set-up on disk."""

    path: Path
    size_bytes: int
    modified: datetime
    description: str


def cache_folder(cache_dir: str | Path | None = None) -> Path:
    """``cache_dir``, or else ``XICOPULA_CACHE``, or else the user's cache folder."""
    if not isinstance(cache_dir, str | os.PathLike | None):
        raise InputError(f"cache_dir is {cache_dir!r}. Give the path of a folder, or leave it out.")
    chosen = cache_dir or os.environ.get("XICOPULA_CACHE") or user_cache_path("cobaya_xicopula")
    return Path(os.path.expanduser(chosen))  # noqa: PTH111 (Path.expanduser raises for "~nobody")


def entry_path(recipe: Recipe, cache_dir: str | Path | None = None) -> Path:
    """Where the operators of a recipe are kept."""
    return _path(_key(recipe), cache_dir)


def cached_operators(recipe: Recipe, cache_dir: str | Path | None = None) -> Operators:
    """Load the operators, building them first if they are missing or damaged."""
    arrays = cached_arrays(
        _key(recipe),
        lambda: vars(SCHEMES[recipe.scheme](recipe)),
        what="the mask coupling",
        description=_describe(recipe),
        cache_dir=cache_dir,
    )
    return Operators(**arrays)


def cached_arrays(
    key: Mapping[str, Any],
    build: Callable[[], dict[str, Array]],
    *,
    what: str,
    description: str,
    cache_dir: str | Path | None = None,
) -> dict[str, Array]:
    """The result of ``build()``, which is called only if no whole entry has this ``key``.

    ``key`` holds all that the result depends on, as JSON can write it. ``what`` names the result
    in the log, and ``description`` in the listing of the cache.
    """
    path = _path(key, cache_dir)
    if arrays := load_entry(path):
        return arrays
    with _turn_to_build(path, what):
        if arrays := load_entry(path):
            return arrays
        if os.path.lexists(path):
            _log.warning("The cache entry %s is damaged or unreadable. Rebuilding it.", path)
        _log.info("Computing %s, once, into %s", what, path)
        try:
            arrays = build()
        except MemoryError:
            raise InputError(
                f"The memory ran out while computing {what} ({description}). Give the job more, "
                "or lower ell_exact or nside."
            ) from None
        try:
            _store(arrays, description, path)
        except OSError as error:
            _log.warning(
                "Could not save %s in %s (%s). The results are not affected, but every process "
                "and every start computes them anew. Set cache_dir or XICOPULA_CACHE to a "
                "writable folder with free space.",
                *(what, path.parent, error.strerror or error),
            )
    return arrays


def load_entry(path: Path) -> dict[str, Array] | None:
    """The arrays in a file, or None unless it is whole."""
    # Damage raises all kinds of errors in zipfile and NumPy.
    with suppress(Exception), path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        # NumPy alone skips the checksum of an array whose header says that it is shorter.
        if archive.zip.testzip() is None:
            return {name: archive[name] for name in archive["array_names"].tolist()}
    return None


def list_entries(folder: Path) -> list[CacheEntry]:
    """The entries of a folder, oldest first, with those that a builder has not finished."""
    entries = []
    for path, name in _our_files(folder):
        if path.suffix != ".lock":
            with suppress(FileNotFoundError):
                status = path.stat()
                modified = datetime.fromtimestamp(status.st_mtime)
                about = _stored_description(path, int(name[2]))
                entries.append(CacheEntry(path, status.st_size, modified, about))
    return sorted(entries, key=lambda entry: entry.modified)


def clear_entries(folder: Path) -> list[CacheEntry]:
    """Remove and return the entries. Other files stay, as does an entry that is being built."""
    before = list_entries(folder)
    for stem in {name[1] for _, name in _our_files(folder)}:
        lock = FileLock(folder / f"{stem}.lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            _log.warning("Left %s alone: another process is building it.", stem)
            continue
        except (OSError, NotImplementedError):
            _log.debug("Clearing %s without a lock.", stem)
        try:
            for path, name in _our_files(folder):
                if name[1] == stem:
                    path.unlink(missing_ok=True)
        finally:
            lock.release()
    return [entry for entry in before if not entry.path.exists()]


@contextmanager
def _turn_to_build(path: Path, what: str) -> Iterator[None]:
    """Wait for any other builder of this entry. A builder that is killed frees its lock."""
    lock = FileLock(path.with_suffix(".lock"))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            _log.info("Waiting for another process to compute %s.", what)
            lock.acquire(timeout=_PATIENCE_SECONDS)
        for abandoned in path.parent.glob(f"{path.stem}.*.partial"):
            abandoned.unlink(missing_ok=True)
    except Timeout:
        _log.warning("Gave up waiting for the process that holds %s.", lock.lock_file)
    except (OSError, NotImplementedError) as error:
        _log.info("The cache cannot be locked (%s), so processes will not share the set-up.", error)
    try:
        yield
    finally:
        lock.release()


def _store(arrays: dict[str, Any], description: str, path: Path) -> None:
    partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("xb") as file:
            np.savez(file, description=description, array_names=list(arrays), **arrays)
            file.flush()
            # Network file systems report a full disk only now.
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _key(recipe: Recipe) -> dict[str, Any]:
    return {
        **{field.name: getattr(recipe, field.name) for field in fields(recipe)},
        "lens_footprint": recipe.lens_footprint and recipe.lens_footprint.digest,
        "footprint": recipe.footprint.digest,
        "forms": list(map(repr, recipe.forms)),
    }


def _path(key: Mapping[str, Any], cache_dir: str | Path | None) -> Path:
    digest = hashlib.sha256(json.dumps(dict(key), sort_keys=True).encode()).hexdigest()
    return cache_folder(cache_dir) / f"coupling-v{FORMAT_VERSION}-{digest[:32]}.npz"


def _describe(recipe: Recipe) -> str:
    return (
        f"{recipe.footprint.area_deg2:.0f} deg² at nside {recipe.footprint.nside}, "
        f"{len(recipe.forms)} angular bins, estimator {recipe.estimator}, scheme {recipe.scheme}"
    )


def _stored_description(path: Path, version: int) -> str:
    if path.suffix == ".partial":
        return "unfinished"
    if version != FORMAT_VERSION:
        return "made by another release"
    with suppress(Exception), path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        return str(archive["description"])
    return "damaged or unreadable"


def _our_files(folder: Path) -> list[tuple[Path, re.Match[str]]]:
    paths = sorted(folder.iterdir()) if folder.exists() else []
    return [(path, name) for path in paths if (name := _OUR_FILE.fullmatch(path.name))]
