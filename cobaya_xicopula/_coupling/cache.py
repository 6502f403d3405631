"""A folder of operators, keyed by their contents and safe to share between processes."""

import hashlib
import json
import logging
import os
import uuid
import zipfile
from dataclasses import astuple, fields
from pathlib import Path

import numpy as np
from filelock import FileLock
from platformdirs import user_cache_path

from .operators import Operators, Recipe, build_operators

# Raise this with any change to the numbers or the layout of the operators.
FORMAT_VERSION = 1

_log = logging.getLogger("xicopula")


def cache_folder(cache_dir: str | Path | None = None) -> Path:
    """``cache_dir``, or else ``XICOPULA_CACHE``, or else the user's cache folder."""
    chosen = cache_dir or os.environ.get("XICOPULA_CACHE")
    return Path(chosen).expanduser() if chosen else user_cache_path("cobaya_xicopula")


def entry_path(recipe: Recipe, cache_dir: str | Path | None = None) -> Path:
    """Where the operators of a recipe are kept."""
    contents = {
        **vars(recipe),
        "footprint": recipe.footprint.digest,
        "angles": [astuple(angle) for angle in recipe.angles],
    }
    digest = hashlib.sha256(json.dumps(contents, sort_keys=True).encode()).hexdigest()
    return cache_folder(cache_dir) / f"coupling-v{FORMAT_VERSION}-{digest[:32]}.npz"


def cached_operators(recipe: Recipe, cache_dir: str | Path | None = None) -> Operators:
    """Load the operators, building them first if they are missing or damaged."""
    path = entry_path(recipe, cache_dir)
    if operators := _load(path):
        return operators
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        if operators := _load(path):
            return operators
        _log.info("Computing the mask coupling, once, into %s", path)
        operators = build_operators(recipe)
        _store(operators, path)
    return operators


def _load(path: Path) -> Operators | None:
    try:
        # Reading a member of the archive checks its CRC.
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            return Operators(**{field.name: archive[field.name] for field in fields(Operators)})
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        _log.warning("The cache entry %s is damaged (%s); rebuilding it.", path, error)
        return None


def _store(operators: Operators, path: Path) -> None:
    partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            np.savez(file, **vars(operators))
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
