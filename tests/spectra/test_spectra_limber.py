"""The Limber integrals, in universes whose distances and P(k) have closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import cumulative_trapezoid, trapezoid
from theory_models import misfit

from cobaya_xicopula import EvaluationError, InputError
from cobaya_xicopula._spectra import (
    Alignments,
    Background,
    LineOfSight,
    MatterPower,
    Nuisance,
    Projection,
    RedshiftBins,
    make_tables,
    request,
)

pytestmark = pytest.mark.slow

H0, OMEGA_M = 0.7 / 2997.92458, 0.3
ELL = np.array([2, 3, 10, 47, 300, 2500])
Z = np.linspace(0, 2, 41)
# The first has galaxies down to z = 0, so its integrand peaks next to the observer.
NZ = [(Z, Z * np.exp(-Z / 0.08)), (Z, np.exp(-(((Z - 0.8) / 0.2) ** 2)))]
NEUTRAL = Nuisance(dz=np.zeros(2), m=np.zeros(2))


def hubble(z, omega_k):
    return H0 * np.sqrt(OMEGA_M * (1 + z) ** 3 + omega_k * (1 + z) ** 2 + 1 - OMEGA_M - omega_k)


def comoving(z, omega_k):
    fine = np.linspace(0, 4, 40001)
    return np.interp(z, fine, cumulative_trapezoid(1 / hubble(fine, omega_k), fine, initial=0))


def transverse(chi, omega_k):
    return chi * np.sinc(np.sqrt(complex(-omega_k)) * H0 * chi / np.pi).real


def power(k, z):
    return 4e6 * k / (1 + k / 0.02) ** 2.8 / (1 + z) ** 2


def projection(nz=NZ, omega_k=0.0):
    sources = RedshiftBins(nz)
    asked = request.tables_request(sources, n_redshifts=10)
    z, z_power = request.background_redshifts(asked), request.power_redshifts(asked)
    distance = transverse(comoving(z, omega_k), omega_k)
    k = np.geomspace(1e-5, 1e3, 300)
    table = power(k, z_power[:, None])
    background = Background(z, hubble(z, omega_k), distance, OMEGA_M)
    matter = MatterPower(k, z_power, table, table)
    tables = make_tables(sources.z_max, background, matter, tidal=False)
    return Projection(LineOfSight(sources), tables)


def quadrature(nuisance, omega_k):
    """The textbook double integral, by the trapezoid rule on a fine grid."""
    z = np.linspace(1e-3, 3.0**0.5, 1800) ** 2
    chi = comoving(z, omega_k)
    distance = transverse(chi, omega_k)
    ratio = transverse((chi - chi[:, None]).clip(min=0), omega_k) / distance
    kernels = []
    for (nodes, density), dz, m in zip(NZ, nuisance.dz, nuisance.m, strict=True):
        n = np.interp(z - dz, nodes, density, left=0, right=0)
        n /= trapezoid(n, z)
        lensing = 1.5 * OMEGA_M * H0**2 * (1 + z) * distance * trapezoid(ratio * n, z)
        strength = (
            nuisance.alignments.a1
            * ((1 + z) / 1.62) ** nuisance.alignments.eta1
            * 0.013877
            * OMEGA_M
        )
        kernels.append((1 + m) * (lensing - strength * (1 + z) * n * hubble(z, omega_k)))
    weight = power((ELL[:, None] + 0.5) / distance, z) / distance**2
    cl = trapezoid(np.einsum("iz,jz,lz->lijz", kernels, kernels, weight), chi)
    return cl * ((ELL + 2.0) * (ELL + 1) * ELL * (ELL - 1) / (ELL + 0.5) ** 4)[:, None, None]


@pytest.fixture(scope="module")
def flat():
    return projection()


@pytest.mark.parametrize("omega_k", [0.0, 0.2, -0.2])
@pytest.mark.parametrize(
    "nuisance",
    [NEUTRAL, Nuisance(np.array([0.013, -0.04]), np.array([0.02, -0.05]), Alignments(1.5, -2))],
    ids=["neutral", "nuisance"],
)
def test_the_lowest_bin_and_the_rest_match_direct_quadrature(nuisance, omega_k):
    cl = projection(omega_k=omega_k).spectra(nuisance)(ELL)
    assert misfit(cl, quadrature(nuisance, omega_k)).max() < 5e-4


@pytest.mark.parametrize("dz", [(-0.06, 0.0), (1.0, -1.0), (0.4567, 1.0)])
def test_shifts_up_to_one_drop_the_galaxies_below_zero_and_renormalise(flat, dz):
    nuisance = Nuisance(dz=np.array(dz), m=np.zeros(2))
    assert misfit(flat.spectra(nuisance)(ELL), quadrature(nuisance, 0.0)).max() < 5e-4


@given(
    dz=st.tuples(st.floats(-0.1, 0.1), st.floats(-0.3, 0.3)),
    a_ia=st.floats(-6, 6),
    eta_ia=st.floats(-5, 5),
)
def test_spectra_are_symmetric_and_positive_semi_definite(flat, dz, a_ia, eta_ia):
    cl = flat.spectra(Nuisance(np.array(dz), np.zeros(2), Alignments(a_ia, eta_ia)))(
        np.geomspace(2, 1e6, 77)
    )
    np.testing.assert_allclose(cl, cl.swapaxes(1, 2), rtol=1e-12)
    values = np.linalg.eigvalsh(cl)
    assert (values[:, 0] > -1e-12 * values[:, 1]).all()


@given(scale=st.floats(1e-9, 1e9))
def test_the_normalisation_of_the_nz_does_not_matter(flat, scale):
    scaled = projection([(z, scale * density) for z, density in NZ])
    np.testing.assert_allclose(scaled.spectra(NEUTRAL)(ELL), flat.spectra(NEUTRAL)(ELL), rtol=1e-9)


def test_a_ragged_nz_is_smooth_in_its_shift():
    z = np.linspace(0, 2, 2001)
    ragged = projection([(z, np.random.default_rng(1).poisson(3 * z**2 * np.exp(-4 * z**2) * 9))])
    shifts = np.linspace(-0.02, 0.02, 41)
    cl = [ragged.spectra(Nuisance(np.array([dz]), np.zeros(1)))([100]) for dz in shifts]
    slope = np.diff(np.log(np.ravel(cl)))
    assert np.abs(np.diff(slope)).max() < 0.03 * slope.mean()


@given(z_source=st.floats(0.3, 1.5))
def test_a_thin_source_plane_is_lensed_at_its_own_distance(z_source):
    plane = projection([(z_source + np.array([-1e-4, 0, 1e-4]), np.array([0, 1, 0]))])
    z = np.linspace(1e-3, z_source**0.5, 2000) ** 2
    chi = comoving(z, 0)
    kernel = 1.5 * OMEGA_M * H0**2 * (1 + z) * (1 - chi / chi[-1])
    expected = trapezoid(kernel**2 * power(1000.5 / chi, z), chi)
    cl = plane.spectra(Nuisance(dz=np.zeros(1), m=np.zeros(1)))([1000])
    assert cl.item() / expected == pytest.approx(1, abs=2e-4)


def test_spectra_go_on_as_power_laws_beyond_the_last_node(flat):
    cl = flat.spectra(NEUTRAL)(np.array([1e5, 2e5, 4e5, 8e5]))
    np.testing.assert_allclose(cl[1:] / cl[:-1], 2**-1.8, rtol=2e-3)


def test_there_is_no_power_below_the_quadrupole(flat):
    assert not flat.spectra(NEUTRAL)(np.array([0, 1])).any()


@pytest.mark.parametrize("dz", [1.5, -3.0, np.nan])
def test_a_shift_off_the_grid_has_no_spectra(flat, dz):
    with pytest.raises(EvaluationError, match="shifts"):
        flat.spectra(Nuisance(dz=np.array([0, dz]), m=np.zeros(2)))


def test_a_broken_boltzmann_result_has_no_spectra():
    ones = np.ones((2, 2))
    with pytest.raises(EvaluationError, match="power spectrum"):
        MatterPower(np.array([1, 2]), np.array([0, 1]), ones, ones * np.nan)
    with pytest.raises(EvaluationError, match="expansion"):
        Background(np.array([0, 1]), np.array([1, -1]), np.array([0, 1]), 0.3)


@given(angle=st.floats(0, 600), ell_max=st.floats(2, 1e6))
def test_smaller_angles_and_more_multipoles_never_ask_for_less(angle, ell_max):
    def k_max(ell_max, **angles):
        return request.k_max_per_mpc(ell_max=ell_max, theta_min_arcmin=angles)

    base = k_max(ell_max, xip=angle)
    assert request.LEAST_K_MAX_PER_MPC <= base <= request.FULL_K_MAX_PER_MPC
    assert base <= k_max(ell_max, xip=angle / 2)
    assert base <= k_max(2 * ell_max, xip=angle) <= k_max(2 * ell_max)
    assert base <= k_max(ell_max, xip=angle, xim=angle)


@pytest.mark.parametrize("angles", [{"xi": 1.0}, {"xip": -1.0}, {"xim": np.nan}])
def test_bad_angles_in_a_request_are_refused(angles):
    with pytest.raises(InputError, match="theta_min_arcmin"):
        request.k_max_per_mpc(theta_min_arcmin=angles)
