"""Lenses beside sources: against dense matrices over pixels, and against simulations."""

import healpy as hp
import numpy as np
import pytest
from dense import DenseMap
from hypothesis import given, settings
from hypothesis import strategies as st
from lens_reference import lens_set
from numpy.testing import assert_allclose
from scipy.special import eval_legendre, lpmv
from setups import marginal_skewness, moment_figures, rectangle

from cobaya_xicopula import (
    DataVector,
    EvaluationError,
    Footprint,
    InputError,
    LensBin,
    SourceBin,
    Survey,
    XiModel,
)
from cobaya_xicopula._distributions import Layout
from cobaya_xicopula._model.contraction import Contraction

NSIDE, LMAX = 8, 23
SOURCES = rectangle(NSIDE, (0, 130), (-35, 45))
LENSES = rectangle(NSIDE, (30, 150), (-35, 30))
ALL = ("xip", "xim", "gammat", "wtheta")


def spectra(ell):
    """Of two lens bins and one source bin."""
    correlation = np.array([[1, 0.3, 0.6], [0.3, 1, -0.2], [0.6, -0.2, 1]])
    root = np.array([3e-2, 2e-2, 3e-4]) * (1 + ell[:, None] / [9, 20, 12]) ** -1.0
    return root[:, :, None] * root[:, None] * correlation * (ell >= 2)[:, None, None]


def model_of(integral_constraint=False, ell_exact=LMAX, statistics=ALL):
    survey = Survey(
        Footprint(SOURCES),
        [SourceBin(1, 0.3)] * (statistics != ["wtheta"]),
        "map",
        pixel_window=False,
        lenses=[LensBin(2e-3), LensBin(1e-3)],
        lens_footprint=Footprint(LENSES),
        integral_constraint=integral_constraint,
    )
    data = DataVector.blank([1], [700, 1300, 2200], statistics, lens_bins=[1, 2])
    return XiModel(survey, data, ell_exact=ell_exact)


def dense_moments(model):
    """Mean, covariance and skewness of each point as a matrix over the pixels of all fields."""
    ell, m = hp.Alm.getlm(LMAX)
    scalar, shear, mode_ell = [], [], []
    for index in range(len(ell)):
        for value in [1] if m[index] == 0 else [2**-0.5, 1j * 2**-0.5]:
            alm = value * np.eye(len(ell), dtype=complex)[index]
            scalar.append(hp.alm2map(alm, NSIDE)[LENSES > 0])
            pair = hp.alm2map_spin([alm * (ell >= 2), 0 * alm], NSIDE, 2, LMAX)
            shear.append(np.array(pair)[:, SOURCES > 0].ravel())
            mode_ell.append(ell[index])
    maps, pixel = [np.array(scalar), np.array(scalar), np.array(shear)], 4 * np.pi / len(LENSES)
    cl, noise = spectra(np.array(mode_ell)), model.survey.noise_power / pixel
    cov = np.block(
        [[(a.T * cl[:, i, j]) @ b for j, b in enumerate(maps)] for i, a in enumerate(maps)]
    )
    field = np.repeat(range(3), [each.shape[1] for each in maps])
    cov += np.diag(noise[field])
    if model.survey.integral_constraint:
        same_lens = np.equal.outer(field, field) & (field < 2)
        remove = np.eye(len(field)) - same_lens / LENSES.sum()
        cov = remove @ cov @ remove

    data, dense, products = model.data, DenseMap(SOURCES), []
    edges = data.theta_min_arcmin, data.theta_max_arcmin
    for name, i, j, *limits in zip(data.statistic, *data.field_indices, *edges, strict=True):
        form = np.zeros_like(cov)
        if name in ("xip", "xim"):
            block = dense.estimator(1 if name == "xip" else -1, *limits)
        else:
            block = pixel**2 * (maps[i].T * lens_kernel(name, *limits)[mode_ell]) @ maps[j]
        form[np.ix_(field == i, field == j)] = block
        products.append((form + form.T) / 2 @ cov)
    second = 2 * np.einsum("aij,bji->ab", products, products)
    third = 8 * np.array([np.sum(p @ p * p.T) for p in products])
    return np.einsum("aii->a", products), second, third / second.diagonal() ** 1.5


