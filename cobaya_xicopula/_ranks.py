"""How many ranks of this job share the node."""

import os
import re

# Where MPICH and Intel MPI, Open MPI and MVAPICH say it.
_LAUNCHERS = ("MPI_LOCALNRANKS", "OMPI_COMM_WORLD_LOCAL_SIZE", "MV2_COMM_WORLD_LOCAL_SIZE")


def local_ranks() -> int:
    """By the MPI launcher, or else by Slurm's ``srun``; 1 without either."""
    if ranks := max(map(whole_number, _LAUNCHERS)):
        return ranks
    # "4(x2),3" stands for two nodes with four tasks and one with three.
    runs = re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ.get("SLURM_STEP_TASKS_PER_NODE", ""))
    by_node = [int(tasks) for tasks, nodes in runs for _ in range(int(nodes or 1))]
    node = whole_number("SLURM_NODEID")
    return max(by_node[node], 1) if node < len(by_node) else 1


def whole_number(variable: str) -> int:
    """The first number in an environment variable, or 0."""
    value = os.environ.get(variable, "").split(",")[0].strip()
    return int(value) if value.isdecimal() else 0
