"""Sharing simulations among threads, and among MPI processes."""

from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice

import numpy as np
from cobaya import mpi
from threadpoolctl import threadpool_limits

from ..._mpi import everywhere
from ..._types import Array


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
