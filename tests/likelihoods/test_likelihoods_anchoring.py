"""Anchoring without a table, the noise of the file's covariance, and the Hartlap factor."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from cobaya import run
from cobaya.log import LoggedError
from cobaya.model import get_model
from cobaya.theory import Theory
from study_inputs import CL, ELL, NAME, evaluate, small_input

from cobaya_xicopula import DataVector, Footprint, SourceBin, Survey, XiModel, studies
from cobaya_xicopula._formats import read_data, write_data, write_spectra
from cobaya_xicopula._spectra import interpolate_spectra

pytestmark = pytest.mark.slow

NO_NOISE = {"n_eff_per_arcmin2": None, "sigma_e_per_component": None}


class Foreign(Theory):
    def get_can_support_params(self):
        return ["cl_amplitude"]

    def calculate(self, state, want_derived=True, **params):
        state["amplitude"] = params["cl_amplitude"]
        return state["amplitude"] < 3

    def get_shear_cl(self, ell):
        return self.current_state["amplitude"] * interpolate_spectra(ELL, CL, ell)


@pytest.fixture
def info(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return small_input(tmp_path, covariance="anchored")


def noisy(info, estimator="map", densities=(0.2, 0.5)):
    """Replace the data by the mean and covariance of ξ± with few galaxies."""
    survey = Survey(
        Footprint.disc(1500, 32), [SourceBin(n, 0.28) for n in densities], estimator=estimator
    )
    model = XiModel(survey, DataVector.blank([1, 2], [150, 300, 600]), ell_exact=10)
    cl = interpolate_spectra(ELL, CL, model.ell)
    data = replace(model.data, values=model.mean(cl), covariance=model.covariance(cl))
    write_data("xi.fits", data, force=True)
    info["likelihood"][NAME] |= {"estimator": estimator, "n_eff_per_arcmin2": list(densities)}


@pytest.mark.parametrize("foreign", [False, True])
@pytest.mark.parametrize("ref", [0.4, 2.5, None])
def test_the_fitted_anchor_is_the_truth_wherever_the_chain_starts(info, caplog, foreign, ref):
    data = read_data("xi.fits")
    extra = 0.1 * np.outer(data.values, data.values)
    write_data("xi.fits", replace(data, covariance=data.covariance + extra), force=True)
    expected = evaluate(info, "XiJoint", fiducial_spectra="cl.txt")[0]
    info["params"]["cl_amplitude"]["ref"] = ref
    if foreign:
        info["theory"] = {"foreign": Foreign}
    with caplog.at_level(logging.INFO):
        assert evaluate(info, "XiJoint")[0] == pytest.approx(expected, abs=1e-7)
    assert caplog.text.count("fitted to the data") == 1


def test_a_theory_that_rejects_its_reference_point_is_an_error(info):
    info["theory"], info["params"]["cl_amplitude"]["ref"] = {"foreign": Foreign}, 3.5
    with pytest.raises(LoggedError, match="give fiducial_spectra"):
        get_model(info)


def test_a_resumed_chain_has_the_same_anchor(info, caplog):
    for samples, ref in ((5, 1.0), (10, 2.0)):
        info["params"]["cl_amplitude"] |= {"ref": ref, "proposal": 0.3}
        sampler = {"mcmc": {"max_samples": samples, "measure_speeds": False}}
        chain = run(
            info | {"sampler": sampler, "output": "chain"}, resume=True, allow_changes=True
        )[1]
    first = chain.products()["sample"].data.iloc[0]
    assert chain.model.logpost([first["cl_amplitude"]]) == pytest.approx(-first["minuslogpost"])
    assert "have changed" not in caplog.text


@pytest.mark.parametrize("estimator", ["map", "pairs"])
def test_the_noise_is_recovered_from_the_covariance(info, caplog, estimator):
    noisy(info, estimator)
    given, inferred = (evaluate(info, "XiJoint", **changes) for changes in ({}, NO_NOISE))
    powers = [like.density.model.survey.noise_power for _, like in (given, inferred)]
    assert powers[1] == pytest.approx(powers[0], rel=1e-3, abs=0)
    assert inferred[0] == pytest.approx(given[0], abs=1e-3)
    assert "WARNING" not in caplog.text


def test_the_noise_cannot_be_left_out_without_a_covariance(info):
    write_data("xi.fits", replace(read_data("xi.fits"), covariance=None), force=True)
    with pytest.raises(LoggedError, match="only if the data have a covariance"):
        evaluate(info, covariance="computed", **NO_NOISE)


@pytest.mark.parametrize("covariance", ["anchored", "computed"])
@pytest.mark.parametrize("densities", [[0.2, 0.25], [0.2, 1.0], [0.2, 30]])
def test_noise_that_disagrees_with_the_covariance_is_warned_of(info, caplog, covariance, densities):
    noisy(info, "pairs")
    evaluate(info, covariance=covariance, n_eff_per_arcmin2=densities)
    assert f"is {densities[1] / 0.5:.3g} times theirs in the source bins [2]" in caplog.text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"n_eff_per_arcmin2": 4 * 3600}, "per deg²"),
        ({"n_eff_per_arcmin2": 4 / 3600}, "per arcsec²"),
        ({"sigma_e_per_component": 0.39}, "both components"),
        ({"sigma_e_per_component": 0.078}, "a variance"),
        ({"area_deg2": 0.45}, "Check that it is in deg²"),
        ({"fiducial_spectra": "large.txt"}, "times what fiducial_spectra"),
    ],
)
def test_a_magnitude_that_no_survey_has_is_warned_of(info, caplog, changes, message):
    write_spectra("large.txt", ELL, 30 * CL)
    evaluate(info, **changes)
    assert caplog.text.count(message) == 1


@pytest.mark.parametrize(
    ("name", "covariance"),
    [("XiGaussian", "data"), ("XiCopula", "anchored"), ("XiJoint", "anchored")],
)
def test_covariance_mocks_scales_the_inverse_of_the_points_kept(info, name, covariance):
    options = {"covariance": covariance, "covariance_mocks": 21, "xip_range_arcmin": [300, 600]}
    likelihood = evaluate(info, name, amplitude=1, **options)[1]
    inverse = np.linalg.inv(likelihood.distribution().cov)
    assert inverse == pytest.approx(16 / 20 * np.linalg.inv(likelihood.data.covariance), rel=1e-6)


def test_a_mock_does_not_get_the_hartlap_factor_twice(info):
    info["likelihood"][NAME]["covariance_mocks"] = 20
    assert studies.mock(info).covariance == pytest.approx(
        read_data("xi.fits").covariance, rel=1e-9, abs=0
    )
