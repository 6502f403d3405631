"""The pair-counting estimator, against TreeCorr and direct integrals."""

import catalogues
import numpy as np
import pytest
from scipy.integrate import quad
from setups import rectangle, small_model

from cobaya_xicopula import Footprint
from cobaya_xicopula._coupling import estimators

pytestmark = pytest.mark.slow

ARCMIN = np.pi / 10800
FULL_SKY = np.ones(12 * 4**2)


def test_moments_agree_with_treecorr_in_a_footprint_with_edges():
    copula, vectors = catalogues.compare_with_model(1200)
    assert np.abs(catalogues.pulls(copula, vectors)).max() < 3.5
    assert np.mean(vectors.var(axis=0) / copula.cov.diagonal()) == pytest.approx(1, abs=0.05)


def test_the_noise_variance_is_that_of_treecorr_on_random_ellipticities():
    copula, vectors = catalogues.compare_with_model(400, signal=0)
    ratio = (vectors.var(axis=0) / copula.cov.diagonal()).reshape(2, 3, 3)
    assert not copula.mean.any()
    assert ratio.mean(axis=(0, 2)) == pytest.approx(1, abs=0.1)  # 1-1, 1-2 and 2-2


@pytest.fixture(scope="module")
def small_angles():
    return small_model(FULL_SKY, [0.5, 1, 10, 40], bins=(1,), ell_exact=4)


def test_the_mean_is_averaged_over_the_bin(small_angles):
    # For C = exp(−ℓ a) on a flat sky, the Hankel transforms are known.
    a, data = 3e-4, small_angles.data

    def xi(theta, statistic):
        root = np.hypot(a, theta)
        order = 0 if statistic == "xip" else 4
        return (a + order * root) / root**3 * (theta / (root + a)) ** order / (2 * np.pi)

    mean = small_angles.mean(np.exp(-a * (small_angles.ell + 0.5))[:, None, None])
    edges = ARCMIN * np.column_stack([data.theta_min_arcmin, data.theta_max_arcmin])
    for value, statistic, (lower, upper) in zip(mean, data.statistic, edges, strict=True):
        integral = quad(lambda t, name=statistic: t * xi(t, name), lower, upper)[0]
        # The multipoles 0 and 1, which shear lacks, would add 1/π to ξ+.
        expected = 2 * integral / (upper**2 - lower**2) - (statistic == "xip") / np.pi
        assert value == pytest.approx(expected, rel=2e-3)


def test_doubling_the_highest_multipole_leaves_the_smallest_bin_unchanged(
    small_angles, monkeypatch, tmp_path
):
    usual = estimators.pair_lmax
    monkeypatch.setattr(estimators, "pair_lmax", lambda *edges: 2 * usual(*edges))
    monkeypatch.setenv("XICOPULA_CACHE", str(tmp_path))
    doubled = small_model(FULL_SKY, [0.5, 1, 10, 40], bins=(1,), ell_exact=4)
    assert doubled.ell[-1] == 2 * small_angles.ell[-1]
    first, second = (
        model.gaussian(1e-8 * (1 + model.ell[:, None, None] / 50) ** -1.2)
        for model in (small_angles, doubled)
    )
    assert first.mean == pytest.approx(second.mean, rel=1e-4, abs=0)
    assert first.cov.diagonal() == pytest.approx(second.cov.diagonal(), rel=1e-3, abs=0)


def noise_variance(mask, **options):
    model = small_model(mask, [3, 6], bins=(1,), statistics=["xip"], ell_exact=4, **options)
    return model.covariance(np.zeros((len(model.ell), 1, 1)))[0, 0]


def test_the_noise_variance_follows_the_number_of_pairs():
    disc = Footprint.disc(3000, 32)
    pairs = 1.21**2 * 3600 * disc.area_deg2 * np.pi * (6**2 - 3**2) / 2
    whole = noise_variance(disc)
    assert whole == pytest.approx(2 * 0.28**4 / pairs, rel=0.01, abs=0)
    # Half the galaxies make a quarter of the pairs, however the loss is stated.
    assert noise_variance(disc, area_deg2=disc.area_deg2 / 2) / whole == pytest.approx(4)
    assert noise_variance(disc.weights / 2) / whole == pytest.approx(4)
    assert noise_variance(disc.weights / 2, mask_kind="weight") / whole == pytest.approx(1)


@pytest.mark.parametrize(
    "mask, edges",
    [
        (Footprint.disc(20, 256), np.geomspace(1, 200, 5)),
        (rectangle(64, (0, 90), (0, 4)), np.geomspace(5, 900, 5)),
        (FULL_SKY, np.geomspace(10, 10800, 5)),
    ],
    ids=["20 deg2", "strip", "full sky"],
)
def test_every_density_exists_without_noise_on_extreme_footprints(mask, edges):
    ell_exact = 6 if mask is FULL_SKY else 60
    model = small_model(mask, edges, sigma_e=0, ell_exact=ell_exact)
    cl = np.multiply.outer(1e-8 * (1 + model.ell / 50) ** -1.2, [[0.6, 0.65], [0.65, 1]])
    peaks = [
        make(cl).logpdf(model.mean(cl)) for make in (model.gaussian, model.copula, model.joint)
    ]
    assert peaks == pytest.approx([peaks[0]] * 3, abs=8)
