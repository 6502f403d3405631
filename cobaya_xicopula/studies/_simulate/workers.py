"""Sharing simulations among threads, and among MPI processes."""

from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import Any, TypeVar

import numpy as np
from cobaya import mpi
from threadpoolctl import threadpool_limits

from ..._types import Array

_Result = TypeVar("_Result")


def everywhere(step: Callable[[], _Result]) -> _Result:
    """Run ``step`` on each MPI process. If it fails on one, all raise that error."""
    try:
        result = step()
    except Exception as error:
        mpi.allgather(error)
        raise
    for failure in mpi.allgather(None):
        if failure is not None:
            raise failure
    return result


def on_root(step: Callable[[], _Result]) -> _Result:
    """Run ``step`` on the first MPI process, and give all its result or its error."""
    result: Any = everywhere(lambda: step() if mpi.is_main_process() else None)
    return mpi.share(result)


def in_order(
    simulate: Callable[[range], Array], indices: range, batch: int, workers: int
) -> Generator[Array, None, None]:
    """The vectors of ``indices``, a few at a time, in order and on every MPI process.

    The transforms, the random numbers and the matrix products all release Python's lock, so
    threads serve as workers, and share the set-up.
    """
    starts = range(0, len(indices), batch)
    mine = (indices[start : start + batch] for start in starts[mpi.rank() :: mpi.size()])
    pool = ThreadPoolExecutor(workers)
    pending: deque[Future[Array]] = deque()

    def next_batch() -> Array | None:
        pending.extend(pool.submit(simulate, b) for b in islice(mine, 2 * workers - len(pending)))
        return pending.popleft().result() if pending else None

    try:
        # One thread for each product also keeps the rounding independent of the workers.
        with threadpool_limits(1):
            for _ in starts[:: mpi.size()]:
                parts = mpi.allgather(everywhere(next_batch))
                yield np.concatenate([part for part in parts if part is not None])
    finally:
        pool.shutdown(cancel_futures=True)
