"""Ways in which an emulator could be wrong without a word, or its training could not end."""

import shutil
from copy import deepcopy
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from cobaya import LoggedError, run
from cobaya.yaml import yaml_load, yaml_load_file
from emulator_inputs import CODE, EMULATOR, GAUSSIAN, SHEAR, ToyCode, model_of, toy_input
from hypothesis import example, given
from hypothesis import strategies as st

from cobaya_xicopula import EvaluationError, InputError
from cobaya_xicopula._emulator.archives import read_emulator, write_emulator
from cobaya_xicopula._emulator.numerics import Box
from cobaya_xicopula._emulator.training import output, rounds
from cobaya_xicopula.studies import emulate, verify

pytestmark = pytest.mark.slow

EDITABLE = "emulator_inputs.EditableCode"
DISTANCES = "emulator_inputs.Distances"


@pytest.fixture(scope="module", autouse=True)
def few_particles():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rounds, "_LEAST_PARTICLES", 20)
        yield


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    """One free parameter, on a code that reads a file. It has a short chain."""
    folder = tmp_path_factory.mktemp("faults")
    info = toy_input(folder)
    (folder / "factor.txt").write_text("1")
    shear = info["theory"][SHEAR] | {"k_max_per_mpc": 3}
    info["theory"] = {EDITABLE: {"factor_file": str(folder / "factor.txt")}, SHEAR: shear}
    info["params"] |= {"amplitude": {"value": 1, "drop": True}, "A_IA": 0.5, "zrei": None}
    info["sampler"] = {"mcmc": {"max_samples": 150, "seed": 1, "measure_speeds": False}}
    result = emulate(info, folder / "fast.yaml")
    out = yaml_load_file(str(result.yaml))
    run(deepcopy(out))
    return SimpleNamespace(folder=folder, info=info, result=result, out=out)


@pytest.fixture
def info(trained):
    return deepcopy(trained.info)


@pytest.fixture
def out(trained):
    return deepcopy(trained.out)


@pytest.fixture
def factor(trained):
    yield trained.folder / "factor.txt"
    (trained.folder / "factor.txt").write_text("1")


@pytest.fixture
def calls(trained, tmp_path):
    return shutil.copytree(trained.folder / "fast.emulator.calls", tmp_path / "calls")


def emulated(info, folder, **options):
    result = emulate(info, folder / "new.yaml", **options)
    return result, model_of(yaml_load_file(str(result.yaml)))


def in_tension(info):
    """The data want 0.3, which is 15 σ from this prior. The posterior is at about 14 σ."""
    info["params"]["omegam"] = {"prior": {"dist": "norm", "loc": 0.6, "scale": 0.02}}
    return info


def test_the_posterior_is_followed_into_the_tail_of_a_normal_prior(info, tmp_path):
    result, model = emulated(in_tension(info), tmp_path)
    grid, direct = np.arange(0.3, 0.4, 0.005), model_of(info)
    exact = np.array([direct.logpost([x]) for x in grid])
    assert grid[np.argmax(exact)] < 0.6 - 7 * 0.02 and result.outside == 0
    near = exact > exact.max() - 6
    assert [model.logpost([x]) for x in grid[near]] == pytest.approx(exact[near], abs=0.01)
    assert model.theory[EMULATOR].points_outside == {"exact": 0, "extrapolated": 0}


def test_a_training_that_missed_the_posterior_does_not_cut_it(info, tmp_path, monkeypatch):
    monkeypatch.setattr(Box, "widened", lambda *_: None)
    _, model = emulated(in_tension(info), tmp_path)
    direct = model_of(info)
    for x in (0.32, 0.33, 0.31):
        assert model.logpost([x]) == pytest.approx(direct.logpost([x]), abs=1e-9)


def test_the_margin_outgrows_the_error_of_an_extrapolation(trained, info, out, tmp_path):
    """Both regressions are off by 20% in P(k) outside the region, which a chain then leaves."""
    stored = read_emulator(trained.result.emulator)
    region = replace(stored.fit.region, limit=stored.fit.region.limit / 1e4)
    model = model_of(out)
    outside = model.theory[EMULATOR]._outside

    def too_high(point):
        results = stored.fit.fine(point)
        return results | {"shear_tables:ln_power": results["shear_tables:ln_power"] + 0.2}

    too_high.regression = stored.fit.rough.regression
    # This fixes what is negligible, while the regressions are still right.
    model.logpost([0.6])
    outside._fit = replace(stored.fit, rough=too_high, fine=too_high, region=region)
    model.theory[EMULATOR]._trained = replace(stored, fit=outside._fit)
    direct, walk = model_of(info), np.linspace(0.292, 0.307, 16)
    exact = np.array([direct.logpost([x]) for x in walk])
    assert exact.min() > exact.max() - 6
    assert model.logpost([walk[-1]]) < exact[-1] - 5
    assert [model.logpost([x]) for x in walk] == pytest.approx(exact, abs=1e-9)


