"""The cached operators against dense matrices over the pixels of a small map."""

import numpy as np
import pytest
from dense import DenseMap
from setups import marginal_skewness, rectangle, small_model, toy_spectra

from cobaya_xicopula._coupling.pixel_window import pixel_window

pytestmark = pytest.mark.slow

EDGES = 60 * np.array([4, 9, 20])
PATCH = rectangle(16, (0, 70), (-15, 25))
RANDOM = np.random.default_rng(1).random(PATCH.size)
FIELDS = [((0, 30), (0, 25)), ((100, 130), (-50, -20)), ((200, 260), (50, 70))]
MASKS = {
    "patch": (PATCH, "weight"),
    "weights": (PATCH * (0.2 + 0.8 * RANDOM), "weight"),
    "coverage": (PATCH * (0.2 + 0.8 * RANDOM), "coverage"),
    "holes": (PATCH * (RANDOM > 0.25), "weight"),
    "fields": (sum(rectangle(16, *field) for field in FIELDS), "weight"),
}


@pytest.mark.parametrize("name", MASKS)
def test_cumulants_match_the_dense_calculation(name):
    mask, kind = MASKS[name]
    dense = DenseMap(mask, kind)
    # With the whole band exact, and with a tenth of its modes. Above ell_exact the skewness holds
    # to first order in the bin's angle over the size of a field, which here reaches two thirds.
    rough = {"abs": 0.1, "rel": 1 / 3 if name == "fields" else 0}
    for ell_exact, cov_tolerance, tolerance in ((47, 0.005, {"abs": 0.02}), (16, 0.05, rough)):
        model = small_model(mask, EDGES, estimator="map", mask_kind=kind, ell_exact=ell_exact)
        if ell_exact == 47:
            noise = model.survey.noise_power
            mean, cov, skewness = dense.moments(model.data, toy_spectra(4 * dense.ell), noise)
            sigma = np.sqrt(cov.diagonal())
        copula = model.copula(toy_spectra(4 * model.ell))
        assert np.abs((copula.mean - mean) / sigma).max() < 1e-4
        assert np.abs((copula.cov - cov) / np.outer(sigma, sigma)).max() < cov_tolerance
        assert marginal_skewness(copula) == pytest.approx(skewness, **tolerance)
    assert skewness.max() > 0.25


def test_the_pixel_window_multiplies_the_signal_by_its_square():
    plain, smoothed = (
        small_model(PATCH, EDGES, estimator="map", ell_exact=16, pixel_window=window)
        for window in (False, True)
    )
    cl = toy_spectra(plain.ell)
    expected = plain.gaussian(cl * pixel_window(16)[plain.ell, None, None] ** 2)
    sigma = np.sqrt(expected.cov.diagonal())
    assert np.abs((smoothed.mean(cl) - expected.mean) / sigma).max() < 1e-4
    assert smoothed.covariance(cl).diagonal() / sigma**2 == pytest.approx(1, abs=0.01)
    assert np.abs((plain.mean(cl) - expected.mean) / sigma).max() > 0.3
