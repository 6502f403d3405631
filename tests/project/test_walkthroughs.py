"""Each command and each YAML that the README, the tutorial and the page on own surveys show.

The commands run as printed. Only the inputs are made cheap, and simulations fewer.
"""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cobaya import get_model
from cobaya.run import run_script
from cobaya.yaml import yaml_dump, yaml_load, yaml_load_file
from matplotlib.image import imread
from survey_files import KCAP_POINT

from cobaya_xicopula._cli import main

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[2]
FEWER = {"--output report": "--output report --draws 10"}
FEWER |= {"--simulations 4000": "--simulations 300", "--nside 128": "--nside 64"}
# The remaining cosmological parameters share CAMB's transfer functions.
FIXED = {"omch2": 0.12, "ombh2": 0.0225, "ns": 0.97}
SHORT = {"max_samples": 150, "seed": 1, "measure_speeds": False}
SHORT_NESTED = {"n_eff": 150, "n_live": 60, "f_live": 0.5, "n_networks": 0, "seed": 1}
SHORT_NESTED |= {"nautilus_options": {"n_batch": 30, "n_update": 60}}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def commands(page):
    return [line for block in blocks(page, "sh") for line in block.splitlines()]


def follow(line, monkeypatch):
    """Run the line, within this process if it is ours or Cobaya's. Others return their output."""
    for many, few in FEWER.items():
        line = line.replace(many, few)
    program, *arguments = shlex.split(line, comments=True)
    if program == "cd":
        monkeypatch.chdir(*arguments)
    elif program == "xicopula":
        assert main(arguments) == 0, line
    elif program == "cobaya-run":
        run_script(arguments)
    else:
        line = re.sub("^python", lambda _: shlex.quote(sys.executable), line)
        return subprocess.check_output(line, shell=True, text=True)
    return ""


def cheapen(path, fixed, **options):
    info = yaml_load_file(path)
    info["params"] |= FIXED | fixed
    info["theory"]["camb"]["extra_args"]["k_per_logint"] = 4
    info["sampler"]["mcmc"] |= SHORT
    next(iter(info["likelihood"].values())).update(options)
    Path(path).write_text(yaml_dump(info))


@pytest.fixture
def kids(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Should a file be missing, no download leaves the machine.
    monkeypatch.setattr("urllib.request.urlopen", None)
    return shared / "surveys" / "kids1000"


def put_published_files(kids):
    Path("kids1000").mkdir()
    shutil.copyfile(kids / "xipm_final.fits", "kids1000/xipm.fits")
    shutil.copyfile(kids / "pair_counts_9_bins.ascii", "kids1000/pair_counts.txt")
    for name in ("cosebis.fits", "bandpowers.fits"):
        shutil.copyfile(kids.parent / "statistics" / "kids1000" / name, f"kids1000/{name}")


def test_the_readme_names_targets_that_make_has():
    for line in commands("README.md"):
        words = shlex.split(line, comments=True)
        plan = subprocess.run([*words, "--dry-run"], cwd=ROOT, capture_output=True, text=True)
        assert {"run": "cobaya-run", "test": "pytest"}[words[1]] in plan.stdout


def test_the_one_line_of_the_readme_is_the_published_analysis(kids):
    put_published_files(kids)
    theory = {"camb": {"extra_args": {"halofit_version": "mead2016"}}}
    cosmology = {name: value for name, value in KCAP_POINT.items() if "kids" not in name}
    info = yaml_load(blocks("README.md", "yaml")[2]) | {"theory": theory, "params": cosmology}
    model = get_model(info)
    assert np.isfinite(model.logpost({name: KCAP_POINT[name] for name in model.prior.params}))
    (likelihood,) = model.likelihood.values()
    chi_square = likelihood.distribution().goodness_of_fit(likelihood.data.values)
    assert chi_square == pytest.approx(265, abs=10)


def test_the_tutorial_ends_in_contours(kids, monkeypatch):
    printed = ""
    for line in commands("docs/tutorial.md"):
        if "fetch" in line:
            shown, sampler = map(yaml_load, blocks("docs/tutorial.md", "yaml"))
            assert shown["likelihood"] == yaml_load_file("kids1000.yaml")["likelihood"]
            put_published_files(kids)
            shifts = {f"kids_dz_{i}": 0 for i in range(1, 6)}
            narrow = {"prior": [0.69, 0.71], "drop": True}
            fixed = {"h": narrow, "HMCode_A_baryon": 2.6, "kids_delta_c": 0, **shifts}
            cheapen("kids1000.yaml", fixed, k_max_per_mpc=3)
            sampler["sampler"]["cobaya_xicopula.Nautilus"] |= SHORT_NESTED
            Path("kids1000.yaml").write_text(yaml_dump(yaml_load_file("kids1000.yaml") | sampler))
        printed += follow(line, monkeypatch)
    (s8,) = re.findall(r"^S8 = (\S+) \+/-", printed, re.MULTILINE)
    assert float(s8) == pytest.approx(0.76, abs=0.03)
    assert "density: gaussian" in Path("chains/gaussian.updated.yaml").read_text("utf-8")
    assert imread("both/posteriors.png").std() > 0.05
    assert "Warning" not in Path("report/index.html").read_text("utf-8")
    fit = Path("report/goodness_of_fit.tex").read_text("utf-8")
    assert float(*re.findall(r"225 & \$([\d.]+)", fit)) == pytest.approx(265, abs=10)


def test_the_readmes_own_survey_goes_through_its_page_and_samples(kids, monkeypatch, caplog):
    Path("survey").mkdir()
    shutil.copyfile(kids / "xipm_final.fits", "survey/xipm.fits")
    shutil.copyfile(kids / "footprint_n256_nested.fits.gz", "survey/footprint.fits")
    *first_screen, _, text = blocks("README.md", "yaml")
    Path("survey.yaml").write_text(text)
    info, *others = [line for line in commands("docs/own-survey.md") if "survey.yaml" in line]
    (options,) = yaml_load(text)["likelihood"].values()
    for block in first_screen:
        ((name, shown),) = yaml_load(block)["likelihood"].items()
        assert name.removeprefix("cobaya_xicopula.") in ("XiGaussian", "XiCopula")
        assert shown.items() <= options.items()
    follow(info, monkeypatch)
    assert [r.message for r in caplog.records if r.levelname == "WARNING"] == []

    cheapen("survey.yaml", {"H0": 70, "HMCode_logT_AGN": 7.8})
    for line in (*others, "cobaya-run survey.yaml"):
        follow(line, monkeypatch)
    assert imread("shifts/posteriors.png").std() > 0.05
    assert "XiJoint" in Path("check/index.html").read_text("utf-8")
    assert np.loadtxt("chains/survey.1.txt")[50:, 2].mean() == pytest.approx(0.77, abs=0.03)
