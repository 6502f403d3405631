"""How many threads a process takes."""

import os

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from cobaya_xicopula import _threads


@pytest.mark.parametrize(
    ("variables", "allowed_cores", "expected"),
    [
        ({}, 64, 64),
        ({}, 4, 4),
        ({"OMP_NUM_THREADS": "8,2"}, 64, 8),
        ({"OMP_NUM_THREADS": "8"}, 2, 2),
        ({"OMP_NUM_THREADS": "many", "MPI_LOCALNRANKS": "16"}, 64, 4),
        ({"OMPI_COMM_WORLD_LOCAL_SIZE": "128"}, 64, 1),
    ],
)
def test_the_count_follows_the_environment(monkeypatch, variables, allowed_cores, expected):
    monkeypatch.setattr(os, "environ", variables)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(allowed_cores), raising=False)
    assert _threads.thread_count() == expected


def test_the_pools_of_other_libraries_are_capped(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    with threadpool_limits(2):
        _threads.cap_thread_pools()
        assert {pool["num_threads"] for pool in threadpool_info()} == {1}
