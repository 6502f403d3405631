"""`xicopula emulate` and `xicopula verify`, and the input that they write and check."""

import logging
import shutil
import subprocess
import sys
from copy import deepcopy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from cobaya import LoggedError, run
from cobaya.yaml import yaml_dump, yaml_load_file
from emulator_inputs import (
    CODE,
    EMULATOR,
    GAUSSIAN,
    SHEAR,
    TRUTH,
    Distances,
    ToyCode,
    model_of,
    toy_input,
    write_nz,
    write_vector,
)

from cobaya_xicopula import EvaluationError, InputError
from cobaya_xicopula._cli import main
from cobaya_xicopula._emulator.archives import read_emulator
from cobaya_xicopula._emulator.stored import SurrogatePair
from cobaya_xicopula._emulator.training import rounds
from cobaya_xicopula._formats import read_data
from cobaya_xicopula.studies import emulate, verify

pytestmark = pytest.mark.slow

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
FAR_OUT = {**TRUTH, "amplitude": 5.9, "omegam": 0.69}


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    """StoredEmulator once, with a second likelihood that takes distances and σ8."""
    folder = tmp_path_factory.mktemp("emulator")
    info = toy_input(folder)
    info["likelihood"]["emulator_inputs.Distances"] = None
    (folder / "in.yaml").write_text(yaml_dump(info))
    result = emulate(folder / "in.yaml", folder / "out.yaml")
    out = yaml_load_file(str(result.yaml))
    return SimpleNamespace(folder=folder, info=info, result=result, out=out, direct=model_of(info))


@pytest.fixture(scope="module")
def chain(toy):
    return run(toy.out)[1].samples(skip_samples=0.2)


@pytest.fixture
def out(toy):
    return deepcopy(toy.out)


@pytest.fixture
def one_parameter(toy, monkeypatch):
    monkeypatch.setattr(rounds, "_LEAST_PARTICLES", 20)
    info = deepcopy(toy.info)
    info["params"] |= {"amplitude": {"value": 1, "drop": True}, "A_IA": 0.5}
    return info


def test_logp_and_derived_parameters_match_the_code_along_a_chain(toy, chain):
    assert toy.result.rms < 0.015 and len(toy.result.errors) == 24
    assert read_emulator(toy.result.emulator).rms == toy.result.rms
    assert np.std(chain["omegam"]) > 0.02
    for _, row in chain.data[::100].iterrows():
        exact = toy.direct.logposterior({name: row[name] for name in TRUTH}, as_dict=True)
        assert -row["minuslogpost"] == pytest.approx(exact["logpost"], abs=0.02)
        for name in ("sigma8", "S8"):
            assert row[name] == pytest.approx(exact["derived"][name], rel=1e-4)


def test_the_output_keeps_the_priors_and_spares_the_chains_of_the_input(toy, out):
    for name in TRUTH:
        assert out["params"][name]["prior"] == toy.info["params"][name]["prior"]
    assert out["params"]["omegam"] == toy.info["params"]["omegam"]
    assert out["output"] == toy.info["output"] + "_emulated"
    assert CODE not in out["theory"]


def test_the_sampler_gets_the_covariance_of_the_posterior_and_no_blocking(out, chain):
    options = out["sampler"]["mcmc"]
    assert "blocking" not in options and options["max_samples"] == 3000
    assert np.diag(np.loadtxt(options["covmat"])) == pytest.approx(np.diag(chain.cov()), rel=0.5)


def test_a_chain_resumes_without_a_warning_of_changes(toy, out, chain, caplog):
    out["sampler"]["mcmc"]["max_samples"] = 3050
    assert len(run(out, resume=True)[1].samples()) == 3050
    assert "has changed" not in caplog.text


@pytest.mark.parametrize("covered", [True, False])
def test_a_chain_is_reweighted_to_another_density(toy, out, chain, covered, monkeypatch):
    # Like CAMB, this code could also take the derived σ8 as an input.
    trained = read_emulator(out["theory"][EMULATOR]["file"])
    trained.replaced.supported.append("sigma8")
    monkeypatch.setattr(
        "cobaya_xicopula._emulator.theory.emulator.read_emulator", lambda _: trained
    )
    if not covered:
        monkeypatch.setattr(SurrogatePair, "covers", lambda self, point: False)
    joint = {"cobaya_xicopula.XiJoint": out["likelihood"][GAUSSIAN] | {"covariance": "anchored"}}
    swap = {"remove": {"likelihood": [GAUSSIAN]}, "add": {"likelihood": deepcopy(joint)}}
    post = swap | {"suffix": "joint", "thin": 1000}
    (samples,) = run({"output": out["output"], "post": post}, force=True)[1].products()["sample"]
    direct = model_of(toy.info | {"likelihood": joint | {"emulator_inputs.Distances": None}})
    for _, row in samples.data.iterrows():
        exact = direct.logposterior({name: row[name] for name in TRUTH}, as_dict=True)
        assert -row["minuslogpost"] == pytest.approx(exact["logpost"], abs=0.02)
        assert row["S8"] == pytest.approx(exact["derived"]["S8"], rel=1e-4)


