"""Runs on two MPI processes."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from study_inputs import NAME, as_file, small_input

from cobaya_xicopula.studies import load_simulations, simulate

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
COBAYA_RUN = str(Path(sys.executable).with_name("cobaya-run"))
PATIENCE_SECONDS = 180

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(MPIEXEC is None, reason="no mpiexec; install the extra 'test'"),
]


@pytest.fixture
def info(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    info = small_input(tmp_path, cache_dir=str(tmp_path / "cache"))
    info["params"]["cl_amplitude"] |= {"ref": [1, 0.1], "proposal": 0.25}
    sampler = {"Rminus1_stop": 1e-9, "output_every": 10, "learn_every": 40}
    return {**info, "sampler": {"mcmc": sampler}, "output": "chain"}


@pytest.fixture
def launch(tmp_path):
    """Starts mpiexec, with its output in the file ``log``, and leaves no process behind."""
    jobs = []

    def start(*arguments):
        with (tmp_path / "log").open("w") as log:
            options = {"stdout": log, "stderr": subprocess.STDOUT, "start_new_session": True}
            jobs.append(
                subprocess.Popen([MPIEXEC, *arguments], stdin=subprocess.DEVNULL, **options)
            )
        return jobs[-1]

    yield start
    for job in jobs:
        job.terminate()
        job.wait()


def rows(rank):
    path = Path(f"chain.{rank}.txt")
    return path.read_text().splitlines()[1:-1] if path.exists() else []


def sample_and_kill(job, count):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while min(len(rows(1)), len(rows(2))) < count:
        assert job.poll() is None and time.monotonic() < deadline, Path("log").read_text()
        time.sleep(0.1)
    tasks = [str(job.pid)]
    for task in tasks:
        tasks += Path(f"/proc/{task}/task/{task}/children").read_text().split()
    for task in tasks:
        os.kill(int(task), signal.SIGKILL)
    job.wait()
    return Path("log").read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="finds the ranks through /proc")
def test_a_run_samples_is_killed_and_resumes(info, launch, tmp_path):
    command = ["-n", "2", COBAYA_RUN, as_file(info, tmp_path)]
    log = sample_and_kill(launch(*command), 150)
    assert log.count("Computing the mask coupling") == 1
    before = [rows(1), rows(2)]
    log = sample_and_kill(launch(*command, "--resume"), max(map(len, before)) + 100)
    assert "Computing the mask coupling" not in log
    assert "have changed" not in log
    assert [rows(rank)[: len(old)] for rank, old in enumerate(before, 1)] == before
    weights, _, amplitude = np.loadtxt(rows(1) + rows(2)).T[:3]
    assert np.average(amplitude, weights=weights) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("rank", [0, 1])
def test_a_failure_on_one_rank_ends_all_with_its_message(info, launch, tmp_path, rank):
    """One node lacks the data file."""
    info["likelihood"][NAME]["data"] = "xi.fits"
    info["output"] = str(tmp_path / "chain")
    (tmp_path / "empty").mkdir()
    folders = [tmp_path / "empty", tmp_path][:: -1 if rank else 1]
    first, second = (["-n", "1", "-wdir", f, COBAYA_RUN, as_file(info, tmp_path)] for f in folders)
    assert launch(*first, ":", *second).wait(PATIENCE_SECONDS) != 0
    assert "xi.fits does not exist" in Path("log").read_text()


def test_simulations_are_the_same_on_two_processes(info, launch, tmp_path):
    command = ["-m", "cobaya_xicopula", "simulate", as_file(info, tmp_path), "-n", "21"]
    job = launch("-n", "2", sys.executable, *command, "--seed", "3", "--output", "two.npz")
    assert job.wait(PATIENCE_SECONDS) == 0, Path("log").read_text()
    alone = simulate(info, simulations=21, seed=3, workers=1)
    assert np.array_equal(load_simulations("two.npz").values, alone.values)
