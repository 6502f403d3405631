"""Distributions that are built on another: marginalised terms, and a covariance from mocks."""

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import logsumexp
from test_distributions_fast_paths import Wisharts

from cobaya_xicopula._distributions import (
    Anchor,
    Copula,
    Gaussian,
    Marginalised,
    QuadraticForms,
    SellentinHeavens,
)
from cobaya_xicopula._errors import EvaluationError, InputError

SEEDS = st.integers(0, 2**32)


def random_gaussian(rng, size):
    root = rng.normal(size=(size, 2 * size)) * 10 ** rng.uniform(-6, -4, (size, 1))
    return Gaussian(rng.normal(size=size) * 1e-5, root @ root.T)


def skewed_copula(size=6, dof=40.0):
    correlation = 0.4 ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    marginals = QuadraticForms(np.full((size, 1), (2 * dof) ** -0.5), dof, 0.0, 0.0)
    return Copula(np.zeros(size), correlation, marginals, np.ones(size, bool))


def anchored(base, rng):
    stretch = np.eye(len(base.mean)) + 0.02 * rng.normal(size=base.cov.shape)
    return Anchor(stretch @ base.cov @ stretch.T, base.cov).apply(base)


@pytest.fixture(scope="module")
def joint():
    return Wisharts(3).density


def test_solve_inverts_the_covariance_of_every_distribution(joint):
    rng = np.random.default_rng(0)
    gaussian = random_gaussian(rng, 7)
    marginalised = Marginalised(gaussian, rng.normal(size=(2, 7)), [1e-4, 1e-5])
    for each in (
        gaussian,
        skewed_copula(),
        joint,
        anchored(joint, rng).shifted(np.ones(45)),
        marginalised,
        SellentinHeavens(marginalised, 20),
    ):
        vectors = rng.normal(size=(2, 3, len(each.mean)))
        assert_allclose(each.solve(vectors) @ each.cov, vectors, atol=1e-8)
        assert_allclose(each.solve(vectors[0, 0]), each.solve(vectors)[0, 0])


@settings(max_examples=15, deadline=None, derandomize=True)
@given(SEEDS, st.floats(-7, 4))
def test_marginalised_gaussian_is_exact_however_wide_the_prior(seed, log_sigma):
    rng = np.random.default_rng(seed)
    base, templates, sigma = random_gaussian(rng, 6), rng.normal(size=(2, 6)), 10**log_sigma
    x = base.mean + base.cov @ base.solve(rng.normal(size=6)) * 1e-5 + 1e-3 * templates[0]
    with mpmath.workdps(60):
        terms, residual = mpmath.matrix(templates) * sigma, mpmath.matrix(x - base.mean)
        cov = mpmath.matrix(base.cov) + terms.T * terms
        misfit = float((residual.T * mpmath.lu_solve(cov, residual))[0])
        log_det = float(mpmath.log(mpmath.det(2 * mpmath.pi * cov)))
    found = Marginalised(base, templates, sigma).logpdf_and_misfit(x)
    assert_allclose(found, [-(misfit + log_det) / 2, misfit], rtol=1e-8, atol=1e-8)


def errors_against_quadrature(base, sigma):
    """The rms error of logp for ``base``, and that of a Gaussian in its place."""
    rng, root = np.random.default_rng(1), np.linalg.cholesky(base.cov)
    # Like a point mass, the term is largest at a few points. Its unit is one σ of its fit.
    template = np.sqrt(np.diagonal(base.cov)) / np.arange(1, len(root) + 1) ** 2
    template /= np.sqrt(template @ base.solve(template))
    amplitudes = np.linspace(-8, 8, 33)
    prior = stats.norm.logpdf(amplitudes, scale=sigma) + np.log(0.5)
    vectors = base.mean + rng.normal(size=(6, len(root))) @ root.T
    expected = [logsumexp(base.logpdf(x - amplitudes[:, None] * template) + prior) for x in vectors]
    return [
        np.sqrt(np.mean((Marginalised(each, [template], sigma).logpdf(vectors) - expected) ** 2))
        for each in (base, Gaussian(base.mean, base.cov))
    ]


@pytest.mark.parametrize("sigma", [0.7, 1e4])
@pytest.mark.parametrize("dof", [40, 4000, 400000])
def test_marginalised_copula_errs_by_a_part_of_the_skewness_under_the_term(dof, sigma):
    error, _ = errors_against_quadrature(skewed_copula(dof=dof), sigma)
    assert error < np.sqrt(8 / dof) / 4


