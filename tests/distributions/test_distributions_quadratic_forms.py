"""Marginals of quadratic forms against closed forms in high precision."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from cobaya_xicopula._distributions import QuadraticForms, contours
from cobaya_xicopula._errors import EvaluationError

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error")]

DEVIATIONS = np.array([-1e6, -1e3, -30, -8, -2, -0.4, -0.01, 0, 0.3, 1, 3, 10, 30, 1e3, 1e6])


@pytest.fixture(autouse=True)
def high_precision():
    with mp.workdps(40):
        yield


def uncentred(eigenvalues, dof, gaussian=0.0):
    """One row: Σ λ χ²(ν) + N(0, gaussian)."""
    eigenvalues = np.array([eigenvalues], dtype=float)
    return QuadraticForms(eigenvalues, dof, gaussian, (eigenvalues * dof).sum())


def points(form, deviations=DEVIATIONS):
    return form.mean[0] + np.sqrt(form.variance[0]) * np.asarray(deviations)


def assert_matches(form, x, reference, atol=1e-8):
    """``reference(x)`` gives the density, the lower tail and the upper tail."""
    expected = np.array([[float(mp.log(v)) for v in reference(mp.mpf(float(xi)))] for xi in x])
    log_density, log_tail, upper = (v[:, 0] for v in form.evaluate(np.asarray(x)[:, None]))
    assert_allclose(log_density, expected[:, 0], rtol=1e-13, atol=atol)
    assert_allclose(log_tail, expected[:, 1:].min(axis=1), rtol=1e-13, atol=atol)
    assert_allclose(log_tail, np.where(upper, expected[:, 2], expected[:, 1]), 1e-13, atol)


def survey_like(rng, rows):
    """Leading modes of both signs, groups with many degrees of freedom, tiny units."""
    leading = np.arange(1, 21) ** -rng.uniform(0.3, 1.5, (rows, 1))
    dof = np.r_[np.ones(20), np.geomspace(8, 2e4, 6)]
    modes = np.hstack([leading, leading[:, -1:] * rng.uniform(-1, 1, (rows, 6)) / dof[20:] ** 0.3])
    rho = np.minimum(rng.uniform(0, 1.4, (rows, 1)), 1)
    eigenvalues = 1e-8 * np.hstack([modes * (rho + 1), modes * (rho - 1)])
    gaussian = 1e-16 * rng.choice([0, 0, 1, 30], rows)
    return eigenvalues, np.r_[dof, dof], gaussian, 1e-7 * rng.random(rows)


@pytest.mark.parametrize("dof", [0.1, 1, 2, 7, 300])
@pytest.mark.parametrize("sign", [1, -1])
def test_chi_square(dof, sign):
    def reference(x):
        a, y = mp.mpf(dof) / 2, sign * x / 2
        if y <= 0:
            return (0, *(0, 1)[::sign])
        above = mp.gammainc(a, y, regularized=True)
        below = mp.gammainc(a, 0, y, regularized=True) if y < a else 1 - above
        return (y ** (a - 1) * mp.exp(-y) / mp.gamma(a) / 2, *(below, above)[::sign])

    form = uncentred([sign, 0], dof)
    assert_matches(form, np.r_[points(form), sign * np.array([1e-250, 1e-30, 1e-4])], reference)


@pytest.mark.parametrize("dof", [1e5, 1e9, 1e13, 1e25])
def test_chi_square_with_very_many_degrees_of_freedom(dof):
    a = mp.mpf(dof) / 2

    def log_density(x):
        return (a - 1) * mp.log(a + x / 2) - a - x / 2 - mp.loggamma(a) - mp.log(2)

    def reference(x):
        peak, step = log_density(x), mp.sign(x) * mp.sqrt(4 * a) / (1 + abs(x) / mp.sqrt(4 * a))
        ratio = mp.quad(
            lambda u: mp.exp(log_density(x + step * u) - peak),
            [0, 4, 12, 40],
            method="gauss-legendre",
            maxdegree=3,
        )
        tail = ratio * abs(step) * mp.exp(peak)
        return (mp.exp(peak), *((tail, 1 - tail) if x < 0 else (1 - tail, tail)))

    form = QuadraticForms([[1.0]], dof, 0, 0)
    # Above 1e11 only three cumulants are kept, which shows at 30 σ.
    atol = 1e-8 if dof < 1e11 else 1e-6
    assert_matches(form, points(form, [-30, -1, 0.2, 4, 30]), reference, atol)


def test_gaussian_alone():
    form = QuadraticForms(np.zeros((1, 3)), 1, 4e-18, 0)
    assert_matches(
        form,
        points(form, np.r_[DEVIATIONS, 1e20]),
        lambda x: (mp.npdf(x, 0, 2e-9), mp.ncdf(x, 0, 2e-9), mp.ncdf(-x, 0, 2e-9)),
    )


@pytest.mark.parametrize("count", [2, 9, 120])
def test_sums_of_exponentials(count):
    """With ν = 2, partial fractions give the distribution. The long row uses the series."""
    eigenvalues = 0.85 ** np.arange(count) * np.resize([1, -1, 1], count)
    with mp.workdps(80):
        scales = [2 * mp.mpf(v) for v in eigenvalues]
        shares = [mp.fprod(s / (s - other) for other in scales if other != s) for s in scales]

        def reference(x):
            side = [(c, s) for c, s in zip(shares, scales, strict=True) if (s > 0) == (x > 0)]
            tail = mp.fsum(c * mp.exp(-x / s) for c, s in side)
            density = mp.fsum(c * mp.exp(-x / s) / abs(s) for c, s in side)
            return (density, *((1 - tail, tail) if x > 0 else (tail, 1 - tail)))

        form = uncentred(eigenvalues, 2)
        assert_matches(form, np.r_[points(form), 0, 1e-9, -1e-200, 1e18], reference)


@pytest.mark.parametrize("sigma", [1e-6, 0.05, 1, 40])
def test_exponential_plus_gaussian(sigma):
    def reference(x):
        s = mp.sqrt(sigma**2)
        density = mp.exp(s**2 / 2 - x) * mp.ncdf(x / s - s)
        return density, mp.ncdf(x / s) - density, mp.ncdf(-x / s) + density

    form = uncentred([0.5], 2, sigma**2)
    with mp.workdps(80):
        assert_matches(form, np.r_[points(form), -3 * sigma, 0, sigma], reference)


@pytest.mark.parametrize("dof", [0.1, 1, 5])
@pytest.mark.parametrize("rho", [0, 0.6, -0.999])
def test_products_of_correlated_normals(dof, rho):
    """A difference of two χ²; for ν = 1, the product of two normals with correlation ρ."""
    order, det = (dof - 1) / 2, (1 - rho) * (1 + rho)

    def log_density(x):
        bessel = np.log(special.kve(order, np.abs(x) / det)) + (rho * x - np.abs(x)) / det
        norm = special.gammaln(dof / 2) + np.log(np.pi * det) / 2
        return order * np.log(np.abs(x) / 2) + bessel - norm

    form = uncentred([(rho + 1) / 2, (rho - 1) / 2], dof)
    # Next to zero, take the light side: the reference's 1 − tail cancels on the other.
    near_zero = np.copysign([1e-12, 1e-40], -rho)
    x = np.r_[points(form, [-1e3, -30, -2, -0.1, 0.2, 3, 30, 1e3]), near_zero]
    values = form.evaluate(x[:, None])
    assert_allclose(values.log_density[:, 0], log_density(x), rtol=1e-12, atol=1e-8)

    u = np.arange(-800, 12, 0.1)
    outward = x[:, None] + np.sign(x)[:, None] * np.exp(u)
    log_outward = special.logsumexp(log_density(outward) + u, axis=1) + np.log(0.1)
    same = values.upper[:, 0] == (x > 0)
    expected = np.where(same, log_outward, np.log(-np.expm1(log_outward)))
    assert_allclose(values.log_tail[:, 0], expected, rtol=1e-12, atol=1e-8)


def test_the_cusp_of_a_product_is_finite_and_is_the_median():
    values = uncentred([0.5, -0.5], 1).evaluate([0.0])
    assert 3 < values.log_density[0] < np.inf
    assert_allclose(values.log_tail, np.log(0.5), atol=1e-9)


def test_moments_and_cdf_match_draws():
    rng = np.random.default_rng(1)
    eigenvalues, dof, gaussian, mean = survey_like(rng, 4)
    form = QuadraticForms(eigenvalues, dof, gaussian, mean)
    draws = mean + ((rng.chisquare(dof, (30000, 4, 52)) - dof) * eigenvalues).sum(axis=2)
    draws += np.sqrt(gaussian) * rng.normal(size=draws.shape)
    assert_allclose(form.variance, draws.var(axis=0), rtol=0.06)
    assert_allclose(form.skewness, stats.skew(draws), atol=0.15)
    assert min(stats.kstest(u, "uniform").pvalue for u in form.cdf(draws).T) > 1e-3


@pytest.mark.parametrize("spread", [1.5, 30])
def test_hyperbola_serves_survey_rows_and_agrees_with_descent(spread, monkeypatch):
    rng = np.random.default_rng(2)
    form = QuadraticForms(*survey_like(rng, 200))
    x = form.mean + spread * np.sqrt(form.variance) * rng.normal(size=200)
    hyperbola, shares = contours.along_hyperbola, []

    def distrusted(integrand):
        integrals, trusted = hyperbola(integrand)
        shares.append(trusted.mean())
        return integrals, np.zeros_like(trusted)

    fast = form.evaluate(x)
    monkeypatch.setattr(contours, "along_hyperbola", distrusted)
    assert_allclose(fast[:2], form.evaluate(x)[:2], rtol=0, atol=1e-10)
    assert min(shares) > 0.95


@pytest.mark.parametrize("deviation", [-4, 0, 1, 20])
def test_smooth_in_the_parameters(deviation):
    """Sixth differences along a sweep expose jumps, also where the method or the side changes."""
    sweep = np.linspace(-1, 1, 1500)
    eigenvalues = np.array([1, -0.6, 0.2, -0.01]) * np.exp(np.outer(sweep, [0.5, -0.5, 0.2, 1]))
    form = QuadraticForms(eigenvalues, [1, 1, 3, 2000], 0, 0.3 * sweep)
    values = form.evaluate(np.full(len(sweep), 2.0 * deviation))
    for curve in values.log_density, values.normal_score:
        assert np.abs(np.diff(curve, 6)).max() < 2e-9


@given(st.integers(0, 2**32), st.floats(-1, 6))
def test_any_form_has_a_tail_whose_slope_is_the_density(seed, log_deviation):
    rng = np.random.default_rng(seed)
    dof = 10 ** rng.uniform(-1, rng.uniform(0, 9, (20, 1)), (20, 5))
    eigenvalues = rng.choice([-1, 1], dof.shape) * 10 ** rng.uniform(-3, 0, dof.shape) / dof**0.5
    eigenvalues[:, :2] = np.abs(eigenvalues[:, :2]) * [1, -1]
    form = QuadraticForms(eigenvalues, dof, rng.choice([0, 0, 1e-6, 1], 20), 0)
    x = np.sqrt(form.variance) * rng.choice([-1, 1], 20) * 10**log_deviation
    values = form.evaluate(x)
    assert np.isfinite(values[:2]).all()
    hazard = np.exp(values.log_density - values.log_tail)
    step = 1e-4 / hazard * np.where(values.upper, 1, -1)
    drop = form.evaluate(x - step).log_tail - form.evaluate(x + step).log_tail
    resolved = (values.log_tail > -1e6) & (values.log_tail < -0.7)
    assert_allclose(drop[resolved], 2e-4, rtol=2e-3)


def test_many_vectors_agree_with_single_ones():
    rng = np.random.default_rng(3)
    eigenvalues, dof, gaussian, mean = survey_like(rng, 6)
    # A bounded χ² with an infinite density at its edge, and a product with a cusp.
    eigenvalues[:2], gaussian[:2] = 0, 0
    eigenvalues[0, 0], eigenvalues[1, :2] = 1e-8, [1e-8, -3e-9]
    form = QuadraticForms(eigenvalues, dof, gaussian, mean)
    x = mean + np.sqrt(form.variance) * rng.standard_t(3, (10, 150, 6))
    x[0, :4] = np.array([np.inf, -np.inf, 1.0, -1e300])[:, None]
    together = form.evaluate(x)
    apart = [np.array(v) for v in zip(*map(form.evaluate, x), strict=True)]
    assert_allclose(together[:2], apart[:2], rtol=1e-13, atol=1e-7)
    assert (together.upper == apart[2]).all()


def test_infinite_points_and_empty_shapes():
    assert uncentred([1, -1], 3).cdf([[-np.inf], [np.inf]]).tolist() == [[0], [1]]
    assert uncentred([1], 3).cdf(np.empty((0, 1))).shape == (0, 1)
    assert QuadraticForms(np.empty((0, 0)), 1, 0, 0).cdf(np.empty((500, 0))).shape == (500, 0)


def test_a_term_without_degrees_of_freedom_does_not_widen_the_support():
    assert uncentred([1, -5], np.array([2, 0])).evaluate([-0.1]).log_density[0] == -np.inf


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[np.nan]], 1, 0, 0), "not finite"),
        (([[1]], 1, 0, np.inf), "not finite"),
        (([[1]], -1, 9, 0), "negative"),
        (([[1]], 1, -1e-3, 0), "negative"),
        (([[0]], 1, 0, 0), "variance of a marginal is zero"),
    ],
)
def test_impossible_forms_are_refused(arguments, message):
    with pytest.raises(EvaluationError, match=message):
        QuadraticForms(*arguments)
