"""How ShearSpectra answers to its parameters and options."""

import itertools

import camb
import numpy as np
import pytest
from cobaya.log import LoggedError
from cobaya.model import get_model
from theory_models import DATA, QUICK, SHEAR, cosmology, free, shear_model, spectra, theory_model

from cobaya_xicopula._spectra import MatterPower
from cobaya_xicopula.theories._code_settings import rough_halofit_warnings

NZ = str(DATA / "nz_kids_like.txt")
ELL = np.array([10, 100, 400])
NUISANCE = ["A_IA", "eta_IA", *(f"{name}_{i}" for name in ("dz", "m") for i in range(1, 6))]
COSMOLOGY = ["H0", "ombh2", "omch2", "ns", "sigma8"]
FIDUCIAL = {name: cosmology().get(name, 0.0) for name in COSMOLOGY + NUISANCE}


@pytest.fixture(scope="module")
def model():
    return shear_model({"mnu": 0, **free(*FIDUCIAL)})


def at(model, ell=ELL, **changes):
    return spectra(model, ell, **FIDUCIAL | changes)


def test_absent_parameters_are_neutral(model):
    np.testing.assert_allclose(spectra(shear_model(cosmology()), ELL), at(model), rtol=1e-10)


@pytest.mark.parametrize("index", range(5))
def test_m_scales_its_own_bin(model, index):
    factor = 1 + 0.03 * (np.arange(5) == index)
    expected = at(model, A_IA=1) * np.outer(factor, factor)
    np.testing.assert_allclose(at(model, A_IA=1, **{f"m_{index + 1}": 0.03}), expected, rtol=1e-9)


@pytest.mark.parametrize("index", range(5))
def test_a_positive_dz_strengthens_its_own_bin_only(model, index):
    ratio = at(model, **{f"dz_{index + 1}": 0.02}) / at(model)
    assert (ratio[:, index] > 1.001).all()
    np.testing.assert_allclose(np.delete(np.delete(ratio, index, 1), index, 2), 1, rtol=1e-4)


def test_alignments_weaken_the_cross_spectrum_of_a_near_and_a_far_bin(model):
    none, aligned, growing = (
        at(model, A_IA=a, eta_IA=eta)[:, 0, 4] for a, eta in [(0, 0), (1, 0), (1, 1)]
    )
    # The first bin lies below the pivot, so a positive eta takes some of that back.
    assert (aligned < growing).all()
    assert (growing < none).all()


def test_the_pivot_rescales_the_amplitude(model):
    moved = shear_model(cosmology() | {"A_IA": 1, "eta_IA": 2}, ia_pivot_redshift=0)
    np.testing.assert_allclose(spectra(moved, ELL), at(model, A_IA=1.62**2, eta_IA=2), rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "sign"), [("sigma8", 1), ("ns", -1), ("omch2", 1), ("ombh2", 1), ("H0", -1)]
)
def test_each_cosmological_parameter_moves_the_large_scales(model, name, sign):
    ratio = at(model, [20], **{name: 1.03 * FIDUCIAL[name]}) / at(model, [20])
    assert sign * (ratio[0, 4, 4] - 1) > 0.002


def test_only_the_background_parameters_are_slow(model, monkeypatch):
    calls = []

    def count(owner, name):
        function = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(name) or function(*a, **k))

    at(model)
    count(camb, "get_transfer_functions")
    count(MatterPower, "__init__")
    for name in NUISANCE:
        at(model, **{name: 0.011})
    assert calls == []
    at(model, sigma8=0.71, ns=0.91)
    assert calls == ["__init__"]
    at(model, H0=66.6)
    assert calls == ["__init__", "get_transfer_functions", "__init__"]
    blocks, _ = model.get_param_blocking_for_sampler()
    assert sorted(blocks, key=len) == [COSMOLOGY[3:], COSMOLOGY[:3], NUISANCE]


def test_alternating_cosmologies_keep_their_own_spectra(model):
    first, second = at(model, A_IA=0.3), at(model, A_IA=0.3, H0=75)
    at(model, A_IA=0.7)
    np.testing.assert_array_equal(at(model, A_IA=0.3, H0=75), second)
    np.testing.assert_array_equal(at(model, A_IA=0.3), first)


CORNERS = [(h, b, c) for h, b in [(0.64, 0.026), (0.82, 0.019)] for c in (0.051, 0.255)]


