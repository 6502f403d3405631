"""The building blocks of the mask coupling."""

import healpy as hp
import numpy as np
import pytest
from astropy.io import fits
from dense import wigner_d
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import eval_legendre

from cobaya_xicopula._coupling.mask import resample
from cobaya_xicopula._coupling.nodes import Nodes
from cobaya_xicopula._coupling.pixel_window import pixel_window
from cobaya_xicopula._coupling.slepian import slepian_modes
from cobaya_xicopula._coupling.wigner import legendre_series, wigner_series, wigner_sums

seeds = st.integers(0, 2**32 - 1)


@given(seed=seeds, lmax=st.integers(2, 300))
def test_sums_over_multipoles_and_angles_match_jacobi_polynomials(seed, lmax):
    rng, ell = np.random.default_rng(seed), np.arange(lmax + 1)
    theta = rng.uniform(1e-3, 3.14, 5)
    spectra, values = rng.normal(size=(2, lmax + 1)), rng.normal(size=(2, 5))
    d = np.array([wigner_d(ell[2:], theta, sign) for sign in (1, -1)])
    weighted = spectra * (2 * ell + 1) / (4 * np.pi)
    series = np.einsum("sl,slt->st", weighted[:, 2:], d)
    assert wigner_series(spectra, theta) == pytest.approx(series, abs=1e-7)
    sums = np.einsum("st,slt->sl", values, d)
    assert wigner_sums(values, theta, lmax)[:, 2:] == pytest.approx(sums, abs=1e-9)
    legendre = weighted[0] @ eval_legendre(ell[:, None], np.cos(theta))
    assert legendre_series(spectra[0], theta) == pytest.approx(legendre, abs=1e-7)


@given(seed=seeds, nside=st.sampled_from([1, 2, 4, 8, 16]))
def test_resampling_matches_healpy(seed, nside):
    mask = np.random.default_rng(seed).normal(size=192).clip(0)
    assert resample(mask, nside) == pytest.approx(hp.ud_grade(mask, nside))


@given(lmax=st.integers(30, 50_000), slope=st.floats(-2, 0))
def test_a_sum_over_the_nodes_equals_the_sum_over_every_multipole(lmax, slope):
    nodes, ell = Nodes(lmax), np.arange(lmax + 1)
    row = (ell >= 2) * ell * np.exp(-3 * ell / lmax)
    expected = row @ (ell + 10.0) ** slope
    assert nodes.contract(row) @ (nodes.fine + 10.0) ** slope == pytest.approx(expected, rel=1e-5)
    assert nodes.hats(ell[2:]).sum(axis=0) == pytest.approx(1)


@pytest.mark.parametrize("expected", [5, 40, 400])
def test_the_sketch_finds_every_mode_whatever_the_first_guess(expected):
    rng = np.random.default_rng(2)
    axes = np.linalg.qr(rng.normal(size=(300, 600)).view(complex))[0]
    spectrum = 1 / (1 + np.exp((np.arange(300) - 30.5) / 1.5))
    matrix = (axes * spectrum) @ axes.conj().T
    values, modes = slepian_modes(lambda rows: rows @ matrix.T, 300, expected, 1e-3)
    assert values[::-1] == pytest.approx(spectrum[spectrum > 1e-3], rel=1e-2)
    assert np.abs(modes @ matrix.T - values[:, None] * modes).max() < 1e-4


@pytest.mark.parametrize("nside", [128, 256])
def test_the_computed_pixel_window_matches_healpix(shared, nside):
    table = fits.getdata(shared / f"surveys/healpix/pixel_window_n{nside:04d}.fits")
    official = table["POLARIZATION"].ravel()[2 : 3 * nside]
    assert pixel_window(nside)[2:] == pytest.approx(official, rel=3e-4)
