"""Angular bins inferred from their centres."""

import numpy as np
import pytest
from format_samples import assert_same, distinct_bins, logged, save_rows, text_rows, vector
from hypothesis import given, settings
from hypothesis import strategies as st

from cobaya_xicopula import InputError
from cobaya_xicopula._formats import read_data

pytestmark = pytest.mark.slow


def centres(data, kind, rim_arcmin=np.inf):
    """Centres of each kind; the means by quadrature, over pairs that thin out towards a rim."""
    lower, upper = data.theta_min_arcmin, data.theta_max_arcmin
    if kind in ("geometric", "midpoint"):
        return np.sqrt(lower * upper) if kind == "geometric" else (lower + upper) / 2
    nodes, weights = np.polynomial.legendre.leggauss(40)
    theta = lower + (upper - lower) * (nodes[:, None] + 1) / 2
    pairs = weights[:, None] * theta * np.exp(-theta / rim_arcmin)
    if kind == "mean":
        return np.average(theta, axis=0, weights=pairs)
    return np.exp(np.average(np.log(theta), axis=0, weights=pairs))


def read_centres(folder, data, theta, digits=17, **options):
    rows = [[*r[:3], f"{t:.{digits}g}", r[5]] for r, t in zip(text_rows(data), theta, strict=True)]
    return read_data(save_rows(folder / "xi.txt", rows), **options)


LIMITS = st.sampled_from([(0.5, 300), (2.5, 250), (1, 100), (5, 400)])
KINDS = ["geometric", "midpoint", "mean", "mean log"]


@settings(max_examples=60)
@given(LIMITS, st.integers(4, 30), st.sampled_from(KINDS), st.sampled_from([4, 6, 17]))
def test_printed_centres_give_the_round_edges(tmp_path_factory, limits, n, kind, digits):
    data = vector(1, np.geomspace(*limits, n + 1))
    found = read_centres(tmp_path_factory.mktemp("edges"), data, centres(data, kind), digits)
    assert_same(found, data, rtol=1e-12, covariance=False)


@settings(max_examples=60)
@given(LIMITS, st.integers(7, 24), st.sampled_from(KINDS), st.integers(0, 999))
def test_means_that_differ_by_pair_give_one_set_of_bins(tmp_path_factory, limits, n, kind, seed):
    rng = np.random.default_rng(seed)
    whole = vector(3, np.geomspace(*limits, n + 1))
    data = whole.subset(rng.random(len(whole)) < 0.8)
    jitter = np.exp(1e-3 * rng.uniform(-1, 1, len(data)))
    theta = centres(data, kind, rim_arcmin=2 * limits[1]) * jitter
    found = read_centres(tmp_path_factory.mktemp("edges"), data, theta)
    assert_same(found, data, rtol=1e-3, covariance=False)
    assert distinct_bins(found) == n


@pytest.mark.parametrize("kind", KINDS[1:])
@pytest.mark.parametrize("start", [0, 10])
def test_linear_bins(tmp_path, kind, start):
    data = vector(2, np.linspace(start, 130, 9))
    assert_same(
        read_centres(tmp_path, data, centres(data, kind)), data, rtol=1e-4, covariance=False
    )


def test_statistics_may_have_their_own_bins(tmp_path):
    plus, minus = vector(1, np.geomspace(0.5, 70, 8)), vector(1, np.geomspace(4, 300, 6))
    rows = [
        [*row[:3], theta, row[5]]
        for data, name in ((plus, "xip"), (minus, "xim"))
        for row, theta in zip(text_rows(data), data.theta_arcmin, strict=True)
        if row[0] == name
    ]
    found = read_data(save_rows(tmp_path / "xi.txt", rows))
    expected = np.r_[plus.theta_max_arcmin[:7], minus.theta_max_arcmin[:5]]
    np.testing.assert_allclose(found.theta_max_arcmin, expected)


def test_wide_bins_without_round_limits_are_geometric_and_draw_a_warning(tmp_path, caplog):
    data = vector(2, np.geomspace(27.2467, 667.406, 5))
    assert_same(read_centres(tmp_path, data, data.theta_arcmin), data, rtol=1e-9, covariance=False)
    assert "would move them by 8.0%" in caplog.text


@pytest.mark.parametrize(
    "edges",
    [[5, 10], [5, 10, 20], [1, 2, 5, 7, 30, 40], [1, 2, 4, 8, 16, 32, 40], [2, 4, 8, 16, 26, 36]],
    ids=["one", "two", "uneven", "short last bin", "log then linear"],
)
def test_irregular_centres_need_the_option(tmp_path, edges):
    data = vector(2, edges)
    with pytest.raises(InputError, match="Set theta_edges_arcmin"):
        read_centres(tmp_path, data, data.theta_arcmin)
    found = read_centres(tmp_path, data, data.theta_arcmin, theta_edges_arcmin=edges)
    assert_same(found, data, covariance=False)


@pytest.mark.parametrize(
    ("edges", "message"), [([10, 250], "outside theta_edges"), ([1, 30, 250], "Two angles")]
)
def test_edges_that_do_not_fit_the_centres_are_refused(tmp_path, edges, message):
    with pytest.raises(InputError, match=message):
        read_centres(tmp_path, vector(), vector().theta_arcmin, theta_edges_arcmin=edges)


def test_edges_printed_differently_for_each_pair_are_merged(tmp_path):
    rows = text_rows(vector(3))
    for row in rows:
        row[3:5] = [f"{float(edge):.{int(row[1]) + int(row[2]) + 2}g}" for edge in row[3:5]]
    found = read_data(save_rows(tmp_path / "xi.txt", rows))
    assert distinct_bins(found) == 5
    assert_same(found, vector(3), rtol=5e-4, covariance=False)


@settings(max_examples=60)
@given(st.floats(0.3, 9), st.floats(0.15, 0.7), st.sampled_from(KINDS), st.integers(0, 999))
def test_any_limits_give_the_right_edges_or_a_warning(tmp_path_factory, low, step, kind, seed):
    rng = np.random.default_rng(seed)
    # Hypothesis favours round numbers, next to which a wrong kind of centre cannot be noticed.
    data = vector(2, low * rng.uniform(1, 1.3) * np.exp(step * np.arange(9)))
    theta = centres(data, kind) * (1 + 1e-4 * rng.normal(size=len(data)))
    with logged() as records:
        found = read_centres(tmp_path_factory.mktemp("edges"), data, theta)
    if not any(record.levelname == "WARNING" for record in records):
        assert_same(found, data, rtol=1e-3, covariance=False)
