"""What is added to the mean: templates with sampled coefficients, and B modes."""

from dataclasses import replace

import numpy as np
import pytest
from cobaya.log import LoggedError
from cobaya.theory import Theory
from hypothesis import given
from hypothesis import strategies as st
from study_inputs import CL, EDGES, ELL, NAME, evaluate, small_input

from cobaya_xicopula import DataVector, studies
from cobaya_xicopula._formats import read_data, write_data
from cobaya_xicopula._model.offsets import AtPoints
from cobaya_xicopula._spectra import interpolate_spectra

pytestmark = pytest.mark.slow

THETA = np.geomspace(100, 700, 9)
# The mean separations in the two angular bins, for the three pairs.
MEAN_THETA = np.tile([700 / 3, 1400 / 3], 3)


@pytest.fixture
def info(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    info = small_input(tmp_path)
    info["params"] |= {"a": 2.0, "b": -3.0}
    return info


def added(info, **term):
    terms = {"term": {"parameters": ["a", "b"], **term}}
    return evaluate(info, additive_terms=terms)[1].offset()


@pytest.mark.parametrize("name", ["XiGaussian", "XiCopula", "XiJoint"])
def test_a_term_moves_the_distribution_and_keeps_its_shape(info, name):
    terms = {
        "c": {"parameters": "a", "templates": 1e-7, "order": 2},
        "one_pair": {"parameters": ["b"], "templates": 1e-8, "pairs": ["2-1"]},
    }
    logp, likelihood = evaluate(info, name, additive_terms=terms)
    info["params"] = {"cl_amplitude": info["params"]["cl_amplitude"]}
    plain, offset = evaluate(info, name)[1].distribution(), 4e-7 - 3e-8 * np.repeat([0, 1, 0], 2)
    assert likelihood.distribution().mean == pytest.approx(plain.mean + offset, rel=1e-12, abs=0)
    assert logp == pytest.approx(plain.logpdf(likelihood.data.values - offset), abs=1e-8)


@pytest.mark.parametrize(("header", "unit"), [("theta", 1), ("theta_deg", 60)])
def test_a_table_is_read_at_the_mean_angles(info, header, unit):
    np.savetxt("t.txt", np.c_[THETA / unit, 1e-5 / THETA, 1e-6 / THETA], header=f"{header} x y")
    assert added(info, templates="t.txt") == pytest.approx(1.7e-5 / MEAN_THETA, rel=1e-9, abs=0)


def test_a_quadratic_term_takes_its_coefficients_from_a_prior(info):
    matrix = 1e-8 * np.arange(9.0).reshape(3, 3)
    np.savez("t.npz", r=THETA, one=matrix[..., None] * np.ones(9), two=np.full((3, 3, 9), 1e-8))
    np.savetxt("prior.txt", [[1, 0.5, 0], [-1, 1, 2]])
    term = {"templates": "t.npz", "arrays": ["r", "one", "two"], "order": 2, "prior": "prior.txt"}
    c = np.array([1 + 0.5 * 2, -1 + 2 - 2 * 3])
    assert added(info, **term) == pytest.approx(
        [c @ (matrix[:2, :2] + 1e-8) @ c] * 6, rel=1e-9, abs=0
    )


def test_vectors_give_each_point_its_own_template(info):
    blank = DataVector.blank([1, 2], EDGES)
    for name, factor in (("x.txt", 1e-8), ("y.fits", 1e-9)):
        write_data(name, replace(blank, values=factor * np.arange(1, 13)))
    assert added(info, vectors=["x.txt", "y.fits"]) == pytest.approx(
        1.7e-8 * np.arange(1, 7), rel=1e-9, abs=0
    )


@given(st.floats(-3, 3), st.floats(-3, 3))
def test_interpolation_stays_between_its_rows_and_is_continuous(low, high):
    data = DataVector(["xip"], [1], [1], [10], [20], [0])
    at_points = AtPoints.of(np.array([10.0, 30.0]), data, np.array([True]))
    value, nearby = (at_points(np.array([low + step, high]))[0] for step in (0, 1e-7))
    assert min(low, high) - 1e-12 <= value <= max(low, high) + 1e-12
    assert nearby == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ({"template": 1}, "no key 'template'"),
        ({}, "either templates or vectors"),
        ({"templates": 1}, "2 coefficients at order 1 need 2"),
        ({"templates": "short.txt"}, "leaves out xip 1-1 at 300′"),
        ({"templates": "open.txt"}, "all its numbers finite"),
        ({"templates": "t.npz"}, "Under arrays"),
        ({"templates": "t.npz", "arrays": ["r", "s"]}, "no array 's'"),
        ({"templates": 1, "parameters": ["c"]}, "needs c"),
        ({"templates": 1, "parameters": ["a"], "order": 3}, "order is 3"),
        ({"templates": 1, "parameters": ["a"], "pairs": ["1-3"]}, "pairs has '1-3'"),
        ({"templates": 1, "parameters": ["a"], "statistics": ["plus"]}, "statistics is"),
        ({"vectors": ["part.txt"], "parameters": ["a"]}, "no value for xip 2-2"),
    ],
)
def test_a_bad_term_stops_the_initialisation(info, term, message):
    np.savetxt("short.txt", np.c_[THETA, THETA, THETA][:6])
    np.savetxt("open.txt", np.c_[[*THETA[:-1], np.inf], THETA, THETA])
    np.savez("t.npz", r=THETA)
    write_data("part.txt", read_data("xi.fits").subset(np.arange(6) < 4))
    with pytest.raises(LoggedError, match=message):
        added(info, **term)


class WithBModes(Theory):
    def get_can_support_params(self):
        return ["cl_amplitude"]

    def get_shear_cl(self, ell):
        return interpolate_spectra(ELL, CL, ell)

    def get_shear_cl_bb(self, ell):
        return 0.25 * self.get_shear_cl(ell)


@pytest.mark.parametrize("estimator", ["map", "pairs"])
def test_b_modes_add_to_xi_plus_and_take_from_xi_minus(tmp_path, caplog, estimator):
    info = small_input(tmp_path, estimator=estimator)
    write_data(tmp_path / "xi.fits", DataVector.blank([1, 2], EDGES), force=True)
    more, less = (evaluate(info, amplitude=a)[1].distribution().mean for a in (1.25, 0.75))
    info["theory"] = {"with_b": WithBModes}
    assert evaluate(info)[1].distribution().mean == pytest.approx(
        [*more[:6], *less[6:]], rel=1e-9, abs=0
    )
    studies.spectra(info, ell_max=100)
    assert "a table holds E modes only" in caplog.text


def test_a_mock_from_maps_has_the_term(info):
    info["likelihood"][NAME]["additive_terms"] = {
        name: {"parameters": name, "templates": 1e-7} for name in "ab"
    }
    first = studies.mock(info, draw="maps").values
    info["params"]["a"] += 1
    assert studies.mock(info, draw="maps").values - first == pytest.approx(
        [1e-7] * 6, rel=1e-9, abs=0
    )
