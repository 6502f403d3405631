"""One χ² for each kind of survey model, on files that stand in for the published ones."""

import camb
import pytest
from cobaya.model import get_model
from survey_files import CLASSES, KCAP_POINT, POINTS, example_theory

COSMOLOGY = {"H0": 70, "ombh2": 0.0225, "omch2": 0.115, "mnu": 0.06, "As": 2e-9, "ns": 0.96}
TATT = {"A_IA": 0.4, "eta_IA": 1.5, "A2_IA": -0.5, "eta2_IA": -1.0, "bias_TA": 0.8}
CALIBRATION = {"dz_1": 0.01, "dz_2": -0.015, "dz_3": 0.005, "dz_4": -0.02}
CALIBRATION |= {"m_1": -0.005, "m_2": 0.01, "m_3": -0.02, "m_4": -0.03}
PSF = {"psf_1": 1.0, "psf_2": -0.8, "psf_3": -1.3, "psf_4": 0.6}
BARYONS = {"HMCode_A_baryon": 2.6, "HMCode_eta_baryon": 0.668}


def prefixed(prefix, values):
    return {f"{prefix}_{name}": value for name, value in values.items()}


# Every nuisance parameter is away from zero. The values of χ² are those of the second release.
PINS = {
    "kids1000": (KCAP_POINT | {"kids_delta_c": 3e-4}, 206.190),
    "des_y3": (COSMOLOGY | prefixed("des", TATT | CALIBRATION), 253.033),
    "hsc_y3": (COSMOLOGY | BARYONS | prefixed("hsc", TATT | CALIBRATION | PSF), 114.613),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PINS)
def test_the_chi_square_of_a_survey_has_not_moved(stand_ins, name):
    point, expected = PINS[name]
    block = {"external": CLASSES[name], "density": "gaussian", **stand_ins(name)}
    model = get_model(
        {"theory": example_theory(name), "likelihood": {name: block}, "params": point}
    )
    model.loglikes({})
    likelihood = model.likelihood[name]
    assert len(likelihood.data) == POINTS[name]
    found = likelihood.distribution().goodness_of_fit(likelihood.data.values)
    assert found == pytest.approx(expected, abs=0.01 if camb.__version__ == "2.0.5" else 1)
