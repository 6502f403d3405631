"""Lenses through Cobaya: the point mass, the noise of the file, and likelihoods from mocks."""

from dataclasses import replace

import numpy as np
import pytest
from cobaya.log import LoggedError
from cobaya.model import get_model
from scipy.integrate import quad
from scipy.stats import multivariate_t

from cobaya_xicopula import DataVector, Footprint, LensBin, SourceBin, Survey, XiModel
from cobaya_xicopula._formats import write_data, write_spectra
from cobaya_xicopula._survey import ARCMIN, RedshiftDistribution

pytestmark = pytest.mark.slow

Z = np.linspace(0, 2, 801)
LENS_Z, SOURCE_Z = [0.3, 0.5], [0.8, 1.3]
STATISTICS = ["xip", "gammat", "wtheta"]
OPTIONS = {
    "data": "data.fits",
    "statistics": STATISTICS,
    "disc_area_deg2": 5000,
    "nside": 32,
    "estimator": "map",
    "ell_exact": 10,
    "n_eff_per_arcmin2": 1.5,
    "sigma_e_per_component": 0.27,
    "lens_n_per_arcmin2": [2e-3, 4e-3],
}


def narrow(means):
    return [RedshiftDistribution(Z, np.exp(-(((Z - z) / 0.01) ** 2) / 2)) for z in means]


def spectra(ell):
    root = np.array([5e-3, 4e-3, 1e-4, 2e-4]) * (1 + ell[:, None] / 30) ** -0.6
    return root[:, :, None] * root[:, None] * (0.4 + 0.6 * np.eye(4)) * (ell >= 2)[:, None, None]


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lenses = list(map(LensBin, OPTIONS["lens_n_per_arcmin2"]))
    survey = Survey(Footprint.disc(5000, 32), [SourceBin(1.5, 0.27)] * 2, "map", lenses=lenses)
    blank = DataVector.blank([1, 2], [150, 280, 500, 900], STATISTICS, lens_bins=[1, 2])
    model, ell = XiModel(survey, blank, ell_exact=10), np.arange(2, 200)
    write_spectra("cl.txt", ell, spectra(ell), n_lenses=2)
    truth = model.joint(spectra(model.ell))
    data = replace(blank, values=truth.sample(1, seed=1)[0], covariance=truth.cov)
    store(data)
    return data


def store(data):
    write_data("data.fits", data, nz=narrow(SOURCE_Z), lens_nz=narrow(LENS_Z), force=True)


def evaluated(name, **options):
    model = get_model(
        {
            "theory": {"cobaya_xicopula.TabulatedSpectra": {"file": "cl.txt", "n_lenses": 2}},
            "likelihood": {"like": {"class": f"cobaya_xicopula.{name}", **OPTIONS, **options}},
            "params": {"cl_amplitude": {"prior": [0.5, 1.5]}},
        }
    )
    return model.loglike([1.1], return_derived=False), model.likelihood["like"]


def gammat_of_masses(data, masses):
    """For thin shells of lenses and sources, in units of 10¹³ M☉/h."""
    distance = np.vectorize(
        lambda z: quad(lambda x: 2997.92 / np.sqrt(0.3 * (1 + x) ** 3 + 0.7), 0, z)[0]
    )
    z, i, j = np.array(LENS_Z), data.bin1 - 1, data.bin2 - 1
    beta = 6.01353e-6 * ((1 + z) / distance(z))[i] * (1 - distance(z)[i] / distance(SOURCE_Z)[j])
    return (data.statistic == "gammat") * np.array(masses)[i] * beta


@pytest.mark.parametrize(
    ("name", "covariance"),
    [
        *(("XiGaussian", kind) for kind in ("data", "fiducial")),
        *((name, kind) for name in ("XiCopula", "XiJoint") for kind in ("computed", "anchored")),
    ],
)
def test_a_point_mass_in_the_data_changes_only_its_prior(data, name, covariance):
    options = {"covariance": covariance, "point_mass": True}
    options |= {"fiducial_spectra": "cl.txt"} if covariance == "fiducial" else {}
    before, likelihood = evaluated(name, **options)
    assert likelihood.data.covariance == pytest.approx(data.covariance, rel=1e-6, abs=0)
    # At these angles a mass has to be a large share of its prior's width to matter.
    theta = likelihood.data.stated_position * ARCMIN
    templates = np.array([gammat_of_masses(data, unit) / theta**2 for unit in np.eye(2)])
    assert likelihood.density.point_mass.templates() == pytest.approx(templates, rel=3e-3, abs=0)
    store(replace(data, values=data.values + [300, -200] @ templates))
    assert evaluated(name, **options)[0] == pytest.approx(before, abs=0.01)
    assert evaluated(name, **options | {"point_mass": False})[0] < before - 20


def test_the_shot_noise_can_come_from_the_covariance(data):
    _, likelihood = evaluated("XiJoint", lens_n_per_arcmin2=None, fiducial_spectra="cl.txt")
    found = [lens.n_per_arcmin2 for lens in likelihood.fields_model.survey.lenses]
    assert found == pytest.approx(OPTIONS["lens_n_per_arcmin2"], rel=0.01)


def test_a_wrong_density_of_lenses_is_noticed(data, caplog):
    evaluated("XiJoint", lens_n_per_arcmin2=[2e-3, 4e-4], fiducial_spectra="cl.txt")
    assert "in the lens bins [2]" in caplog.text


def test_some_of_the_bins_are_a_marginal_of_all(data):
    whole = evaluated("XiGaussian", covariance="computed")[1].distribution()
    kept = {"lens_bins": [2], "bins": [2], "lens_n_per_arcmin2": 4e-3}
    part = evaluated("XiGaussian", covariance="computed", **kept)[1].distribution()
    keep = (data.bin1 == 2) & (data.bin2 == 2)
    assert part.mean == pytest.approx(whole.mean[keep], rel=1e-9, abs=0)
    assert part.cov == pytest.approx(whole.cov[np.ix_(keep, keep)], rel=1e-9, abs=0)


def test_sellentin_and_heavens_give_a_student_t(data):
    mocks, size = 60, len(data)
    logp, likelihood = evaluated(
        "XiGaussian", covariance_mocks=mocks, mocks_correction="sellentin_heavens"
    )
    sigma, dof = np.sqrt(data.covariance.diagonal()), mocks - size
    shape = data.covariance / np.outer(sigma, sigma) * (mocks - 1) / dof
    scores = (data.values - likelihood.distribution().mean) / sigma
    expected = multivariate_t(shape=shape, df=dof).logpdf(scores) - np.log(sigma).sum()
    assert logp == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariance_terms": ["super_sample"]}, "no halo model of lenses.*anchored"),
        ({"scheme": "paper"}, "paper is for xip and xim"),
        ({"lens_mask": "data.fits"}, "lens_mask|data.fits"),
        ({"lens_n_per_arcmin2": [1, 2, 3]}, "each of the 2 lens bins"),
        ({"integral_constraint": "yes"}, "true or false"),
        ({"covariance_mocks": 99, "mocks_correction": "sellentin_heavens"}, "needs XiGaussian"),
    ],
)
def test_what_lenses_cannot_have_is_refused(data, options, message):
    with pytest.raises(LoggedError, match=message):
        evaluated("XiJoint", **options)
