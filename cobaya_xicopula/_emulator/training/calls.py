"""Runs of the Boltzmann code: shared among MPI processes, and kept on disk as they finish."""

import contextlib
import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from itertools import cycle
from pathlib import Path
from typing import TypeVar

import numpy as np
from cobaya import mpi
from cobaya.model import Model

from ..._errors import InputError
from ..._mpi import everywhere, on_root
from ..._progress import progress
from ..._types import Array
from ..archives import Call, read_call, write_call
from ..stored import ReplacedTheories
from ..theory.code import BoltzmannCode
from ..theory.internals import input_value

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
# Enough for the calls in the prior, or those of a test. Each takes a few MB.
_KEPT_TRANSFERS = 64


def shared_map(
    function: Callable[[_Item], _Result],
    items: Sequence[_Item] | Array,
    label: str | None = None,
    ranks: Sequence[int] | None = None,
) -> list[_Result]:
    """The MPI processes take the items in turn, or as in ``ranks``. All get every result."""
    ranks = ranks or [index % mpi.size() for index in range(len(items))]
    mine: Iterable[_Item] = [x for x, rank in zip(items, ranks, strict=True) if rank == mpi.rank()]
    if label and mpi.is_main_process():
        mine = progress(mine, label)
    parts = list(map(iter, mpi.allgather(everywhere(lambda: [function(item) for item in mine]))))
    return [next(parts[rank]) for rank in ranks]


def inputs_at(model: Model, replaced: ReplacedTheories, point: Array) -> dict[str, float]:
    """What the Boltzmann code is given at these cosmological parameters."""
    known = dict(zip(replaced.cosmology, point.tolist(), strict=True))
    return {name: float(input_value(model, name, known)) for name in replaced.inputs}


class Calls:
    """The calls so far. Those in ``folder`` count if they were made with the same settings."""

    def __init__(
        self, code: BoltzmannCode, replaced: ReplacedTheories, model: Model, folder: Path
    ) -> None:
        self._code, self._replaced, self._model = code, replaced, model
        settings = json.dumps(asdict(replaced), sort_keys=True)
        self._folder = folder / _digest(settings.encode())
        self._calls = {call.point.tobytes(): call for call in on_root(self._stored)}
        self.reused = len(self._calls)
        self._made_by: dict[bytes, int] = {}
        code.keep_transfers(_KEPT_TRANSFERS)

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
        """Call the code at each new point.

        A group goes to one process. If its first point is not new, that is the process which has
        its transfer functions.
        """
        new, ranks, seen = [], [], set(self._calls)
        turns = cycle(range(mpi.size()))
        for group in groups:
            if points := [point for point in group if point.tobytes() not in seen]:
                first = group[0].tobytes()
                new.append(points)
                ranks.append(self._made_by[first] if first in self._made_by else next(turns))
                seen.update(point.tobytes() for point in points)
                self._made_by.update({point.tobytes(): ranks[-1] for point in points})
        done = shared_map(lambda group: list(map(self._call, group)), new, label, ranks)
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