def test_a_point_far_out_is_extrapolated_with_a_warning(toy, out, caplog):
    model, calls = model_of(out), ToyCode._calls
    logpost = model.logpost(FAR_OUT)
    assert ToyCode._calls == calls and "Extrapolated" in caplog.text
    assert logpost == pytest.approx(toy.direct.logpost(FAR_OUT), rel=0.5)


def test_a_posterior_that_moves_out_of_the_region_gets_the_code(toy, out, tmp_path, caplog):
    toy.direct.logpost(FAR_OUT)
    mean = np.asarray(toy.direct.likelihood[GAUSSIAN].distribution().mean)
    info = deepcopy(toy.info)
    for changed in (info, out):
        changed["likelihood"][GAUSSIAN]["data"] = write_vector(tmp_path / "xi.fits", mean)
        del changed["likelihood"]["emulator_inputs.Distances"]
    model = model_of(out)
    assert "the contents of the data" in caplog.text
    assert model.logpost(FAR_OUT) == pytest.approx(model_of(info).logpost(FAR_OUT), abs=1e-9)
    assert model.theory[EMULATOR].points_outside == {"exact": 1, "extrapolated": 0}


def test_a_wider_prior_is_not_cut(toy, out, caplog):
    info = deepcopy(toy.info)
    for changed in (info, out):
        changed["params"]["omegam"]["prior"]["min"] = 0.05
    model, beyond = model_of(out), {**TRUTH, "omegam": 0.12, "amplitude": 5.0}
    assert "the prior or value of omegam" in caplog.text
    assert model.logpost(beyond) == pytest.approx(model_of(info).logpost(beyond), abs=1e-9)


def test_no_value_depends_on_the_order_of_evaluation(toy, out, monkeypatch):
    """Outside the region, one cosmology is exact or far out as its nuisance parameter goes."""
    monkeypatch.setattr(SurrogatePair, "covers", lambda self, point: False)
    model, points = model_of(out), [{**TRUTH, "A_IA": 9.0}, TRUTH, FAR_OUT]
    forwards = [model.logpost(point) for point in points]
    assert [model.logpost(point) for point in points[::-1]] == forwards[::-1]
    assert forwards[1] == pytest.approx(toy.direct.logpost(TRUTH), abs=1e-9)
    assert model.theory[EMULATOR].points_outside == {"exact": 2, "extrapolated": 4}


def test_a_cosmological_parameter_may_be_fixed_afterwards(toy, out):
    out["params"]["omegam"] = 0.31
    loglike = model_of(out).loglike({"amplitude": 1, "A_IA": 0.5}, return_derived=False)
    assert loglike == pytest.approx(toy.direct.loglike(TRUTH | {"omegam": 0.31})[0], abs=0.02)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda o, _: o["params"].update(tilt=1.0), "tilt has changed"),
        (lambda o, _: o["params"].update(tilt={"prior": [0.9, 1]}), "tilt not sampled"),
        (lambda o, _: o["params"].pop("tilt"), "needs the parameter tilt"),
        (
            lambda o, _: o.update(params=o["params"] | {"w": -1}, prior={"p": "lambda w: w"}),
            "without",
        ),
        (lambda o, _: o["params"].update(As="lambda amplitude: 3e-9 * amplitude"), "As has"),
        (lambda o, _: o["theory"][EMULATOR].update(replaces={CODE: {"boost": 2}}), "boost"),
        (lambda o, f: o["theory"][SHEAR].update(nz=write_nz(f / "nz", (0.4, 1.2))), r"n\(z\)"),
        (lambda o, _: o["theory"][SHEAR].update(ia_model="tatt"), "tidal"),
        (lambda o, f: o["theory"][EMULATOR].update(file=str(f / "none.npz")), "does not exist"),
    ],
)
def test_a_change_that_makes_the_emulator_wrong_is_refused(out, tmp_path, change, message):
    change(out, tmp_path)
    with pytest.raises(LoggedError, match=message):
        model_of(out)


def test_another_release_of_the_code_is_warned_of(out, monkeypatch, caplog):
    monkeypatch.setattr(ToyCode, "get_version", lambda self: "2")
    model_of(out)
    assert f"learned {CODE} 1, but this is 2" in caplog.text


def test_verify_passes_a_good_chain(toy, chain, capsys):
    assert main(["verify", str(toy.result.yaml), "-n", "20"]) == 0
    printed = capsys.readouterr().out
    assert all(f"\n{name} " in printed for name in (*TRUTH, "sigma8", "S8"))


def test_verify_gives_the_shift_that_a_changed_code_causes(toy, chain, monkeypatch):
    """A factor exp(a x) on a normal posterior moves its mean by a σ²."""
    logp = Distances.logp
    monkeypatch.setattr(Distances, "logp", lambda s, **_: logp(s) + s.provider.get_param("A_IA"))
    result = verify(toy.out["output"], points=200)
    shift = result.shifts["A_IA"]
    assert shift.shift == pytest.approx(shift.sigma**2, rel=0.25)
    assert shift.shift_error < shift.shift / 5 and not result.passed


