"""AngularSpectra against CosmoSIS's DES Y3, and against the N5K challenge."""

import numpy as np
import pytest
from astropy.io import fits
from cosmosis_points import DES_CAMB, bin_averaged_lenses, maglim_options, maglim_point
from n5k_inputs import Challenge
from theory_models import theory_model

pytestmark = pytest.mark.slow


def test_the_maglim_vector_with_large_alignments(shared, caplog):
    folder = shared / "surveys/3x2pt/des_y3"
    theory = {"camb": {"extra_args": dict(DES_CAMB)}}
    theory["cobaya_xicopula.AngularSpectra"] = maglim_options(folder) | {"k_max_per_mpc": 3}
    model = theory_model(theory, maglim_point(folder / "cosmosis/A_point.txt"), {"shear_cl": None})
    model.loglike({})
    assert "P(k) is" not in caplog.text
    assert "wiggles" not in caplog.text
    spectra, ell = model.theory["cobaya_xicopula.AngularSpectra"], np.arange(40001.0)
    taper = np.cos(np.pi / 2 * (ell / 1e4 - 3).clip(0, 1))[:, None, None] ** 2
    rows = np.genfromtxt(folder / "cosmosis/A_vector.txt", dtype=str)
    used = np.flatnonzero((rows[:, 8] == "1") & np.isin(rows[:, 2], ["gammat", "wtheta"]))
    ours = bin_averaged_lenses(rows[used], taper * spectra.get_angular_cl(ell), 6)
    difference = ours - rows[used, 6].astype(float)
    covariance = fits.getdata(folder / "maglim_standin.fits.gz", "COVMAT")[np.ix_(used, used)]
    assert len(used) == 192 + 43
    assert difference @ np.linalg.solve(covariance, difference) < 0.05
    factors = np.loadtxt(folder / "cosmosis/A_point_mass.txt")[:4]
    error = np.abs(spectra.point_mass_factors()[:4] - factors) / factors.max(axis=1)[:, None]
    assert error.max() < 0.003


@pytest.mark.parametrize("width", ["full", "half"])
def test_the_n5k_challenge(shared, width):
    challenge = Challenge(shared / "surveys/3x2pt/n5k", width)
    misfit = challenge.misfit(challenge.spectra()(challenge.ell[challenge.ell <= 200]))
    assert misfit < 0.2