def lens_kernel(name, lower, upper):
    x, weights = np.polynomial.legendre.leggauss(48)
    theta, ell = (
        np.radians(lower + (x + 1) / 2 * (upper - lower)) / 60,
        np.arange(LMAX + 1)[:, None],
    )
    d = legendre = eval_legendre(ell, np.cos(theta))
    spectrum = hp.anafast(LENSES, LENSES if name == "wtheta" else SOURCES, iter=0)
    if name == "gammat":
        d = lpmv(2, ell, np.cos(theta)) / np.sqrt(np.maximum((ell + 2) * ell * (ell**2 - 1), 1))
    pairs = ((2 * ell[:, 0] + 1) * spectrum) @ legendre
    return np.nan_to_num(d) @ (weights * theta / pairs) / (weights @ theta)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("constraint", "ell_exact", "tolerance"),
    [(False, 23, 0.01), (True, 23, 0.01), (True, 12, 0.05)],
)
def test_the_moments_are_those_of_dense_matrices(constraint, ell_exact, tolerance):
    model = model_of(constraint, ell_exact)
    (mean, cov, skewness), cl = dense_moments(model), spectra(model.ell)
    sigma = np.sqrt(cov.diagonal())
    assert_allclose((model.mean(cl) - mean) / sigma, 0, atol=1e-4)
    assert_allclose((model.covariance(cl) - cov) / np.outer(sigma, sigma), 0, atol=tolerance)
    assert_allclose(marginal_skewness(model.copula(cl)), skewness, atol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("statistics", [["gammat"], ["wtheta"], ["xim", "wtheta"]], ids="+".join)
def test_some_statistics_alone_are_a_marginal_of_all(statistics):
    whole, part = model_of(True, 12), model_of(True, 12, statistics)
    keep, fields = np.isin(whole.data.statistic, statistics), len(part.data.fields)
    expected = whole.subset(keep).joint(spectra(whole.ell))
    found = part.joint(spectra(part.ell)[:, :fields, :fields])
    sigma = np.sqrt(expected.cov.diagonal())
    assert_allclose((found.mean - expected.mean) / sigma, 0, atol=1e-6)
    assert_allclose((found.cov - expected.cov) / np.outer(sigma, sigma), 0, atol=1e-3)
    draws = found.sample(300, seed=0)
    assert np.mean(found.logpdf(draws) - expected.logpdf(draws)) == pytest.approx(0, abs=0.1)


@settings(max_examples=10)
@given(st.integers(0, 2**32))
def test_blocks_of_measured_pairs_give_wicks_theorem(seed):
    rng = np.random.default_rng(seed)
    pairs = [(i, j) for i in range(5) for j in range(i, 5)]
    points = [(a + 2 * ((i > 1) + (j > 1)), i, j) for i, j in pairs for a in range(2)]
    points = rng.permutation(points)[: rng.integers(1, 30)]
    layout = Layout(*points.T, lenses=2, shape=(6, 5))
    roots, weights = rng.normal(size=(9, 5, 7)), rng.normal(size=(9, 6))
    c, traces = roots @ roots.swapaxes(1, 2), weights[:, :, None] * weights[:, None]
    expected = [
        [
            traces[:, a, b] @ (c[:, i, k] * c[:, j, m] + c[:, i, m] * c[:, j, k])
            for b, k, m in points
        ]
        for a, i, j in points
    ]
    packed = c[:, *layout.triangle]
    assert_allclose(layout.covariance(packed.T, traces), expected, atol=1e-9)
    tensor = np.einsum("xab,xy->abxy", traces, np.eye(9))
    contraction = Contraction(tensor, layout, tensor[2:4, 2:4], np.array([2, 3]))
    assert_allclose(contraction.covariance(packed), expected, atol=1e-9)


@pytest.mark.slow
def test_clustering_does_not_hide_a_broken_block_of_shear():
    model = model_of()
    cl = spectra(model.ell)
    cl[:, 0, 2] = cl[:, 2, 0] = 2 * cl[:, 0, 2]
    with pytest.raises(EvaluationError, match="not positive semi-definite"):
        model.joint(cl)


def test_lenses_that_miss_the_sources_are_refused():
    with pytest.raises(InputError, match="no pixel in common"):
        Survey(Footprint(SOURCES), [SourceBin(1, 0.3)], lens_footprint=Footprint(1 - SOURCES))


@pytest.mark.slow
def test_the_reference_simulations_of_lenses(shared):
    model, cl, simulations = lens_set(shared, integral_constraint=True)
    figures = moment_figures(model.copula(cl, gaussian_below_arcmin=1e4), simulations)
    assert figures["mean"] < 0.05
    assert figures["variance"] == pytest.approx((1, 1), abs=0.06)
    assert figures["kl"] < 0.05
    some = simulations[:1000]
    assert np.mean(model.joint(cl).logpdf(some) - model.gaussian(cl).logpdf(some)) > 0.15
