"""The regression, the region, the design, the search and the stored file."""

from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import approx_fprime

from cobaya_xicopula import EvaluationError, InputError
from cobaya_xicopula._emulator.archives import FORMAT_VERSION, read_emulator, write_emulator
from cobaya_xicopula._emulator.numerics import (
    Box,
    Particles,
    Region,
    Surrogate,
    next_groups,
    spread_groups,
    with_tails,
)
from cobaya_xicopula._emulator.numerics.design import _Variance
from cobaya_xicopula._emulator.numerics.physical import NAMES, features, useful_features
from cobaya_xicopula._emulator.numerics.regression import ProcessCovariance, _cost

STORED = Path(__file__).parents[1] / "stored" / "emulator_v1.npz"
BOX = Box(np.array([5e-10, 0.1, -2.0]), np.array([5e-9, 0.9, 0.0]))
FAST = np.array([True, False, False])
INPUTS = ("H0", "cosmomc_theta", "ombh2", "omch2", "mnu", "omk", "w", "wa", "As")


def uniform(count, seed):
    return np.random.default_rng(seed).uniform(BOX.low, BOX.high, (count, 3))


def ridge(count, seed):
    points = uniform(count, seed)
    scatter = 1 + 0.03 * np.random.default_rng([seed, 1]).standard_normal(count)
    points[:, 0] = 2e-9 * (points[:, 1] / 0.3) ** -0.7 * scatter
    return points


def arrays(point):
    a_s, omega, w = point
    k = np.linspace(0, 1, 12).reshape(3, 4)
    table = np.log(a_s) + np.sin(omega * k) + w**2 * k
    return {"table": table, "tiny": np.array(1e-20 * a_s * omega**2), "constant": np.zeros(2)}


def test_a_surrogate_matches_smooth_functions_of_any_scale():
    points = uniform(120, 0)
    surrogate = Surrogate.fit(points, list(map(arrays, points)), BOX, by_log=["tiny", "constant"])
    for point in uniform(30, 1):
        for name, exact in arrays(point).items():
            np.testing.assert_allclose(surrogate(point)[name], exact, rtol=1e-4, strict=True)


def test_an_array_apart_is_not_blurred_by_a_noisy_one():
    rng, points = np.random.default_rng(0), uniform(60, 0)
    results = [{"smooth": np.sin(3 * p[1:2]), "noise": rng.normal(size=3)} for p in points]
    surrogate = Surrogate.fit(points, results, BOX, apart=[["smooth"], []])
    for point in uniform(10, 1):
        assert surrogate(point)["smooth"] == pytest.approx(np.sin(3 * point[1]), abs=1e-4)
        assert surrogate(point)["noise"].shape == (3,)


def test_a_surrogate_of_constants_is_constant():
    surrogate = Surrogate.fit(uniform(12, 0), [{"a": np.ones(3)}] * 12, BOX)
    assert surrogate(uniform(1, 1)[0])["a"] == pytest.approx(1)


def test_the_gradient_of_the_marginal_likelihood_is_its_slope():
    rng = np.random.default_rng(0)
    nodes, outputs = rng.standard_normal((30, 3)), rng.standard_normal((30, 2))
    nodes[:, 1] = nodes[::3, 1].repeat(3)

    def cost(logs):
        *lengths, nugget, shared = np.exp(logs)
        kernel = ProcessCovariance(None, None, None, np.array(lengths), nugget, [1], shared)
        return _cost(kernel, nodes, outputs)

    logs = np.log([1, 2, 3, 1e-2, 3e-2])
    assert cost(logs)[1] == pytest.approx(approx_fprime(logs, lambda x: cost(x)[0], 1e-6), rel=1e-3)


@given(st.integers(0, 1000))
def test_a_region_holds_its_ridge_and_little_of_the_box(seed):
    region = Region.around(ridge(500, seed), BOX)
    assert region.contains(ridge(500, seed + 1)).mean() > 0.99
    assert region.contains(uniform(500, seed + 2)).mean() < 0.25
    assert not region.contains(np.array([2e-9, 0.3, 1e-9]))
    assert not region.contains(np.array([-2e-9, 0.3, -1]))


def test_tails_reach_twice_as_far_from_the_ridge_and_stay_in_the_box():
    def offsets(points):
        return np.log(points[:, 0] / 2e-9 * (points[:, 1] / 0.3) ** 0.7)

    sample = ridge(3000, 0)
    widened = with_tails(sample, BOX)
    assert np.array_equal(widened[:3000], sample)
    assert BOX.contains(widened[3000:]).all()
    assert offsets(widened[3000:]).std() == pytest.approx(2 * offsets(sample).std(), rel=0.1)


