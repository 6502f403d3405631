"""KiDS-1000, DES Y3 and HSC Y3 against the collaborations' codes, on the files that we have."""

import logging
import shutil
from pathlib import Path

import numpy as np
import pytest
from cobaya.log import LoggedError
from cobaya.model import get_model
from cobaya.yaml import yaml_load_file
from scipy.stats import multivariate_normal, norm
from survey_files import CLASSES, KCAP_POINT, POINTS, cosmosis_point, files_of

from cobaya_xicopula import studies

EXAMPLES = Path(__file__).resolve().parents[2] / "yaml_examples"
KIDS_COSMOLOGY = {name: value for name, value in KCAP_POINT.items() if "kids" not in name}


def survey_input(name, shared, params, **options):
    block = {"external": CLASSES[name], **files_of(name, shared), **options}
    theory = yaml_load_file(str(EXAMPLES / f"{name}.yaml"))["theory"]
    return {"theory": theory, "likelihood": {name: block}, "params": params}


def at_points(name, shared, points, **options):
    """The likelihood, after it has been evaluated at each point in turn."""
    free = {parameter: {"prior": [-1e3, 1e3]} for parameter in points[0]}
    model = get_model(survey_input(name, shared, free, **options))
    for point in points:
        model.loglikes(point)
        yield model.likelihood[name]


def chi_square(residual, cov):
    return residual @ np.linalg.solve(cov, residual)


def test_kids_gives_the_collaborations_chi_square(shared, caplog):
    point = KCAP_POINT
    points = [point, point | {"kids_delta_c": -3e-4}]
    plain, biased = (
        like.distribution() for like in at_points("kids1000", shared, points, density="gaussian")
    )
    theirs, data, used = np.loadtxt(
        shared / "surveys/kids1000/kcap_final_xi.txt", usecols=(4, 5, 6)
    ).T
    assert plain.goodness_of_fit(data[used == 1]) == pytest.approx(264.9, abs=0.7)
    assert chi_square(plain.mean - theirs[used == 1], plain.cov) < 0.3
    assert biased.mean - plain.mean == pytest.approx([9e-8] * 135 + [0] * 90, abs=1e-16)
    assert [
        r for r in caplog.records if r.name == "xicopula" and r.levelno >= logging.WARNING
    ] == []


def test_des_gives_the_vectors_of_cosmosis(shared):
    folder, limits = shared / "surveys/des/cosmosis", {"A": 0.5, "B": 0.1, "C": 0.1}
    points = [cosmosis_point(folder / f"{label}_point.txt", "des") for label in limits]
    for label, likelihood in zip(limits, at_points("des_y3", shared, points), strict=True):
        theirs, used = np.loadtxt(folder / f"{label}_xi.txt", usecols=(6, 8)).T
        residual = likelihood.distribution().mean - theirs[used == 1]
        assert len(residual) == POINTS["des_y3"]
        assert chi_square(residual, likelihood.data.covariance) < limits[label]


def test_b_modes_would_hardly_change_the_covariance(shared):
    # They scatter as E modes of that power would, with the opposite sign in ξ−.
    folder, limits = shared / "surveys/des/cosmosis", {"A": (0.17, 0.012), "B": (0.004, 0.0002)}
    points = [cosmosis_point(folder / f"{label}_point.txt", "des") for label in limits]
    for label, likelihood in zip(limits, at_points("des_y3", shared, points), strict=True):
        model, mean = likelihood.fields_model, likelihood.distribution().mean
        ee = likelihood.spectra(model.ell)
        bb = likelihood.provider.model.theory["des_y3.spectra"].get_shear_cl_bb(model.ell)
        sign, without = np.where(model.data.statistic == "xip", 1, -1), model.covariance(ee)
        with_b = without + np.outer(sign, sign) * (model.covariance(bb) - model.covariance(0 * bb))
        variances = (with_b.diagonal() / without.diagonal()).max() - 1
        error = (chi_square(mean, without) / chi_square(mean, with_b)) ** 0.5 - 1
        assert 0 < variances < limits[label][0]
        assert 0 < error < limits[label][1]


def test_hsc_gives_the_psf_term_and_chi_square_of_cosmosis(shared):
    folder = shared / "surveys/hsc/y3/cosmosis"
    point = cosmosis_point(folder / "B_point.txt", "hsc")
    point |= {"hsc_psf_1": 1.0, "hsc_psf_2": -0.8, "hsc_psf_3": -1.3, "hsc_psf_4": 0.6}
    (likelihood,) = at_points("hsc_y3", shared, [point], density="gaussian")
    theirs, data, psf = np.loadtxt(folder / "B_xi.txt", usecols=(4, 5, 6)).T
    distribution = likelihood.distribution()
    assert likelihood.offset() == pytest.approx(psf, rel=1e-3, abs=0)
    assert distribution.cov == pytest.approx(
        likelihood.data.covariance * 1403 / 1262, rel=1e-9, abs=0
    )
    assert chi_square(data - theirs, distribution.cov) == pytest.approx(155.75, abs=0.01)
    assert chi_square(distribution.mean - theirs, distribution.cov) < 0.1


