"""How many threads this process may use."""

import os


def thread_count() -> int:
    """``OMP_NUM_THREADS``, capped by the CPU affinity, so that ranks share a node fairly."""
    affinity = getattr(os, "sched_getaffinity", None)
    available = len(affinity(0)) if affinity else os.cpu_count() or 1
    requested = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(int(requested), available) if requested.isdigit() and int(requested) else available
