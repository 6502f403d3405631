"""Posteriors on a grid, against closed forms and direct sums."""

from collections import Counter

import numpy as np
import pytest
from cobaya.model import get_model
from cobaya.theory import Theory
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from study_inputs import CL, ELL, NAME, small_input

from cobaya_xicopula import InputError
from cobaya_xicopula._spectra import interpolate_spectra
from cobaya_xicopula.studies import compare, mock
from cobaya_xicopula.studies._compare.figures import contour_levels
from cobaya_xicopula.studies._compare.grid import grid_posterior, too_coarse

pytestmark = pytest.mark.slow

A = "cl_amplitude"
GRID = {A: np.linspace(0.2, 2.6, 25)}
CALLS = Counter()


@pytest.fixture
def info(tmp_path):
    return small_input(tmp_path, 20_000)


def linear_fit(info, *changes):
    """The covariance of parameters in which the mean is linear, from a unit step in each."""
    centre = mock(info)
    slopes = np.array([mock(info, at=change).values - centre.values for change in changes])
    return np.linalg.inv(slopes @ np.linalg.solve(centre.covariance, slopes.T))


def test_the_gaussian_posterior_is_the_closed_form_with_priors_and_other_likelihoods(info):
    variance = linear_fit(info, {A: 2})[0, 0]
    info["prior"] = {"first": f"lambda {A}: -0.5 * (({A} - 1.2) / 0.3)**2"}
    info["likelihood"]["second"] = f"lambda {A}: -0.5 * (({A} - 0.9) / 0.4)**2"
    result = compare(info, {A: np.linspace(0.1, 2, 7)}, likelihoods=["XiGaussian"])
    weights = 1 / np.array([variance, 0.3**2, 0.4**2])
    posterior = result.posteriors["XiGaussian"]
    assert posterior.mean[A] == pytest.approx(weights @ [1, 1.2, 0.9] / weights.sum(), abs=1e-5)
    assert posterior.mode[A] == pytest.approx(posterior.mean[A], abs=1e-5)
    assert posterior.sigma[A] == pytest.approx(weights.sum() ** -0.5, rel=1e-4)
    assert not result.warnings


def test_each_class_matches_a_direct_sum_over_its_own_cobaya_model(info, tmp_path):
    info["params"]["gof_chi2"] = None
    result = compare(info, GRID, tmp_path / "out")
    assert list(result.posteriors) == ["XiGaussian", "XiCopula", "XiJoint"]
    x, means, sigmas = np.linspace(0.2, 2.6, 161), [], []
    for label in result.posteriors:
        block = {f"cobaya_xicopula.{label}": info["likelihood"][NAME]}
        model = get_model({**info, "likelihood": block})
        weights = np.exp([model.logpost([value]) for value in x])
        means.append(np.average(x, weights=weights))
        sigmas.append(np.average((x - means[-1]) ** 2, weights=weights) ** 0.5)
        assert result.posteriors[label].sigma[A] == pytest.approx(sigmas[-1], rel=2e-3)
        assert result.shift(label, A) == pytest.approx((means[-1] - means[0]) / sigmas[0], abs=2e-3)
    assert f"{result.shift('XiJoint', A):+.2f}" in (tmp_path / "out/shifts.txt").read_text("utf-8")
    stored = np.loadtxt(tmp_path / "out/grid.txt")
    assert stored[7, 3] == pytest.approx(model.logpost([stored[7, 0]]))


class Slow(Theory):
    params = {"tilt": None}  # noqa: RUF012

    def get_can_provide(self):
        return ["slope"]

    def calculate(self, state, want_derived=True, **params):
        CALLS["slow"] += 1
        state["slope"] = params["tilt"]


class Fast(Theory):
    """Spectra that are linear in both parameters, and absent above an amplitude of 3."""

    params = {A: None}  # noqa: RUF012

    def get_requirements(self):
        return ["slope"]

    def calculate(self, state, want_derived=True, **params):
        CALLS["fast"] += 1
        state["terms"] = params[A], self.provider.get_result("slope")
        return params[A] <= 3

    def get_shear_cl(self, ell):
        amplitude, tilt = self.current_state["terms"]
        shape = amplitude + 0.02 * tilt * np.array([[0, 4.0], [4.0, 0]])
        return shape * interpolate_spectra(ELL, CL, ell)


@pytest.fixture
def two_parameters(info):
    info["theory"] = {"slow": Slow, "fast": Fast}
    info["params"]["tilt"] = {"prior": {"min": -50, "max": 50}, "ref": 0, "latex": r"\nonsense{"}
    return info


