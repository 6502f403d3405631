"""TATT against CosmoSIS, at the default request of each survey."""

import numpy as np
import pytest
from astropy.io import fits
from cosmosis_points import DES_CAMB, HSC_CAMB, bin_averaged_xi, cosmosis_spectra, point
from theory_models import SHEAR, free, misfit, shear_model, spectra

DES_FILE = "surveys/des/y3_xipm_with_kids_cosebis.fits"
AS_COSMOSIS = {"nz_z_column": "centre", "ia_model": "tatt"}


def calibration(params):
    factors = 1 + np.array([params[f"m_{i}"] for i in range(1, 5)])
    return np.outer(factors, factors)


@pytest.fixture(scope="module")
def des(shared):
    names = point(shared / "surveys/des/cosmosis/A_point.txt")
    request = {"theta_min_arcmin": {"xip": 2.5, "xim": 25}}
    options = {"nz": str(shared / DES_FILE), **AS_COSMOSIS}
    return shear_model(free(*names), camb=DES_CAMB, request=request, **options)


@pytest.mark.parametrize(("name", "limit"), [("A", 0.5), ("C", 0.1), ("B", 0.1)])
def test_the_des_vector(shared, des, name, limit):
    folder, ell = shared / "surveys/des/cosmosis", np.arange(2.0, 40001)
    taper = np.cos(np.pi / 2 * (ell / 1e4 - 3).clip(0, 1))[:, None, None] ** 2
    ee = spectra(des, ell, **point(folder / f"{name}_point.txt"))
    bb = des.theory[SHEAR].get_shear_cl_bb(ell)
    assert (bb is None) == (name == "C")
    rows = np.genfromtxt(folder / f"{name}_xi.txt", dtype=str)
    used = np.flatnonzero(rows[:, 8] == "1")
    ours = bin_averaged_xi(rows[used], ell, taper * ee, 0 * ee if bb is None else taper * bb)
    difference = ours - rows[used, 6].astype(float)
    covariance = fits.getdata(shared / DES_FILE, "COVMAT")[np.ix_(used, used)]
    assert len(used) == 227
    assert difference @ np.linalg.solve(covariance, difference) < limit


def test_the_des_spectra(shared, des):
    folder = shared / "surveys/des/cosmosis"
    params, (ell, ee, bb) = point(folder / "B_point.txt"), cosmosis_spectra(folder / "B_cl.txt")
    # CosmoSIS leaves out the spin-2 factor, which matters at low ell.
    kept = (ell > 30) & (ell < 3000)
    ell, ee, bb = ell[kept], ee[kept] * calibration(params), bb[kept] * calibration(params)
    assert misfit(spectra(des, ell, **params), ee).max() < 0.005
    assert misfit(des.theory[SHEAR].get_shear_cl_bb(ell), bb).max() < 0.015


def test_the_hsc_spectra(shared):
    folder = shared / "surveys/hsc/y3"
    params = point(folder / "cosmosis/B_point.txt")
    request = {"theta_min_arcmin": {"xip": 7.13, "xim": 31.28}}
    options = {"nz": str(folder / "nz.txt"), "ia_b_modes": False, **AS_COSMOSIS}
    model = shear_model(params, camb=HSC_CAMB, request=request, **options)
    ell, ee, _ = cosmosis_spectra(folder / "cosmosis/B_cl.txt")
    ell, ee = ell[kept := (ell >= 2) & (ell <= 3000)], ee[kept] * calibration(params)
    spin_2 = (ell + 2) * (ell + 1) * ell * (ell - 1) / (ell + 0.5) ** 4
    cl = spectra(model, ell)
    assert misfit(cl, ee)[ell > 25].max() < 0.005
    assert misfit(cl, ee * spin_2[:, None, None]).max() < 0.005
    assert model.theory[SHEAR].get_shear_cl_bb(ell) is None
