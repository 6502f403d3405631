"""The emulator on CAMB itself, and each of Cobaya's internals that it relies on."""

import camb
import numpy as np
import pytest
from cobaya import get_model, mpi
from cobaya.theory import Theory
from emulator_inputs import CODE, GAUSSIAN, SHEAR, TRUTH, ToyCode, toy_input

from cobaya_xicopula._emulator.numerics import features
from cobaya_xicopula._emulator.results import derived_key, table_key
from cobaya_xicopula._emulator.theory import internals
from cobaya_xicopula._emulator.theory.code import BoltzmannCode
from cobaya_xicopula._emulator.training.calls import Calls, inputs_at
from cobaya_xicopula._emulator.training.task import task_of

pytestmark = pytest.mark.slow

CAMB = {
    "halofit_version": "mead2016",
    "dark_energy_model": "ppf",
    "theta_H0_range": [40, 100],
    "k_per_logint": 5,
}
COSMOLOGY = {
    "logA": {"prior": [2, 4], "drop": True},
    "As": {"value": "lambda logA: 1e-10 * np.exp(logA)"},
    "cosmomc_theta": {"prior": [0.009, 0.012]},
    "wa": {"prior": [-2, 2]},
    "HMCode_A_baryon": {"prior": [2, 4]},
    **{"w": -0.9, "ombh2": 0.022, "omch2": 0.12, "ns": 0.96, "mnu": 0},
    **dict.fromkeys(["sigma8", "omegam"]),
}


@pytest.fixture(scope="module")
def info(tmp_path_factory):
    info = toy_input(tmp_path_factory.mktemp("toy"))
    return {key: info[key] for key in ("theory", "likelihood", "params")}


@pytest.fixture(scope="module")
def on_camb(info):
    theory = {"camb": {"extra_args": CAMB}, SHEAR: info["theory"][SHEAR]}
    model = get_model(info := {**info, "theory": theory, "params": COSMOLOGY})
    task = task_of(info, model)
    inputs = inputs_at(model, task.replaced, np.array([3.0, 0.0104, 0.1, 3.0]))
    return model, task, inputs, BoltzmannCode(task.replaced, inputs, packages_path=None)


def test_the_task_knows_which_parameters_reuse_the_transfer_functions(on_camb):
    task = on_camb[1]
    assert dict(zip(task.replaced.cosmology, task.fast, strict=True)) == {
        "logA": True,
        "cosmomc_theta": False,
        "wa": False,
        "HMCode_A_baryon": True,
    }
    assert task.replaced.derived == ["H0", "omegam", "sigma8"]


def test_the_private_model_gives_what_the_users_model_gets(on_camb):
    model, _, inputs, code = on_camb
    derived = model.loglike([3.0, 0.0104, 0.1, 3.0], return_derived=True)[1]
    results = code(inputs)
    assert [results[derived_key(n)] for n in ("sigma8", "omegam")] == pytest.approx(derived[1:])
    for name, table in model.theory[SHEAR].current_tables().items():
        np.testing.assert_allclose(results[table_key("shear_tables", name)], table, atol=1e-9)


def test_a_group_that_is_taken_up_again_shares_its_transfer_functions(
    on_camb, tmp_path, monkeypatch
):
    model, task, inputs, _ = on_camb
    code = BoltzmannCode(task.replaced, inputs, packages_path=None)
    calls = Calls(code, task, model, tmp_path)
    # One more than Cobaya keeps by itself.
    first = np.array([[3.0, 0.0104, wa, 3.0] for wa in (0.1, -0.5, -1, 0.3)])
    calls.run(first[:, None], "")
    again = np.array([2.8, 0.0104, 0.1, 2.5])
    expected = on_camb[3](calls.inputs(again))
    monkeypatch.delattr(camb, "get_transfer_functions")
    calls.run([np.array([first[0], again])], "")
    assert len(calls) == 5
    for name, array in expected.items():
        np.testing.assert_allclose(calls[again].results[name], array, atol=1e-9)


def test_such_a_group_returns_to_the_process_that_began_it(on_camb, tmp_path, monkeypatch):
    model, task, _, code = on_camb
    calls, assigned = Calls(code, task, model, tmp_path), []
    monkeypatch.setattr(mpi, "size", lambda: 3)
    monkeypatch.setattr(
        "cobaya_xicopula._emulator.training.calls.shared_map",
        lambda function, items, label, ranks: assigned.append(ranks) or [],
    )
    points = np.arange(32.0).reshape(8, 4)
    calls.run(points[:4, None], "")
    calls.run([points[[2, 4]], points[[5]], points[[1, 6]], points[[7]]], "")
    assert assigned == [[0, 1, 2, 0], [2, 0, 1, 1]]


@pytest.mark.parametrize(
    ("change", "h0", "accepted"),
    [
        ({}, 70, True),
        ({"wa": 0.95}, 70, False),
        ({"cosmomc_theta": 0.012}, 99, False),
        ({}, 99, True),
    ],
)
def test_the_limits_of_camb_are_kept(on_camb, change, h0, accepted):
    *_, inputs, code = on_camb
    assert code.accepts(inputs | change, {derived_key("H0"): np.array(h0)}) is accepted
    assert code.accepts(inputs | change) is accepted


def test_the_graph_of_a_model_can_be_read(info):
    model = get_model(info)
    code, spectra = model.theory[CODE], model.theory[SHEAR]
    (tables,) = internals.helpers_of(spectra)
    assert internals.model_of(model.provider) is model
    assert internals.dependencies_of(model, model.likelihood[GAUSSIAN]) == {code, spectra, tables}
    assert "Pk_grid" in dict(internals.requirements_on(model, code))
    assert (
        internals.requirements_of(["a"]) == internals.requirements_of({"a": None}) == [("a", None)]
    )


def test_another_point_can_be_evaluated_aside(info):
    model = get_model(info)
    other = {**TRUTH, "amplitude": 1.1}
    expected = model.logpost(other)
    model.logpost(TRUTH)
    inputs = {n: internals.input_value(model, n, other) for n in [*other, "As", "tilt"]}
    assert internals.log_prior(model, inputs | {"amplitude": 7}) == -np.inf
    assert internals.log_prior(model, inputs) + internals.loglike_aside(model, inputs) == expected
    internals.forget_states(model)
    assert internals.current_values(model.provider) == TRUTH | {"As": 2e-9, "tilt": 0.96}
    calls = ToyCode._calls
    assert internals.outputs_at(model, inputs) == {"sigma8": pytest.approx(0.8 * 1.1**0.5)}
    assert ToyCode._calls == calls + 1


def test_a_state_can_be_kept_out_of_the_cache():
    states = []

    class Uncached(Theory):
        def calculate(self, state, want_derived=True, **params):
            states.append(state)
            internals.do_not_reuse(state)

    theory = Uncached()
    for _ in range(2):
        theory.check_cache_and_compute({"x": 1.0})
    assert len(states) == 2


@pytest.mark.parametrize(
    "change", [{}, {"omk": -0.05, "mnu": 0.4}, {"omk": 0.05, "w": -1.4, "wa": 1.1, "H0": 60}]
)
def test_the_rough_h_of_a_theta_is_near_that_of_camb(change):
    inputs = {"H0": 75, "ombh2": 0.021, "omch2": 0.1, "mnu": 0.06} | change
    theta = camb.get_background(camb.set_params(**inputs, dark_energy_model="ppf")).cosmomc_theta()
    h = inputs.pop("H0") / 100
    assert features(inputs | {"cosmomc_theta": theta}, ["h"]) == pytest.approx(h, rel=0.02)