def test_groups_differ_only_in_the_fast_parameters_and_stay_where_they_may():
    sample = ridge(500, 0)
    region, kernel = (
        Region.around(sample, BOX),
        ProcessCovariance.initial(sample, np.array([0, 0, 1.0])),
    )
    options = {"fast": FAST, "count": 10, "size": 3, "rng": np.random.default_rng(0)}
    for groups in (
        next_groups(sample, region, kernel, np.empty((0, 3)), embed=np.array, **options),
        list(islice(spread_groups(BOX, FAST, 3, region.contains, 0), 10)),
    ):
        points = np.concatenate(groups)
        assert len(np.unique(points, axis=0)) == len(points) > 25
        assert len(np.unique(points[:, ~FAST], axis=0)) == 10
        assert region.contains(points).all()


def test_visited_points_start_groups_only_if_those_can_lie_in_the_region():
    sample = ridge(500, 0) * [1, 1, 0.5]
    region, kernel = (
        Region.around(sample, BOX),
        ProcessCovariance.initial(sample, np.array([0, 0, 1.0])),
    )
    visited = np.array([[5e-9, 0.5, -1.9], *([5e-9, omega, -0.5] for omega in (0.3, 0.5, 0.7))])
    assert not region.contains(visited).any()
    options = {"fast": FAST, "size": 3, "rng": np.random.default_rng(0), "embed": np.array}
    groups = next_groups(sample, region, kernel, visited[:0], count=4, visited=visited, **options)
    # The last is left out, so that a third of the groups are free to go anywhere.
    assert np.array_equal([group[0] for group in groups[:2]], visited[1:3])
    assert [region.contains(group).sum() for group in groups] == [3] * 4
    assert all(len(np.unique(group[:, ~FAST], axis=0)) == 1 for group in groups)
    assert not np.isin(groups[2][:, 1], visited).any()


def test_the_design_takes_the_points_that_lower_the_mean_variance_most():
    known, probes, candidates = uniform(5, 0), uniform(40, 1), uniform(25, 2)
    kernel = ProcessCovariance.initial(probes, np.ones(3))

    def mean_variance(nodes):
        a, b = kernel.standardised(nodes), kernel.standardised(probes)
        matrix, across = kernel.between(a, a) + kernel.nugget * np.eye(len(a)), kernel.between(a, b)
        return np.trace(kernel.between(b, b) - across.T @ np.linalg.solve(matrix, across))

    variance = _Variance(kernel, known, probes)
    for _ in range(6):
        best = np.argmin([mean_variance(np.vstack([known, point])) for point in candidates])
        assert variance.take(candidates) == best
        known = np.vstack([known, candidates[best]])


def test_particles_find_a_thin_curved_posterior():
    """Against importance sampling, with a nuisance parameter whose prior is normal."""
    base = [*map(stats.uniform, BOX.low, BOX.high - BOX.low), stats.norm(1, 2)]

    def s8(x):
        return np.sqrt(x[:, 0] / 2e-9) * (x[:, 1] / 0.3) ** 0.9 + 0.01 * x[:, 3]

    def loglike(x):
        return -(((s8(x) - 1) / 0.02) ** 2 + ((x[:, 2] + 1) / 0.4) ** 2) / 2

    rng = np.random.default_rng(0)
    particles = Particles(lambda x: loglike(x) + base[3].logpdf(x[:, 3]), base, BOX, 200, rng)
    particles.anneal(1)
    found = particles.sample(20)
    prior = np.column_stack([d.rvs(400_000, random_state=rng) for d in base])
    weights = np.exp(loglike(prior))
    for ours, theirs in zip([*found.T, s8(found)], [*prior.T, s8(prior)], strict=True):
        sigma = np.sqrt(np.cov(theirs, aweights=weights))
        assert ours.mean() == pytest.approx(np.average(theirs, weights=weights), abs=0.15 * sigma)
        assert ours.std() == pytest.approx(sigma, rel=0.12)


@pytest.mark.slow
def test_few_particles_fill_a_posterior_of_many_parameters():
    """They tell the emulator's error, which is too low if they are bunched in any direction."""
    size, rng = 16, np.random.default_rng(1)
    root = np.linalg.qr(rng.normal(size=(size, size)))[0] * np.geomspace(1, 0.02, size)
    box, whiten = Box(np.full(8, -6.0), np.full(8, 6.0), linear=True), np.linalg.inv(root).T
    base = [stats.uniform(-6, 12)] * 8 + [stats.norm()] * 8
    particles = Particles(lambda x: -np.sum((x @ whiten) ** 2, axis=1) / 2, base, box, 128, rng)
    particles.anneal(1)
    widths = np.linalg.eigvalsh(np.cov((particles.sample(6) @ whiten).T)) ** 0.5
    assert widths.min() > 0.65 and widths.max() < 1.35


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_particles_follow_a_thin_ridge_far_from_the_bound_at_which_it_starts(seed):
    """As that of ln A_s and τ. The second ridge is thinner still."""
    box = Box(np.array([-1.0, 0, -1, -1]), np.array([1.0, 0.5, 1, 1]), linear=True)

    def logpost(x):
        pulls = (x[:, 0] - 2 * x[:, 1]) / 2e-3, x[:, 1] / 0.06, (x[:, 2] - x[:, 3]) / 1e-4
        return -(np.sum(np.square(pulls), axis=0) + (x[:, 2] / 0.1) ** 2) / 2

    base = list(map(stats.uniform, box.low, box.high - box.low))
    particles = Particles(logpost, base, box, 120, np.random.default_rng(seed))
    particles.anneal(1)
    tau, exact = particles.sample(10)[:, 1], stats.halfnorm(scale=0.06)
    assert tau.std() == pytest.approx(exact.std(), rel=0.2)
    assert np.quantile(tau, 0.95) == pytest.approx(exact.ppf(0.95), rel=0.2)


