"""The likelihoods on the published files of KiDS, DES and HSC."""

from pathlib import Path

import numpy as np
import pytest
from cobaya.model import get_model
from setups import KIDS_EDGES, KIDS_GALAXIES

from cobaya_xicopula._formats import read_data, write_data

DATA = Path(__file__).resolve().parents[2] / "data"
CLASSES = ["XiGaussian", "XiCopula", "XiJoint"]


def evaluated(table, options, names=CLASSES):
    """The likelihoods by name, and their logp, with the spectra of a table."""
    model = get_model(
        {
            "theory": {"cobaya_xicopula.TabulatedSpectra": {"file": str(table)}},
            "likelihood": {f"cobaya_xicopula.{name}": dict(options) for name in names},
        }
    )
    return dict(zip(names, model.likelihood.values(), strict=True)), model.loglikes({})[0]


@pytest.fixture
def kids(shared, monkeypatch):
    monkeypatch.chdir(shared / "surveys" / "kids1000")
    files = {"data": "xipm.fits", "mask": "footprint_n256_nested.fits.gz"}
    return {**files, **KIDS_GALAXIES, "xim_range_arcmin": [4, 300]}


def test_kids_matches_the_collaborations_theory_and_chi_square(kids):
    likelihood = evaluated("kcap_cl.txt", kids, ["XiGaussian"])[0]["XiGaussian"]
    data, distribution = likelihood.data, likelihood.distribution()
    assert len(data) == 225
    assert distribution.goodness_of_fit(data.values) == pytest.approx(273.1, abs=3)
    theirs = read_data("kcap_xi.txt")
    kept = (theirs.statistic == "xip") | (theirs.theta_arcmin > 4)
    sigma = np.sqrt(data.covariance.diagonal())
    assert np.abs((distribution.mean - theirs.values[kept]) / sigma).max() < 0.2


def test_anchored_likelihoods_have_the_published_kids_covariance(kids):
    anchor = {"covariance": "anchored", "fiducial_spectra": "kcap_cl.txt"}
    likelihoods, values = evaluated("kcap_cl.txt", kids | anchor)
    for likelihood in likelihoods.values():
        published = likelihood.data.covariance
        difference = likelihood.distribution().cov - published
        assert np.abs(difference / np.sqrt(np.outer(*[published.diagonal()] * 2))).max() < 1e-8
    assert values == pytest.approx([values[0]] * 3, abs=5)


@pytest.mark.parametrize("name", ["xi.txt", "xi.sacc", "xi.hdf5"])
def test_kids_gives_one_logp_in_every_format(kids, tmp_path, name):
    write_data(tmp_path / name, read_data("xipm.fits"))
    first, second = (
        evaluated("kcap_cl.txt", kids | {"data": file}, ["XiCopula"])[1]
        for file in ("xipm.fits", str(tmp_path / name))
    )
    assert first == pytest.approx(second, abs=1e-6)


def test_treecorr_tables_give_nearly_the_logp_of_the_published_vector(kids):
    last_two = {name: kids[name][3:] for name in ("n_eff_per_arcmin2", "sigma_e_per_component")}
    options = kids | last_two | {"bins": [4, 5], "theta_edges_arcmin": KIDS_EDGES.tolist()}
    published, measured = (
        evaluated("kcap_cl.txt", options | {"data": data}, ["XiJoint"])[1]
        for data in ("xipm.fits", "treecorr/*.ascii")
    )
    # The published vector is also corrected for a shear calibration of about 1%.
    assert measured == pytest.approx(published, abs=2)


DES = {"mask": "des/footprint_n512_partial.fits.gz", "area_deg2": 4143}
DES_Y1 = {"mask": "des/y1_weights_n32.fits.gz", "mask_kind": "weight"}
SURVEYS = {
    "des/y3_xipm_with_kids_cosebis.fits": DES,
    "des/y1_3x2pt.sacc.fits": DES_Y1,
    "des/y1_3x2pt.sacc.hdf5": DES_Y1,
    "hsc/y1.sacc": {"mask": "hsc/pdr1_mask_n2048.hs", "n_eff_per_arcmin2": 4},
}


@pytest.mark.parametrize("file", SURVEYS)
def test_every_survey_has_a_finite_and_fair_fit(shared, monkeypatch, file):
    monkeypatch.chdir(shared / "surveys")
    table = DATA / "cl_des_y3.txt"
    options = {"data": file, "n_eff_per_arcmin2": 1.48, "sigma_e_per_component": 0.26}
    options |= {"covariance": "anchored", "fiducial_spectra": str(table), "ell_exact": 20}
    likelihoods, values = evaluated(table, options | SURVEYS[file])
    assert np.isfinite(values).all()
    for likelihood in likelihoods.values():
        misfit = likelihood.distribution().goodness_of_fit(likelihood.data.values)
        assert 0.7 < misfit / len(likelihood.data) < 3


def test_the_joint_density_converges_on_kids_however_wrong_the_amplitude(kids):
    model = get_model(
        {
            "theory": {"cobaya_xicopula.TabulatedSpectra": {"file": "kcap_cl.txt"}},
            "likelihood": {"cobaya_xicopula.XiJoint": kids},
            "params": {"cl_amplitude": {"prior": [0, 100]}},
        }
    )
    values = [model.loglike([a], return_derived=False) for a in (0, 0.01, 0.5, 1.1, 2, 10, 100)]
    assert np.isfinite(values).all()
    assert np.sign(np.diff(values)).tolist() == [1, 1, 1, -1, -1, -1]
