"""The spectra of the CMB: their conventions, and finding their narrow posterior in a wide prior."""

from types import SimpleNamespace

import numpy as np
import pytest
from cobaya import get_model
from cobaya.yaml import yaml_load_file
from emulator_inputs import CODE, EMULATOR, SHEAR, model_of, toy_input
from hypothesis import given
from hypothesis import strategies as st

from cobaya_xicopula._emulator.numerics import Box
from cobaya_xicopula._emulator.numerics.newton import Quadratic
from cobaya_xicopula._emulator.theory.code import BoltzmannCode
from cobaya_xicopula._emulator.training import rounds
from cobaya_xicopula._emulator.training.calls import inputs_at
from cobaya_xicopula._emulator.training.relay import RelayedModel
from cobaya_xicopula._emulator.training.spares import redshift_labels, served
from cobaya_xicopula._emulator.training.task import task_of
from cobaya_xicopula.studies import emulate

PEAK = np.array([1.0, 0.3, 300.0])
WIDTHS = np.array([0.004, 0.004, 0.15])


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    """The prior is a thousand times wider than the posterior, whose place no `ref` gives away."""
    folder = tmp_path_factory.mktemp("cmb")
    info = toy_input(folder)
    info["theory"]["emulator_inputs.ToyCmbCode"] = info["theory"].pop(CODE)
    info["likelihood"]["emulator_inputs.Cmb"] = None
    info["params"] |= {"omegam": {"prior": [0.1, 0.9]}, "spacing": {"prior": [200, 500]}}
    info["params"]["A_IA"] = 0.5
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rounds, "_LEAST_PARTICLES", 30)
        result = emulate(info, folder / "fast.yaml")
    model = model_of(yaml_load_file(str(result.yaml)))
    return SimpleNamespace(result=result, model=model, direct=model_of(info))


@pytest.mark.slow
def test_a_narrow_posterior_is_found_and_learned(toy):
    assert toy.result.rms < 0.02 and toy.result.calls < 150
    for point in PEAK + WIDTHS * np.random.default_rng(0).standard_normal((10, 3)):
        assert toy.model.logpost(point) == pytest.approx(toy.direct.logpost(point), abs=0.02)
    assert toy.model.theory[EMULATOR].points_outside == {"exact": 0, "extrapolated": 0}


@pytest.mark.slow
def test_the_rest_of_the_prior_needs_no_call_and_slopes_towards_the_peak(toy):
    for corner in np.random.default_rng(0).uniform([0.1, 0.1, 200], [6, 0.9, 500], (5, 3)):
        logposts = [toy.model.logpost(PEAK + x * (corner - PEAK)) for x in (0, 0.1, 0.3, 1)]
        assert np.all(np.diff(logposts) < 0) and np.isfinite(logposts[-1])
    assert toy.model.theory[EMULATOR].points_outside["exact"] == 0


@pytest.fixture(scope="module")
def on_camb(tmp_path_factory):
    """The user's model, and the same through an emulator's theory, at one point."""
    info = toy_input(tmp_path_factory.mktemp("camb"))
    fast = {"AccuracyBoost": 0.7, "lens_potential_accuracy": 0, "halofit_version": "takahashi"}
    info["theory"] = {"camb": {"extra_args": fast}, SHEAR: info["theory"][SHEAR]}
    info["params"] = {"As": {"prior": [1e-9, 3e-9]}, "H0": 68, "ombh2": 0.022, "omch2": 0.12}
    info["params"] |= {"mnu": 0, "tau": 0.06, "TCMB": 2.7}
    needs = {"Cl": {"TT": 200, "pp": 100, "pt": 50}, "unlensed_Cl": {"ee": 200}}
    info["likelihood"]["cmb"] = {"external": "lambda _self: 0", "requires": needs}
    direct = model_of(info)
    task = task_of(info, direct)
    relayed = RelayedModel(task.with_emulator(None), EMULATOR, task.replaced, task.sampled)
    inputs = inputs_at(direct, task.replaced, np.array([2e-9]))
    whole = BoltzmannCode(task.with_spares, inputs, packages_path=None)(inputs)
    whole |= redshift_labels(task.with_spares)
    relayed.logpost(np.array([2e-9]), lambda *_: served(whole, task.replaced))
    direct.logpost([2e-9])
    return SimpleNamespace(direct=direct, relayed=relayed.model, task=task, whole=whole)


@pytest.mark.slow
@pytest.mark.parametrize("product", ["get_Cl", "get_unlensed_Cl"])
def test_the_spectra_have_the_units_and_factors_of_camb(on_camb, product):
    for ell_factor in (False, True):
        for units in ("FIRASmuK2", "FIRASK2", "muK2", "K2", "1"):
            exact, ours = (
                getattr(model.provider, product)(ell_factor=ell_factor, units=units)
                for model in (on_camb.direct, on_camb.relayed)
            )
            for name in exact.keys() - {"pe", "ep"}:
                np.testing.assert_allclose(ours[name], exact[name][:201], rtol=1e-9)


@pytest.mark.slow
def test_a_call_serves_distances_at_redshifts_that_were_not_asked_for(on_camb):
    z = {"z": [0.01, 0.295, 2.33, 8.5]}
    needs = {"Hubble": z, "angular_diameter_distance": z, "comoving_radial_distance": z}
    replaced = on_camb.task.replaced.also_asked_for("rdrag", None)
    for name, options in needs.items():
        replaced = replaced.also_asked_for(name, options)
    params = on_camb.task.info["params"] | {"As": 2e-9}
    model = get_model({"theory": {"camb": None}, "likelihood": {"one": None}, "params": params})
    model.add_requirements(needs | {"rdrag": None})
    model.logpost([])
    results = served(on_camb.whole, replaced)
    assert results[":rdrag"] == pytest.approx(model.provider.get_param("rdrag"), rel=1e-5)
    for name in needs:
        exact = getattr(model.provider, f"get_{name}")(z["z"])
        assert results[f":{name}"] == pytest.approx(exact, rel=3e-6)
    assert not served(on_camb.whole, replaced.also_asked_for("fsigma8", z))
    assert not served(on_camb.whole, replaced.also_asked_for("Hubble", {"z": [1090]}))


@given(st.integers(0, 1000))
def test_the_quadratic_model_finds_the_peak_and_the_widths_of_a_normal(seed):
    rng = np.random.default_rng(seed)
    root = (np.eye(4) + np.tril(rng.normal(size=(4, 4)), -1)) * np.logspace(-9, 2, 4)[:, None]
    peak, widths = root @ rng.normal(size=4), np.linalg.norm(root, axis=1)
    # The start is at a bound, beyond which there is no slope to take.
    box = Box(peak - 1e5 * widths, peak + np.array([3, 1e5, 1e5, 1e5]) * widths)

    def logp(points):
        values = -np.sum(np.linalg.solve(root, (points - peak).T) ** 2, axis=0) / 2
        return np.where(box.contains(points), values, -np.inf)

    model = Quadratic.of(logp, peak + 3 * widths, widths / 10, box)
    assert model.marginal_widths / widths == pytest.approx(1, rel=1e-3)
    assert (model.peak(0) - peak) / widths == pytest.approx(0, abs=0.11)
