"""Gaussian, copula and anchored densities against SciPy, quadrature and draws."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, stats

from cobaya_xicopula._distributions import Anchor, Copula, Gaussian, QuadraticForms
from cobaya_xicopula._distributions.matching import Matching
from cobaya_xicopula._distributions.student import log1p_square_quantile
from cobaya_xicopula._errors import EvaluationError, InputError

pytestmark = pytest.mark.filterwarnings("error")

NO_MARGINALS = QuadraticForms(np.empty((0, 0)), 1, 0, 0)
DOF = np.array([9.0, 14.0])
CORRELATION = np.array([[1, 0.5, -0.2], [0.5, 1, 0.1], [-0.2, 0.1, 1]])


def random_cov(rng, size):
    factor = rng.normal(size=(size, 2 * size + 2))
    return factor @ factor.T / factor.shape[1]


def chi_square_copula(student_dof=None):
    """Points χ²(9), N(1, 2²) and χ²(14)."""
    sigma = np.sqrt([18, 4, 28])
    marginals = QuadraticForms(np.ones((2, 1)), DOF[:, None], 0, DOF)
    cov = CORRELATION * np.outer(sigma, sigma)
    return Copula([9, 1, 14], cov, marginals, [True, False, True], student_dof)


def skewed_pair(student_dof=None):
    marginals = QuadraticForms([[0.2, -0.1], [-0.15, 0.05]], 4, 0.6, [1, -1])
    return Copula([1, -1], [[1, 0.45], [0.45, 0.8]], marginals, [True, True], student_dof)


@pytest.fixture(params=["gaussian", "copula", "student", "anchored"])
def distribution(request):
    pair = skewed_pair(6 if request.param == "student" else None)
    if request.param == "anchored":
        return Anchor([[1.5, 0.9], [0.9, 1.1]], pair.cov).apply(pair)
    return Gaussian(pair.mean, pair.cov) if request.param == "gaussian" else pair


def test_normalised_with_the_stated_mean_and_variance(distribution):
    axis = np.linspace(-14, 14, 201)
    offsets = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)
    mass = np.exp(distribution.logpdf(distribution.mean + offsets)) * 0.14**2
    assert_allclose(mass.sum(), 1, atol=1e-6)
    assert_allclose(np.einsum("ab,abi", mass, offsets), 0, atol=1e-5)
    # A copula's own Pearson correlation is a little below that of its scores.
    assert_allclose(np.einsum("ab,abi,abj", mass, offsets, offsets), distribution.cov, atol=0.015)
    cdf = np.cumsum(mass.sum(axis=1)) - mass.sum(axis=1) / 2
    assert_allclose(
        distribution.marginal_cdf(distribution.mean + offsets[:, 0])[:, 0], cdf, 0, 0.01
    )


def test_shapes_and_bad_points(distribution):
    x = np.random.default_rng(0).normal(size=(3, 4, 2))
    kept = x.copy()
    assert type(distribution.logpdf(x[1, 2])) is float
    assert_allclose(distribution.logpdf(x)[1, 2], distribution.logpdf(list(x[1, 2])), rtol=1e-12)
    assert distribution.marginal_cdf(x).shape == x.shape
    assert distribution.logpdf(np.empty((0, 2))).shape == (0,)
    assert (x == kept).all()
    for method in distribution.logpdf, distribution.marginal_cdf:
        for bad, message in ([1, 2, 3], "last axis"), (1.0, "last axis"), ([0, np.nan], "NaN"):
            with pytest.raises(ValueError, match=message):
                method(bad)


def test_far_points_are_never_nan(distribution):
    signs = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1], [0, 1]])
    for distance in 30, 1e3, 1e6, 1e40:
        assert np.isfinite(distribution.logpdf(distance * signs)).all()
    assert (distribution.logpdf(1.7e308 * signs) == -np.inf).all()
    assert distribution.logpdf([np.inf, -np.inf]) == -np.inf
    assert distribution.marginal_cdf([np.inf, -np.inf]).tolist() == [1, 0]


@given(st.integers(0, 2**32), st.integers(1, 30))
def test_gaussian_matches_scipy_in_any_units(seed, size):
    rng = np.random.default_rng(seed)
    cov, mean, x = random_cov(rng, size), rng.normal(size=size), rng.normal(size=(5, size))
    unit = 10 ** rng.uniform(-12, -4, size)
    expected = stats.multivariate_normal(mean, cov).logpdf(x) - np.log(unit).sum()
    scaled = cov * np.outer(unit, unit)
    centred = Gaussian(np.zeros(size), scaled)
    for density in (
        Gaussian(mean * unit, np.asfortranarray(scaled)),
        centred.with_mean(mean * unit),
        Copula(mean * unit, scaled, NO_MARGINALS, np.zeros(size, bool)),
    ):
        assert_allclose(density.logpdf(x * unit), expected, atol=1e-9)
        assert_allclose(
            density.marginal_cdf(x * unit), stats.norm.cdf(x, mean, np.diag(cov) ** 0.5)
        )
    assert not centred.mean.any()


@pytest.mark.parametrize(
    ("cov", "message"),
    [
        ([[1, np.nan], [0, 1]], "not finite"),
        ([[np.inf, 0], [0, 1]], "not finite"),
        ([[1, 0], [0, 0]], "point 2 of 2 has the variance 0"),
        ([[1, 2], [2, 1]], "not positive definite"),
        (np.outer([0.1, 0.7], [0.1, 0.7]), "not positive definite"),
        ([[1, 0.5], [0, 1]], "not symmetric"),
    ],
)
def test_bad_covariances_are_refused(cov, message):
    for build in (
        lambda: Gaussian([0, 0], cov),
        lambda: Copula([0, 0], cov, NO_MARGINALS, [False, False]),
        lambda: Anchor(cov, np.eye(2)),
        lambda: Matching(np.eye(2), cov),
    ):
        with pytest.raises(EvaluationError, match=message):
            build()


def test_mismatched_arguments_are_refused():
    with pytest.raises(ValueError, match="mean has shape"):
        Gaussian([0], np.eye(2))
    with pytest.raises(ValueError, match="boolean mask"):
        Copula([0, 0], np.eye(2), NO_MARGINALS, [0, 0])
    with pytest.raises(ValueError, match="selects 1 points"):
        Copula([0, 0], np.eye(2), NO_MARGINALS, [True, False])
    with pytest.raises(ValueError, match="anchor has 3"):
        Anchor(np.eye(3), np.eye(3)).apply(skewed_pair())
    for dof in 0, -1, np.nan:
        with pytest.raises(InputError, match="student_dof"):
            skewed_pair(dof)


@pytest.mark.parametrize("student_dof", [None, 0.7, 4, 250])
def test_copula_matches_scipy(student_dof):
    marginals = [stats.chi2(9), stats.norm(1, 2), stats.chi2(14)]
    u = np.random.default_rng(4).uniform(size=(3, 40))
    x = np.column_stack([m.ppf(row) for m, row in zip(marginals, u, strict=True)])
    if student_dof is None:
        single, joint = stats.norm(), stats.multivariate_normal(cov=CORRELATION)
    else:
        single, joint = (
            stats.t(student_dof),
            stats.multivariate_t(shape=CORRELATION, df=student_dof),
        )
    scores = single.ppf(u.T)
    expected = joint.logpdf(scores) - single.logpdf(scores).sum(axis=1)
    expected += sum(m.logpdf(column) for m, column in zip(marginals, x.T, strict=True))
    copula = chi_square_copula(student_dof)
    assert_allclose(copula.logpdf(x), expected, rtol=0, atol=1e-7)
    assert_allclose(copula.marginal_cdf(x), u.T, atol=1e-10)
    outside = copula.logpdf([[-1, 0, 3], x[0]])
    assert_allclose(outside, [-np.inf, expected[0]])


@pytest.mark.parametrize("student_dof", [None, 5])
def test_copula_is_the_density_of_its_draws(student_dof):
    """The mean of q / p over draws from p is one, for any narrower density q."""
    rng = np.random.default_rng(5)
    scores = rng.multivariate_normal(np.zeros(3), CORRELATION, 40000)
    u = stats.norm.cdf(scores)
    if student_dof:
        u = stats.t.cdf(scores / np.sqrt(rng.chisquare(5, (len(u), 1)) / 5), 5)
    x = np.c_[
        stats.chi2.ppf(u[:, 0], 9), stats.norm.ppf(u[:, 1], 1, 2), stats.chi2.ppf(u[:, 2], 14)
    ]
    copula = chi_square_copula(student_dof)
    narrow = stats.multivariate_normal(copula.mean, copula.cov / 4)
    assert_allclose(np.exp(narrow.logpdf(x) - copula.logpdf(x)).mean(), 1, atol=0.03)


@pytest.mark.parametrize("dof", [1e-3, 0.05, 1, 2.5, 30, 199, 1e4, 1e8, 1e16])
def test_student_quantiles_at_any_tail(dof):
    log_tails = np.array([-0.6932, -0.8, -3, -15, -29.9, -30.1, -100, -800, -1e6])
    found = []
    with mp.workdps(40):
        a = mp.mpf(dof) / 2
        for w in map(mp.mpf, log1p_square_quantile(log_tails, dof)):
            # The tail's integral over log(1 + t² / dof) = w + (r² − a w) / a.
            start = mp.sqrt(a * w)

            def integrand(r, start=start):
                return 2 * r * mp.exp(start**2 - r**2) / mp.sqrt(-mp.expm1(-(r**2) / a))

            ends = start + np.array([0, 0.02, 0.1, 0.4, 1.5, 4, 10, 25]) / (1 + start)
            integral = mp.quad(integrand, list(ends), method="gauss-legendre", maxdegree=3)
            found.append(float(mp.log(integral / (2 * a * mp.beta(a, 0.5))) - a * w))
    assert_allclose(found, log_tails, rtol=1e-12, atol=1e-9)


@pytest.mark.parametrize("dof", [1e8, 1e12, 1e20, 1e300, np.inf])
def test_student_copula_tends_to_the_gaussian_one(dof):
    x = [[9, 1, 14], [0.5, -9, 60], [200, 30, 2]]
    difference = chi_square_copula(dof).logpdf(x) - chi_square_copula().logpdf(x)
    assert np.abs(difference).max() < 1e5 / dof + 1e-10


def test_student_copula_follows_its_power_law_far_out():
    """With one score q huge, the copula density falls as q^(1 − n) = tail^((n − 1) / dof)."""
    copula = Copula(np.zeros(3), CORRELATION, NO_MARGINALS, np.zeros(3, bool), 4)
    z = np.array([50, 1500.0])
    log_copula = copula.logpdf(np.c_[z, [0.3, 0.3], [-1, -1]]) - stats.norm.logpdf(z)
    assert_allclose(np.diff(log_copula), np.diff(stats.norm.logsf(z)) * 2 / 4, rtol=1e-12)


@given(st.integers(0, 2**32), st.integers(1, 25))
def test_anchor_is_the_principal_root(seed, size):
    rng = np.random.default_rng(seed)
    published, fiducial = random_cov(rng, size), random_cov(rng, size)
    root = linalg.sqrtm(published @ np.linalg.inv(fiducial)).real
    unit = 10 ** rng.uniform(-12, -4, size)
    square, ratio = np.outer(unit, unit), np.outer(unit, 1 / unit)
    anchor = Anchor(published * square, fiducial * square)
    assert_allclose(anchor.matrix / ratio, root, atol=1e-9)
    assert_allclose(anchor.inverse / ratio @ root, np.eye(size), atol=1e-9)
    assert_allclose(anchor.log_det, np.linalg.slogdet(root)[1], atol=1e-9)

    mean, x = rng.normal(size=(2, size)) * unit
    anchored = anchor.apply(Gaussian(mean, fiducial * square))
    target = Gaussian(mean, published * square)
    assert_allclose(anchored.cov / square, published, atol=1e-9)
    assert_allclose(anchored.logpdf(x), target.logpdf(x), atol=1e-8)
    assert_allclose(anchored.marginal_cdf(x), target.marginal_cdf(x), atol=1e-9)


@pytest.mark.parametrize("spread", [0, 1e-13, 0.3, 2, 6])
def test_one_long_vector_is_matched_as_by_the_matrix(spread):
    rng, size = np.random.default_rng(0), 160
    source = random_cov(rng, size)
    axes = np.linalg.cholesky(source) @ stats.ortho_group.rvs(size, random_state=rng)
    stretch = np.exp(rng.uniform(-spread, spread, size) / 2)
    matching = Matching((axes * stretch**2) @ axes.T, source)
    white = rng.normal(size=size)
    assert_allclose(matching.undo((axes @ (stretch * white))[None]), [axes @ white], atol=1e-8)
    assert not matching.undo(np.zeros((1, size))).any()
    # Only the widest range of ratios needs the eigenproblem.
    assert ("inverse" in vars(matching)) == (spread == 6)