def test_particles_give_up_on_a_posterior_that_is_zero():
    base = list(map(stats.uniform, BOX.low, BOX.high - BOX.low))
    with pytest.raises(EvaluationError, match="zero at all but 0"):
        Particles(lambda x: np.full(len(x), -np.inf), base, BOX, 10, np.random.default_rng(0))


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_the_stored_file_of_each_version_opens_and_is_written_back_alike(tmp_path, version):
    """It has learned ToyCode of emulator_inputs.py, with only the amplitude free."""
    stored = STORED.with_name(f"emulator_v{version}.npz")
    write_emulator(tmp_path / "again.npz", read_emulator(stored))
    for trained in map(read_emulator, (stored, tmp_path / "again.npz")):
        assert trained.replaced.cosmology == ["amplitude"]
        point = np.array([1.02])
        assert trained.fit.covers(point)
        assert not trained.fit.covers(np.array([5.0]))
        results = trained.fit.fine(trained.fit.with_features(point, {"As": 2.04e-9}))
        assert results[":sigma8"] == pytest.approx(0.8 * 1.02**0.5, rel=1e-5)
        assert np.exp(results["shear_tables:ln_omega_m"]) == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"xicopula_emulator_version": FORMAT_VERSION + 1}, "Upgrade"),
        ({"xicopula_emulator_version": None}, "not a file of"),
        ({"draws": None}, "damaged"),
        ({"draws": np.array([{}], dtype=object)}, "pickle"),
    ],
)
def test_another_file_is_refused(tmp_path, change, message):
    with np.load(STORED) as archive:
        contents = {k: v for k, v in (dict(archive) | change).items() if v is not None}
    np.savez(tmp_path / "other.npz", **contents)
    with pytest.raises(InputError, match=message):
        read_emulator(tmp_path / "other.npz")


def test_a_truncated_file_is_refused(tmp_path):
    (tmp_path / "cut.npz").write_bytes(STORED.read_bytes()[:5000])
    with pytest.raises(InputError, match="truncated"):
        read_emulator(tmp_path / "cut.npz")


def test_the_features_stay_as_stored_emulators_know_them():
    inputs = {"thetastar": 0.0104, "ombh2": 0.022, "omch2": 0.11, "mnu": 0.2, "As": 2e-9}
    inputs |= {"omk": 0.02, "w": -0.9, "wa": 0.3}
    stored = [0.71771152761, 0.68612668169, 0.02300883443, 0.26042466195, 0.11, 0.022]
    stored += [0.4351838073, *np.array([0.022, 0.2 / 93.14]) / (0.132 + 0.2 / 93.14)]
    assert features(inputs, NAMES) == pytest.approx(stored, rel=1e-9)


def test_the_rough_growth_and_distance_are_near_their_integrals():
    def expansion(a):
        return np.sqrt(0.3 / a**3 + 0.7)

    exact = 2.5 * 0.3 * quad(lambda a: (a * expansion(a)) ** -3, 0, 1)[0]
    inputs = {"H0": 100, "ombh2": 0.05, "omch2": 0.25}
    assert features(inputs, ["growth"]) == pytest.approx(exact, rel=0.005)
    distance = quad(lambda z: 1 / expansion(1 / (1 + z)), 0, 0.5)[0]
    assert features(inputs, ["distance"]) == pytest.approx(distance, rel=1e-5)


@given(st.dictionaries(st.sampled_from(INPUTS), st.floats(-3, 3)))
def test_features_are_positive_and_finite_at_any_inputs(inputs):
    values = features(inputs, NAMES)
    assert np.all((values > 0) & np.isfinite(values))


def test_constant_and_copied_features_are_left_out():
    points = uniform(20, 0)
    inputs = [{"As": a_s, "omch2": omega / 2, "w": w} for a_s, omega, w in points]
    assert useful_features(points, inputs) == ["growth", "amplitude", "distance", "f_b", "f_nu"]
