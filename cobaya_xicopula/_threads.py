"""How many threads this process may use."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from ._ranks import local_ranks, whole_number

# On smaller matrices, BLAS threads spend longer waiting for each other than working.
_THREADED_FROM_SIZE = 1500


def thread_count() -> int:
    """``OMP_NUM_THREADS``, or else this rank's share of the node; at most the CPU affinity."""
    cores = os.cpu_count() or 1
    affinity = getattr(os, "sched_getaffinity", None)
    available = len(affinity(0)) if affinity else cores
    return min(whole_number("OMP_NUM_THREADS") or max(cores // local_ranks(), 1), available)


def cap_thread_pools() -> None:
    """Shrink the loaded BLAS and OpenMP pools, CAMB's among them, to ``thread_count()``."""
    most = thread_count()
    for pool in ThreadpoolController().lib_controllers:
        if pool.num_threads > most:
            pool.set_num_threads(most)


@contextmanager
def serial_blas(size: int = 0) -> Iterator[None]:
    """Hold BLAS to one thread, unless ``size``, the side of the largest matrix, gains by more."""
    pools = _blas_pools() if size < _THREADED_FROM_SIZE else []
    threaded = [(pool, count) for pool in pools if (count := pool.num_threads) > 1]
    for pool, _ in threaded:
        pool.set_num_threads(1)
    try:
        yield
    finally:
        for pool, count in threaded:
            pool.set_num_threads(count)


@cache
def _blas_pools() -> list[Any]:
    """Finding the libraries takes longer than an evaluation."""
    return ThreadpoolController().select(user_api="blas").lib_controllers
