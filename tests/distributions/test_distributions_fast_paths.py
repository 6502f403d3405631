"""The short cuts of an evaluation, each against the slow way round."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

from cobaya_xicopula._coupling import template_spectrum
from cobaya_xicopula._distributions import (
    Anchor,
    Copula,
    Cumulants,
    Gaussian,
    Layout,
    ModeWeights,
    QuadraticForms,
    Saddlepoint,
    WhiteNoise,
    saddlepoint,
    saddlepoint_secant,
)
from cobaya_xicopula._distributions.fourier import invert
from cobaya_xicopula._model.contraction import Contraction
from cobaya_xicopula._model.marginals import ModeMarginals

SEEDS = st.integers(0, 2**32)


def shuffled_layout(rng, forms, bins, dropped=0):
    """Every form and pair of bins in a random order, the bins either way round."""
    points = [
        (a, *rng.permutation(ij)) for a in range(forms) for ij in np.c_[np.triu_indices(bins)]
    ]
    layout = Layout(*rng.permutation(points).T)
    return layout.subset(np.arange(len(points)) >= dropped)


def random_spectra(rng, count, bins):
    roots = rng.normal(size=(count, bins, bins + 2))
    return roots @ roots.swapaxes(1, 2)


class Wisharts:
    """45 points from 30 modes in bands, with K and its derivatives as sums over dense matrices."""

    def __init__(self, seed, amplitude=1.0):
        self.rng = rng = np.random.default_rng(seed)
        layout = shuffled_layout(rng, 8, 3, dropped=3)
        self.count, bands = 10 ** rng.uniform(0.5, 3, 30), rng.integers(12, size=30)
        self.spectra = amplitude * random_spectra(rng, 12, 3)[bands]
        weights = rng.normal(size=(30, 8)) / np.sqrt(self.count)[:, None]
        added = np.diag(rng.uniform(1, 3, 45))
        white, power = rng.normal(size=(4, 8)) / 2, rng.uniform(0.5, 2, 3)
        ends = np.eye(3)[layout.first, :, None] * np.eye(3)[layout.second, None]
        ends = (ends + ends.swapaxes(1, 2)) / 2
        self.forms = weights[:, layout.form, None, None] * ends
        of_noise = white[:, layout.form, None, None] * ends * power
        self.noise = added + 2 * np.einsum("mpij,mqji->pq", of_noise, of_noise)
        _, self.mean, self.cov = self.cumulants(np.zeros(45))
        modes = ModeWeights(layout, weights, self.count, WhiteNoise(power, white.T @ white), bands)
        cumulants = Cumulants(modes, self.spectra.transpose(1, 2, 0), added)
        self.density = Saddlepoint(self.mean, self.cov, cumulants, None)

    def cumulants(self, t):
        precision = np.linalg.inv(self.spectra) - 2 * np.einsum("q,mqij->mij", t, self.forms)
        if np.linalg.eigvalsh(precision).min() <= 0:
            return np.inf, t, self.noise
        products = self.forms @ np.linalg.inv(precision)[:, None]
        log_det = np.linalg.slogdet(precision @ self.spectra)[1]
        return (
            (t @ self.noise @ t - self.count @ log_det) / 2,
            np.einsum("m,mqii->q", self.count, products) + self.noise @ t,
            2 * np.einsum("m,mpij,mqji->pq", self.count, products, products) + self.noise,
        )

    def draw(self, scale=1.0):
        return self.mean + scale * np.linalg.cholesky(self.cov) @ self.rng.normal(size=45)

    def logpdf_and_misfit(self, x):
        t = optimize.minimize(
            lambda t: self.cumulants(t)[0] - t @ x,
            np.zeros(45),
            jac=lambda t: self.cumulants(t)[1] - x,
            hess=lambda t: self.cumulants(t)[2],
            method="trust-exact",
        ).x
        _, slope, curvature = self.cumulants(t)
        t += np.linalg.solve(curvature, x - slope)
        value, _, curvature = self.cumulants(t)
        exponent = value - t @ x
        return exponent - np.linalg.slogdet(2 * np.pi * curvature)[1] / 2, -2 * exponent


@settings(max_examples=8)
@given(SEEDS, st.floats(0, 1.5), st.booleans())
def test_secant_steps_alone_reach_the_saddle_point(seed, scale, refresh):
    case = Wisharts(seed)
    x = case.draw(scale)
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(saddlepoint, "solve_saddle")
        patch.setattr(saddlepoint_secant, "_MOST_POINTS_TO_REFRESH", 45 * refresh)
        found = case.density.logpdf_and_misfit(x)
    assert found == pytest.approx(case.logpdf_and_misfit(x), abs=2e-5)


@pytest.mark.parametrize(("setting", "value"), [("_MOST_STEPS", 1), ("_CONVERGED", 1e-2)])
def test_newton_takes_over_from_unfinished_secant_steps(monkeypatch, setting, value):
    case = Wisharts(0)
    x = case.draw()
    monkeypatch.setattr(saddlepoint_secant, setting, value)
    assert case.density.logpdf_and_misfit(x) == pytest.approx(case.logpdf_and_misfit(x), abs=1e-6)


@settings(max_examples=8)
@given(SEEDS, st.floats(0.9, 1.1))
def test_a_similar_solution_alone_leads_to_the_saddle_point(seed, amplitude):
    similar, case = Wisharts(seed), Wisharts(seed, amplitude)
    deviation = similar.draw(0.7) - similar.mean
    case.density.start_near(similar.density.solution(similar.mean + deviation))
    x = case.mean + deviation + 0.1 * (case.draw() - case.draw())
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(saddlepoint, "solve_saddle")
        patch.delattr(saddlepoint_secant, "_from_zero")
        found = case.density.logpdf_and_misfit(x)
    assert found == pytest.approx(case.logpdf_and_misfit(x), abs=2e-5)


@pytest.mark.parametrize("amplitude", [1e-2, 1, 1e2])
def test_the_solution_of_another_problem_changes_nothing(amplitude):
    other, case = Wisharts(3, amplitude), Wisharts(4)
    solution, x = other.density.solution(other.draw()), case.draw()
    assert solution is not None
    found = case.density.start_near(solution).logpdf_and_misfit(x)
    assert found == pytest.approx(case.logpdf_and_misfit(x), abs=2e-5)


@pytest.mark.parametrize("rows", [1, 7, 45])
def test_a_hessian_in_strips_gives_the_same_density(monkeypatch, rows):
    monkeypatch.setattr("cobaya_xicopula._distributions.layout._STRIP_SIZE", 45 * rows)
    case = Wisharts(5)
    x = case.draw()
    assert case.density.logpdf_and_misfit(x) == pytest.approx(case.logpdf_and_misfit(x), abs=2e-5)


@pytest.mark.parametrize("guided", [False, True])
def test_secant_steps_leave_the_density_smooth(guided):
    case = Wisharts(1)
    start, end = case.draw(), case.draw()
    case.density.start_near(case.density.solution(start) if guided else None)
    values = [case.density.logpdf(start + s * (end - start)) for s in np.linspace(0, 0.2, 81)]
    # A jump of 1e-5 would give 1e-4.
    assert np.abs(np.diff(values, 6)).max() < 1e-4


@pytest.fixture(params=["gaussian", "copula", "student", "joint"])
def skewed(request):
    case = Wisharts(2)
    exact = np.arange(45) % 2 == 0
    weights = np.sqrt(case.cov.diagonal()[exact, None] / 80)
    marginals = QuadraticForms(weights, 40, 0, case.mean[exact])
    plain = {
        "gaussian": Gaussian(case.mean, case.cov),
        "copula": Copula(case.mean, case.cov, marginals, exact),
        "student": Copula(case.mean, case.cov, marginals, exact, 5),
        "joint": case.density,
    }[request.param]
    return plain, Anchor(case.cov + case.noise, case.cov), case.draw()


def test_one_call_gives_the_density_and_the_misfit(skewed):
    plain, anchor, x = skewed
    for density in (plain, anchor.apply(plain), plain.shifted(0.1 * x)):
        # Two vectors at once take the other route.
        expected = density.logpdf([x, x])[0], density.goodness_of_fit([x, x])[0]
        assert density.logpdf_and_misfit(x) == pytest.approx(expected, abs=2e-5)
        assert density.logpdf_and_misfit(np.r_[np.inf, x[1:]]) == (-np.inf, np.inf)
        for bad, message in ((np.r_[np.nan, x[1:]], "NaN"), ([x, x], "one vector")):
            with pytest.raises(ValueError, match=message):
                density.logpdf_and_misfit(bad)


def test_a_shift_moves_only_the_mean_before_or_after_an_anchor(skewed):
    plain, anchor, x = skewed
    offset, anchored = np.arange(45.0), anchor.apply(plain)
    for moved in (anchored.shifted(offset), anchor.apply(plain.shifted(offset))):
        assert_allclose(moved.mean, plain.mean + offset)
        assert_allclose(moved.cov, anchored.cov)
        assert moved.logpdf(x + offset) == pytest.approx(anchored.logpdf(x), abs=1e-6)
        if not isinstance(plain, Saddlepoint):
            assert_allclose(moved.marginal_cdf(x + offset), anchored.marginal_cdf(x))


@given(st.floats(-0.3, 5), st.floats(-8, 8), st.sampled_from([-1, 1]))
def test_the_real_axis_is_trusted_only_where_it_gives_chi_square(log_dof, deviation, sign):
    dof = 10**log_dof
    sigma = np.sqrt(2 * dof)
    terms = np.array([[sign / sigma]]), np.array([[dof]]), np.zeros(1)
    (density,), (excess,), (trusted,) = invert(*terms, np.array([sign * deviation]))
    assert trusted or dof < 40 or abs(deviation) > 2.5
    if trusted:
        exact, x = stats.chi2(dof), dof + sigma * deviation
        assert density == pytest.approx(sigma * exact.pdf(x), rel=1e-8)
        tails = 0.5 + sign * excess, 0.5 - sign * excess
        assert tails == pytest.approx((exact.sf(x), exact.cdf(x)), rel=1e-8, abs=0)


@given(SEEDS, st.floats(-3, -0.5))
def test_the_real_axis_agrees_with_the_contour(seed, log_gaussian):
    rng = np.random.default_rng(seed)
    weights = rng.normal(size=(30, 12)) * 10 ** rng.uniform(-2, 0, (30, 12))
    forms = QuadraticForms(weights, 10 ** rng.uniform(0, 2.5, (30, 12)), 10**log_gaussian, 0)
    x = 2 * rng.normal(size=30) * np.sqrt(forms.variance)
    fast, slow = forms.evaluate(x), forms._along_contours(np.arange(30), x)
    assert (fast.log_density != slow.log_density).any()
    assert_allclose(fast.log_density, slow.log_density, atol=1e-8)
    assert_allclose(fast.normal_score, slow.normal_score, atol=1e-8)


@settings(max_examples=10)
@given(SEEDS, st.integers(1, 40), st.integers(0, 40))
def test_strips_of_the_tensor_give_the_whole_contraction(seed, nodes, band):
    rng = np.random.default_rng(seed)
    layout, spectra = shuffled_layout(rng, 2, 3, dropped=2), random_spectra(rng, nodes, 3)
    tensor = rng.normal(size=(2, 2, nodes, nodes))
    tensor = np.triu(np.tril(tensor + tensor.swapaxes(0, 1), band), -band)
    tensor += tensor.swapaxes(2, 3)
    points = list(zip(layout.form, layout.first, layout.second, strict=True))
    c = spectra.T
    expected = [
        [c[i, k] @ tensor[a, b] @ c[j, m] + c[i, m] @ tensor[a, b] @ c[j, k] for b, k, m in points]
        for a, i, j in points
    ]
    found = Contraction(tensor, layout, np.empty(0), np.empty(0)).covariance(c[layout.triangle].T)
    assert_allclose(found, expected, atol=1e-8)


@pytest.mark.parametrize(("signal", "noise"), [(1, 0), (0.3, 1), (0, 1)])
def test_merged_modes_keep_the_skewness_of_all_of_them(signal, noise):
    rng, ell = np.random.default_rng(0), np.geomspace(2, 500, 6)
    weights = rng.choice([-0.6, 1], 600) / np.arange(5, 605) ** 0.5
    power, count = rng.uniform(0, 1, (600, 7)), np.r_[np.ones(500), rng.uniform(1, 9, 100)]
    operators = SimpleNamespace(
        ell=ell,
        nodes=np.arange(6),
        exact_modes=500,
        marginal_weights=weights[None],
        marginal_power=power[None, :, None],
        marginal_multiplicity=count[None],
    )
    spectra = np.append(signal * template_spectrum(ell) * ell**0.1, noise)
    eigenvalues = weights * (power @ spectra)
    variance, added = 2 * count @ eigenvalues**2, count @ eigenvalues**2
    build = ModeMarginals(operators, Layout(*np.zeros((3, 1), int)), np.arange(1))
    found = build(spectra[:, None], np.zeros(1), np.array([variance + added]), np.array([added]))
    assert found.variance == pytest.approx(variance + added)
    expected = 8 * count @ eigenvalues**3 / (variance + added) ** 1.5
    # The error is of the order of the variance of the log-size within a merged mode, 0.2² / 12.
    assert found.skewness == pytest.approx(expected, rel=4e-3)
