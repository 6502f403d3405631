"""What the published surveys do with any data, on files that stand in for theirs."""

import numpy as np
import pytest
from cobaya.model import get_model
from scipy.stats import multivariate_normal, norm
from survey_files import CLASSES, KCAP_POINT, example_theory

KIDS_COSMOLOGY = {name: value for name, value in KCAP_POINT.items() if "kids" not in name}

pytestmark = pytest.mark.slow


def survey_input(name, stand_ins, params, **options):
    block = {"external": CLASSES[name], **stand_ins(name), **options}
    return {"theory": example_theory(name), "likelihood": {name: block}, "params": params}


def test_the_shifts_of_kids_have_their_correlated_prior_until_one_is_replaced(stand_ins):
    declared = CLASSES["kids1000"].get_defaults()
    scales = [declared["params"][f"kids_dz_{i}"]["prior"]["scale"] for i in range(1, 6)]
    cov = np.outer(scales, scales) * declared["prior_correlations"]["dz"]["correlation"]
    mean, dz = np.array([0, -0.002, -0.013, -0.011, 0.006]), np.array([2, -1, 1, -3, 0]) / 100
    fixed = KIDS_COSMOLOGY | {"kids_A_IA": 0, "kids_delta_c": 0}

    def log_prior(changes):
        model = get_model(survey_input("kids1000", stand_ins, fixed | changes, density="gaussian"))
        return model.logprior({name: dz[int(name[-1]) - 1] for name in model.prior.params})

    assert log_prior({}) == pytest.approx(multivariate_normal(mean, cov).logpdf(dz), abs=2e-3)
    own = {"kids_dz_1": 0.05, "kids_dz_2": {"prior": {"dist": "norm", "loc": 0, "scale": 0.1}}}
    rest = multivariate_normal(mean[2:], cov[2:, 2:]).logpdf(dz[2:])
    assert log_prior(own) == pytest.approx(rest + norm(0, 0.1).logpdf(dz[1]), abs=2e-3)


def test_the_surveys_add_up_beside_a_likelihood_of_the_cmb(stand_ins):
    def cmb(_self):
        return -((_self.provider.get_Cl(ell_factor=True)["tt"][220] / 5700 - 1) ** 2)

    info = survey_input("kids1000", stand_ins, KIDS_COSMOLOGY | {"tau": 0.055})
    for name in ("des_y3", "hsc_y3"):
        info["likelihood"] |= survey_input(name, stand_ins, {})["likelihood"]
    alone = get_model(survey_input("kids1000", stand_ins, KIDS_COSMOLOGY))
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
def test_logp_is_finite_throughout_the_nuisance_priors(stand_ins, name):
    cosmology = {k: v for k, v in KIDS_COSMOLOGY.items() if name == "hsc_y3" or "HMCode" not in k}
    model = get_model(survey_input(name, stand_ins, cosmology))
    for point in model.prior.sample(40, random_state=np.random.default_rng(0)):
        assert np.isfinite(model.loglike(point, return_derived=False)), point
