"""The super-sample and connected terms against CCL's own integrals and a flat-sky transform."""

import healpy as hp
import numpy as np
import pytest
from covariance_inputs import EDGES, MASK, NZ, TERMS
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline
from scipy.linalg import eigh
from scipy.special import eval_legendre, jv
from setups import small_model

from cobaya_xicopula import Footprint
from cobaya_xicopula._covariance import HaloCosmology, halo_terms, rough_amplitude_variance
from cobaya_xicopula._covariance.halo_model import HaloModel
from cobaya_xicopula._covariance.halo_terms import _positive_part
from cobaya_xicopula._covariance.window import survey_window

pytestmark = pytest.mark.slow

ccl = pytest.importorskip("pyccl")

ELL = np.geomspace(2, 3e4, 44)
SCALES = np.linspace(0.34, 1, 12)


@pytest.fixture(scope="module")
def model():
    return small_model(MASK, EDGES, ell_exact=6)


@pytest.fixture(scope="module")
def halo_model(model):
    rows, window = model.operators.mean[:, :-1], survey_window(model.survey.footprint)
    return HaloModel(HaloCosmology(), NZ, window, model.ell, rows, model.layout)


@pytest.fixture(scope="module")
def terms(model):
    setting = model.recipe, model.operators, model.layout
    return halo_terms(TERMS, NZ, HaloCosmology(), *setting, None)


@pytest.fixture(scope="module")
def reference():
    cosmo = ccl.Cosmology(
        Omega_c=0.253,
        Omega_b=0.047,
        h=0.7,
        n_s=0.965,
        sigma8=0.8,
        transfer_function="eisenstein_hu",
    )
    calculator = ccl.halos.HMCalculator(
        mass_function="Tinker10", halo_bias="Tinker10", mass_def="200m", nM=64
    )
    profile = ccl.halos.HaloProfileNFW(mass_def="200m", concentration="Duffy08")
    tracers = [ccl.WeakLensingTracer(cosmo, dndz=(nz.z, nz.density), n_samples=200) for nz in NZ]
    return cosmo, calculator, profile, tracers


def as_matrices(spectra):
    return spectra[:, [[0, 1], [1, 2]]]


def flat_sky_rows():
    """From a spectrum at ELL to ξ+ and then ξ−, averaged over annuli."""
    ell = np.arange(2, ELL[-1])
    x = np.outer(np.radians(EDGES / 60), ell + 0.5)
    areas = np.diff(x**2, axis=0) / 2
    integrals = x * jv(1, x), (x - 8 / x) * jv(1, x) - 8 * jv(2, x)
    kernels = np.vstack([np.diff(integral, axis=0) / areas for integral in integrals])
    damping = np.exp(-((ell / 2e4) ** 4))
    spline = CubicSpline(np.log(ELL), np.eye(len(ELL)))(np.log(ell))
    return kernels * (ell + 0.5) * damping / (2 * np.pi) @ spline


def assert_close(model, ours, of_pairs):
    rows, data = flat_sky_rows(), model.data
    for first, second in (((1, 1), (1, 1)), ((1, 2), (2, 2))):
        one, other = ((data.bin1 == i) & (data.bin2 == j) for i, j in (first, second))
        theirs = rows @ of_pairs(*(label - 1 for label in (*first, *second))) @ rows.T
        scale = np.sqrt(np.outer(ours.diagonal()[one], ours.diagonal()[other]))
        assert np.abs((ours[np.ix_(one, other)] - theirs) / scale).max() < 0.03


