"""The estimate of an emulator's error, where a few points of the posterior make most of it."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cobaya_xicopula._emulator.numerics import Box, Region, Surrogate
from cobaya_xicopula._emulator.numerics.regression import ProcessCovariance, Regression
from cobaya_xicopula._emulator.stored import SurrogatePair
from cobaya_xicopula._emulator.training.held_out import HeldOutTest, _thinned, held_out_test

BOX = Box(-np.ones(2), np.ones(2))
KERNEL = ProcessCovariance(np.ones(2), np.zeros(2), np.ones(2), np.full(2, 0.7), np.asarray(1e-10))


def uniform(count, seed):
    return np.random.default_rng(seed).uniform(BOX.low, BOX.high, (count, 2))


def waves(point):
    """Eight random fields, whose covariance is the squared exponential of ``KERNEL``."""
    rng = np.random.default_rng(0)
    phases = rng.normal(0, 1 / 0.7, (8, 200, 2)) @ point + rng.uniform(0, 7, (8, 200))
    return {"y": np.cos(phases).sum(axis=1) / 10}


def fitted(code, **options):
    nodes = uniform(40, 0)
    return Surrogate.fit(nodes, list(map(code, nodes)), BOX, kernel=KERNEL, **options)


class Calls:
    def __contains__(self, point):
        return False

    def __getitem__(self, point):
        return SimpleNamespace(results=waves(point))

    def run(self, groups, label):
        pass


def learner_of(logp):
    """One that has learned ``waves``. The third parameter is a nuisance parameter."""
    fine, none = fitted(waves), np.zeros(0, dtype=bool)
    return SimpleNamespace(
        size=2,
        calls=Calls(),
        fit=SurrogatePair(fine, fine, Region.around(uniform(200, 1), BOX), none, none),
        task=SimpleNamespace(replaced=SimpleNamespace(derived=[])),
        relayed=SimpleNamespace(logpost=lambda x, source: logp(x, source(x[:2], {}))),
        emulated=lambda point, _: fine(point),
        embed=np.array,
    )


@pytest.mark.parametrize("slow", [[], [1]])
def test_the_misfits_are_those_of_fits_without_the_nodes_of_the_same_slow_parameters(slow):
    points, outputs = uniform(12, 0), np.random.default_rng(1).normal(size=(12, 3))
    points[:, 1] = np.tile(points[:4, 1], 3)
    whole = Regression.fit(replace(KERNEL, slow=slow, slow_nugget=np.asarray(0.1)), points, outputs)
    matrix = KERNEL.between(points, points) + 0.1 * len(slow) * (points[:, [1]] == points[:, 1])
    for row, misfit in enumerate(whole.misfits()):
        kept = points[:, 1] != points[row, 1] if slow else np.arange(12) != row
        weights = np.linalg.solve(matrix[np.ix_(kept, kept)], matrix[kept, row])
        error = outputs[row] - whole.mean - weights @ (outputs[kept] - whole.mean)
        variance = matrix[row, row] - weights @ matrix[kept, row]
        assert misfit == pytest.approx(error / np.sqrt(variance), rel=1e-3)
        without = Regression.fit(whole.kernel, points[kept], outputs[kept])
        assert without.variance(points[[row]]) == pytest.approx(variance, rel=1e-3)


def test_likely_errors_have_the_size_of_the_true_ones_in_each_array():
    def code(point):
        y = waves(point)["y"]
        return {"y": y, "small": 1e-5 * y[::-1], "positive": 1e3 * np.exp(y)}

    surrogate, points = fitted(code, by_log=["positive"], apart=[["small"]]), uniform(100, 1)
    versions = surrogate.with_likely_errors(points, 4, np.random.default_rng(0))
    for name in ("y", "small", "positive"):
        mean = np.array([surrogate(point)[name] for point in points])
        true = mean - [code(point)[name] for point in points]
        likely = mean[:, None] - [[x[name] for x in versions(row)] for row in range(len(points))]
        assert np.std(likely) == pytest.approx(np.std(true), rel=0.4)
        sizes = np.log(np.std(likely, axis=(1, 2))), np.log(np.std(true, axis=1))
        assert np.corrcoef(sizes)[0, 1] > 0.8


@given(st.integers(0, 1000), st.integers(1, 60))
def test_thinned_rows_are_distinct_and_stand_for_all(seed, count):
    rng = np.random.default_rng(seed)
    weights, scores = rng.uniform(0.5, 2, 40), rng.lognormal(0, 3, 40)
    totals = []
    for _ in range(40):
        rows, new = _thinned(weights, scores, count, rng)
        assert len(set(rows)) == len(rows) == min(count, 40)
        totals.append(new @ scores[rows])
    error = np.std(totals) / np.sqrt(len(totals))
    assert np.mean(totals) == pytest.approx(weights @ scores, rel=0.1, abs=5 * error)


@pytest.mark.parametrize("seed", range(8))
def test_the_error_is_found_where_a_nuisance_parameter_magnifies_it(seed):
    """The variance of the regression does not show these points, which are 3% of all."""

    def logp(point, results):
        return (30 if point[2] > 0.97 else 1) * results["y"][0]

    learner, rng = learner_of(logp), np.random.default_rng(seed)
    draws = np.column_stack([uniform(300, seed + 2), rng.random(300)])
    draws = draws[learner.fit.region.contains(draws[:, :2])]
    errors = [logp(x, learner.fit.fine(x[:2])) - logp(x, waves(x[:2])) for x in draws]
    test = held_out_test(learner, draws, np.ones(len(draws)), "test", rng)
    assert len(test.errors) == 24
    assert 0.7 < test.rms / np.sqrt(np.mean(np.square(errors))) < 1.6


def test_a_point_whose_likely_errors_leave_no_density_does_not_spoil_the_test():
    def logp(point, results):
        known = learner.fit.fine(point[:2])["y"][0], waves(point[:2])["y"][0]
        return -np.inf if point[2] > 0.9 and results["y"][0] not in known else results["y"][0]

    learner, draws = learner_of(logp), np.column_stack([uniform(50, 2), np.linspace(0, 1, 50)])
    test = held_out_test(learner, draws, np.ones(50), "test", np.random.default_rng(0))
    assert len(test.errors) == 24 and np.isfinite([test.foreseen, test.rms]).all()


@pytest.mark.parametrize(
    ("errors", "foreseen", "rms"),
    [([0, 0, 0, 2], 0.1, 1), ([0, 0, 0, 2], 1.44, 1.2), ([0, 0, 0, 2], 9, 1.5), ([1] * 4, 9, 1)],
)
def test_cross_validation_raises_the_measured_error_a_little_and_never_lowers_it(
    errors, foreseen, rms
):
    test = HeldOutTest(np.zeros((4, 1)), np.ones(4), np.array(errors), {}, 0, foreseen)
    assert test.rms == rms
    assert test.fault_in_logp(0.99 * rms) and not test.fault_in_logp(rms)
