"""Settings and fixtures for the whole suite."""

import os

# Two test workers, each with a thread pool, would only slow each other down.
os.environ.setdefault("OMP_NUM_THREADS", "1")

from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("XICOPULA_SHARED", ROOT.parent / "shared"))
LONGEST = {
    *("test_walkthroughs", "test_model_reference", "test_model_pairs", "test_examples"),
    *("test_install", "test_emulator_command", "test_published_surveys", "test_mpi"),
}


@pytest.fixture(scope="session")
def shared():
    """The folder of reference simulations and survey files, which is not distributed."""
    if not (SHARED / "reference").is_dir():
        pytest.skip(f"no reference files in {SHARED}; set XICOPULA_SHARED to their folder")
    return SHARED


@pytest.fixture(scope="session")
def stand_ins(tmp_path_factory):
    """For a survey's name, the options that point it at files which the tests have made."""
    from stand_in_surveys import write_stand_ins

    return cache(lambda name: write_stand_ins(name, tmp_path_factory.mktemp(name)))


@pytest.fixture(scope="session")
def survey_files(stand_ins):
    """The same for the real files where the shared folder is there, and otherwise the stand-ins."""
    from survey_files import files_of

    return (lambda name: files_of(name, SHARED)) if (SHARED / "reference").is_dir() else stand_ins


@pytest.fixture(scope="session", autouse=True)
def cache_dir(tmp_path_factory):
    """One cache for the run, shared by its workers, and never the user's own."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache"
    os.environ["XICOPULA_CACHE"] = os.environ.get("XICOPULA_TEST_CACHE", str(folder))
    return Path(os.environ["XICOPULA_CACHE"])


def pytest_collection_modifyitems(items):
    """Start with the longest files, so that neither worker is left with one of them at the end."""
    items.sort(key=lambda item: item.path.stem not in LONGEST)