def test_verify_probes_beyond_the_edge_of_a_chain(trained, out, tmp_path):
    assert verify(out["output"], points=10).passed
    out["output"] = str(tmp_path / "cut")
    out["params"]["omegam"] |= {"ref": 0.279, "proposal": 0.0005}
    out["sampler"]["mcmc"].pop("covmat")
    run(out | {"prior": {"wall": "lambda omegam: 0 if omegam < 0.28 else -np.inf"}})
    updated = tmp_path / "cut.updated.yaml"
    updated.write_text(updated.read_text().replace("omegam < 0.28", "omegam < 1"))
    result = verify(out["output"], points=10)
    assert result.rms < 0.01 and not result.passed
    assert "The chain ends at omegam = 0.2" in str(result)


def test_the_printed_error_is_that_of_the_posterior(info, tmp_path, monkeypatch):
    """With few calls, the error is all in the tails."""
    monkeypatch.setattr(
        "cobaya_xicopula._emulator.training.learner.Learner.first_groups", lambda _: 3
    )
    result, model = emulated(info, tmp_path, tolerance=1)
    grid, direct = np.linspace(0.28, 0.32, 81), model_of(info)
    exact = np.array([direct.logpost([x]) for x in grid])
    errors = [model.logpost([x]) for x in grid] - exact
    assert 0.5 < result.rms / np.average(errors**2, weights=np.exp(exact - exact.max())) ** 0.5 < 2


def test_logp_has_a_slope_at_the_step_of_a_minimiser(out):
    model = model_of(out)
    for x in (0.28, 0.32):
        slope = (model.logpost([x + 1e-5]) - model.logpost([x - 1e-5])) / 2e-5
        fine = (model.logpost([x + 1e-10]) - model.logpost([x])) / 1e-10
        assert fine == pytest.approx(slope, rel=1e-3)


def test_a_change_in_a_file_of_the_code_is_refused_or_warned_of(out, factor, caplog):
    factor.write_text("1.0002")
    model_of(out)
    assert "no longer gives what the emulator has learned" in caplog.text
    factor.write_text("1.01")
    with pytest.raises(LoggedError, match=r"ln_power differs by 0\.01"):
        model_of(out)
    assert verify(out["output"], points=10).rms > 0.02
    factor.unlink()
    with pytest.raises(LoggedError, match=r"now fails.*factor\.txt"):
        model_of(out)


def test_an_emulator_of_an_early_format_also_notices_a_changed_code(trained, out, factor, tmp_path):
    stored = replace(read_emulator(trained.result.emulator), checked_results=None)
    write_emulator(tmp_path / "early.npz", stored)
    out["theory"][EMULATOR]["file"] = str(tmp_path / "early.npz")
    model_of(out)
    factor.write_text("1.05")
    with pytest.raises(LoggedError, match="ln_power differs"):
        model_of(out)


@pytest.mark.parametrize(
    ("block", "change", "message"),
    [
        (SHEAR, {"k_max_per_mpc": 2}, "k_max = 3"),
        (SHEAR, {"k_max_per_mpc": None}, "k_max"),
        (SHEAR, {"emulated": False}, "emulated: true"),
        (EDITABLE, {"class": CODE}, "class"),
        (EDITABLE, {"params": {"w": -0.9}}, "params"),
    ],
)
def test_no_key_changes_the_spectra_unnoticed(out, block, change, message):
    (out["theory"] | out["theory"][EMULATOR]["replaces"])[block].update(change)
    with pytest.raises(LoggedError, match=message):
        model_of(out)


def test_calls_from_before_an_edit_are_kept_but_not_used(trained, info, factor, calls, tmp_path):
    before = set(calls.glob("*/*"))
    factor.write_text("1.02")
    result, model = emulated(info, tmp_path, calls=calls)
    assert result.reused_calls == 0 and len(set(calls.glob("*/*")) - before) == result.calls
    assert model.logpost([0.3]) == pytest.approx(model_of(info).logpost([0.3]), abs=0.01)


