"""The limits on memory, read from made-up system files, and the refusals that follow."""

import os
import resource
import tracemalloc

import numpy as np
import pytest
from setups import rectangle, small_model
from study_inputs import small_input

from cobaya_xicopula import InputError, _memory
from cobaya_xicopula._coupling import cache, exact, masked_sky
from cobaya_xicopula._memory import free_memory_gb, require_memory
from cobaya_xicopula._ranks import local_ranks
from cobaya_xicopula.studies import simulate
from cobaya_xicopula.studies._simulate import SimulationRequest, memory

GB = 10**9
MASK = rectangle(16, (0, 70), (-15, 25))


@pytest.fixture
def system(tmp_path, monkeypatch):
    """A machine of 100 GB without limits, and a function that writes its files."""

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(str(text).format(top=tmp_path))

    for name in [name for name in os.environ if name.startswith("SLURM") or "LOCAL" in name]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(_memory, "_PROCESS", tmp_path / "self")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (resource.RLIM_INFINITY,) * 2)
    sizes, real = {"SC_PHYS_PAGES": 10**8, "SC_PAGE_SIZE": 1000}, os.sysconf
    monkeypatch.setattr(os, "sysconf", lambda name: sizes.get(name) or real(name))
    write({"self/status": "Name:\tpython\nVmSize:\t 1000000 kB\nRssAnon:\t  250000 kB\n"})
    return write


def free(*, on_each_rank=True):
    return pytest.approx(free_memory_gb(on_each_rank=on_each_rank))


def test_the_address_space_counts_what_is_mapped_and_is_not_shared(system, monkeypatch):
    assert free() == 100 - 0.256
    limits = {resource.RLIMIT_AS: 3 * GB, resource.RLIMIT_DATA: resource.RLIM_INFINITY}
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (limits[kind], resource.RLIM_INFINITY))
    monkeypatch.setenv("MPI_LOCALNRANKS", "4")
    assert free() == 3 - 1.024
    with pytest.raises(InputError, match=r"It needs about 2.5 GB.*ulimit -v\) of 3 GB leaves 2 GB"):
        require_memory(2.5, "It", "Do less.")


def test_the_tightest_cgroup_of_version_2_counts_without_its_file_cache(system):
    system(
        {
            "self/cgroup": "0::/job/step/task\n",
            "self/mountinfo": "30 24 0:26 / {top}/cg rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n",
            "cg/job/step/task/memory.max": "max\n",
            "cg/job/step/memory.max": f"{8 * GB}\n",
            "cg/job/memory.max": f"{4 * GB}\n",
            "cg/job/memory.stat": f"anon {GB}\nfile {3 * GB}\nshmem {GB // 2}\n",
        }
    )
    assert free() == 2.5


@pytest.mark.parametrize("root, folder", [("/", "mem/docker/a"), ("/docker/a", "mem")])
def test_a_cgroup_of_version_1_is_found_on_a_host_and_in_a_container(system, root, folder):
    system(
        {
            "self/cgroup": "5:cpu,cpuacct:/other\n4:memory:/docker/a\n0::/\n",
            "self/mountinfo": "33 32 0:30 / {top}/cpu rw - cgroup cgroup rw,cpu,cpuacct\n"
            f"36 32 0:33 {root} {{top}}/mem rw - cgroup cgroup rw,memory\n",
            "cpu/memory.limit_in_bytes": GB,
            "mem/memory.limit_in_bytes": 2**63 - 4096,
        }
    )
    system({f"{folder}/memory.limit_in_bytes": 2 * GB})
    assert free() == 2 - 0.256
    system({f"{folder}/memory.stat": f"rss 5\ntotal_cache {GB}\ntotal_rss {GB}\n"})
    assert free() == 1


@pytest.mark.parametrize(
    "variables, total, ranks",
    [
        ({"MEM_PER_NODE": "4096"}, 2**32, 1),
        ({"MEM_PER_NODE": "4G", "NTASKS": "8"}, 2**32, 1),
        ({"MEM_PER_NODE": "0"}, 100 * GB, 1),
        ({"MEM_PER_NODE": "plenty", "MEM_PER_CPU": "1024"}, 100 * GB, 1),
        ({"MEM_PER_CPU": "512", "CPUS_ON_NODE": "8", "STEP_TASKS_PER_NODE": "4"}, 2**32, 4),
        ({"MEM_PER_NODE": "4096", "STEP_TASKS_PER_NODE": "4(x2),3", "NODEID": "2"}, 2**32, 3),
    ],
)
def test_a_slurm_job_is_shared_by_its_ranks(system, monkeypatch, variables, total, ranks):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert local_ranks() == ranks
    assert free(on_each_rank=False) == total / GB - ranks * 0.256
    assert free() == total / GB / ranks - 0.256


def test_a_large_set_up_is_refused_before_any_transform(system, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "2000")
    monkeypatch.setattr(masked_sky, "kernel_of", None)
    with pytest.raises(InputError, match=r"ell_exact 140.*Slurm job.*Lower ell_exact"):
        small_model(MASK, [240, 540], ell_exact=140)
    with pytest.raises(InputError, match=r"120 angular bins.*fewer angular bins"):
        small_model(MASK, np.geomspace(0.5, 900, 61), bins=(1,), ell_exact=90)
    with pytest.raises(InputError, match=r"4200 points.*scale cuts"):
        small_model(MASK, np.geomspace(1, 900, 21), bins=range(1, 15))
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "270")
    with pytest.raises(InputError, match=r"mask at nside 16.*precompute"):
        small_model(MASK, [240, 541], ell_exact=4)


def test_the_estimate_covers_what_the_exact_block_allocates(monkeypatch, tmp_path):
    monkeypatch.setenv("XICOPULA_CACHE", str(tmp_path))
    asked = []
    monkeypatch.setattr(exact, "require_memory", lambda gb, *_, **__: asked.append(gb))
    tracemalloc.start()
    small_model(MASK, [240, 540, 1200], estimator="map", ell_exact=40)
    peak = tracemalloc.get_traced_memory()[1] / GB
    tracemalloc.stop()
    assert asked[0] < asked[1]
    assert 0.9 * peak < asked[1] < 2 * peak


def test_memory_that_runs_out_all_the_same_gives_no_traceback(monkeypatch, tmp_path):
    monkeypatch.setenv("XICOPULA_CACHE", str(tmp_path))
    monkeypatch.setitem(cache.SCHEMES, "accurate", lambda _: np.empty(2**59))
    with pytest.raises(InputError, match="memory ran out while computing the mask coupling"):
        small_model(MASK, [240, 540], ell_exact=4)


def test_simulations_take_as_many_workers_as_fit(system, monkeypatch, tmp_path):
    survey = small_model(MASK, [240, 540], estimator="map", ell_exact=4).survey
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "4000")
    monkeypatch.setattr(memory, "thread_count", lambda: 16)

    def workers(nside, asked=None):
        request = SimulationRequest(100, 0, "gaussian", None, nside, asked, force=False)
        return memory.choose_workers(survey, 6, nside, request)

    assert (workers(256), workers(1024), workers(1024, asked=2)) == (16, 4, 2)
    with pytest.raises(InputError, match=r"nside 1024 with 8 workers.*fewer --workers"):
        workers(1024, asked=8)
    with pytest.raises(InputError, match=r"Simulating 2 bins at nside 2048 needs"):
        simulate(small_input(tmp_path, estimator="pairs"), simulations=1, nside=2048)
