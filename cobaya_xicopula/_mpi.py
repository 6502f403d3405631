"""Steps that all MPI processes take together, and that fail on all or on none."""

from collections.abc import Callable
from typing import Any, TypeVar

from cobaya import mpi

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