def test_the_fitted_anchor_gives_the_s8_of_the_anchor_at_the_collaborations_point(shared, tmp_path):
    info = survey_input("kids1000", shared, KCAP_POINT)
    studies.spectra(info, tmp_path / "cl.txt")
    info["params"] = KCAP_POINT | {"As": {"prior": [1e-9, 3e-9], "ref": KCAP_POINT["As"]}}
    variants = {
        "table": {"class": "XiJoint", "fiducial_spectra": str(tmp_path / "cl.txt")},
        "fitted": {"class": "XiJoint"},
        "no_noise": {"class": "XiJoint", "n_eff_per_arcmin2": None, "sigma_e_per_component": None},
    }
    grid = {"As": np.linspace(1.25e-9, 2.15e-9, 9)}
    table, *others = studies.compare(info, grid, likelihoods=variants).posteriors.values()
    for other in others:
        assert other.mean["As"] == pytest.approx(table.mean["As"], abs=0.1 * table.sigma["As"])
        assert other.sigma["As"] == pytest.approx(table.sigma["As"], rel=0.04)


def test_the_shifts_of_kids_have_their_correlated_prior_until_one_is_replaced(shared):
    cov = np.loadtxt(shared / "surveys/kids1000/dz_covariance.asc")
    mean, dz = np.array([0, -0.002, -0.013, -0.011, 0.006]), np.array([2, -1, 1, -3, 0]) / 100
    fixed = KIDS_COSMOLOGY | {"kids_A_IA": 0, "kids_delta_c": 0}

    def log_prior(changes):
        model = get_model(survey_input("kids1000", shared, fixed | changes, density="gaussian"))
        return model.logprior({name: dz[int(name[-1]) - 1] for name in model.prior.params})

    assert log_prior({}) == pytest.approx(multivariate_normal(mean, cov).logpdf(dz), abs=2e-3)
    own = {"kids_dz_1": 0.05, "kids_dz_2": {"prior": {"dist": "norm", "loc": 0, "scale": 0.1}}}
    rest = multivariate_normal(mean[2:], cov[2:, 2:]).logpdf(dz[2:])
    assert log_prior(own) == pytest.approx(rest + norm(0, 0.1).logpdf(dz[1]), abs=2e-3)


def test_files_are_found_by_checksum_and_the_initial_covariance_is_refused(shared, tmp_path):
    shutil.copyfile(shared / "surveys/kids1000/xipm.fits", tmp_path / "xipm.fits")
    info = survey_input("kids1000", shared, KCAP_POINT, path=str(tmp_path), density="gaussian")
    with pytest.raises(LoggedError, match=r"(?s)superseded.*fits_iterative_covariance"):
        get_model(info)
    shutil.copyfile(shared / "surveys/kids1000/xipm_final.fits", tmp_path / "any name")
    assert get_model(info).likelihood["kids1000"].options["data"] == str(tmp_path / "any name")


def test_the_surveys_add_up_beside_a_likelihood_of_the_cmb(shared):
    def cmb(_self):
        return -((_self.provider.get_Cl(ell_factor=True)["tt"][220] / 5700 - 1) ** 2)

    info = survey_input("kids1000", shared, KIDS_COSMOLOGY | {"tau": 0.055})
    for name in ("des_y3", "hsc_y3"):
        info["likelihood"] |= survey_input(name, shared, {})["likelihood"]
    alone = get_model(survey_input("kids1000", shared, KIDS_COSMOLOGY))
    info["likelihood"]["cmb"] = {"external": cmb, "requires": {"Cl": {"tt": 300}}}
    model = get_model(info)
    point = dict(zip(model.prior.params, (pdf.median() for pdf in model.prior.pdf), strict=True))
    values = model.loglikes(point, as_dict=True, return_derived=False)
    assert np.isfinite(list(values.values())).all()
    assert -0.1 < values["cmb"] < 0
    own = {name: point[name] for name in alone.prior.params}
    assert values["kids1000"] == pytest.approx(alone.loglike(own, return_derived=False), abs=0.1)

    # Each nuisance parameter moves its own survey, and no other.
    start = {name: value + 0.3 * ("IA" in name) for name, value in point.items()}
    before = model.loglikes(start, return_derived=False)
    for name, pdf in zip(model.prior.params, model.prior.pdf, strict=True):
        after = model.loglikes(start | {name: start[name] + pdf.std() / 5}, return_derived=False)
        assert (after != before).tolist() == [like.startswith(name[:3]) for like in values], name


@pytest.mark.parametrize("name", ["des_y3", "hsc_y3"])
def test_logp_is_finite_throughout_the_nuisance_priors(shared, name):
    cosmology = {k: v for k, v in KIDS_COSMOLOGY.items() if name == "hsc_y3" or "HMCode" not in k}
    model = get_model(survey_input(name, shared, cosmology))
    for point in model.prior.sample(40, random_state=np.random.default_rng(0)):
        assert np.isfinite(model.loglike(point, return_derived=False)), point
