"""KiDS-1000, DES Y3 and HSC Y3 against the collaborations' codes, on the files that we have."""

import logging
import shutil

import numpy as np
import pytest
from cobaya.log import LoggedError
from cobaya.model import get_model
from survey_files import CLASSES, KCAP_POINT, POINTS, cosmosis_point, example_theory, files_of

from cobaya_xicopula import KiDS1000, studies

pytestmark = pytest.mark.slow


def survey_input(name, shared, params, **options):
    block = {"external": CLASSES[name], **files_of(name, shared), **options}
    return {"theory": example_theory(name), "likelihood": {name: block}, "params": params}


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


def test_the_declared_prior_of_the_shifts_is_that_of_kids(shared):
    declared = KiDS1000.get_defaults()
    scales = [declared["params"][f"kids_dz_{i}"]["prior"]["scale"] for i in range(1, 6)]
    ours = np.outer(scales, scales) * declared["prior_correlations"]["dz"]["correlation"]
    assert ours == pytest.approx(
        np.loadtxt(shared / "surveys/kids1000/dz_covariance.asc"), abs=2e-8
    )


def test_files_are_found_by_checksum_and_the_initial_covariance_is_refused(shared, tmp_path):
    shutil.copyfile(shared / "surveys/kids1000/xipm.fits", tmp_path / "xipm.fits")
    info = survey_input("kids1000", shared, KCAP_POINT, path=str(tmp_path), density="gaussian")
    with pytest.raises(LoggedError, match=r"(?s)superseded.*fits_iterative_covariance"):
        get_model(info)
    shutil.copyfile(shared / "surveys/kids1000/xipm_final.fits", tmp_path / "any name")
    assert get_model(info).likelihood["kids1000"].options["data"] == str(tmp_path / "any name")
