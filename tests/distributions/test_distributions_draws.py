"""Draws of every distribution, against its moments, closed forms and simulated maps."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from setups import reference_set
from test_distributions_derived import anchored, random_gaussian, skewed_copula
from test_distributions_fast_paths import Wisharts

from cobaya_xicopula import InputError
from cobaya_xicopula._distributions import Copula, Marginalised, QuadraticForms, SellentinHeavens
from cobaya_xicopula._distributions.quantiles import quantiles
from cobaya_xicopula._distributions.saddlepoint_draws import centred_wisharts


def assert_mean_is(values, expected, errors=4.5):
    """The mean over the first axis, within so many of its own standard errors."""
    limit = errors * values.std(axis=0) / np.sqrt(len(values))
    assert (np.abs(values.mean(axis=0) - expected) <= limit).all()


def whitened(distribution, draws):
    return np.linalg.solve(np.linalg.cholesky(distribution.cov), (draws - distribution.mean).T).T


@pytest.mark.parametrize("dof", [0.3, 1.0, 1.6, 2.4, 50.5])
def test_wisharts_have_three_exact_cumulants_at_any_multiplicity(dof):
    rng = np.random.default_rng(0)
    root, form = np.linalg.cholesky(np.cov(rng.normal(size=(3, 6)))), rng.normal(size=(3, 3))
    form += form.T
    draws = centred_wisharts(root[None], np.array([dof]), 100_000, rng)[:, 0]
    values, eigenvalues = (
        np.einsum("dij,ij->d", draws, form),
        np.linalg.eigvalsh(root.T @ form @ root),
    )
    expected = [0, 2 * dof * np.sum(eigenvalues**2), 8 * dof * np.sum(eigenvalues**3)]
    assert_mean_is(values[:, None] ** [1, 2, 3], expected, errors=3.5)


def test_joint_draws_have_the_third_derivative_of_the_cumulant_function():
    problem = Wisharts(5)
    draws = problem.density.sample(20_000, seed=1) - problem.mean
    sigma, step = np.sqrt(problem.cov.diagonal()), 1e-3
    direction = problem.forms[problem.count.argmin()].sum(axis=(1, 2)) / sigma**2
    # Power iteration on the third cumulant finds the most skewed direction.
    for _ in range(12):
        direction /= np.sqrt(direction @ problem.cov @ direction)
        up, down = (problem.cumulants(sign * step * direction)[2] for sign in (1, -1))
        image = (up - down) @ direction / (2 * step)
        best, skewness, direction = (
            direction,
            direction @ image,
            np.linalg.solve(problem.cov, image),
        )
    assert abs(skewness) > 0.2
    assert_mean_is((draws @ best)[:, None] ** [1, 2, 3], [0, 1, skewness], errors=3.5)


@pytest.mark.parametrize("kind", ["gaussian", "joint", "marginalised", "student"])
def test_draws_have_the_mean_and_the_covariance(kind):
    rng = np.random.default_rng(2)
    each = random_gaussian(rng, 6)
    if kind == "joint":
        each = anchored(Wisharts(4).density, rng).shifted(np.full(45, 30.0))
    elif kind != "gaussian":
        each = Marginalised(each, rng.normal(size=(2, 6)), 1e-4)
        each = SellentinHeavens(each, 18) if kind == "student" else each
    white = whitened(each, each.sample(8000, seed=3))
    assert_mean_is(white, 0)
    assert_mean_is(white[:, :, None] * white[:, None, -6:], np.eye(white.shape[1])[:, -6:])


@pytest.mark.parametrize("student_dof", [None, 4])
def test_copula_draws_have_its_marginals_and_its_ranks(student_dof):
    marginals = QuadraticForms([[0.5], [-0.5]], 2.0, 0.0, 0.0)
    cov = 0.6 ** np.abs(np.subtract.outer(np.arange(3), np.arange(3)))
    draws = Copula(np.zeros(3), cov, marginals, np.arange(3) < 2, student_dof).sample(8000, seed=0)
    for values, name in zip(
        (draws * [1, -1, 1] + [1, 1, 0]).T, ["expon", "expon", "norm"], strict=True
    ):
        assert stats.kstest(values, name).pvalue > 0.005
    assert stats.kendalltau(*draws.T[:2])[0] == pytest.approx(2 / np.pi * np.arcsin(0.6), abs=0.02)
    # The Student-t copula ties the sizes of far points together, beyond their correlation.
    together = np.corrcoef(stats.norm.ppf(stats.expon.cdf(draws[:, 0] + 1)) ** 2, draws[:, 2] ** 2)
    assert (together[0, 1] > 0.22) == (student_dof is not None)


@settings(max_examples=8)
@given(st.floats(0, 4), st.sampled_from([3, 300]))
def test_quantiles_are_those_of_chi_square(log_dof, count):
    dof, scores = 10**log_dof, np.linspace(-4, 5, count)[:, None]
    found = quantiles(QuadraticForms([[1.0]], dof, 0.0, dof), scores)
    assert_allclose(found, stats.chi2.isf(stats.norm.sf(scores), dof), atol=1e-3 * np.sqrt(dof))


def test_a_seed_repeats_the_draws_and_bad_arguments_are_named():
    for each in (skewed_copula(), Wisharts(4).density):
        assert np.array_equal(each.sample(2, seed=7), each.sample(2, seed=7))
        assert not np.array_equal(each.sample(2), each.sample(2))
        assert each.sample(0).shape == (0, len(each.mean))
    with pytest.raises(InputError, match=r"count is 2\.5"):
        each.sample(2.5)
    with pytest.raises(InputError, match="seed is -1"):
        each.sample(2, seed=-1)


@pytest.mark.slow
def test_joint_draws_are_as_skewed_as_simulated_maps(shared):
    model, cl, simulations = reference_set(shared, "disc1000")
    expected, found = stats.skew(simulations), stats.skew(model.joint(cl).sample(8000, seed=0))
    assert expected.max() > 0.5
    assert np.sqrt(np.mean((found - expected) ** 2)) < 0.05
