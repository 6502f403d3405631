"""The package as users install it: from a wheel, and from a git URL."""

import os
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import numpy as np
import pytest
from cobaya.yaml import yaml_dump, yaml_load_file
from survey_files import files_of

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[2]


def call(*command, cwd):
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    clean["COBAYA_NOMPI"] = "1"  # a borrowed mpi4py does not find its library
    done = subprocess.run(command, cwd=cwd, env=clean, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """A copy of the project without build products."""
    left_out = shutil.ignore_patterns(".*", "build", "dist", "chains", "*.egg-info", "__pycache__")
    return shutil.copytree(ROOT, tmp_path / "source", ignore=left_out)


def wheel(source):
    call(sys.executable, "-m", "build", "--no-isolation", cwd=source)
    (built,) = source.glob("dist/*.whl")
    return str(built)


def git_url(source):
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for command in (["init"], ["add", "."], [*author, "commit", "--message", "Test"]):
        call("git", *command, cwd=source)
    return f"git+{source.as_uri()}"


def installed(source, tmp_path, origin):
    """The Python of a new environment with the package, and a folder with its examples."""
    # The new environment borrows the dependencies, but no editable install, so it needs no network.
    venv.create(tmp_path / "env", symlinks=True)
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    python, work = tmp_path / "env/bin/python", tmp_path / "work"
    work.mkdir()
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed")
    call(python, "-m", "pip", "install", *offline, origin(source), cwd=work)
    shutil.rmtree(source)

    def files(folder):
        found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
        return {path for path in found if "__pycache__" not in path.parts}

    assert files(ROOT / "cobaya_xicopula") <= files(packages / "cobaya_xicopula")
    call(python.with_name("xicopula"), "init", ".", cwd=work)
    assert files(ROOT / "yaml_examples") <= files(work)
    assert {path for path in files(ROOT / "data") if path.suffix != ".py"} == files(work / "data")
    return python, work


def rows_sampled(python, work, name, **options):
    info = yaml_load_file(str(work / f"{name}.yaml"))
    next(iter(info["likelihood"].values())).update(options)
    info["sampler"]["mcmc"] |= {"max_samples": 2, "measure_speeds": False, "oversample_thin": False}
    (work / "short.yaml").write_text(yaml_dump(info))
    call(python, "-m", "cobaya", "run", "short.yaml", cwd=work)
    return len(np.loadtxt(work / f"chains/{name}.1.txt"))


@pytest.mark.parametrize("origin", [wheel, git_url])
def test_the_quickstart_runs_from_an_installed_copy(source, tmp_path, origin):
    assert rows_sampled(*installed(source, tmp_path, origin), "quickstart") == 2


def test_the_surveys_run_from_a_wheel(source, tmp_path, shared):
    python, work = installed(source, tmp_path, wheel)
    for name in ("kids1000", "des_y3", "hsc_y3"):
        assert rows_sampled(python, work, name, **files_of(name, shared)) == 2
