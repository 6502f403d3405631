"""What any published survey does, shown on a small one that is declared here."""

import hashlib
import importlib
import subprocess
import sys
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import numpy as np
import pytest
from cobaya import run
from cobaya.install import install
from cobaya.log import LoggedError
from cobaya.model import get_model
from cobaya.yaml import yaml_dump, yaml_load
from scipy.stats import multivariate_normal
from study_inputs import small_input

import cobaya_xicopula
from cobaya_xicopula import (
    DESY3,
    HSCY3,
    DESY1_3x2pt,
    DESY3_3x2pt,
    KiDS1000,
    KiDSLegacy,
    XiJoint,
    studies,
)
from cobaya_xicopula._formats import read_data, write_data

DECLARATION = """
survey: toy
files:
  xi.fits: {{url: "{address}/xi.fits", sha256: "{sha256}"}}
  nz.txt: {{url: "{address}/nz.txt", git_blob: "{blob}"}}
data: published:xi.fits
nz: published:nz.txt
disc_area_deg2: 1500
nside: 32
estimator: map
ell_exact: 10
n_eff_per_arcmin2: [4, 4.4]
sigma_e_per_component: 0.28
additive_terms:
  c_term: {{parameters: [c], templates: 1.0e-7}}
params:
  toy_dz_1: {{prior: {{dist: norm, loc: 0, scale: 0.02}}}}
  toy_dz_2: {{prior: {{dist: norm, loc: 0, scale: 0.03}}}}
  toy_c: {{prior: {{dist: norm, loc: 0, scale: 1}}}}
prior_correlations:
  dz: {{parameters: [dz_1, dz_2], correlation: [[1, 0.5], [0.5, 1]]}}
"""
TOY = "toy_survey.Toy"
COSMOLOGY = {"As": 2e-9, "omch2": 0.12, "ombh2": 0.022, "H0": 70, "ns": 0.97, "mnu": 0}
CAMB = {"camb": {"extra_args": {"halofit_version": "takahashi", "k_per_logint": 4}}}


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *args):
        pass


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """The class, whose files are in `released` and on a server on the loopback interface."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.syspath_prepend(tmp_path)
    (released := tmp_path / "released").mkdir()
    small_input(released)
    z = np.linspace(0, 2, 41)
    np.savetxt(released / "nz.txt", np.c_[z, np.exp(-(((z[:, None] - [0.6, 1]) / 0.2) ** 2))])
    blob = subprocess.check_output(["git", "hash-object", released / "nz.txt"], text=True).strip()
    sha256 = hashlib.sha256((released / "xi.fits").read_bytes()).hexdigest()
    (package := tmp_path / "toy_survey").mkdir()
    (package / "__init__.py").write_text(
        "from cobaya_xicopula import PublishedSurvey\n\nclass Toy(PublishedSurvey):\n    pass\n"
    )
    with HTTPServer(("127.0.0.1", 0), partial(Quiet, directory=released)) as server:
        address = f"http://127.0.0.1:{server.server_port}"
        text = DECLARATION.format(address=address, sha256=sha256, blob=blob)
        (package / "Toy.yaml").write_text(text)
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield importlib.import_module("toy_survey").Toy
        server.shutdown()
        thread.join()
    del sys.modules["toy_survey"]


def toy_input(params=None, **options):
    likelihood = {TOY: {"path": "released", **options}}
    return {"theory": CAMB, "likelihood": likelihood, "params": COSMOLOGY | (params or {})}


def test_a_survey_is_its_theory_and_likelihood_spelt_out(toy):
    point = {"toy_dz_1": 0.01, "toy_dz_2": -0.02, "toy_c": 0.5}
    own = toy.resolved_options({"path": "released"}, None)
    plain = {name: own[name] for name in XiJoint.get_defaults()}
    theory = {"cobaya_xicopula.ShearSpectra": {"nz": "released/nz.txt", "survey": "toy"}}
    blocks = {"joint": {"external": XiJoint, **plain}}
    spelt = get_model({"theory": CAMB | theory, "likelihood": blocks, "params": COSMOLOGY | point})
    assert plain["covariance"] == "anchored"
    assert get_model(toy_input()).loglike(point)[0] == pytest.approx(spelt.loglike({})[0], abs=1e-9)


def test_cobaya_install_gets_the_files_and_a_run_finds_them(toy, tmp_path):
    info = toy_input(path=None) | {"packages_path": str(tmp_path / "packages")}
    with pytest.raises(LoggedError, match=r"(?s)cobaya-install.*data/toy:.*/nz.txt.*/xi.fits"):
        get_model(info)
    assert install(TOY, path="packages", no_set_global=True)
    assert sorted(path.name for path in Path("packages/data/toy").iterdir()) == [
        "nz.txt",
        "xi.fits",
    ]
    assert len(get_model(info).likelihood[TOY].data) == 6


def test_checksums_may_be_in_capitals(toy):
    declared = toy.get_defaults()["files"]
    files = {
        name: {key: value if key == "url" else value.upper() for key, value in entry.items()}
        for name, entry in declared.items()
    }
    assert files != declared
    assert toy.resolved_options({"path": "released", "files": files}, None)["nz"] == (
        "released/nz.txt"
    )


@pytest.mark.parametrize("url", ["127.0.0.1/xi.fits", "xi.fits", "http://[1", "https:///a", None])
def test_an_address_that_is_none_is_named_and_leaves_no_folder(toy, monkeypatch, caplog, url):
    files = [replace(toy.published_files()[0], url=url)]
    monkeypatch.setattr(toy, "published_files", lambda: files)
    assert not toy.install(path="packages")
    assert f"xi.fits has the url {url!r}. Give a whole address" in caplog.text
    assert not Path("packages").exists()


def test_a_failed_install_gives_the_addresses_and_the_folder(toy, tmp_path, caplog):
    Path("released/xi.fits").unlink()
    assert not toy.install(path="packages")
    assert str(tmp_path / "packages/data/toy") in caplog.text
    assert all(file.url in caplog.text for file in toy.published_files())


def test_options_replace_the_surveys_and_take_their_parameters_along(toy):
    write_data("mine.fits", replace(read_data("released/xi.fits"), values=np.full(6, 1e-6)))
    Path("released/xi.fits").unlink()
    changes = {"data": "mine.fits", "bins": [2], "additive_terms": None, "survey": "mine"}
    model = get_model(toy_input(ia_pivot_redshift=0.3, **changes))
    likelihood = model.likelihood[TOY]
    assert list(model.prior.params) == ["mine_dz_2"]
    assert likelihood.data.values.tolist() == [1e-6] * 2
    assert likelihood.options["n_eff_per_arcmin2"] == [4.4]
    assert model.theory[f"{TOY}.spectra"].ia_pivot_redshift == 0.3


def test_a_prior_whose_parameters_are_all_fixed_is_one(toy):
    model = get_model(toy_input({"toy_dz_1": 0.5, "toy_dz_2": -0.1}))
    assert model.logprior({"toy_c": 0}) == pytest.approx(-np.log(2 * np.pi) / 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"density": "student"}, "density is 'student'"),
        ({"data": "published:other.fits"}, "no published:other.fits"),
        ({"path": "absent"}, "xicopula fetch toy --output absent"),
        ({"files": {"xi.fits": {"url": "x"}}}, "sha256 or git_blob"),
        ({"files": {"xi.fits": {"url": "file:///x", "sha256": "a" * 40}}}, "64 hexadecimal"),
        ({"files": {"xi.fits": {"url": "file:///x", "git_blob": 10**39}}}, "40 hex.*in quotes"),
        ({"files": {"x": {"url": "file:///x", "sha256": "a" * 64, "size": "3 MB"}}}, "of bytes"),
    ],
)
def test_bad_options_stop_the_initialisation(toy, options, message):
    with pytest.raises(LoggedError, match=message):
        get_model(toy_input(**options))


def test_a_chain_resumes_from_another_folder_and_is_reweighted(toy, caplog):
    def chain(samples, **options):
        sampler = {"mcmc": {"max_samples": samples, "measure_speeds": False, "seed": 1}}
        info = toy_input({"toy_gof_chi2": None}, density="gaussian", **options)
        return info | {"sampler": sampler, "output": "chain"}

    run(chain(5))
    Path("released").rename("moved")
    assert len(run(chain(9, path="moved"), resume=True)[1].products()["sample"]) == 9
    assert len(run("chain.updated.yaml", resume=True)[1].products()["sample"]) >= 9
    assert "have changed" not in caplog.text
    swap = {"remove": {"likelihood": [TOY], "prior": ["toy_dz"]}, "suffix": "joint"}
    swap["add"] = {"likelihood": {TOY: {"path": "moved"}}}
    (samples,) = run({"output": "chain", "post": swap})[1].products()["sample"]
    last = samples.data.iloc[-1]
    model = get_model(toy_input({"toy_gof_chi2": None}, path="moved"))
    direct = model.logposterior({name: last[name] for name in model.prior.params})
    assert -last["minuslogpost"] == pytest.approx(direct.logpost, abs=1e-4)
    assert last["toy_gof_chi2"] == pytest.approx(direct.derived[0], rel=1e-4)


def test_the_commands_take_a_survey(toy):
    info = toy_input()
    mock = studies.mock(info, at={"toy_c": 2})
    assert mock.values - studies.mock(info).values == pytest.approx([2e-7] * 6)
    assert studies.spectra(info, ell_max=100)[1].shape[1:] == (2, 2)
    comparison = studies.compare(info, {"toy_c": np.linspace(-5, 5, 7)})
    assert list(comparison.posteriors) == ["XiGaussian", "XiCopula", "XiJoint"]


@pytest.mark.slow
def test_the_manuals_recipe_for_modes_that_are_correlated_with_m(toy):
    page = (Path(__file__).parents[2] / "docs" / "surveys.md").read_text("utf-8")
    recipe = yaml_load(page.rpartition("```yaml")[2].partition("```")[0])
    own = Path("toy_survey/Toy.yaml")
    own.write_text(yaml_dump(yaml_load(own.read_text()) | recipe | {"additive_terms": None}))
    z = np.linspace(0, 2, 41)
    # Each mode is the derivative of one bin by a shift of 0.01.
    offsets = (z - np.c_[[0.6, 1]]) / 0.2
    slopes = 0.01 * 2 * offsets / 0.2 * np.exp(-(offsets**2)) / (0.2 * np.pi**0.5)
    np.savez("modes.npz", z=z, U=np.eye(2)[:, :, None] * slopes)
    model = get_model(toy_input({"mine_dz_2": {"prior": [-1, 1]}}, density="gaussian"))

    names = [f"mine_{name}" for name in recipe["prior_correlations"]["calibration"]["parameters"]]
    scales = [0.006, 0.007, 1, 1]
    cov = np.outer(scales, scales) * recipe["prior_correlations"]["calibration"]["correlation"]
    point = dict(zip(names, [0.004, -0.002, 0.5, -1.5], strict=True))
    expected = multivariate_normal([-0.003, 0.006, 0, 0], cov).logpdf(list(point.values()))
    assert model.logprior(point | {"mine_dz_2": 0}) == pytest.approx(expected - np.log(2), abs=1e-5)

    def mean(**changes):
        model.loglike(dict.fromkeys(model.prior.params, 0) | changes)
        return model.likelihood[TOY].distribution().mean

    by_mode, by_shift = mean(mine_nz_mode_2=1) - mean(), mean(mine_dz_2=0.01) - mean()
    assert by_mode == pytest.approx(by_shift, abs=0.05 * np.abs(by_shift).max())


def test_without_tatt_a_survey_samples_no_tidal_torque():
    params = DESY3.get_modified_defaults(DESY3.get_defaults(), {"ia_model": "nla"})["params"]
    assert [name for name in params if "A" in name] == ["des_A_IA", "des_eta_IA"]


@pytest.mark.parametrize(
    ("cls", "paper"),
    [
        *((KiDS1000, "2007.15633"), (DESY3, "2105.13543"), (HSCY3, "2304.00702")),
        *((DESY1_3x2pt, "1708.01530"), (DESY3_3x2pt, "2105.13549"), (KiDSLegacy, "298.A-5015")),
    ],
)
def test_a_survey_shows_all_options_and_credits_its_papers(cls, paper):
    shown = yaml_load(cls.get_defaults(return_yaml=True, yaml_expand_defaults=False))
    defaults = cls.get_defaults()
    assert shown == {name: defaults[name] for name in shown}
    theory = cobaya_xicopula.AngularSpectra.get_defaults(
        return_yaml=True, yaml_expand_defaults=False
    )
    others = yaml_load(theory) | yaml_load(XiJoint.get_defaults(return_yaml=True))
    assert set(others) - set(shown) == {"stop_at_error"}
    assert paper in cls.get_bibtex()
    assert "2604.07336" in cls.get_bibtex()
    for file in cls.published_files():
        assert len(file.url.split("/")[5]) == 40
