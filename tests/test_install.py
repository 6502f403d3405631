"""The package as users install it: from a wheel, and from a git URL."""

import os
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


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


@pytest.mark.parametrize("origin", [wheel, git_url])
def test_the_quickstart_runs_from_an_installed_copy(source, tmp_path, origin):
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
    example = work / "quickstart.yaml"
    example.write_text(example.read_text().replace("mcmc:", "mcmc:\n    max_samples: 5"))
    call(python, "-m", "cobaya", "run", "quickstart.yaml", cwd=work)
    assert len((work / "chains/quickstart.1.txt").read_text().splitlines()) == 6
