"""The three Cobaya likelihoods: their options, their values and their refusals."""

import logging
from dataclasses import replace

import healpy as hp
import numpy as np
import pytest
from cobaya.log import LoggedError
from scipy.stats import chi2, multivariate_normal
from setups import labels, quadrature_norm, rectangle, small_model, toy_spectra
from study_inputs import CL, EDGES, ELL, NAME, evaluate, open_model, small_input

from cobaya_xicopula import EvaluationError, XiCopula, XiGaussian, XiJoint, XiModel
from cobaya_xicopula._formats import read_data, write_data, write_spectra
from cobaya_xicopula.likelihoods._failures import MOST_POINTS_WITHOUT_A_FINITE_ONE

pytestmark = pytest.mark.slow

CLASSES = ["XiGaussian", "XiCopula", "XiJoint"]
MASK = rectangle(32, (20, 70), (-10, 20)) * np.random.default_rng(0).choice([0.25, 0.5, 1], 12288)


@pytest.fixture
def info(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return small_input(tmp_path)


def test_the_classes_differ_only_in_their_default_covariance():
    defaults = [
        cls.get_defaults() | {"covariance": None} for cls in (XiGaussian, XiCopula, XiJoint)
    ]
    assert defaults[0] == defaults[1] == defaults[2]


@pytest.mark.parametrize("name", CLASSES)
def test_logp_is_the_log_density_of_the_data(info, name):
    logp, likelihood = evaluate(info, name)
    distribution, values = likelihood.distribution(), likelihood.data.values
    assert logp == distribution.logpdf(values)
    assert distribution.logpdf(np.tile(values, (2, 3, 1))) == pytest.approx(np.full((2, 3), logp))
    assert np.all(distribution.marginal_cdf(values) < 0.5)
    assert evaluate(info, name, amplitude=1)[0] > logp > evaluate(info, name, amplitude=3)[0]


@pytest.mark.parametrize(("covariance", "at"), [("data", 1), ("fiducial", 2), ("computed", 1.2)])
def test_the_gaussian_takes_the_covariance_that_is_asked_for(info, covariance, at):
    write_spectra("double.txt", ELL, 2 * CL)
    logp, likelihood = evaluate(
        info, "XiGaussian", covariance=covariance, fiducial_spectra="double.txt"
    )
    cov = evaluate(info, amplitude=at)[1].distribution().cov
    normal = multivariate_normal(likelihood.distribution().mean, cov)
    assert logp == pytest.approx(normal.logpdf(likelihood.data.values), abs=1e-6)


def test_the_copula_of_gaussian_marginals_is_the_gaussian(info):
    gaussian = evaluate(info, "XiGaussian", covariance="computed")[0]
    assert evaluate(info, gaussian_below_arcmin=301)[0] == pytest.approx(gaussian, abs=1e-9)
    assert abs(evaluate(info, gaussian_below_arcmin=300)[0] - gaussian) > 0.01


def test_the_student_copula_tends_to_the_gaussian_one(info):
    gaps = [
        evaluate(info, copula="student_t", student_dof=dof)[0] - evaluate(info)[0]
        for dof in (10, 1e3, 1e5)
    ]
    assert abs(gaps[0]) > 0.1
    assert gaps[1] == pytest.approx(100 * gaps[2], rel=0.05)


def published(info):
    """A covariance with a calibration term and more noise, in a file of its own."""
    data = read_data(info["likelihood"][NAME]["data"])
    cov = data.covariance + 0.1 * np.outer(data.values, data.values)
    cov += np.diag(data.covariance.diagonal())
    np.save("published.npy", cov)
    return cov


@pytest.mark.parametrize("name", CLASSES)
def test_an_anchored_distribution_has_the_files_covariance_and_keeps_its_norm(info, name):
    cov, cut = published(info), {"bins": [2]}
    anchor = {"covariance_file": "published.npy", "fiducial_spectra": "cl.txt"}
    anchored = evaluate(info, name, 1, covariance="anchored", **anchor, **cut)[1].distribution()
    plain = evaluate(info, name, 1, covariance="computed", **cut)[1].distribution()
    assert anchored.cov == pytest.approx(cov[4:, 4:], rel=1e-9, abs=0)
    assert anchored.mean == pytest.approx(plain.mean, rel=1e-12, abs=0)
    norm = quadrature_norm(anchored, 40)
    assert norm == pytest.approx(quadrature_norm(plain, 40) if name == "XiJoint" else 1, abs=2e-3)


def test_a_much_smaller_computed_covariance_is_reported_with_the_remedy(info, caplog):
    evaluate(info, amplitude=0.3)
    assert "anchored" not in caplog.text
    published(info)
    evaluate(info, amplitude=1, covariance_file="published.npy")
    assert "much smaller" in caplog.text
    assert "covariance: anchored" in caplog.text


def test_kept_points_are_logged(info, caplog):
    with caplog.at_level(logging.INFO):
        data = evaluate(info, scale_cuts={"xip": {"2-1": [300, 600]}})[1].data
    assert caplog.text.count("Kept 5 of 6 points") == 1
    assert data.theta_min_arcmin.tolist() == [150, 300, 300, 150, 300]


@pytest.mark.parametrize("name", CLASSES)
def test_a_cut_gives_the_marginal_moments(info, name):
    whole = evaluate(info, name)[1].distribution()
    part = evaluate(info, name, bins=[2], xip_range_arcmin=[300, 600])[1].distribution()
    assert part.mean == pytest.approx(whole.mean[5:], rel=1e-6, abs=0)
    assert part.cov == pytest.approx(whole.cov[5:, 5:], rel=1e-3, abs=0)


@pytest.mark.parametrize("file", ["xi.txt", "xi.sacc", "xi.hdf5"])
def test_one_vector_gives_one_logp_in_every_format(info, file):
    write_data(file, read_data("xi.fits"))
    assert evaluate(info, data=file)[0] == pytest.approx(evaluate(info)[0], abs=1e-8)


@pytest.mark.parametrize("name", ["XiCopula", "XiJoint"])
def test_shuffled_rows_with_eleven_bins_and_reversed_pairs_give_the_right_logp(info, name):
    bins, rng = range(1, 12), np.random.default_rng(0)
    model = small_model(MASK, EDGES, bins=bins, estimator="map", ell_exact=10)
    write_spectra("cl.txt", model.ell, cl := toy_spectra(model.ell, 11), force=True)
    data, expected = model.data, (model.copula if name == "XiCopula" else model.joint)(1.2 * cl)
    values = model.mean(cl) * rng.normal(1, 0.05, len(data))
    columns = data.statistic, data.bin2, data.bin1, data.theta_min_arcmin, data.theta_max_arcmin
    rows = [" ".join(map(str, row)) for row in zip(*columns, values, strict=True)]
    np.savetxt("shuffled.txt", rng.permutation(rows), fmt="%s")
    np.save("mask.npy", MASK)
    survey = {"mask": "mask.npy", "disc_area_deg2": None, "n_eff_per_arcmin2": 1.21}
    logp = evaluate(info, name, data="shuffled.txt", pixel_window=False, **survey)[0]
    assert logp == pytest.approx(expected.logpdf(values), abs=1e-6)


@pytest.mark.parametrize("estimator", ["map", "pairs"])
def test_one_footprint_gives_one_logp_in_every_form_and_normalisation(info, estimator):
    hp.write_map("ring.fits", MASK, dtype=float)
    hp.write_map("nested.fits.gz", hp.reorder(MASK, r2n=True), nest=True, dtype="f4")
    hp.write_map("partial.fits", np.where(MASK, MASK, hp.UNSEEN), partial=True, dtype=float)
    hp.write_map("integer.fits", 4 * MASK, dtype="i2")
    np.save("times7.npy", np.where(MASK, 7 * MASK, np.nan))
    files = ["ring.fits", "nested.fits.gz", "partial.fits", "integer.fits", "times7.npy"]
    options = {"disc_area_deg2": None, "estimator": estimator}
    values = [evaluate(info, mask=file, **options)[0] for file in files]
    assert values == pytest.approx([values[0]] * 5, abs=1e-9)
    assert abs(values[0] - evaluate(info, estimator=estimator)[0]) > 0.1


def test_a_weight_of_any_scale_gives_one_logp(info):
    for scale in (1, 0.01):
        np.save(f"{scale}.npy", scale * MASK)
    first, second = (evaluate(info, mask=f"{s}.npy", disc_area_deg2=None)[0] for s in (1, 0.01))
    assert first == pytest.approx(second, abs=1e-4)


@pytest.mark.parametrize("name", CLASSES)
def test_the_goodness_of_fit_is_a_derived_parameter(info, name):
    info["params"] |= {"gof_chi2": None, "gof_p_value": None}
    model = open_model(info, name)
    (good, _), (worse, p_value) = (model.logposterior([a]).derived for a in (1, 0.2))
    assert good < 0.5 < 2 < worse
    assert p_value == pytest.approx(chi2(6).sf(worse))


def spoiled(**changes):
    def write():
        write_data("bad.fits", replace(read_data("xi.fits"), **changes))

    return write


def masked(weights):
    return lambda: np.save("bad.npy", weights)


BAD_MASK = {"mask": "bad.npy", "disc_area_deg2": None}
ANCHORED = {"covariance": "anchored", "fiducial_spectra": "cl.txt"}
BAD_INPUT = {
    "absent.fits does not exist": ({"data": "absent.fits"}, None),
    "option data is missing": ({"data": None}, None),
    "xip 1-1 at 300′ to 600′ is NaN": ({"data": "bad.fits"}, spoiled(values=[0, np.nan] * 3)),
    "singular": ({"data": "bad.fits", **ANCHORED}, spoiled(covariance=np.full((6, 6), 1e-14))),
    "holds none": ({"data": "bad.fits", **ANCHORED}, spoiled(covariance=None)),
    "source bin 3": ({"data": "bad.fits"}, spoiled(bin1=[1, 1, 1, 1, 3, 3], bin2=[1, 1] + [3] * 4)),
    "mask is empty": (BAD_MASK, masked(np.zeros(12288))),
    "beyond the footprint": ({"disc_area_deg2": 20}, None),
    "below the resolution": ({"nside": 8}, None),
    "footprint once": ({"mask": "xi.fits"}, None),
    "power of two": ({"nside": 48}, None),
    "area_deg2 is 2000": ({"area_deg2": 2000}, None),
    "one for each of the 2": ({"n_eff_per_arcmin2": [1, 2, 3]}, None),
    "sigma_e_per_component is missing": ({"sigma_e_per_component": None}, None),
    "sigma_e_per_component is -1": ({"sigma_e_per_component": -1}, None),
    "estimator is 'treecorr'": ({"estimator": "treecorr"}, None),
    "scheme is 'exact'": ({"scheme": "exact"}, None),
    "mask_kind is 'binary'": ({"mask_kind": "binary"}, None),
    "pixel_window is 'no'": ({"pixel_window": "no"}, None),
    "ell_exact is 1": ({"ell_exact": 1}, None),
    "needs student_dof": ({"copula": "student_t"}, None),
    "Only XiGaussian": ({"covariance": "data"}, None),
    "too few for the 6 points": ({"covariance": "anchored", "covariance_mocks": 8}, None),
    "matches nothing": ({"scale_cuts": {"xip": {"1-3": [1, 500]}}}, None),
    "leaves no xip": ({"xip_range_arcmin": [1, 2]}, None),
    "scale_cut": ({"scale_cut": {}}, None),
}


@pytest.mark.parametrize("message", BAD_INPUT)
def test_bad_input_stops_the_initialisation(info, message):
    changes, prepare = BAD_INPUT[message]
    if prepare:
        prepare()
    with pytest.raises(LoggedError, match=message):
        open_model(info, **changes)


def test_spare_bins_of_the_theory_must_be_confirmed(info):
    expected = evaluate(info)[0]
    more = np.pad(CL, [(0, 0), (0, 1), (0, 1)], "edge")
    write_spectra("cl.txt", ELL, more, force=True)
    with pytest.raises(LoggedError, match=r"has 3 source bins.*bins: \[1, 2\]"):
        open_model(info)
    assert evaluate(info, bins=[1, 2])[0] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("edges", "bins", "changes", "message"),
    [
        (np.geomspace(100, 600, 41), 15, {}, "9600 points"),
        (EDGES, 21, {}, "21 source bins"),
        (EDGES, 2, {"disc_area_deg2": 30000, "ell_exact": 90}, "modes"),
    ],
)
def test_a_problem_past_the_limits_is_refused_with_its_memory(info, edges, bins, changes, message):
    write_data("large.txt", labels(edges, range(1, bins + 1)))
    with pytest.raises(LoggedError, match=rf"{message}.* GB"):
        open_model(info, data="large.txt", **changes)


