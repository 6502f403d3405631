"""Runs of the Boltzmann code: shared among MPI processes, and kept on disk as they finish."""

import contextlib
import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TypeVar

import numpy as np
from cobaya import mpi
from cobaya.model import Model

from ..._cobaya.emulation import input_value
from ..._emulator import Replaced
from ..._errors import InputError
from ..._formats.emulators import Call, read_call, write_call
from ..._progress import progress
from ..._types import Array
from ...theories._emulated_code import BoltzmannCode
from .._simulate.workers import everywhere, on_root

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def shared_map(
    function: Callable[[_Item], _Result], items: Sequence[_Item] | Array, label: str | None = None
) -> list[_Result]:
    """Each MPI process takes its share of the items, and all get every result."""
    mine: Iterable[_Item] = items[mpi.rank() :: mpi.size()]
    if label and mpi.is_main_process():
        mine = progress(mine, label)
    parts = mpi.allgather(everywhere(lambda: [function(item) for item in mine]))
    return [parts[index % mpi.size()][index // mpi.size()] for index in range(len(items))]


def inputs_at(model: Model, replaced: Replaced, point: Array) -> dict[str, float]:
    """What the Boltzmann code is given at these cosmological parameters."""
    known = dict(zip(replaced.cosmology, point.tolist(), strict=True))
    return {name: float(input_value(model, name, known)) for name in replaced.inputs}


class Calls:
    """The calls so far. Those in ``folder`` count if they were made with the same settings."""

    def __init__(self, code: BoltzmannCode, replaced: Replaced, model: Model, folder: Path) -> None:
        self._code, self._replaced, self._model = code, replaced, model
        settings = json.dumps(asdict(replaced), sort_keys=True)
        self._folder = folder / _digest(settings.encode())
        self._calls = {call.point.tobytes(): call for call in on_root(self._stored)}
        self.reused = len(self._calls)

    def __iter__(self) -> Iterator[Call]:
        return iter(self._calls.values())

    def __len__(self) -> int:
        return len(self._calls)

    def __contains__(self, point: Array) -> bool:
        return point.tobytes() in self._calls

    def __getitem__(self, point: Array) -> Call:
        return self._calls[point.tobytes()]

    def inputs(self, point: Array) -> dict[str, float]:
        return inputs_at(self._model, self._replaced, point)

    def accepts(self, point: Array) -> bool:
        """Whether the Boltzmann code would start on this point."""
        return self._code.accepts(self.inputs(point))

    def run(self, groups: Sequence[Array], label: str) -> None:
        """Call the code at each new point. The points of a group go to one process, in turn."""
        new, seen = [], set(self._calls)
        for group in groups:
            new.append([point for point in group if point.tobytes() not in seen])
            seen.update(point.tobytes() for point in group)
        done = shared_map(
            lambda group: list(map(self._call, group)), list(filter(None, new)), label
        )
        self._calls.update({call.point.tobytes(): call for group in done for call in group})

    def _call(self, point: Array) -> Call:
        inputs = self.inputs(point)
        call = Call(point, np.array(list(inputs.values())), self._code(inputs))
        if not all(np.isfinite(array).all() for array in call.results.values()):
            call = Call(point, call.inputs, {})
        write_call(self._folder / f"{_digest(point.tobytes() + call.inputs.tobytes())}.npz", call)
        return call

    def _stored(self) -> list[Call]:
        calls = []
        for path in sorted(self._folder.glob("[0-9a-f]*.npz")):
            # A damaged call is made again.
            with contextlib.suppress(InputError):
                call = read_call(path)
                inputs = list(self.inputs(call.point).values())
                if np.allclose(inputs, call.inputs, rtol=1e-12, atol=0):
                    calls.append(call)
        return calls


def _digest(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()[:16]
