"""The cache of mask couplings under damage, races and unwritable folders."""

import errno
import logging
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from setups import rectangle, small_model, toy_spectra
from study_inputs import as_file, small_input

from cobaya_xicopula._cli import main
from cobaya_xicopula._coupling import cache

pytestmark = pytest.mark.slow

MASK = rectangle(16, (0, 70), (-15, 25))
BUILD = "import logging, test_cache as t; logging.basicConfig(level=20); print(t.result())"
# Dies with half of the entry written.
KILLED = """
import os, signal, numpy, test_cache
def die(file, **arrays):
    file.write(b"PK" + bytes(999)); file.flush(); os.kill(os.getpid(), signal.SIGKILL)
numpy.savez = die
test_cache.result()
"""


def result(mask=MASK, edges=(240, 540, 1200), **options):
    model = small_model(mask, edges, **{"estimator": "map", "ell_exact": 10, **options})
    return model.copula(toy_spectra(model.ell)).logpdf(model.mean(1.1 * toy_spectra(model.ell)))


def start(code):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    here = Path(__file__).parent
    code = f"import sys; sys.path.append({str(here)!r})\n{code}"
    return subprocess.Popen([sys.executable, "-c", code], cwd=here.parent, **pipes)


@pytest.fixture(scope="module")
def expected():
    return pytest.approx(result(), abs=1e-9)


@pytest.fixture
def folder(expected, tmp_path, monkeypatch):
    monkeypatch.setenv("XICOPULA_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def builds(monkeypatch):
    recipes = []
    for name, build in list(cache.SCHEMES.items()):
        monkeypatch.setitem(cache.SCHEMES, name, lambda r, b=build: recipes.append(r) or b(r))
    return recipes


def test_entries_are_keyed_by_all_that_they_depend_on(folder, builds, expected, monkeypatch):
    assert result() == result(MASK.astype(bool)) == expected
    assert result(sigma_e=0.3, bins=(2, 4)) != expected
    assert len(builds) == 1
    changes = [
        {"mask": np.roll(MASK, 64)},
        {"edges": (240, 540, 1201)},
        {"statistics": ["xip"]},
        {"pixel_window": True},
        {"scheme": "paper"},
        {"ell_exact": 11},
        {"mask_kind": "coverage"},
    ]
    for change in changes:
        result(**change)
    monkeypatch.setattr(cache, "FORMAT_VERSION", cache.FORMAT_VERSION + 1)
    result()
    assert len(builds) == len(list(folder.glob("*.npz"))) == 2 + len(changes)


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:9000] + bytes(8) + b[9008:]],
    ids=["empty", "truncated", "altered"],
)
def test_a_damaged_entry_is_rebuilt(folder, builds, expected, damage, caplog):
    result()
    (entry,) = folder.glob("*.npz")
    entry.write_bytes(damage(entry.read_bytes()))
    assert result() == result() == expected
    assert len(builds) == 2
    assert "damaged" in caplog.text


def test_a_builder_killed_while_writing_leaves_nothing_in_the_way(folder, expected):
    assert start(KILLED).wait(timeout=120) == -signal.SIGKILL
    assert [entry.description for entry in cache.list_entries(folder)] == ["unfinished"]
    assert result() == expected
    assert [entry.path.suffix for entry in cache.list_entries(folder)] == [".npz"]


def test_racing_jobs_build_once(folder, expected):
    outputs = [job.communicate(timeout=120) for job in [start(BUILD) for _ in range(3)]]
    assert [float(out) for out, _ in outputs] == [expected] * 3
    assert sum("Computing the mask coupling" in log for _, log in outputs) == 1


def test_a_full_disk_gives_the_right_result_and_a_warning(folder, expected, monkeypatch, caplog):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    assert result() == expected
    assert "No space left" in caplog.text
    assert cache.list_entries(folder) == []


def test_a_read_only_folder_is_read_and_otherwise_does_no_harm(
    folder, builds, expected, monkeypatch, caplog
):
    """Permissions do not bind the superuser, so the calls that write are made to fail."""
    result()
    path_open = Path.open

    def refuse(*args, **kwargs):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    monkeypatch.setattr(cache.FileLock, "acquire", refuse)
    monkeypatch.setattr(
        Path, "open", lambda p, mode="r", **k: (path_open if "r" in mode else refuse)(p, mode, **k)
    )
    assert result() == expected
    assert len(builds) == 1
    assert result(ell_exact=11) == pytest.approx(result(), abs=0.1)
    assert "Read-only" in caplog.text


def test_precompute_fills_the_cache_and_cache_lists_and_clears_it(tmp_path, capsys, caplog):
    folder = tmp_path / "mine"
    path = as_file(small_input(tmp_path, cache_dir=str(folder)), tmp_path)
    assert main(["precompute", path]) == 0
    (entry,) = folder.glob("*.npz")
    (folder / "notes.npz").write_text("mine")
    caplog.clear()
    with caplog.at_level(logging.INFO):
        assert main(["info", path]) == 0
    assert "Computing" not in caplog.text

    capsys.readouterr()
    assert main(["cache", "--cache-dir", str(folder)]) == 0
    listing = capsys.readouterr().out
    assert entry.name in listing
    assert "deg² at nside 32, 2 angular bins" in listing
    assert main(["cache", "clear", "--cache-dir", str(folder)]) == 0
    assert [path.name for path in folder.glob("*.npz")] == ["notes.npz"]


def test_precompute_fails_if_it_cannot_save(tmp_path, capsys):
    info = small_input(tmp_path, cache_dir=str(tmp_path / "cl.txt" / "cache"))
    assert main(["precompute", as_file(info, tmp_path)]) == 1
    assert "could not be saved" in capsys.readouterr().err