def failing(error):
    def fail(*args):
        raise error

    return fail


def test_a_point_without_a_density_is_counted_and_reported(info, monkeypatch, caplog):
    model = open_model(info, "XiJoint")
    likelihood = model.likelihood["cobaya_xicopula.XiJoint"]
    model.loglike([1])
    monkeypatch.setattr(XiModel, "joint", failing(EvaluationError("It did not converge.")))
    assert [model.loglike([a], return_derived=False) for a in (1.1, 1.2)] == [-np.inf] * 2
    assert likelihood.failures == 2
    assert "It did not converge. logp is -inf" in caplog.text
    with pytest.raises(LoggedError, match="no distribution"):
        likelihood.distribution()


def test_any_other_fault_stops_the_run_instead_of_cutting_the_posterior(info, monkeypatch):
    monkeypatch.setattr(XiModel, "joint", failing(IndexError("a bug")))
    with pytest.raises(LoggedError, match="a bug"):
        evaluate(info, "XiJoint")


def test_a_likelihood_that_is_never_finite_stops_with_the_cause(info, monkeypatch):
    monkeypatch.setattr(XiModel, "joint", failing(EvaluationError("It did not converge.")))
    model = open_model(info, "XiJoint")
    with pytest.raises(LoggedError, match=r"at all 200 points.*did not converge"):
        for amplitude in np.linspace(1, 2, MOST_POINTS_WITHOUT_A_FINITE_ONE):
            model.loglike([amplitude])