@pytest.mark.parametrize("order", [1, -1])
def test_a_plane_shares_the_theory_and_runs_the_slow_parameter_outside(
    two_parameters, order, tmp_path
):
    cov = linear_fit(two_parameters, {A: 2}, {"tilt": 1})
    sigma = np.sqrt(cov.diagonal())
    grid = {
        A: 1 + sigma[0] * np.linspace(-4.2, 4.2, 7),
        "tilt": sigma[1] * np.linspace(-4.2, 4.2, 6),
    }
    CALLS.clear()
    variants = {"XiGaussian": None, "again, $5.0": {"class": "XiGaussian"}}
    result = compare(
        two_parameters, dict(list(grid.items())[::order]), tmp_path / "out", likelihoods=variants
    )
    assert CALLS == {"slow": 6, "fast": 42}
    posterior = result.posteriors["again, $5.0"]
    np.testing.assert_allclose([posterior.sigma[name] for name in grid], sigma, rtol=2e-3)
    x, y, density = posterior.planes[result.parameters]
    moment = np.average(np.outer(x - x.mean(), y - y.mean()), weights=density)
    assert moment == pytest.approx(cov[0, 1], rel=1e-2)


def test_rejected_points_and_poor_grids_are_reported(two_parameters):
    def warnings(*span):
        grid = {A: np.linspace(*span)}
        return " ".join(compare(two_parameters, grid, likelihoods=["XiCopula"]).warnings)

    assert "cuts off XiCopula at cl_amplitude = 1.1" in warnings(0.3, 1.1, 12)
    assert "too coarse" in warnings(0.05, 3, 5)
    assert "rejected 2 points" in warnings(0.5, 4, 8)
    assert not warnings(0.2, 2.6, 25)


def test_the_prior_s_own_edge_is_no_cut(info):
    info["params"][A]["prior"] = {"min": 0.7, "max": 1.3}
    result = compare(info, {A: np.linspace(0.7, 1.3, 7)}, likelihoods=["XiGaussian"])
    scale = linear_fit(info, {A: 2})[0, 0] ** 0.5
    expected = stats.truncnorm(-0.3 / scale, 0.3 / scale, scale=scale).std()
    assert result.posteriors["XiGaussian"].sigma[A] == pytest.approx(expected, rel=1e-4)
    assert not result.warnings


@pytest.mark.parametrize(
    ("own", "covariance", "expected"),
    [
        ("XiCopula", None, "XiGaussian data, XiJoint computed"),
        ("XiCopula", "anchored", "XiGaussian data, XiJoint anchored"),
        ("XiGaussian", None, "XiGaussian data, XiJoint anchored"),
        ("XiGaussian", "fiducial", "XiGaussian fiducial, XiJoint computed"),
        ("XiGaussian", "computed", "XiGaussian computed, XiJoint computed"),
    ],
)
def test_the_covariance_of_each_class_is_stated(info, own, covariance, expected):
    block = {**info["likelihood"].pop(NAME), "covariance": covariance}
    info["likelihood"]["mine"] = {"class": f"cobaya_xicopula.{own}", **block}
    result = compare(info, {A: np.linspace(0.6, 1.6, 5)}, likelihoods=["XiGaussian", "XiJoint"])
    assert expected in str(result)


def test_without_a_covariance_the_gaussian_is_fixed_at_the_reference_point(info, tmp_path):
    variance = linear_fit(info, {A: 2})[0, 0]
    mock(info, tmp_path / "bare.txt")
    info["likelihood"][NAME]["data"] = str(tmp_path / "bare.txt")
    result = compare(info, {A: np.linspace(0.05, 2, 6)}, likelihoods=["XiGaussian"])
    assert result.posteriors["XiGaussian"].sigma[A] == pytest.approx(variance**0.5, rel=2e-3)
    assert "reference point" in str(result)


@pytest.mark.parametrize(
    ("grid", "likelihoods", "message"),
    [
        ({}, None, "one or two"),
        ({A: [1, 2]}, None, "at least 5"),
        ({A: GRID[A][::-1]}, None, "low to high"),
        ({A: GRID[A] * np.nan}, None, "low to high"),
        ({A: GRID[A] * 3}, None, "beyond its prior"),
        ({"S8": GRID[A]}, None, "S8 is not sampled"),
        (GRID, ["XiCoupla"], "no class"),
        (GRID, ["XiJoint", "XiJoint"], "each once"),
        (GRID, {"XiCopula": {"shceme": "paper"}}, "no option shceme"),
    ],
)
def test_bad_requests_are_named(info, grid, likelihoods, message):
    with pytest.raises(InputError, match=message):
        compare(info, grid, likelihoods=likelihoods)


@given(shape=st.floats(15, 300), points=st.integers(5, 25))
def test_a_skewed_posterior_is_accurate_unless_the_grid_is_called_coarse(shape, points):
    truth = stats.invgamma(shape)
    grid = {"x": np.linspace(*truth.ppf([1e-6, 1 - 1e-6]), points)}
    logp = truth.logpdf(grid["x"])
    posterior = grid_posterior(grid, logp)
    errors = np.array([posterior.mean["x"] - truth.mean(), posterior.sigma["x"] - truth.std()])
    assert too_coarse(grid, logp, posterior) or np.abs(errors).max() < 0.04 * truth.std()
    assert points < 20 or shape < 50 or not too_coarse(grid, logp, posterior)


def test_contours_of_a_normal_density():
    x = np.linspace(-6, 6, 401)
    levels = contour_levels(np.exp(-(x**2 + x[:, None] ** 2) / 2))
    np.testing.assert_allclose(levels, [0.05, 0.32], rtol=1e-2)
