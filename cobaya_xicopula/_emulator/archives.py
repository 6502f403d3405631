"""Emulators and the calls that they are trained on, in NumPy archives that need no pickle."""

import json
import zipfile
from dataclasses import MISSING, dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._formats.files import PathLike, atomic_output, input_path, parsing, reading
from .._types import Array
from .numerics import Results, Surrogate
from .stored import StoredEmulator

# Every later release must read every earlier version. In version 1, no surrogate has `others`.
# Version 3 added the CMB spectra, the results that check the code, and the weights of the errors.
FORMAT_VERSION = 3

_VERSION_KEY = "xicopula_emulator_version"
_SETTINGS_KEY = "settings"
# A list of surrogates, stored as its length and its items.
_OTHERS = ".others"


@dataclass(frozen=True, eq=False)
class Call:
    """One run of the Boltzmann code. Its ``results`` are empty if it failed."""

    point: Array
    inputs: Array
    results: Results


def write_emulator(path: PathLike, trained: StoredEmulator, *, force: bool = False) -> None:
    """Write the file that `read_emulator` reads."""
    leaves = _leaves(trained, "")
    arrays = {key: leaf for key, leaf in leaves.items() if isinstance(leaf, np.ndarray)}
    settings = json.dumps({key: leaf for key, leaf in leaves.items() if key not in arrays})
    _write(path, {**arrays, _SETTINGS_KEY: settings, _VERSION_KEY: FORMAT_VERSION}, force=force)


def read_emulator(path: Any) -> StoredEmulator:
    """Read what ``xicopula emulate`` has stored."""
    file = input_path(path, "file")
    with reading(file), parsing("an emulator"):
        arrays = _read(file)
        if _VERSION_KEY not in arrays:
            raise InputError("It is not a file of `xicopula emulate`.")
        if (version := int(arrays[_VERSION_KEY])) > FORMAT_VERSION:
            raise InputError(
                f"It has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade cobaya_xicopula."
            )
        return _assembled(StoredEmulator, {**arrays, **json.loads(str(arrays[_SETTINGS_KEY]))}, "")


def write_call(path: Path, call: Call) -> None:
    _write(path, {"point": call.point, "inputs": call.inputs, **call.results}, force=True)


def read_call(path: Path) -> Call:
    with reading(path), parsing("a call of the Boltzmann code"):
        arrays = _read(path)
        return Call(arrays.pop("point"), arrays.pop("inputs"), arrays)


def _write(path: PathLike, contents: dict[str, Any], *, force: bool) -> None:
    with atomic_output(path, force=force) as temporary, temporary.open("wb") as stream:
        np.savez(stream, **contents)


def _read(path: Path) -> dict[str, Array]:
    if not zipfile.is_zipfile(path):
        raise InputError("It is not a file of `xicopula emulate`, or it is truncated.")
    with np.load(path, allow_pickle=False) as archive:
        return dict(archive)


def _leaves(value: Any, key: str) -> dict[str, Any]:
    if key.endswith(_OTHERS):
        parts = [{key[1:]: len(value)}, *(_leaves(x, f"{key}.{n}") for n, x in enumerate(value))]
    elif is_dataclass(value):
        parts = [_leaves(getattr(value, f.name), f"{key}.{f.name}") for f in fields(value)]
    else:
        return {key[1:]: np.asarray(value) if isinstance(value, np.generic) else value}
    return {name: leaf for part in parts for name, leaf in part.items()}


def _assembled(kind: Any, leaves: dict[str, Any], key: str) -> Any:
    if key.endswith(_OTHERS):
        return [_assembled(Surrogate, leaves, f"{key}.{n}") for n in range(leaves[key[1:]])]
    if not (isinstance(kind, type) and is_dataclass(kind)):
        return leaves[key[1:]]
    # A file may be older than a field that has a default.
    stored = [
        f
        for f in fields(kind)
        if f.default is f.default_factory is MISSING or f"{key}.{f.name}"[1:] in leaves
    ]
    return kind(**{f.name: _assembled(f.type, leaves, f"{key}.{f.name}") for f in stored})
