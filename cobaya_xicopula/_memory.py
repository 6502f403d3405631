"""How much more memory this process may take: by its rlimits, cgroups, Slurm job and machine."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ._errors import InputError
from ._ranks import local_ranks, whole_number

_PROCESS = Path("/proc/self")
# By the type of the mount: the file with the limit, and the entries of memory.stat for what the
# kernel cannot reclaim.
_CGROUP_FILES = {
    "cgroup2": ("memory.max", ("anon", "shmem")),
    "cgroup": ("memory.limit_in_bytes", ("total_rss", "total_shmem")),
}
_SLURM_UNITS = {"K": 2**10, "": 2**20, "M": 2**20, "G": 2**30, "T": 2**40}


@dataclass(frozen=True)
class Limit:
    """A limit in bytes, how much of it is ``used``, and among how many ranks it is shared."""

    name: str
    total: int
    used: int
    ranks: int = 1

    def free_gb(self, *, on_each_rank: bool) -> float:
        return max(self.total - self.used, 0) / (self.ranks if on_each_rank else 1) / 1e9


def free_memory_gb(*, on_each_rank: bool) -> float:
    """What this process may still take, if it is alone in that or if all ranks do the same."""
    free = (limit.free_gb(on_each_rank=on_each_rank) for limit in limits())
    return min(free, default=float("inf"))


def require_memory(gb: float, what: str, remedy: str, *, on_each_rank: bool = True) -> None:
    """Refuse ``what`` unless this process may take ``gb`` more."""
    limit = min(limits(), key=lambda one: one.free_gb(on_each_rank=on_each_rank), default=None)
    if limit is None or gb <= (free := limit.free_gb(on_each_rank=on_each_rank)):
        return
    shared = on_each_rank and limit.ranks > 1
    raise InputError(
        f"{what} needs about {gb:.2g} GB more memory, but {limit.name} of "
        f"{limit.total / 1e9:.3g} GB leaves {free:.2g} GB"
        + f" for each of the {limit.ranks} ranks here" * shared
        + f". {remedy} Or give the job more memory{', or fewer ranks on a node' * shared}."
    )


def limits() -> Iterator[Limit]:
    """Every limit that can be found. One that cannot be read is passed over."""
    status, ranks = _numbers(_PROCESS / "status"), local_ranks()
    own = {name: 1024 * status.get(name, 0) for name in ("VmSize", "VmData", "RssAnon", "VmRSS")}
    # The other ranks run the same program.
    resident = ranks * (own["RssAnon"] or own["VmRSS"])
    with suppress(ImportError):
        import resource

        for which, name, used in (
            (resource.RLIMIT_AS, "the limit on address space (ulimit -v)", own["VmSize"]),
            (resource.RLIMIT_DATA, "the limit on data (ulimit -d)", own["VmData"]),
        ):
            if (soft := resource.getrlimit(which)[0]) != resource.RLIM_INFINITY:
                yield Limit(name, soft, used)
    for folder, kind in _cgroup_folders():
        file, held = _CGROUP_FILES[kind]
        if (total := _text(folder / file).strip()).isdecimal():
            stat = _numbers(folder / "memory.stat")
            used = sum(stat.get(name, 0) for name in held) or resident
            yield Limit("the job's or container's limit (cgroup)", int(total), used, ranks)
    if job := _slurm_bytes():
        yield Limit("the Slurm job's limit", job, resident, ranks)
    with suppress(AttributeError, OSError, ValueError):
        if (machine := os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")) > 0:
            yield Limit("the machine's memory", machine, resident, ranks)


def _cgroup_folders() -> Iterator[tuple[Path, str]]:
    """This process's memory cgroup and those above it, each with the type of its mount."""
    groups = {}
    for controllers, path in re.findall(r"^\d+:(.*?):(.*)$", _text(_PROCESS / "cgroup"), re.M):
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = Path(path)
    mount = r"^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$"
    for root, point, kind, options in re.findall(mount, _text(_PROCESS / "mountinfo"), re.M):
        if kind in groups and (kind == "cgroup2" or "memory" in options.split(",")):
            # A container may see its own group as the top, under another name than the host's.
            group = groups[kind]
            below = group.relative_to(root) if group.is_relative_to(root) else Path()
            yield from ((point / folder, kind) for folder in (below, *below.parents))


def _slurm_bytes() -> int:
    """The job's memory on this node, or 0 if that is not limited or not known."""

    def size(variable: str) -> int:
        found = re.fullmatch(r"(\d+)([KMGT]?)B?", os.environ.get(variable, "").strip().upper())
        return int(found[1]) * _SLURM_UNITS[found[2]] if found else 0

    cpus = whole_number("SLURM_CPUS_ON_NODE")
    return size("SLURM_MEM_PER_NODE") or size("SLURM_MEM_PER_CPU") * cpus


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _numbers(path: Path) -> dict[str, int]:
    return {name: int(n) for name, n in re.findall(r"^(\w+):?\s+(\d+)", _text(path), re.M)}
