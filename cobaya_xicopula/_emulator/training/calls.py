"""Runs of the Boltzmann code: shared among MPI processes, and kept on disk as they finish."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from itertools import count, cycle
from pathlib import Path
from typing import TypeVar

import numpy as np
from cobaya import mpi
from cobaya.log import get_logger
from cobaya.model import Model

from ..._errors import InputError
from ..._mpi import everywhere, on_root
from ..._progress import progress
from ..._types import Array
from ..archives import Call, read_call, write_call
from ..results import are_finite, largest_change
from ..stored import ReplacedTheories
from ..theory.checks import CHECKED_CALLS, UNCHANGED
from ..theory.code import BoltzmannCode
from ..theory.internals import input_value
from .spares import redshift_labels, served
from .task import TrainingTask

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
# Enough for the calls in the prior, or those of a test. Each takes a few MB.
_KEPT_TRANSFERS = 64
_KEPT_WITH_CMB = 2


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
    """The calls so far, and those of earlier trainings in ``folder`` that can serve this one.

    Each subfolder holds calls of one state of the code. They are reused only if the code still
    gives the same for some of them, so no change can mix old results with new. A failure is not
    stored, since its cause may be gone by the next run.
    """

    def __init__(self, code: BoltzmannCode, task: TrainingTask, model: Model, folder: Path) -> None:
        self._code, self._task, self._replaced, self._model = code, task, task.replaced, model
        self.folder = folder
        # Those that hold the CMB's sources take a hundred MB each.
        code.keep_transfers(_KEPT_WITH_CMB if task.replaced.cmb else _KEPT_TRANSFERS)
        self._calls: dict[bytes, Call]
        self._calls, self._subfolder = on_root(self._stored)
        self.reused = len(self._calls)
        self._made_by: dict[bytes, int] = {}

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

    def why_it_fails(self, point: Array) -> str:
        return on_root(lambda: self._code.why_it_fails(self.inputs(point)))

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
        whole = Call(point, np.array(list(inputs.values())), self._code(inputs))
        if whole.results:
            whole.results.update(redshift_labels(self._task.with_spares))
        if (call := self._served(whole)).results:
            name = _digest(point.tobytes() + call.inputs.tobytes())
            write_call(self._subfolder / f"{name}.npz", whole)
        return call

    def _served(self, call: Call) -> Call:
        results = served(call.results, self._replaced)
        return replace(call, results=results if are_finite(results) else {})

    def _stored(self) -> tuple[dict[bytes, Call], Path]:
        """The calls that can be reused, and the subfolder for new ones."""
        calls: dict[bytes, Call] = {}
        stale = set()
        for subfolder in sorted(self.folder.glob("[0-9a-f]*/")):
            found = list(self._readable(subfolder))
            rows = np.unique(
                np.linspace(0, len(found) - 1, min(len(found), CHECKED_CALLS), dtype=int)
            )
            if all(self._still_holds(found[row]) for row in rows):
                calls |= {call.point.tobytes(): call for call in found}
            else:
                stale.add(subfolder)
                say(f"The code now gives other results than the calls in {subfolder}.")
        name = _digest(json.dumps(asdict(self._replaced), sort_keys=True).encode())
        names = (self.folder / f"{name}-{number}" for number in count(1))
        return calls, next(path for path in names if path not in stale)

    def _readable(self, subfolder: Path) -> Iterator[Call]:
        """Those at this model's inputs, with all that it needs. A damaged call is made again."""
        for path in sorted(subfolder.glob("[0-9a-f]*.npz")):
            try:
                call = self._served(read_call(path))
            except InputError:
                continue
            sizes = len(self._replaced.cosmology), len(self._replaced.inputs)
            if call.results and (len(call.point), len(call.inputs)) == sizes:
                inputs = list(self.inputs(call.point).values())
                if np.allclose(inputs, call.inputs, rtol=1e-12, atol=0):
                    yield call

    def _still_holds(self, call: Call) -> bool:
        now = self._code(self.inputs(call.point)) | redshift_labels(self._task.with_spares)
        return largest_change(call.results, served(now, self._replaced))[0] <= UNCHANGED


def say(message: str) -> None:
    """Tell of the progress of a training."""
    if mpi.is_main_process():
        get_logger("emulate").info("%s", message)


def _digest(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()[:16]