def test_nothing_is_overwritten_without_force(toy, capsys):
    before, source = toy.result.yaml.read_text(), str(toy.folder / "in.yaml")
    assert main(["emulate", source, "-o", str(toy.result.yaml)]) == 1
    assert main(["emulate", source, "-o", source, "--force"]) == 1
    assert toy.result.yaml.read_text() == before
    assert "--force" in (errors := capsys.readouterr().err) and "is the input" in errors


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda i: i["likelihood"].update({"emulator_inputs.Clusters": None}), "needs sigma_R"),
        (lambda i: i["params"].update(omegam=0.3, amplitude=1), "No sampled parameter"),
        (lambda i: i["params"].update(As=lambda amplitude: amplitude), "params: As"),
    ],
)
def test_what_cannot_be_emulated_is_refused_before_any_call(toy, tmp_path, change, message):
    change(info := deepcopy(toy.info))
    calls = ToyCode._calls
    with pytest.raises(InputError, match=message):
        emulate(info, tmp_path / "out.yaml")
    assert ToyCode._calls == calls and not list(tmp_path.iterdir())


def test_finished_calls_survive_an_interruption(one_parameter, tmp_path, monkeypatch):
    start = ToyCode._calls
    monkeypatch.setattr(ToyCode, "_interrupt_at", start + 14)
    with pytest.raises(KeyboardInterrupt):
        emulate(one_parameter, tmp_path / "out.yaml")
    assert not (tmp_path / "out.yaml").exists()
    result = emulate(one_parameter, tmp_path / "out.yaml")
    # Besides the one that was cut short, two check the stored calls and one the input itself.
    assert result.reused_calls == 13 and ToyCode._calls - start == result.calls + 4


def test_a_noisy_code_makes_it_train_on_and_then_fail(one_parameter, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(rounds, "_GOALS", (0.3, 1.0))
    one_parameter["theory"][CODE] = {"noise": 0.03}
    with caplog.at_level(logging.INFO), pytest.raises(EvaluationError, match="still off by"):
        emulate(one_parameter, tmp_path / "out.yaml")
    assert "Round 2" in caplog.text and not (tmp_path / "out.yaml").exists()


def test_where_the_code_fails_the_posterior_is_zero(one_parameter, tmp_path):
    one_parameter["theory"][CODE] = {"highest_omegam": 0.305}
    model = model_of(yaml_load_file(str(emulate(one_parameter, tmp_path / "out.yaml").yaml)))
    assert [np.isfinite(model.logpost([x])) for x in (0.3, 0.3049, 0.307)] == [1, 1, 0]


def test_a_prior_block_on_a_wide_box_gets_no_calls_outside_it(one_parameter, tmp_path):
    one_parameter["params"]["omegam"]["prior"] = {"min": 0, "max": 3}
    one_parameter["prior"] = {"cut": "lambda omegam: 0 if 0.1 < omegam < 0.6 else -np.inf"}
    assert emulate(one_parameter, tmp_path / "out.yaml").rms < 0.015
    called = [np.load(path)["point"][0] for path in tmp_path.glob("*.calls/*/*.npz")]
    assert 0.1 < min(called) < 0.2 and 0.5 < max(called) < 0.6


def test_two_surveys_share_one_emulator(toy, one_parameter, tmp_path):
    info = one_parameter
    options = {"survey": "deep", "ia_model": "tatt", "nz": write_nz(tmp_path / "nz", (0.4, 0.85))}
    info["theory"]["deep"] = {"class": SHEAR, **options}
    data = write_vector(tmp_path / "xi.fits", read_data(toy.folder / "xi.fits").values * 1.1)
    block = {**info["likelihood"][GAUSSIAN], "data": data}
    info["likelihood"]["deep_xi"] = {"class": GAUSSIAN, "survey": "deep", **block}
    info["params"] |= {"deep_A_IA": 0.5, "deep_A2_IA": 0.3, "deep_bias_TA": 1.0}
    model = model_of(yaml_load_file(str(emulate(info, tmp_path / "out.yaml").yaml)))
    expected = model_of(info).loglikes([0.305])[0]
    assert model.loglikes([0.305])[0] == pytest.approx(expected, abs=0.01)


@pytest.mark.skipif(MPIEXEC is None, reason="no mpiexec; install the extra 'test'")
def test_two_processes_share_the_calls(one_parameter, tmp_path):
    one_parameter["theory"][CODE] = {"python_path": str(Path(__file__).parents[1])}
    del one_parameter["likelihood"]["emulator_inputs.Distances"]
    (source := tmp_path / "in.yaml").write_text(yaml_dump(one_parameter))
    command = [
        sys.executable,
        "-m",
        "cobaya_xicopula",
        "emulate",
        source,
        "-o",
        tmp_path / "o.yaml",
    ]
    done = subprocess.run(
        [MPIEXEC, "-n", "2", *command], capture_output=True, text=True, timeout=300, input=""
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count("Error in logp") == 1
    model = model_of(yaml_load_file(str(tmp_path / "o.yaml")))
    assert model.logpost([0.3]) == pytest.approx(model_of(one_parameter).logpost([0.3]), abs=0.01)