@pytest.mark.parametrize("sigma", [0.7, 1e4])
def test_marginalised_joint_keeps_most_of_its_shape_under_a_very_skewed_term(sigma, joint):
    error, gaussian = errors_against_quadrature(anchored(joint, np.random.default_rng(1)), sigma)
    assert error < gaussian / 4


def test_marginalised_marginals_match_a_convolution():
    base = skewed_copula(2)
    x = np.linspace(-4, 4, 9)[:, None] * [1, 1]
    found = Marginalised(base, [[0.5, 0.0]], 1.0).marginal_cdf(x)
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)
    blurred = stats.chi2.cdf(40 + np.sqrt(80) * (x[:, :1] - 0.5 * nodes), 40) @ weights
    assert_allclose(found[:, 0], blurred / weights.sum(), atol=1e-3)
    assert_allclose(found[:, 1], base.marginal_cdf(x)[:, 1])


def test_marginalised_takes_empty_terms_and_refuses_bad_ones():
    base = random_gaussian(np.random.default_rng(2), 3)
    nothing = Marginalised(base, np.zeros((2, 3)), 1e4)
    assert nothing.logpdf(np.zeros(3)) == pytest.approx(base.logpdf(np.zeros(3)))
    assert Marginalised(base, np.ones((1, 3)), 1.0).logpdf([1e308, -1e308, 0]) == -np.inf
    with pytest.raises(ValueError, match=r"need \(k, 3\)"):
        Marginalised(base, np.ones((2, 4)), 1.0)
    with pytest.raises(EvaluationError, match="not finite"):
        Marginalised(base, np.full((1, 3), np.nan), 1.0)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(SEEDS, st.integers(3, 3000))
def test_sellentin_heavens_is_a_student_t(seed, dof):
    rng = np.random.default_rng(seed)
    base = Marginalised(random_gaussian(rng, 5), rng.normal(size=(1, 5)), 1e-5)
    mocks, sigma = 5 + dof, np.sqrt(np.diagonal(base.cov))
    shape = base.cov / np.outer(sigma, sigma) * (mocks - 1) / dof
    scores = rng.normal(size=(4, 5)) * [[0.01], [0.5], [1], [3]]
    x, found = base.mean + sigma * scores, SellentinHeavens(base, mocks)
    expected = stats.multivariate_t(shape=shape, df=dof).logpdf(scores) - np.log(sigma).sum()
    assert_allclose(found.logpdf(x), expected, rtol=1e-8)
    assert_allclose(found.marginal_cdf(x), stats.t.cdf(scores / np.sqrt(shape[0, 0]), dof))
    hotelling = stats.f(5, dof).sf(base.goodness_of_fit(x) * dof / (5 * (mocks - 1)))
    assert_allclose(stats.chi2.sf(found.goodness_of_fit(x), 5), hotelling, rtol=1e-6)


def test_sellentin_heavens_far_from_the_mean_and_with_too_few_mocks():
    found = SellentinHeavens(Gaussian(np.zeros(4), np.eye(4)), 500)
    x = np.geomspace(1, 1e100, 300)[:, None] * np.ones(4)
    assert (np.diff(found.goodness_of_fit(x)) > 0).all()
    assert np.isfinite(found.goodness_of_fit(x)).all()
    assert_allclose(
        found.logpdf(x), stats.multivariate_t(shape=np.eye(4) * 499 / 496, df=496).logpdf(x)
    )
    with pytest.raises(InputError, match="covariance_mocks is 6"):
        SellentinHeavens(found.base, 6)


def test_a_solution_passes_through_every_wrapper():
    def wrapped(amplitude):
        base = Wisharts(3, amplitude).density
        stretched = anchored(base, np.random.default_rng(0)).shifted(np.full(45, 0.1))
        return base, Marginalised(stretched, np.ones((1, 45)), 1e4)

    _, fiducial = wrapped(1.0)
    x = fiducial.mean + 50 + np.sqrt(np.diagonal(fiducial.base.cov)) * np.cos(np.arange(45)) / 2
    solution = fiducial.solution(x)
    assert -2 * solution.exponent == pytest.approx(fiducial.goodness_of_fit(x), abs=1e-3)
    base, nearby = wrapped(1.02)
    cold = nearby.logpdf(x)
    assert nearby.start_near(solution).logpdf(x) == pytest.approx(cold, abs=1e-5)
    assert base._near is solution
    gaussian = Gaussian(np.zeros(45), np.eye(45)).shifted(x)
    assert gaussian.start_near(gaussian.solution(x)) is gaussian
