"""Samplers, resuming, post-processing and Cobaya's commands."""

import copy
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from cobaya import run
from cobaya.model import get_model
from cobaya.post import post
from study_inputs import CL, ELL, NAME, small_input

from cobaya_xicopula._formats import read_data, write_data, write_spectra

pytestmark = pytest.mark.slow

GAUSSIAN = "cobaya_xicopula.XiGaussian"
TABLE = "cobaya_xicopula.TabulatedSpectra"


@pytest.fixture
def info(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    info = small_input(tmp_path)
    info["params"]["cl_amplitude"]["proposal"] = 0.25
    return info


def as_class(info, name):
    return {**copy.deepcopy(info), "likelihood": {name: dict(info["likelihood"][NAME])}}


def mcmc(samples, **options):
    stop = {"max_samples": samples, "Rminus1_stop": 1e-9, "measure_speeds": False}
    return {"mcmc": {"seed": 1, **stop, **options}}


def on_a_grid(info):
    """The amplitude's mean, standard deviation and mode."""
    model, x = get_model(copy.deepcopy(info)), np.linspace(0.3, 2.6, 116)
    logp = np.array([model.logpost([amplitude]) for amplitude in x])
    weights = np.exp(logp - logp.max())
    mean = np.average(x, weights=weights)
    return mean, np.sqrt(np.cov(x, aweights=weights, ddof=0)), x[logp.argmax()]


def moments(samples):
    return samples.mean()[0], np.sqrt(samples.cov()[0, 0])


@pytest.mark.parametrize("drag", [False, True])
def test_mcmc_recovers_the_posterior(info, drag):
    mean, sigma, _ = on_a_grid(info)
    # A faster, independent parameter, which gives dragging something to do.
    info["likelihood"]["fast"] = "lambda x: -x**2 / 2"
    info["params"]["x"] = {"prior": [-9, 9], "ref": 0, "proposal": 1}
    sampler = mcmc(800, drag=drag, blocking=[[1, ["cl_amplitude"]], [3 if drag else 1, ["x"]]])
    sampler = run({**info, "sampler": sampler})[1]
    assert bool(sampler.drag) == drag
    found = moments(sampler.products()["sample"])
    assert found == pytest.approx((mean, sigma), abs=0.25 * sigma)


@pytest.mark.parametrize("name", [GAUSSIAN, NAME, "cobaya_xicopula.XiJoint"])
def test_minimize_and_evaluate_agree_with_a_grid(info, name):
    info = as_class(info, name)
    mode = on_a_grid(info)[2]
    best = run({**info, "sampler": {"minimize": {"seed": 1, "best_of": 1}}})[1].products()[
        "minimum"
    ]
    assert best["cl_amplitude"] == pytest.approx(mode, abs=0.02)
    point = {"evaluate": {"override": {"cl_amplitude": best["cl_amplitude"]}}}
    (value,) = run({**info, "sampler": point})[1].products()["sample"]["minuslogpost"]
    assert value == pytest.approx(best["minuslogpost"], abs=1e-6)


def test_post_reweights_a_gaussian_chain(info):
    run({**as_class(info, GAUSSIAN), "sampler": mcmc(1000), "output": "chain"})
    for name in (NAME, "cobaya_xicopula.XiJoint"):
        changes = {
            "suffix": name[16:],
            "remove": {"likelihood": {GAUSSIAN: None}},
            "add": {"likelihood": as_class(info, name)["likelihood"]},
        }
        (samples,) = post({"output": "chain", "post": changes})[1].products()["sample"]
        model = get_model(as_class(info, name))
        last = samples.data.iloc[-1]
        assert last["minuslogpost"] == pytest.approx(-model.logpost([last["cl_amplitude"]]), 1e-6)
        mean, sigma, _ = on_a_grid(as_class(info, name))
        assert moments(samples) == pytest.approx((mean, sigma), abs=0.25 * sigma)


def test_a_chain_resumes_with_another_cache_folder(info, caplog):
    first = len(run({**info, "sampler": mcmc(30), "output": "chain"})[1].products()["sample"])
    info["likelihood"][NAME]["cache_dir"] = "elsewhere"
    write_data("xi.fits", read_data("xi.fits"), force=True)
    sampler = run({**info, "sampler": mcmc(70), "output": "chain"}, resume=True)[1]
    assert (first, len(sampler.products()["sample"])) == (30, 70)
    assert "have changed" not in caplog.text


def change_data():
    data = read_data("xi.fits")
    write_data("xi.fits", replace(data, values=1.001 * data.values), force=True)


@pytest.mark.parametrize(
    ("what", "change"),
    [
        ("the data", change_data),
        ("the mask", lambda: np.save("mask.npy", np.arange(12288) < 450)),
        ("the table of spectra", lambda: write_spectra("cl.txt", ELL, 1.01 * CL, force=True)),
    ],
)
def test_resuming_on_changed_contents_warns_each_time(info, caplog, what, change):
    np.save("mask.npy", np.arange(12288) < 447)
    info["likelihood"][NAME] |= {"mask": "mask.npy", "disc_area_deg2": None}
    run({**info, "sampler": mcmc(10), "output": "chain"})
    change()
    for samples in (20, 30):
        caplog.clear()
        run({**info, "sampler": mcmc(samples), "output": "chain"}, resume=True)
        assert f"The contents of {what} have changed" in caplog.text


def test_two_surveys_add_up_in_one_run(info, tmp_path):
    (tmp_path / "other").mkdir()
    inputs = {"north": info, "south": small_input(tmp_path / "other", disc_area_deg2=900)}
    amplitudes = {"north": 0.8, "south": 1.3}
    both = {"theory": {}, "likelihood": {}, "params": {}}
    for name, own in inputs.items():
        both["theory"][f"{name}_cl"] = {"class": TABLE, "survey": name, **own["theory"][TABLE]}
        both["likelihood"][name] = {"class": NAME, "survey": name, **own["likelihood"][NAME]}
        both["params"][f"{name}_cl_amplitude"] = amplitudes[name]
    alone = [get_model(own).loglike([amplitudes[name]])[0] for name, own in inputs.items()]
    assert get_model(both).loglikes({})[0] == pytest.approx(alone, abs=1e-9)


def cobaya(*arguments):
    command = [sys.executable, "-m", "cobaya", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_cobaya_doc_and_bib_know_the_classes():
    assert "# The unmasked area that n_eff refers to" in cobaya("doc", "cobaya_xicopula.XiJoint")
    assert "2604.07336" in cobaya("bib", NAME)