def test_super_sample_term_is_ccls_for_the_real_footprint(model, halo_model, reference):
    cosmo, calculator, profile, tracers = reference
    grid = {"a_arr": SCALES, "lk_arr": np.log(np.geomspace(1e-4, 900, 200))}
    response = ccl.halos.halomod_Tk3D_SSC(cosmo, calculator, profile, use_log=True, **grid)
    mask = hp.ud_grade(MASK, 128)
    spectrum = hp.anafast(mask, iter=0)
    share = (2 * np.arange(len(spectrum)) + 1) * spectrum / (4 * np.pi * mask.mean()) ** 2
    scales = 1 / (1 + np.geomspace(2, 1e-3, 60))
    variance = ccl.sigma2_B_from_mask(cosmo, scales, mask_wl=share)

    def of_pairs(i, j, k, m):
        return ccl.angular_cl_cov_SSC(
            *(cosmo, tracers[i], tracers[j]),
            ell=ELL,
            t_of_kk_a=response,
            tracer3=tracers[k],
            tracer4=tracers[m],
            sigma2_B=(scales, variance),
            integration_method="spline",
        ).T

    assert_close(model, halo_model(0.8).terms["super_sample"], of_pairs)


def test_connected_term_is_ccls(model, halo_model, reference):
    cosmo, calculator, profile, tracers = reference
    grid = {"a_arr": SCALES, "lk_arr": np.log(np.geomspace(5e-3, 200, 64))}
    trispectrum = ccl.halos.halomod_Tk3D_cNG(
        cosmo, calculator, profile, separable_growth=True, **grid
    )

    def of_pairs(i, j, k, m):
        return ccl.angular_cl_cov_cNG(
            *(cosmo, tracers[i], tracers[j]),
            ell=ELL,
            t_of_kk_a=trispectrum,
            tracer3=tracers[k],
            tracer4=tracers[m],
            fsky=MASK.mean(),
            integration_method="spline",
        ).T

    assert_close(model, halo_model(0.8).terms["connected"], of_pairs)


@pytest.mark.parametrize("sigma8", [0.67, 0.96])
def test_the_terms_follow_the_spectra_as_the_halo_model_does(model, halo_model, terms, sigma8):
    direct = halo_model(sigma8)
    cl = as_matrices(direct.spectra)
    for name, term in terms.by_name(cl).items():
        assert term.diagonal() == pytest.approx(
            _positive_part(direct.terms[name]).diagonal(), rel=0.03, abs=0
        )
    whole = model.covariance(cl) + sum(direct.terms.values())
    ratios = eigh(model.completed(None, terms).covariance(cl), whole, eigvals_only=True)
    assert ratios == pytest.approx(1, abs=0.03)


@given(amplitude=st.floats(0, 30), tilt=st.floats(-1, 1))
def test_the_terms_are_positive_and_add_up_for_any_spectra(model, terms, amplitude, tilt):
    cl = amplitude * model.template_spectra() * (model.ell[:, None, None] / 100) ** tilt
    whole = model.completed(None, terms)
    parts, cov = whole.covariance_terms(cl), whole.covariance(cl)
    scale = np.sqrt(np.outer(cov.diagonal(), cov.diagonal()))
    assert sum(parts.values()) / scale == pytest.approx(cov / scale, abs=1e-10)
    assert all(np.linalg.eigvalsh(parts[name] / scale)[0] > -1e-12 for name in TERMS)
    keep = model.data.bin2 == 2
    assert whole.subset(keep).covariance(cl) == pytest.approx(cov[keep][:, keep], 1e-10, abs=0)


def test_the_rough_estimate_is_within_a_factor_of_two(model, halo_model):
    direct = halo_model(0.8)
    cl = as_matrices(direct.spectra)
    mean, cov = model.mean(cl), model.covariance(cl)

    def variance(matrix):
        return 1 / (mean @ np.linalg.solve(matrix, mean))

    for name, term in direct.terms.items():
        rough = rough_amplitude_variance(name, model.survey.footprint)
        assert 0.5 < (variance(cov + term) - variance(cov)) / rough < 2


def test_the_window_of_a_disc_is_the_closed_form():
    window = survey_window(Footprint.disc(2000, 256))
    edge = 1 - 2000 / (360**2 / np.pi) * 2
    ell = np.arange(1, 60)
    mean = (
        (eval_legendre(ell - 1, edge) - eval_legendre(ell + 1, edge)) / (2 * ell + 1) / (1 - edge)
    )
    assert window.share[1:60] == pytest.approx((2 * ell + 1) / (4 * np.pi) * mean**2, abs=1e-3)
    assert window.area_sr == pytest.approx(2 * np.pi * (1 - edge), rel=1e-4)