@pytest.mark.parametrize(("h", "ombh2", "omch2"), [*CORNERS, (0.7, 0.021, 0.1 * 0.7**2 - 0.021)])
def test_spectra_are_finite_and_smooth_at_the_corners_of_the_papers_priors(model, h, ombh2, omch2):
    ell = np.geomspace(2, 3000, 12)
    s8 = np.geomspace(0.1, 1.3, 25)
    sigma8 = s8 * (0.3 * h**2 / (ombh2 + omch2)) ** 0.5
    point = {"H0": 100 * h, "ombh2": ombh2, "omch2": omch2}
    for ns, a_ia in zip([0.84, 1.1], [6, -6], strict=True):
        cl = np.array([at(model, ell, **point, ns=ns, A_IA=a_ia, sigma8=s) for s in sigma8])
        assert np.isfinite(cl).all()
        slope = np.diff(np.log(np.einsum("slii->sli", cl)), axis=0) / np.log(sigma8[1] / sigma8[0])
        assert slope.min() > 0.5
        # Lower down, CAMB's own P(k) jumps where its halofit first finds a non-linear scale.
        assert np.abs(np.diff(slope[s8[:-1] > 0.35], axis=0)).max() < 0.5


@pytest.mark.parametrize("name", ["sigma8", "ns", "omch2", "A_IA", "dz_1"])
def test_small_steps_have_a_steady_derivative(model, name):
    if name in COSMOLOGY and rough_halofit_warnings(model.theory["camb"]):
        pytest.skip("the halofit of this CAMB has steps")
    steps = FIDUCIAL[name] + 2e-4 * np.arange(4)
    slopes = np.diff([at(model, **{"A_IA": 1, name: value}) for value in steps], axis=0)
    assert np.linalg.norm(slopes - slopes.mean(axis=0)) < 0.02 * np.linalg.norm(slopes)


def test_a_point_without_spectra_is_rejected_with_a_warning(model, caplog):
    assert model.loglike(FIDUCIAL | {"dz_2": -9}, return_derived=False) == -np.inf
    assert "Rejected a point" in caplog.text


def test_the_request_follows_the_smallest_angle():
    def k_max(*angles, **options):
        model = shear_model(cosmology(), request={"theta_min_arcmin": {"xip": 300}}, **options)
        for angle in angles:
            model.add_requirements({"shear_cl": {"theta_min_arcmin": {"xip": angle}}})
        return model.theory["camb"].extra_args["kmax"]

    assert k_max(30) < k_max(0.5) == k_max(0.5, 30)
    assert k_max(0.5, k_max_per_mpc=1.5) == 1.5


def test_reading_far_beyond_the_request_warns_once(caplog):
    model = shear_model(cosmology())
    spectra(model, ELL)
    assert "k_max_per_mpc" not in caplog.text
    spectra(model, [20000]), spectra(model, [30000])
    assert caplog.text.count("k_max_per_mpc") == 1


def test_two_surveys_share_the_boltzmann_code_and_not_their_parameters(model):
    theory = {name: {"class": SHEAR, "nz": NZ, "survey": name} for name in "ab"}
    theory["camb"] = {"extra_args": dict(QUICK)}
    requests = {f"shear_cl_{name}": {"ell": ELL} for name in "ab"}
    both = theory_model(theory, cosmology() | {"a_A_IA": 1, "b_dz_2": 0.05}, requests)
    both.loglike({})
    for name, point in [("a", {"A_IA": 1}), ("b", {"dz_2": 0.05})]:
        cl = both.provider.get_result(f"shear_cl_{name}", ell=ELL)
        np.testing.assert_allclose(cl, at(model, **point), rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "has_prior"),
    [
        *itertools.product(["A_ia", "dz_0", "dz_6", "dz1", "delta_z_1", "m_6"], [False, True]),
        ("alignment", False),
    ],
)
def test_a_misspelt_parameter_is_an_error_also_when_a_prior_names_it(name, has_prior):
    info = {
        "theory": {"camb": None, SHEAR: {"nz": NZ}},
        "likelihood": {"shear": {"external": lambda _self: 0, "requires": {"shear_cl": None}}},
        "params": cosmology() | free(name),
        "prior": {"shifts": f"lambda {name}: -{name}**2"} if has_prior else {},
    }
    with pytest.raises(LoggedError, match=name):
        get_model(info)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nz": None}, "nz"),
        ({"nz": "absent.txt"}, "absent.txt"),
        ({"nz_z_column": "left"}, "nz_z_column"),
        ({"n_redshifts": 2}, "n_redshifts is 2"),
        ({"n_redshifts": 7.5}, "whole number"),
        ({"k_max_per_mpc": "high"}, "k_max_per_mpc is 'high'"),
        ({"k_max_per_mpc": np.nan}, "k_max_per_mpc is nan"),
        ({"ia_pivot_redshift": -1}, "ia_pivot_redshift"),
        ({"ia_model": "TATT2"}, "Give nla or tatt"),
        ({"request": {"bins": [6]}}, "source bin 6"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(LoggedError, match=message):
        shear_model(cosmology(), **options)
