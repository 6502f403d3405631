"""Parameters without effect are refused or warned of, and those of other components are not."""

import camb
import numpy as np
import pytest
from cobaya import run
from cobaya.likelihood import Likelihood
from cobaya.log import LoggedError
from cobaya.model import get_model
from theory_models import DATA, SHEAR, TABULATED, cosmology, free

NZ = str(DATA / "nz_kids_like.txt")
SPK = {"non_linear_model": "SPkNonLinear"}
needs_spk = pytest.mark.skipif(
    not hasattr(camb.nonlinear, "SPkNonLinear"), reason="this CAMB has no SP(k)"
)


def build(params, extra_args=None, *, request=None, others=None, **options):
    wants = {"external": lambda _self: 0, "requires": {"shear_cl": request}}
    theory = {"camb": {"extra_args": extra_args or {}}, SHEAR: {"nz": NZ, **options}}
    likelihood = {"shear": wants, **(others or {})}
    return get_model({"theory": theory, "likelihood": likelihood, "params": cosmology() | params})


def version(name):
    return {"halofit_version": name}


@pytest.mark.parametrize(
    ("name", "ignoring", "using"),
    [
        ("HMCode_logT_AGN", {}, version("mead2020_feedback")),
        ("HMCode_logT_AGN", version("mead2016"), version("mead2020_feedback")),
        ("HMCode_A_baryon", version("mead2020_feedback"), version("mead2016")),
        ("HMCode_eta_baryon", version("takahashi"), version("mead")),
        ("cs2", {}, {"w": -0.9}),
        pytest.param("SPk_fb_a", SPK, SPK | {"SPk_feedback": True}, marks=needs_spk),
        pytest.param(
            "SPk_alpha",
            SPK | {"SPk_feedback": True},
            SPK | {"SPk_feedback": True, "SPk_relation_kind": 2},
            marks=needs_spk,
        ),
    ],
)
def test_a_sampled_parameter_that_camb_ignores_is_refused(name, ignoring, using, caplog):
    build(free(name), using)
    assert "no effect" not in caplog.text
    with pytest.raises(LoggedError, match=f"{name} has no effect"):
        build(free(name), ignoring)


def test_so_is_a_function_of_a_sampled_one():
    params = {"heat": {"prior": [0, 1], "drop": True}, "HMCode_logT_AGN": "lambda heat: 7 + heat"}
    with pytest.raises(LoggedError, match="mead2020_feedback"):
        build(params)


def test_but_not_one_that_another_component_takes():
    build(free("HMCode_logT_AGN"), others={"gas": "lambda HMCode_logT_AGN: 0"})


@pytest.mark.parametrize(
    ("name", "params", "settings"),
    [
        ("HMCode_logT_AGN", {"HMCode_logT_AGN": 8}, {}),
        ("HMCode_logT_AGN", {}, {"extra_args": {"HMCode_logT_AGN": 8}}),
        ("tau", free("tau"), {}),
        ("eta_IA", free("eta_IA") | {"A_IA": 0}, {}),
        ("eta2_IA", free("eta2_IA", "A_IA"), {"ia_model": "tatt"}),
        ("dz_1", free("dz_1", "dz_2"), {"request": {"bins": [2, 3]}}),
    ],
)
def test_milder_cases_get_one_warning(name, params, settings, caplog):
    build(params, **settings).add_requirements({"Hubble": {"z": [0]}})
    assert caplog.text.count(f"{name} has no effect") == 1


def test_parameters_that_act_get_none(caplog):
    cmb = {"external": lambda _self: 0, "requires": {"Cl": {"tt": 30}}}
    build(free("tau", "eta_IA", "A_IA_2", "dz_1"), others={"cmb": cmb})
    assert "no effect" not in caplog.text


@pytest.mark.parametrize("name", ["A2_IA", "eta2_IA", "bias_TA"])
def test_a_tatt_parameter_needs_tatt(name):
    build(free(name), ia_model="tatt")
    with pytest.raises(LoggedError, match=name):
        build(free(name))
    with pytest.raises(LoggedError, match="set ia_model: tatt"):
        build(free(name), others={"one": None})


def test_feedback_raises_k_max_for_multipoles_unless_it_is_chosen():
    def k_max(name, **options):
        model = build({}, version(name), request={"ell": [1000]}, **options)
        asked = model.theory["camb"].extra_args["kmax"]
        assert model.theory[SHEAR].tables_request()["k_max"] == asked
        return asked

    assert (k_max("mead2020"), k_max("mead2020_feedback")) == (5, 25)
    assert k_max("mead2020_feedback", k_max_per_mpc=3) == 3


def test_an_old_camb_is_warned_of_with_halofit_only(monkeypatch, caplog):
    monkeypatch.setattr(camb, "__version__", "1.6.6")
    build({}, version("mead2016"))
    assert "jumps" not in caplog.text
    build({}, version("takahashi"))
    assert "jumps" in caplog.text


class Amplitude(Likelihood):
    def get_requirements(self):
        return {"shear_cl": None}

    def logp(self, **_):
        return -1e8 * self.provider.get_shear_cl([100])[0, 0, 0]


def test_post_leaves_the_chains_parameters_alone_and_checks_those_it_adds(tmp_path):
    names = ("bias_1", "m_1", "A_IA")
    info = {
        "theory": {TABULATED: {"file": str(DATA / "cl_fiducial.txt")}},
        "likelihood": {"shear": Amplitude, "other": "lambda bias_1, m_1, A_IA: -bias_1**2"},
        "params": {name: {"prior": [0, 1]} for name in ("cl_amplitude", *names[:2])} | {"A_IA": 1},
        "sampler": {"mcmc": {"max_samples": 10, "seed": 1, "measure_speeds": False}},
        "output": str(tmp_path / "chain"),
    }
    run(info)

    def post(suffix, **add):
        change = {"suffix": suffix, "add": {"likelihood": {"again": Amplitude}, **add}}
        return run({"output": info["output"], "post": change})[1].samples(combined=True)

    samples = post("twice")
    np.testing.assert_allclose(samples["chi2__again"], samples["chi2__shear"], rtol=1e-5)
    with pytest.raises(LoggedError, match="dz_1"):
        post("misspelt", params={"dz_1": 0.1})
