"""logp of each density on the shipped mocks. A change that moves one needs a row in Upgrading."""

from pathlib import Path

import pytest
from cobaya.model import get_model

DATA = Path(__file__).resolve().parents[2] / "data"
MAP = {
    "data": str(DATA / "mock_disc1000.txt"),
    "covariance_file": str(DATA / "mock_disc1000_covariance.txt"),
    "disc_area_deg2": 1000,
    "estimator": "map",
    "n_eff_per_arcmin2": 1.21,
    "sigma_e_per_component": 0.28,
}
CASES = {
    "map": MAP,
    "pairs": MAP | {"estimator": "pairs", "disc_area_deg2": None, "bins": [2, 4, 5]},
    "noise of the file": MAP | {"n_eff_per_arcmin2": None, "sigma_e_per_component": None},
    "paper": MAP | {"scheme": "paper", "bins": [3, 5]},
}
CASES["pairs"]["mask"] = str(DATA / "kids1000_boxes.fits.gz")
# At the amplitudes 0.8 and 1.3.
PINNED = {
    ("map", "XiGaussian", "computed"): (857.9860, 852.3783),
    ("map", "XiGaussian", "anchored"): (857.9860, 852.3783),
    ("map", "XiCopula", "computed"): (857.9446, 855.3991),
    ("map", "XiCopula", "anchored"): (857.9446, 855.3991),
    ("map", "XiJoint", "computed"): (856.2661, 854.5170),
    ("map", "XiJoint", "anchored"): (856.2661, 854.5170),
    ("pairs", "XiGaussian", "computed"): (326.9547, 322.6290),
    ("pairs", "XiGaussian", "anchored"): (330.0580, 325.5124),
    ("pairs", "XiCopula", "computed"): (327.3900, 323.1764),
    ("pairs", "XiCopula", "anchored"): (330.6498, 326.1016),
    ("pairs", "XiJoint", "computed"): (324.8856, 322.2213),
    ("pairs", "XiJoint", "anchored"): (327.9621, 324.9180),
    ("noise of the file", "XiGaussian", "anchored"): (857.9860, 852.3783),
    ("noise of the file", "XiCopula", "anchored"): (857.9446, 855.3991),
    ("noise of the file", "XiJoint", "anchored"): (856.2661, 854.5170),
    ("paper", "XiGaussian", "computed"): (167.2738, 164.8440),
    ("paper", "XiCopula", "computed"): (167.2493, 165.2448),
    ("paper", "XiJoint", "computed"): (166.6140, 165.6590),
}


def log_likelihoods(case, name, covariance):
    options = CASES[case] | {"covariance": covariance}
    info = {
        "theory": {"cobaya_xicopula.TabulatedSpectra": {"file": str(DATA / "cl_fiducial.txt")}},
        "likelihood": {f"cobaya_xicopula.{name}": options},
        "params": {"cl_amplitude": {"prior": [0.5, 2]}},
    }
    model = get_model(info)
    return [model.loglike([amplitude], return_derived=False) for amplitude in (0.8, 1.3)]


@pytest.mark.slow
@pytest.mark.parametrize(("case", "name", "covariance"), PINNED)
def test_logp_is_that_of_the_last_release(case, name, covariance):
    expected = PINNED[case, name, covariance]
    assert log_likelihoods(case, name, covariance) == pytest.approx(expected, abs=0.01)
