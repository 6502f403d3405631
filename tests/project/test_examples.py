"""Every example, as `xicopula init` writes it."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cobaya import run
from cobaya.input import load_info_overrides
from cobaya.model import get_model
from survey_files import POINTS, coarse_disc, files_of

from cobaya_xicopula import InputError
from cobaya_xicopula.studies import init
from cobaya_xicopula.studies._shared.analysis import Analysis, Pipeline

pytestmark = pytest.mark.slow

EXAMPLES = sorted(p.stem for p in (Path(__file__).parents[2] / "yaml_examples").glob("*.yaml"))
FORECASTS = {"euclid_like": 336, "lsst_like": 240}
# It needs other surveys' data and an emulator, and has a test of its own.
EXAMPLES.remove("kids_planck_desi")
NESTED = ["des_kids", "des_y1_3x2pt", "des_y3_3x2pt", "kids_legacy"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    init(".")
    return tmp_path


@pytest.mark.parametrize(("name", "points"), FORECASTS.items())
def test_a_forecast_needs_no_download_and_its_mock_has_scatter(folder, name, points):
    info = load_info_overrides(f"{name}.yaml")
    info["likelihood"]["cobaya_xicopula.XiJoint"]["ell_exact"] = 8
    analysis = Analysis(info)
    analysis.move_to()
    misfit = analysis.likelihood.distribution().goodness_of_fit(analysis.likelihood.data.values)
    assert misfit == pytest.approx(points, abs=3 * np.sqrt(2 * points))


@pytest.mark.parametrize("name", NESTED)
def test_an_example_for_nested_sampling_fits_its_data(folder, name, shared):
    info = load_info_overrides(f"{name}.yaml")
    surveys = ["des_y3", "kids1000"] if name == "des_kids" else [name]
    for block, survey in zip(info["likelihood"].values(), surveys, strict=True):
        block |= files_of(name, shared) | coarse_disc(survey)
    assert list(info["sampler"]) == ["cobaya_xicopula.Nautilus"]
    pipeline = Pipeline(info)
    found = pipeline.model.logposterior(pipeline.reference, as_dict=True)
    assert np.isfinite(found["logpost"])
    for likelihood in pipeline.model.likelihood.values():
        data = likelihood.data
        assert likelihood.density.choice.kind == "joint"
        assert likelihood.distribution().goodness_of_fit(data.values) < 1.5 * len(data)


@pytest.mark.parametrize("name", sorted(set(EXAMPLES) - {*FORECASTS, *NESTED}))
def test_an_example_samples_and_fits_its_data(folder, name, survey_files):
    info = load_info_overrides(f"{name}.yaml")
    if name in POINTS:
        next(iter(info["likelihood"].values())).update(survey_files(name))
    analysis = Analysis(info)
    assert name.startswith("paper") or analysis.likelihood.density.choice.kind == "joint"
    analysis.move_to()
    data, distribution = analysis.likelihood.data, analysis.likelihood.distribution()
    assert len(data) == POINTS.get(name, 60)
    if name in POINTS:
        assert distribution.goodness_of_fit(data.values) < 1.3 * len(data)
    else:
        # The mocks are the model's own mean and covariance.
        sigma = np.sqrt(data.covariance.diagonal())
        assert np.abs((distribution.mean - data.values) / sigma).max() < 0.03
        assert distribution.cov.diagonal() / sigma**2 == pytest.approx(1, abs=0.01)

    short = {"max_samples": 2, "seed": 1, "measure_speeds": False, "oversample_thin": False}
    info["sampler"]["mcmc"] |= short
    assert np.isfinite(run(info)[1].products()["sample"]["S8"]).sum() == 2


@pytest.mark.parametrize(("name", "highest"), [("des_y3", 5), ("hsc_y3", 10)])
def test_the_prior_of_an_example_is_flat_in_the_primordial_amplitude(folder, name, highest):
    info = load_info_overrides(f"{name}.yaml")
    params = {k: v for k, v in info["params"].items() if k not in ("sigma8", "S8")}
    prior = {"flat_in_As": info["prior"]["flat_in_As"]}
    model = get_model({"params": params, "prior": prior, "likelihood": {"one": None}})
    at, amplitudes = model.prior.params.index("amplitude"), np.linspace(1e-3, 9.99, 1500)
    for point in model.prior.sample(2, ignore_external=True, random_state=np.random.default_rng(0)):
        others = model.prior.logps_internal(point) + np.log(10)
        rows = []
        for point[at] in amplitudes:
            density = np.exp(model.logprior(point) - others) * (amplitudes[1] - amplitudes[0])
            rows.append((1e9 * model.parameterization.to_input(point)["As"], density))
        values, weights = np.transpose(rows)
        assert weights.cumsum() == pytest.approx(
            ((values - 0.5) / (highest - 0.5)).clip(0, 1), abs=0.03
        )


@pytest.mark.parametrize(("omegab", "allowed"), [(0.045, True), (0.0515, True), (0.052, False)])
def test_the_example_of_des_has_the_limit_of_its_pipeline_on_the_baryons(folder, omegab, allowed):
    info = load_info_overrides("des_y3.yaml")
    params = {k: v for k, v in info["params"].items() if k not in ("sigma8", "S8")}
    model = get_model({"params": params, "prior": info["prior"], "likelihood": {"one": None}})
    point = {"omegam": 0.3, "ns": 0.96, "mnu": 0.2, "amplitude": 0.77, "h": 0.88}
    assert np.isfinite(model.logprior(point | {"omegab": omegab})) == allowed


def test_the_example_with_planck_and_desi_fits_its_data(folder, shared, survey_files):
    info = load_info_overrides("kids_planck_desi.yaml")
    info["packages_path"] = str(shared / "surveys" / "external")
    kids = info["likelihood"]["cobaya_xicopula.KiDS1000"]
    kids.update(survey_files("kids1000"), density="gaussian", k_max_per_mpc=2)
    loglikes = Analysis(info).loglikes()
    # Of 613 and 13 points.
    assert -2 * loglikes["planck_2018_highl_plik.TTTEEE_lite_native"] < 700
    assert -2 * loglikes["bao.desi_dr2"] < 25


def test_the_constraint_is_printed(folder):
    info = load_info_overrides("quickstart.yaml")
    info["sampler"]["mcmc"] |= {"max_samples": 150, "seed": 1, "measure_speeds": False}
    run(info)
    command = [sys.executable, "constraint.py", info["output"], "S8"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    mean, sigma = map(float, printed.removeprefix("S8 =").split("+/-"))
    assert mean == pytest.approx(0.8, abs=0.06)
    assert 0.02 < sigma < 0.08


def test_logp_is_finite_throughout_the_papers_priors(folder):
    info = load_info_overrides("paper_copula.yaml")
    (options,) = info["likelihood"].values()
    changes = {"student": {"copula": "student_t", "student_dof": 5}, "copula": {}}
    blocks = {k: {"class": "cobaya_xicopula.XiCopula", **options, **v} for k, v in changes.items()}
    blocks["joint"] = {"class": "cobaya_xicopula.XiJoint", **options}
    model = get_model({"theory": info["theory"], "params": info["params"], "likelihood": blocks})
    names, rng = list(model.prior.params), np.random.default_rng(0)
    low, high = model.prior.bounds().T
    slow = np.isin(names, ["omch2", "ombh2", "h"])
    for _ in range(4):
        cosmology = rng.choice([1e-6, 1 - 1e-6], len(names))
        for _ in range(25):
            # Half of the values lie at an end of their prior.
            share = np.where(slow, cosmology, rng.uniform(-0.5, 1.5, len(names)).clip(0, 1))
            point = dict(zip(names, low + share * (high - low), strict=True))
            assert np.isfinite(model.loglikes(point)[0]).all(), point


def test_init_overwrites_nothing_without_force(folder):
    (folder / "quickstart.yaml").write_text("mine")
    (folder / "data" / "cl_fiducial.txt").unlink()
    with pytest.raises(InputError, match="--force"):
        init(".")
    assert (folder / "quickstart.yaml").read_text() == "mine"
    assert not (folder / "data" / "cl_fiducial.txt").exists()
    init(".", force=True)
    assert "XiJoint" in (folder / "quickstart.yaml").read_text()


def test_resuming_with_another_nz_warns(folder, caplog):
    info = load_info_overrides("quickstart.yaml")
    info["sampler"]["mcmc"] |= {"max_samples": 3, "measure_speeds": False}
    run(info)
    table = np.loadtxt("data/nz_kids_like.txt")
    table[:, 0] *= 1.01
    np.savetxt("data/nz_kids_like.txt", table)
    run(info, resume=True)
    assert "The contents of the n(z) have changed" in caplog.text
