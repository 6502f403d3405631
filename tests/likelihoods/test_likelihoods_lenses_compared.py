"""Both kinds of comparison, on a vector with lenses and a point mass."""

import numpy as np
import pytest
from test_likelihoods_lenses import OPTIONS, data  # noqa: F401

from cobaya_xicopula.studies import compare, compare_realisations

A = "cl_amplitude"


@pytest.mark.slow
@pytest.mark.usefixtures("data")
def test_a_grid_and_realisations_agree_on_the_error_with_a_point_mass():
    block = {**OPTIONS, "point_mass": True, "covariance": "fiducial"}
    info = {
        "theory": {"cobaya_xicopula.TabulatedSpectra": {"file": "cl.txt", "n_lenses": 2}},
        "likelihood": {"cobaya_xicopula.XiGaussian": block},
        "params": {A: {"prior": [0.1, 20], "ref": 1, "proposal": 0.05}},
    }
    names = ["XiGaussian", "XiJoint"]
    grid = compare(info, {A: np.linspace(0.3, 2, 7)}, likelihoods=names)
    forecast = compare_realisations(info, 6, likelihoods=names)
    # The grid cuts off so wide a posterior, but keeps its curvature.
    x, density = grid.posteriors["XiGaussian"].marginals[A]
    sigma = (-2 * np.polyfit(x, np.log(density), 2)[0]) ** -0.5
    assert forecast.fits["XiGaussian"][A].sigma == pytest.approx(sigma, rel=0.01)
    assert len(forecast.shifts("XiJoint", A)) >= 5
    assert f"constrain {A} so weakly" in forecast.warnings[-1]
