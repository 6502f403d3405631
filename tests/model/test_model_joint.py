"""The saddlepoint density of the whole vector."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from dense import wigner_d
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import wishart
from setups import rectangle, small_model, toy_spectra

from cobaya_xicopula import EvaluationError
from cobaya_xicopula._distributions import Anchor, Cumulants, saddlepoint, saddlepoint_solver
from cobaya_xicopula._model import Density, DensityChoice
from cobaya_xicopula._model.indefinite import IndefiniteSpectra

pytestmark = pytest.mark.slow

MASK = rectangle(32, (0, 120), (-10, 30))
EDGES = 60 * np.array([2, 4, 8, 16])


def patch(sigma_e):
    return small_model(MASK, EDGES, bins=(1, 2, 3), sigma_e=sigma_e, estimator="map", ell_exact=16)


@pytest.fixture(scope="module", params=[0.28, 0], ids=["noise", "no noise"])
def model(request):
    return patch(request.param)


def spectra(model, correlation=0.85):
    return toy_spectra(model.ell, 3, correlation=correlation)


def nearby(model, count, correlation=0.85):
    """Vectors within about 1 σ of the mean in each direction."""
    gaussian = model.gaussian(spectra(model, correlation))
    normal = np.random.default_rng(3).standard_normal((count, len(gaussian.mean)))
    return gaussian.mean + 0.7 * normal @ np.linalg.cholesky(gaussian.cov).T


@pytest.mark.parametrize("estimator", ["map", "pairs"])
def test_it_is_the_wishart_density_on_the_full_sky(estimator):
    ell = np.arange(2, 9)
    edges = np.radians(np.linspace(5, 175, len(ell) + 1))
    options = {"statistics": ["xip"], "sigma_e": 0, "estimator": estimator, "ell_exact": 8}
    model = small_model(np.ones(12 * 32**2), 60 * np.degrees(edges), **options)
    x, weights = np.polynomial.legendre.leggauss(40)
    theta = np.array([low + (x + 1) / 2 * (high - low) for low, high in pairwise(edges)])
    weights = weights * (theta if estimator == "map" else np.sin(theta))
    kernel = [wigner_d(ell, t, 1) @ w / w.sum() for t, w in zip(theta, weights, strict=True)]
    kernel = kernel * (2 * ell + 1) / (4 * np.pi)

    def wisharts(cl):
        return [wishart(2 * n + 1, c / (2 * n + 1)) for n, c in zip(ell, cl, strict=True)]

    rng = np.random.default_rng(0)
    measured = np.array([w.rvs(10, random_state=rng) for w in wisharts(toy_spectra(ell))])
    vectors = np.einsum("al,lsp->spa", kernel, measured[:, :, [0, 0, 1], [0, 1, 1]]).reshape(10, -1)
    excess = []
    for amplitude, correlation in ((1, 0.85), (0.6, 0.85), (1.7, 0.5)):
        cl = amplitude * toy_spectra(model.ell, correlation=correlation)
        cl[model.ell > ell[-1]] = 0
        terms = zip(wisharts(cl[: len(ell)]), measured, strict=True)
        exact = sum(w.logpdf(matrices.T) for w, matrices in terms)
        excess.append(model.joint(cl).logpdf(vectors) - exact + 3 * np.linalg.slogdet(kernel)[1])
    assert np.ptp(excess) < 1e-3
    # The constant is the error of Stirling's formula in the normalisations.
    assert 0 < np.mean(excess) < 1


@given(log_amplitude=st.floats(-2.5, 2.5), correlation=st.floats(0, 0.999))
def test_it_converges_however_wrong_the_spectra(model, log_amplitude, correlation):
    joint = model.joint(10**log_amplitude * spectra(model, correlation))
    assert np.isfinite(joint.logpdf(model.mean(spectra(model))))


@pytest.mark.parametrize("correlation", [0.999, 0.99999])
def test_it_converges_with_nearly_degenerate_bins(model, correlation):
    cl = toy_spectra(model.ell, 1) * (correlation + (1 - correlation) * np.eye(3))
    values = [model.joint(amplitude * cl).logpdf(model.mean(cl)) for amplitude in (0.5, 1, 2)]
    assert np.isfinite(values).all()
    # Rounding grows with the covariance's condition number, which goes as this ratio squared.
    rounding = 1e-14 / (1 - correlation) ** 2
    assert values[1] == pytest.approx(model.gaussian(cl).logpdf(model.mean(cl)), abs=rounding)
    assert np.argmax(values) == 1


def test_data_outside_the_support_give_minus_infinity():
    # With as many angular bins as multipoles, the data fix the power at each multipole.
    options = {"statistics": ["xip"], "sigma_e": 0, "estimator": "map", "ell_exact": 8}
    model = small_model(np.ones(12 * 32**2), 60 * np.linspace(5, 175, 8), **options)
    joint = model.joint(toy_spectra(model.ell) * (model.ell <= 8)[:, None, None])
    # No field has negative power, or two bins that correlate by more than one.
    overcorrelated = joint.mean * np.where(model.data.bin1 == model.data.bin2, 1, 1.3)
    values = joint.logpdf([-joint.mean, joint.mean, overcorrelated])
    assert np.isneginf(values).tolist() == [True, False, True]


def test_a_value_depends_neither_on_the_batch_nor_on_earlier_points(model):
    vectors = nearby(model, 12)
    first = model.joint(spectra(model)).logpdf(vectors.reshape(3, 4, -1))
    model.joint(30 * spectra(model)).logpdf(vectors[0])
    joint = model.joint(spectra(model))
    singly = [joint.logpdf(vector) for vector in vectors[::-1]][::-1]
    assert first.shape == (3, 4)
    assert first.ravel() == pytest.approx(singly, abs=1e-6)


def test_an_anchored_density_starts_at_the_fiducial_and_ends_where_newton_does(model, monkeypatch):
    monkeypatch.setattr(saddlepoint, "_SECANTS_FOR_ONE", 2)
    cl, x = spectra(model), nearby(model, 1)[0]
    cov = model.covariance(cl)
    published = cov + 0.1 * np.diag(cov.diagonal())
    with_data = model.subset(np.ones(len(x), bool))
    with_data.data = replace(model.data, values=x, covariance=published)
    density = Density(with_data, DensityChoice("joint", "anchored"), cl)
    amplitudes = (1.05, 0.9, 30, 0.2)
    found = [density(a * cl).logpdf(x) for a in amplitudes]
    assert found[::-1] == [density(a * cl).logpdf(x) for a in amplitudes[::-1]]

    steps, at_one = [], Cumulants.at_one
    monkeypatch.setattr(Cumulants, "at_one", lambda *args: steps.append(1) or at_one(*args))
    density(cl).logpdf(x)
    assert len(steps) == 1

    monkeypatch.setattr(saddlepoint, "_SECANTS_FOR_ONE", np.inf)
    by_newton = [Anchor(published, cov).apply(model.joint(a * cl)).logpdf(x) for a in amplitudes]
    assert found == pytest.approx(by_newton, abs=2e-5)


def test_indefinite_fiducial_spectra_give_a_start_too(monkeypatch):
    monkeypatch.setattr(saddlepoint, "_SECANTS_FOR_ONE", 2)
    model = patch(0.28)
    cl, x = spectra(model), nearby(model, 1)[0]
    with_data = model.subset(np.ones(len(x), bool))
    with_data.data = replace(model.data, values=x, covariance=model.covariance(cl))
    cl = cl * np.where(model.ell[:, None, None] > 10, 1.3 - 0.3 * np.eye(3), 1)
    with pytest.raises(EvaluationError, match="semi-definite"):
        model.joint(cl)
    density = Density(with_data, DensityChoice("joint", "anchored"), cl)
    steps, at_one = [], Cumulants.at_one
    monkeypatch.setattr(Cumulants, "at_one", lambda *args: steps.append(1) or at_one(*args))
    assert np.isfinite(density(*IndefiniteSpectra(model)(cl)).logpdf(x))
    assert len(steps) == 1


def test_the_barrier_path_ends_where_plain_steps_do(model, monkeypatch):
    joint, vectors = model.joint(1.5 * spectra(model)), nearby(model, 3)
    plain = joint.logpdf(vectors)
    monkeypatch.setattr(saddlepoint_solver, "_DIRECT_STEPS", 1)
    assert joint.logpdf(vectors) == pytest.approx(plain, abs=1e-6)


def test_a_failed_solve_is_an_error_and_not_a_value(model, monkeypatch):
    monkeypatch.setattr(saddlepoint_solver, "_DIRECT_STEPS", 1)
    monkeypatch.setattr(saddlepoint_solver, "_STEPS_PER_STAGE", 1)
    with pytest.raises(EvaluationError, match="did not converge for 2 of 2"):
        model.joint(spectra(model)).logpdf(nearby(model, 2))


@pytest.mark.parametrize("kind", ["copula", "joint"])
def test_the_log_density_is_smooth_in_the_spectra(model, kind):
    vector, make = nearby(model, 1)[0], getattr(model, kind)
    values = [make(a * spectra(model)).logpdf(vector) for a in np.linspace(0.9, 1.1, 41)]
    assert np.abs(np.diff(values, 5)).max() < 1e-3 * np.abs(np.diff(values, 2)).min()
