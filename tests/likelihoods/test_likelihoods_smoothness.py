"""logp is smooth enough for the finite differences of a gradient minimiser."""

import numpy as np
import pytest
from setups import labels
from study_inputs import CL, ELL

from cobaya_xicopula import Footprint, SourceBin, Survey, XiModel
from cobaya_xicopula._spectra import interpolate_spectra


@pytest.mark.slow
@pytest.mark.parametrize("angles", [2, 7], ids=["by Newton's method", "by secants"])
def test_steps_of_1e_8_give_the_gradient_of_every_density(angles):
    survey = Survey(Footprint.disc(3000, 16), [SourceBin(4, 0.28)] * 2)
    model = XiModel(survey, labels(np.geomspace(1, 300, angles + 1), (1, 2)), ell_exact=6)
    cl = interpolate_spectra(ELL, CL, model.ell)
    x = model.joint(cl).sample(1, seed=0)[0]
    densities = model.joint, model.copula, lambda cl: model.copula(cl, student_dof=9)
    for density in (*densities, model.gaussian):
        near = [density((1 + 1e-8 * step) * cl).logpdf(x) for step in range(8)]
        below, above = (density(amplitude * cl).logpdf(x) for amplitude in (0.9999, 1.0001))
        assert np.diff(near) / 1e-8 == pytest.approx((above - below) / 2e-4, abs=2e-3)
