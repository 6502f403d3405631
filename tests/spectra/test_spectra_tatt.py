"""TATT and the standard cosmology, against CCL and without a Boltzmann code."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from theory_models import misfit

from cobaya_xicopula._spectra import (
    Alignments,
    Background,
    Corrections,
    LineOfSight,
    MatterPower,
    Nuisance,
    Projection,
    RedshiftBins,
    make_tables,
    standard_tables,
    tidal,
)

ccl = pytest.importorskip("pyccl")

Z = np.linspace(0, 2, 401)
NZ = [(Z, Z * np.exp(-(((Z - centre) / 0.17) ** 2))) for centre in (0.3, 0.7)]
SOURCES = RedshiftBins(NZ)
ELL = np.geomspace(10, 3000, 9)
ZEROS = np.zeros(2)


@pytest.fixture(scope="module")
def universe():
    return ccl.Cosmology(
        Omega_c=0.254, Omega_b=0.046, h=0.7, n_s=0.96, sigma8=0.8, transfer_function="eisenstein_hu"
    )


def tables_of(universe, amplitude=1.0, lens_z=None):
    z = np.expm1(np.linspace(0, np.log1p(SOURCES.z_max), 30))
    a, k = 1 / (1 + z), np.geomspace(1e-4, 40, 500)
    hubble = universe.h_over_h0(a) * 0.7 / 2997.92458
    background = Background(z, hubble, universe.comoving_radial_distance(a), 0.3)
    linear, nonlinear = universe.linear_matter_power(k, a), universe.nonlin_matter_power(k, a)
    power = MatterPower(k, z, amplitude * linear, nonlinear)
    return make_tables(SOURCES.z_max, background, power, tidal=True, lens_z=lens_z)


@pytest.fixture(scope="module")
def projection(universe):
    return Projection(LineOfSight(SOURCES), tables_of(universe))


def spectra(projection, **alignments):
    return projection.spectra(Nuisance(ZEROS, ZEROS, Alignments(**alignments)))


def matrix(universe, first, second, power=None):
    rows = [
        [
            ccl.angular_cl(universe, a, b, ELL, p_of_k_a=power or ccl.DEFAULT_POWER_SPECTRUM)
            for b in second
        ]
        for a in first
    ]
    return np.transpose(rows, (2, 0, 1))


def test_e_and_b_modes_against_ccl(universe, projection):
    pt = ccl.nl_pt
    z = np.linspace(0, 6, 300)
    a1, a2 = 1.2 * ((1 + z) / 1.62) ** -1.5, -1.7 * ((1 + z) / 1.62) ** 2
    c1, c_delta, c2 = pt.translate_IA_norm(universe, z=z, a1=a1, a1delta=0.8 * a1, a2=a2)
    shapes = pt.PTIntrinsicAlignmentTracer(c1=(z, c1), c2=(z, c2), cdelta=(z, c_delta))
    loops = pt.EulerianPTCalculator(with_IA=True, cosmo=universe, nk_per_decade=40)
    lensed = [ccl.WeakLensingTracer(universe, dndz=nz) for nz in NZ]
    unit_bias = {"has_shear": False, "ia_bias": (Z, np.ones_like(Z)), "use_A_ia": False}
    aligned = [ccl.WeakLensingTracer(universe, dndz=nz, **unit_bias) for nz in NZ]
    cross = loops.get_biased_pk2d(shapes, tracer2=pt.PTMatterTracer())
    gi = matrix(universe, lensed, aligned, cross)
    ii = matrix(universe, aligned, aligned, loops.get_biased_pk2d(shapes))
    bb = matrix(universe, aligned, aligned, loops.get_biased_pk2d(shapes, return_ia_bb=True))
    ee = matrix(universe, lensed, lensed) + gi + gi.swapaxes(1, 2) + ii

    ours = spectra(projection, a1=1.2, eta1=-1.5, a2=-1.7, eta2=2, bias_ta=0.8)
    assert misfit(ours(ELL), ee).max() < 0.005
    assert misfit(ours.bb(ELL), bb).max() < 0.005


def test_tatt_tends_to_nla_which_has_no_b_modes(projection):
    nla, nearly = spectra(projection, a1=1), spectra(projection, a1=1, a2=1e-9, bias_ta=1e-9)
    assert nla.bb(ELL) is None
    assert misfit(nearly(ELL), nla(ELL)).max() < 1e-7


@given(first=st.floats(-5, 5), second=st.floats(-5, 5), common=st.floats(-1, 1))
def test_a_bins_own_amplitude_adds_to_the_common_one(projection, first, second, common):
    rest = {"eta1": 1, "a2": 0.5, "bias_ta": 1}
    cl = spectra(projection, a1=common, a1_by_bin=np.array([first, second]), **rest)(ELL)
    for i, own in enumerate([first, second]):
        expected = spectra(projection, a1=common + own, **rest)(ELL)
        np.testing.assert_allclose(cl[:, i, i], expected[:, i, i], rtol=1e-7)


@given(
    values=st.tuples(*[st.floats(-6, 6)] * 4),
    bias=st.floats(0, 2),
    dz=st.tuples(st.floats(-0.3, 1), st.floats(-1, 1)),
)
def test_b_modes_are_valid_and_e_modes_finite_over_the_priors(projection, values, bias, dz):
    result = projection.spectra(Nuisance(np.array(dz), ZEROS, Alignments(*values, bias)))
    ell = np.geomspace(2, 1e6, 200)
    assert np.isfinite(result(ell)).all()
    if (bb := result.bb(ell)) is not None:
        eigenvalues = np.linalg.eigvalsh(bb)
        assert (eigenvalues[:, 0] >= -1e-9 * eigenvalues[:, 1] - 1e-300).all()


def test_the_loops_scale_without_noise_and_leave_nothing_cached(universe):
    once, scaled = tables_of(universe), tables_of(universe, 1.1)
    np.testing.assert_allclose(scaled["ln_tidal"] - once["ln_tidal"], 2 * np.log(1.1), atol=1e-6)
    np.testing.assert_allclose(scaled["tidal_ratios"], once["tidal_ratios"], atol=2e-3)
    assert not tidal._transforms().cache.cache


def test_the_standard_cosmology_against_ccl(universe):
    tracers = [ccl.WeakLensingTracer(universe, dndz=nz, ia_bias=(Z, 0.5 + 0 * Z)) for nz in NZ]
    standard = Projection(LineOfSight(SOURCES), standard_tables(SOURCES.z_max, s8=0.8))
    assert misfit(spectra(standard, a1=0.5)(ELL), matrix(universe, tracers, tracers)).max() < 0.04


@pytest.mark.slow
def test_lenses_match_ccl(universe):
    """With distortions beyond Limber's approximation, and with magnification and NLA within it."""
    lens = Z, np.exp(-0.5 * ((Z - 0.45) / 0.06) ** 2)
    bins, ones = RedshiftBins([lens, *NZ], 1), np.ones_like(Z)
    power_z = np.expm1(np.linspace(0, 1, 10))
    line, tables = LineOfSight(bins, power_z), tables_of(universe, lens_z=power_z)

    def ours(ell, corrections, magnification):
        nuisance = Nuisance(np.zeros(3), ZEROS, Alignments(1), np.r_[1.5], np.r_[magnification])
        return Projection(line, tables, corrections).spectra(nuisance)(ell)[:, 0]

    def counts(**terms):
        return ccl.NumberCountsTracer(universe, dndz=lens, bias=(Z, 1.5 * ones), **terms)

    magnified = counts(has_rsd=False, mag_bias=(Z, 0.8 * ones))
    shear = [ccl.WeakLensingTracer(universe, dndz=nz, ia_bias=(Z, ones)) for nz in NZ]
    expected = matrix(universe, [magnified], [magnified, *shear])[:, 0]
    np.testing.assert_allclose(ours(ELL, None, 2), expected, rtol=0.005)

    ell, moving = np.array([2.0, 10, 40]), counts(has_rsd=True)
    expected = ccl.angular_cl(universe, moving, moving, ell, l_limber=100, fkem_Nchi=2000)
    corrections = Corrections.of(bins, [0], rsd=True, exact=True, lensing=False)
    np.testing.assert_allclose(ours(ell, corrections, 0)[:, 0], expected, rtol=0.005)