def test_a_failure_names_its_cause_and_is_not_remembered(info, factor, tmp_path):
    factor.unlink()
    with pytest.raises(EvaluationError, match=r"factor\.txt not found"):
        emulate(info, tmp_path / "new.yaml")
    assert not list(tmp_path.iterdir())


def test_a_constant_derived_parameter_is_exact(trained, out):
    assert trained.result.derived_errors["zrei"] == 0
    assert model_of(out).logposterior([0.31], as_dict=True)["derived"]["zrei"] == 0


def test_a_derived_parameter_that_cannot_be_learned_is_named(info, tmp_path, monkeypatch):
    monkeypatch.setattr(rounds, "_GOALS", (1.0,))
    info["params"]["jitter"] = None
    with pytest.raises(EvaluationError, match=r"its jitter is still off.*out of `params`"):
        emulate(info, tmp_path / "new.yaml")


def test_an_added_likelihood_reuses_the_calls(trained, info, calls, tmp_path):
    info["likelihood"][DISTANCES] = None
    start = ToyCode._calls
    result, model = emulated(info, tmp_path, calls=calls)
    assert result.reused_calls == trained.result.calls and ToyCode._calls - start < 35
    assert model.loglikes([0.31])[0] == pytest.approx(model_of(info).loglikes([0.31])[0], abs=0.01)


@pytest.mark.parametrize(
    ("kind", "name"), [("likelihood", DISTANCES), ("params", "jitter")], ids=["Hubble", "jitter"]
)
def test_what_is_added_to_an_emulated_input_asks_for_a_new_training(out, kind, name):
    out[kind][name] = None
    with pytest.raises(LoggedError, match=r"needs (Hubble|jitter).*train again"):
        model_of(out)


def test_a_parameter_that_comes_with_a_new_likelihood_asks_for_a_new_training(out):
    out["params"]["w"] = {"prior": [-2, 0]}
    with pytest.raises(LoggedError, match=r"without the parameter w.*train again"):
        model_of(out)


def post(out, **changes):
    block = {"suffix": "new", "thin": 40, **changes}
    (samples,) = run({"output": out["output"], "post": block}, force=True)[1].products()["sample"]
    return samples.data


def test_post_adds_a_likelihood_of_what_was_not_learned(info, out):
    samples = post(out, add={"likelihood": {DISTANCES: None}})
    info["likelihood"][DISTANCES] = None
    direct = model_of(info)
    exact = [-2 * direct.loglikes([x])[0][1] for x in samples["omegam"]]
    assert samples[f"chi2__{DISTANCES}"].to_numpy() == pytest.approx(exact, abs=1e-4)


def test_post_uses_the_emulator_for_spectra_that_it_adds_without_a_word(info, out):
    """As it does with those that a published survey brings."""
    swap = {"theory": {SHEAR: {"emulated": False}}, "likelihood": info["likelihood"]}
    start = ToyCode._calls
    samples = post(out, remove={"likelihood": [GAUSSIAN]}, add=deepcopy(swap))
    assert ToyCode._calls - start == 2 < len(samples)
    direct = model_of(info)
    exact = [-direct.logpost([x]) for x in samples["omegam"]]
    assert samples["minuslogpost"].to_numpy() == pytest.approx(exact, abs=0.01)


@given(st.text("01e.+-_:#'\"\n ${}~!aNσ", max_size=6))
@example("1e5")
@example("${HOME}/data")
@example("a\nforce: true #")
def test_text_stays_text_in_the_written_input(text):
    info = {"params": {text: {"latex": text, "value": 1e-5}}}
    assert yaml_load(output.yaml_text(info)) == info


def test_the_name_of_the_input_stays_in_its_comment(info, calls, tmp_path):
    (source := tmp_path / "a\nforce: true #.yaml").write_text(output.yaml_text(info))
    result = emulate(source, tmp_path / "new.yaml", calls=calls)
    assert "force" not in yaml_load_file(str(result.yaml))


def test_a_refusal_at_the_end_leaves_none_of_the_files(trained, info, tmp_path):
    files = output.Files.beside(tmp_path / "new.yaml", info, force=False)
    files.covmat.write_text("made meanwhile")
    task = SimpleNamespace(with_emulator=lambda _: info, replaced=SimpleNamespace(theory={}))
    task.sampled, stored = ["omegam"], read_emulator(trained.result.emulator)
    with pytest.raises(InputError, match="exists"):
        output.write_files(files, task, stored, stored.draws, model_of(info), info, force=False)
    assert list(tmp_path.iterdir()) == [files.covmat]
