"""The model against simulations and values from independent codes."""

import healpy as hp
import numpy as np
import pytest
from setups import (
    PAPER_EDGES,
    REFERENCE_SETS,
    amplitude_fit,
    marginal_skewness,
    moment_figures,
    quadrature_norm,
    reference_set,
    small_model,
    table_spectra,
)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=REFERENCE_SETS)
def simulated(request, shared):
    return reference_set(shared, request.param)


def test_moments_and_marginals_match_the_simulations(simulated):
    model, cl, simulations = simulated
    plus = model.data.statistic == "xip"
    for keep, tolerance in ((plus, 0.06), (np.ones_like(plus), 0.08)):
        figures = moment_figures(model.subset(keep).copula(cl), simulations[:, keep])
        assert figures["mean"] <= 0.05
        assert figures["variance"] == pytest.approx((1, 1), abs=tolerance)
        assert figures["kl"] <= 0.05
        assert figures["ks"] <= 0.016


def test_skewness_matches_the_simulations(simulated):
    model, cl, simulations = simulated
    scores = (simulations - simulations.mean(axis=0)) / simulations.std(axis=0)
    error = np.std(scores**3 - 3 * scores, axis=0) / np.sqrt(len(scores))
    pull = (marginal_skewness(model.copula(cl)) - np.mean(scores**3, axis=0)) / error
    assert np.abs(pull).max() < 4


def test_the_joint_density_claims_an_honest_error(simulated):
    model, cl, simulations = simulated
    plus = model.data.statistic == "xip"
    bias, width, _ = amplitude_fit(model.subset(plus).joint, cl, simulations[:6000, plus])
    assert abs(bias) <= 0.06
    assert width == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("from_bin, from_arcmin", [(5, 130), (3, 290)])
def test_the_normalised_joint_density_fits_at_least_as_well(simulated, from_bin, from_arcmin):
    model, cl, simulations = simulated
    data = model.data
    keep = np.isin(data.bin1, (from_bin, 5)) & np.isin(data.bin2, (from_bin, 5))
    keep &= (data.statistic == "xip") & (data.theta_min_arcmin > from_arcmin)
    part, vectors = model.subset(keep), simulations[:3000, keep]
    joint = part.joint(cl).logpdf(vectors) - np.log(quadrature_norm(part.joint(cl)))
    for other in (part.gaussian(cl), part.copula(cl)):
        gain = joint - other.logpdf(vectors)
        assert gain.mean() > -2 * gain.std() / np.sqrt(len(gain))


def test_the_papers_scheme_matches_the_papers_code(shared):
    folder = shared / "reference"
    mask = hp.read_map(folder / "tapered1000_n128.fits.gz")
    model = small_model(
        mask, PAPER_EDGES, bins=(3, 5), statistics=["xip"], estimator="map", scheme="paper"
    )
    copula = model.copula(table_spectra(folder / "cl_fiducial.txt", model.ell, (3, 5)))
    with np.load(folder / "xilikelihood_tapered1000.npz") as theirs:
        assert copula.cov.diagonal() == pytest.approx(theirs["cov"].diagonal(), rel=0.01, abs=0)
        assert copula.logpdf(theirs["vectors"]) == pytest.approx(theirs["loglike"], abs=0.5)
