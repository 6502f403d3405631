"""The sampler against closed forms and quadrature, and with the tools that read its output."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import yaml
from cobaya import get_model, run
from cobaya.log import LoggedError
from getdist import loadMCSamples
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp
from study_inputs import small_input

from cobaya_xicopula._distributions import Distribution
from cobaya_xicopula._model import Density
from cobaya_xicopula.likelihoods import _screen
from cobaya_xicopula.samplers import _nautilus, _screening
from cobaya_xicopula.samplers._cube import CubeMap
from cobaya_xicopula.samplers._ellipsoids import enclosing_ellipsoid, own_ellipsoids
from cobaya_xicopula.samplers._evidence import log_prior_integral
from cobaya_xicopula.studies import compare_chains
from cobaya_xicopula.surveys._parameters import _gaussian_copula

NAME = "cobaya_xicopula.Nautilus"
BANANA = "lambda x, y: -(x - 0.3)**2 / 0.18 - (y - x**2)**2 / 0.02"
# Unnormalised, and cut by the parameters' own ranges.
CORRELATED = "lambda x, y: 3 - (x + y - 0.5)**2 / 0.08"
QUICK = {"seed": 1, "n_live": 150, "n_networks": 0}


def banana(output=None, **options):
    """Its tail makes the width of x scatter by 3% among runs of 2000 effective samples."""
    return {
        "likelihood": {"banana": BANANA},
        "params": {
            "x": {"prior": {"min": -2, "max": 2}},
            "y": {"prior": {"dist": "norm", "loc": 0, "scale": 1}},
            "total": {"derived": "lambda x, y: x + y"},
        },
        "prior": {"tie": CORRELATED},
        "sampler": {NAME: {**QUICK, "n_eff": 8000, **options}},
        "output": output and str(output),
    }


def quadrature(extra=lambda x, y: 0):
    """ln Z, and the mean and the width of x."""
    x, y = np.meshgrid(np.linspace(-2, 2, 801), np.linspace(-6, 6, 1201))
    log_prior = stats.norm.logpdf(y) + 3 - (x + y - 0.5) ** 2 / 0.08
    logpost = log_prior - (x - 0.3) ** 2 / 0.18 - (y - x**2) ** 2 / 0.02 + extra(x, y)
    weights = np.exp(logpost - logsumexp(logpost))
    mean = np.sum(weights * x)
    return logsumexp(logpost) - logsumexp(log_prior), mean, np.sum(weights * (x - mean) ** 2) ** 0.5


def assert_is_the_banana(prefix):
    log_z, mean, sigma = quadrature()
    stated = yaml.safe_load(prefix.with_suffix(".logZ").read_text())
    assert stated["converged"] and stated["effective_samples"] >= 8000
    assert stated["logZ"] == pytest.approx(log_z, abs=0.08)
    samples = loadMCSamples(str(prefix), no_cache=True)
    assert samples.sampler == "nested"
    assert samples.mean("x") == pytest.approx(mean, abs=0.08 * sigma)
    assert samples.std("x") == pytest.approx(sigma, rel=0.06)
    np.testing.assert_allclose(samples["total"], samples["x"] + samples["y"], atol=1e-6)
    return stated


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("nautilus") / "banana"
    return prefix, run(banana(prefix, n_networks=1))[1]


@pytest.mark.slow
def test_the_chain_and_the_evidence_agree_with_quadrature(finished):
    prefix, sampler = finished
    stated = assert_is_the_banana(prefix)
    assert sampler.products()["logZ"] == stated["logZ"]
    assert sampler.samples(to_getdist=True).mean("x") == pytest.approx(quadrature()[1], abs=0.01)


@pytest.mark.slow
def test_post_reweights_it_and_compare_drops_no_burn_in(finished):
    prefix, _ = finished
    add = {"likelihood": {"tilt": "lambda x: 5 * x"}}
    run({"output": str(prefix), "post": {"suffix": "tilt", "add": add}})
    found = compare_chains({"a": prefix, "b": f"{prefix}.post.tilt"}, params=["x"])
    _, mean, sigma = quadrature(lambda x, y: 5 * x)
    assert found.posteriors["b"].mean["x"] == pytest.approx(mean, abs=0.1 * sigma)
    assert sum("no Markov chain" in note for note in found.notes) == 2


@pytest.mark.slow
def test_a_stopped_run_resumes_and_a_finished_one_grows(tmp_path):
    prefix = tmp_path / "banana"
    assert run(banana(prefix, max_evaluations=500))[1].samples() is None
    assert not list(tmp_path.glob("*.txt"))
    run(banana(prefix), resume=True)
    stated = assert_is_the_banana(prefix)
    assert run(banana(prefix), resume=True)[1].products()["evaluations"] == stated["evaluations"]
    assert run(banana(prefix, n_eff=9000), resume=True)[1].products()["effective_samples"] >= 9000

    chain = (tmp_path / "banana.1.txt").read_bytes()
    (tmp_path / "banana.nautilus.hdf5").unlink()
    with pytest.raises(LoggedError, match="cannot resume from its checkpoint"):
        run(banana(prefix), resume=True)
    assert (tmp_path / "banana.1.txt").read_bytes() == chain
    run(banana(prefix, max_evaluations=100), force=True)
    assert not [*tmp_path.glob("*.txt"), *tmp_path.glob("*.logZ")]


@pytest.mark.slow
def test_a_killed_run_resumes_on_two_ranks(tmp_path):
    pytest.importorskip("mpi4py")
    launcher = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    if launcher is None:
        pytest.skip("no mpiexec; install the extra 'test'")
    (tmp_path / "slow.py").write_text(
        "import os, time\n"
        "def logp(x, y):\n"
        "    time.sleep(float(os.environ['PAUSE']))\n"
        "    with open(f'calls.{os.getpid()}', 'a') as file:\n"
        "        file.write('.')\n"
        f"    return ({BANANA})(x, y)\n"
    )
    info = banana("banana", nautilus_options={"n_batch": 500})
    info |= {"likelihood": {"banana": "import_module('slow').logp"}}
    (tmp_path / "in.yaml").write_text(yaml.safe_dump(info, sort_keys=False))
    command = [sys.executable, "-m", "cobaya", "run", "in.yaml", "--resume"]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | {"PAUSE": "0.002"}) as first:
        while not (tmp_path / "banana.nautilus.hdf5").exists() and first.poll() is None:
            time.sleep(0.05)
        first.kill()
    assert first.returncode == -signal.SIGKILL
    for file in tmp_path.glob("calls.*"):
        file.unlink()
    command = [launcher, "-n", "2", *command]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PAUSE": "0"}, check=True, timeout=300)
    stated = assert_is_the_banana(tmp_path / "banana")
    one, other = (file.stat().st_size for file in tmp_path.glob("calls.*"))
    assert one == other
    assert one + other < stated["evaluations"]


@pytest.mark.slow
def test_one_parameter_with_a_prior_that_is_not_gaussian():
    info = {
        "likelihood": {"peak": "lambda x: -(x - 1)**2 / 0.02 if x > 0.5 else np.nan"},
        "params": {"x": {"prior": {"min": 0, "max": 10}}},
        "prior": {"ramp": "lambda x: np.log(x) if x < 2 else -np.inf"},
        "sampler": {NAME: QUICK},
    }
    # The normalised prior is x / 2, which is 1/2 at the peak.
    expected = np.log(0.5 * 0.1 * np.sqrt(2 * np.pi))
    assert run(info)[1].products()["logZ"] == pytest.approx(expected, abs=0.08)


def prior_of(params, external):
    return get_model({"likelihood": {"one": None}, "params": params, "prior": external}).prior


def test_a_survey_s_correlated_prior_is_flat_in_the_cube_and_integrates_to_one():
    correlation = np.array([[1, 0.99, -0.5], [0.99, 1, -0.45], [-0.5, -0.45, 1]])
    normals = {n: {"dist": "norm", "loc": 0.1 * i, "scale": 0.01 + i} for i, n in enumerate("abc")}
    params = {name: {"prior": normal} for name, normal in normals.items()}
    prior = prior_of(params, {"dz": _gaussian_copula(normals, correlation)})
    points, log_density = (cube_map := CubeMap(prior))(np.random.default_rng(0).random((500, 3)))
    np.testing.assert_allclose([prior.logp(x) for x in points], log_density, atol=1e-5)
    np.testing.assert_allclose(np.corrcoef(points.T), correlation, atol=0.1)
    assert log_prior_integral(prior, cube_map, None)[0] == pytest.approx(0, abs=1e-5)


def test_a_gaussian_on_wide_flat_priors_integrates_to_its_share_over_their_volume():
    params = {"a": {"prior": [0, 10]}, "b": {"prior": [-10, 10]}}
    gaussian = "lambda a, b: stats.multivariate_normal.logpdf([a, b], cov=[[1, .9], [.9, 1]])"
    prior = prior_of(params, {"half": gaussian})
    found, _ = log_prior_integral(prior, CubeMap(prior), None)
    assert found == pytest.approx(np.log(0.5 / 200), abs=0.01)


@pytest.mark.slow
def test_a_narrow_ring_as_prior_is_normalised_by_nested_sampling():
    info = {
        "likelihood": {"tilt": "lambda x: x"},
        "params": {name: {"prior": [-30, 30]} for name in "xy"},
        "prior": {"ring": "lambda x, y: -(np.hypot(x, y) - 1)**2 / 0.02"},
        "sampler": {NAME: QUICK},
    }
    radius = np.linspace(0, 2, 2001)
    expected = np.average(np.i0(radius), weights=radius * np.exp(-((radius - 1) ** 2) / 0.02))
    assert run(info)[1].products()["logZ"] == pytest.approx(np.log(expected), abs=0.1)


@given(size=st.integers(1, 8), seed=st.integers(0, 1000))
def test_the_ellipsoid_encloses_the_points_and_is_nearly_the_smallest(size, seed):
    rng = np.random.default_rng(seed)
    stretch = rng.normal(size=(size, size))
    # The smallest ellipsoid around the ends of the axes, and points within them, is the unit ball.
    inner = rng.uniform(-1, 1, (100, size)) / np.sqrt(size)
    points = np.vstack([np.eye(size), -np.eye(size), inner]) @ stretch + 5
    centre, form, inverse = enclosing_ellipsoid(points)
    assert np.einsum("ij,jk,ik->i", points - centre, form, points - centre).max() < 1 + 1e-6
    excess = np.linalg.slogdet(inverse)[1] / 2 - np.linalg.slogdet(stretch)[1]
    assert -1e-6 < excess < 0.1


def test_nautilus_has_our_ellipsoid_only_within_the_block():
    from nautilus.bounds import basic

    with own_ellipsoids(networks=False):
        assert basic.minimum_volume_enclosing_ellipsoid is enclosing_ellipsoid
    assert basic.minimum_volume_enclosing_ellipsoid is not enclosing_ellipsoid


def test_the_ellipsoid_around_a_network_keeps_the_corners_of_the_cube():
    from nautilus.bounds import NeuralBound

    rng = np.random.default_rng(0)
    points, fresh = rng.uniform(size=(700, 28)), rng.uniform(size=(20_000, 28))

    def lost(networks):
        with own_ellipsoids(networks=networks):
            bound = NeuralBound.compute(points, np.ones(700), 0, n_networks=0, rng=rng)
        return 1 - bound.contains(fresh).mean()

    assert lost(networks=True) < 0.1 * lost(networks=False)


@pytest.mark.parametrize(
    "option", [{"n_live": 10}, {"n_eff": "many"}, {"f_live": 2}, {"nautilus_options": {"pool": 4}}]
)
def test_a_bad_option_is_named(option):
    with pytest.raises(LoggedError, match=f"{next(iter(option))} is"):
        run(banana(**option))


def joint_survey(folder, monkeypatch, margin, **options):
    """Six points, which are screened like a long vector."""
    monkeypatch.setattr(_screening, "_FEWEST_POINTS", 1)
    monkeypatch.setattr(_screen, "_MARGIN", margin)
    info = small_input(folder, 20_000)
    info["likelihood"] = {"cobaya_xicopula.XiJoint": next(iter(info["likelihood"].values()))}
    quick = {"n_live": 60, "f_live": 0.5, "n_eff": 200, "nautilus_options": {"n_batch": 20}}
    return info | {"sampler": {NAME: QUICK | quick | options}}


@pytest.mark.slow
def test_screening_spares_far_points_and_leaves_the_evidence(tmp_path, monkeypatch):
    info, calls = joint_survey(tmp_path, monkeypatch, 40), []
    model, amplitudes = get_model(info), np.linspace(0.05, 4, 100)
    expected = logsumexp([model.logpost([a]) for a in amplitudes]) + np.log(3.95 / 99)
    density = Distribution.logpdf_and_misfit
    monkeypatch.setattr(
        Distribution, "logpdf_and_misfit", lambda *a: calls.append(1) or density(*a)
    )
    sampler = run(info)[1]
    found = sampler.products()
    assert found["logZ"] == pytest.approx(expected, abs=0.2)
    assert "integrates to slightly less than 1" in found["note"]
    assert len(calls) - _nautilus._CHECKED < found["evaluations"]
    assert all(each._screen is None for each in sampler.model.likelihood.values())


@pytest.mark.slow
def test_the_gaussian_of_the_search_leaves_no_trace_in_the_result(tmp_path, monkeypatch):
    info, guided = joint_survey(tmp_path, monkeypatch, 300), []
    (block,) = info["likelihood"].values()
    block |= {"covariance": "anchored", "fiducial_spectra": str(tmp_path / "cl.txt")}
    model, amplitudes = get_model(info), np.linspace(0.05, 4, 100)
    expected = logsumexp([model.logpost([a]) for a in amplitudes]) + np.log(3.95 / 99)
    # This guide leads to an amplitude that is more than 1 σ too low.
    guide = Density.guide
    monkeypatch.setattr(
        Density, "guide", lambda self, cl, offset: guided.append(1) or guide(self, 1.2 * cl, offset)
    )
    found = run(info)[1].products()
    assert 0 < len(guided) < found["evaluations"]
    assert found["logZ"] == pytest.approx(expected, abs=0.2)
    chain = found["sample"]
    exact = [model.logpost([a]) for a in chain["cl_amplitude"]]
    assert -chain["minuslogpost"].to_numpy() == pytest.approx(exact, abs=1e-6)


@pytest.mark.slow
def test_a_posterior_that_reaches_screened_points_is_refused(tmp_path, monkeypatch):
    info = joint_survey(tmp_path, monkeypatch, 3, n_eff=20)
    info["likelihood"]["elsewhere"] = "lambda cl_amplitude: -(cl_amplitude - 0.3)**2 / 0.0008"
    with pytest.raises(LoggedError, match="screen_far_points: false"):
        run(info)
