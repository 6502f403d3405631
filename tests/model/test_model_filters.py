"""COSEBIs, band powers and pseudo-C_ℓ against quadrature, closed forms and KiDS's own vectors."""

from itertools import pairwise

import numpy as np
import pytest
from lens_reference import bandpower_set
from numpy.testing import assert_allclose
from scipy.integrate import simpson
from scipy.interpolate import CubicSpline
from scipy.special import j0
from setups import toy_spectra

from cobaya_xicopula import (
    BandPower,
    Cosebi,
    DataVector,
    Footprint,
    InputError,
    SourceBin,
    Survey,
    Window,
    XiModel,
)
from cobaya_xicopula._coupling import mean_rows
from cobaya_xicopula._formats import read_spectra
from cobaya_xicopula._model import Density, DensityChoice
from cobaya_xicopula._spectra import interpolate_spectra
from cobaya_xicopula._survey import ARCMIN

GALAXIES = [SourceBin(1.21, 0.28)] * 2
FULL_SKY = Survey(Footprint(np.ones(12 * 8**2)), GALAXIES, "map", pixel_window=False)
KIDS_FILTERS = {
    "cosebis": [Cosebi(mode, 0.5, 300) for mode in range(1, 6)],
    "bandpowers": [
        BandPower(*band, 0.5, 300, 0.5) for band in pairwise(np.geomspace(100, 1500, 9))
    ],
}


def flat_sky_window(cosebi, ell):
    x = np.linspace(*np.log(np.multiply(cosebi.angles_arcmin, ARCMIN)), 4001)
    plus = 2 * cosebi.weights(np.exp(x))[0]
    return simpson(np.exp(2 * x) * plus * j0(np.outer(ell, np.exp(x))), x=x)


@pytest.mark.slow
def test_cosebis_on_a_wide_footprint_have_the_flat_sky_mean_and_covariance():
    filters, ell = [Cosebi(mode, 20, 100) for mode in (1, 2, 3)], np.arange(10.0, 30000, 10)
    data = DataVector.blank([1], statistics=["cosebis"], filters=filters)
    survey = Survey(Footprint.disc(20000, 64), GALAXIES[:1])
    model = XiModel(survey, data, ell_exact=4)
    windows = np.array([flat_sky_window(each, ell) for each in filters])
    signal = toy_spectra(ell, 1)[:, 0, 0]
    measure = 10 * ell / (2 * np.pi) * np.exp(-((ell / 20000) ** 8))
    area = survey.footprint.area_deg2 * (60 * ARCMIN) ** 2
    cov = 2 * (windows * measure * (signal + survey.noise_power) ** 2) @ windows.T / area
    cl, sigma = toy_spectra(model.ell, 1), np.sqrt(cov.diagonal())
    assert_allclose(model.mean(cl), windows @ (measure * signal), rtol=1e-3)
    assert_allclose((model.covariance(cl) - cov) / np.outer(sigma, sigma), 0, atol=0.03)
    assert_allclose(model.mean_of_b_modes(cl) / model.mean(cl), 0, atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("statistic", "spectra", "vector", "column"),
    [
        ("cosebis", "kids1000/kcap_cl.txt", "kcap_cosebis.txt", 3),
        # KCAP's own sum stops at ℓ = 10⁴, so this column has its filters carried further.
        ("bandpowers", "statistics/kids1000/kcap_3x2pt_cl.txt", "kcap_3x2pt_bandpowers.txt", 4),
    ],
)
def test_the_filters_give_the_vectors_of_kcap(shared, statistic, spectra, vector, column):
    table = read_spectra(shared / "surveys" / spectra)
    expected = np.loadtxt(shared / "surveys/statistics/kids1000" / vector, usecols=column)
    chosen = [0, 2, 4] if statistic == "cosebis" else [0, 7]
    ell, rows = mean_rows(statistic, [KIDS_FILTERS[statistic][index] for index in chosen])
    found = rows @ interpolate_spectra(*table, ell)[:, *np.triu_indices(5)]
    assert_allclose(found.T, expected.reshape(15, -1)[:, chosen], rtol=1e-3)


def band(lower, upper, scale=1.0):
    weights = np.where(np.arange(upper) >= lower, 2 * np.arange(upper) + 1.0, 0)
    return Window((lower + upper - 1) / 2, scale * weights / weights.sum())


@pytest.mark.slow
def test_bands_on_the_full_sky_are_chi_square():
    edges = [2, 4, 8, 14]
    data = DataVector.blank(
        [1, 2], statistics=["cl_ee"], filters=[band(*b) for b in pairwise(edges)]
    )
    model = XiModel(FULL_SKY, data, ell_exact=16)
    signal = 1e-8 * np.array([[2, 1], [1, 3]])
    cl, total = np.tile(signal, (len(model.ell), 1, 1)), signal + np.diag(FULL_SKY.noise_power)
    i, j = data.field_indices
    modes = np.tile(np.diff(np.square(edges)), 3)
    assert_allclose(model.mean(cl), signal[i, j], rtol=1e-9)
    variance = (total[i, i] * total[j, j] + total[i, j] ** 2) / modes
    assert_allclose(model.covariance(cl).diagonal(), variance, rtol=0.02)
    # The first band has 12 modes, and so the skewness √(8 / 12), less the soft edge.
    draws = model.joint(cl).sample(20000, seed=0)[:, 0]
    skewness = np.mean((draws - draws.mean()) ** 3) / draws.std() ** 3
    assert skewness == pytest.approx(0.98**1.5 * np.sqrt(8 / 12), abs=0.08)


@pytest.mark.slow
def test_each_pair_keeps_its_own_window_in_the_mean():
    windows = [band(4, 12), band(4, 12, 1.02), Window.of_band(7.5, 3.5, 11.5)]
    data = DataVector.of_filters(["cl_ee"] * 3, [1, 1, 2], [1, 2, 2], windows, np.zeros(3))
    model = XiModel(FULL_SKY, data, ell_exact=12)
    assert len(model.recipe.forms) == 2
    every = toy_spectra(np.arange(12))
    at_centre = CubicSpline(np.arange(2, 12), every[2:, 1, 1])(7.5)
    expected = [windows[0].weights @ every[:, 0, 0], windows[1].weights @ every[:, 0, 1], at_centre]
    assert_allclose(model.mean(toy_spectra(model.ell)), expected, rtol=3e-4)


def test_a_window_beyond_the_band_limit_of_a_map_is_refused():
    data = DataVector.blank([1, 2], statistics=["cl_ee"], filters=[band(20, 40)])
    with pytest.raises(InputError, match=r"beyond ℓ = 23.*ell_range"):
        XiModel(FULL_SKY, data)


@pytest.mark.slow
def test_the_reference_bandpowers_are_all_inside_the_support(shared):
    model, cl, simulations = bandpower_set(shared)
    joint, gaussian = (
        Density(model, DensityChoice(kind, "anchored"), cl)(cl).logpdf(simulations[:3000])
        for kind in ("joint", "gaussian")
    )
    assert np.isfinite(joint).all()
    assert np.mean(joint - gaussian) > 0.45
