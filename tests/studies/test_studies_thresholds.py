"""The sweeps of ``gaussian_below_arcmin`` and ``ell_exact``."""

import numpy as np
import pytest
from cobaya.model import get_model
from scipy.optimize import minimize_scalar
from study_inputs import EDGES, NAME, small_input

from cobaya_xicopula.studies import thresholds


def model_of(info, name, **changes):
    block = {**info["likelihood"][NAME], **changes}
    return get_model({**info, "likelihood": {f"cobaya_xicopula.{name}": block}})


def best_fit(model):
    return minimize_scalar(lambda a: -model.logpost([a]), bounds=(0.5, 1.5), method="bounded").x


def test_the_sweep_runs_from_the_copula_to_the_gaussian(tmp_path):
    info = small_input(tmp_path, 20_000)
    (sweep,) = thresholds(info, ell_exact=[]).values()
    np.testing.assert_allclose(sweep.values, EDGES)
    assert sweep.size.tolist() == [6, 3, 0]
    ends = model_of(info, "XiCopula"), model_of(info, "XiGaussian", covariance="computed")
    np.testing.assert_allclose(sweep.logp[[0, -1]], [end.loglike([1])[0] for end in ends])

    fixed = model_of(info, "XiGaussian")
    sigma = (2 * (fixed.logpost([1]) - fixed.logpost([2]))) ** -0.5
    shift = (best_fit(ends[1]) - best_fit(ends[0])) / sigma
    assert abs(shift) > 0.05
    assert sweep.shift[-1] == pytest.approx(shift, rel=0.2)


def test_ell_exact_is_varied_for_the_input_s_own_density(tmp_path):
    info = small_input(tmp_path)
    joint = {**info, "likelihood": {"cobaya_xicopula.XiJoint": info["likelihood"][NAME]}}
    sweep = thresholds(joint, tmp_path / "out", ell_exact=[10, 4])["ell_exact"]
    assert sweep.values.tolist() == [4, 10]
    models = [model_of(info, "XiJoint", ell_exact=ell) for ell in (4, 10)]
    np.testing.assert_allclose(sweep.logp, [model.loglike([1])[0] for model in models])
    low, high = (next(iter(model.likelihood.values())).distribution().cov for model in models)
    change = np.abs(low.diagonal() / high.diagonal() - 1).max()
    np.testing.assert_allclose(sweep.variance_change, [change, 0])
    assert str(sweep) in (tmp_path / "out/thresholds.txt").read_text("utf-8")
