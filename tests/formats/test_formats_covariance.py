"""Matrices that cannot be the vector's covariance, and sizes that no survey has."""

from dataclasses import replace

import numpy as np
import pytest
from format_samples import assert_same, logged, save_rows, survey_vector, text_rows, warnings_in
from hypothesis import given, settings
from hypothesis import strategies as st

from cobaya_xicopula import InputError
from cobaya_xicopula._formats import check_rank, read_data, write_data

DATA = survey_vector(4)
MINUS, GAP = DATA.statistic == "xim", DATA.bin2 - DATA.bin1
THETA, PAIR = DATA.theta_arcmin, 10 * DATA.bin1 + DATA.bin2


def read_with(folder, matrix, data=DATA, **options):
    np.save(folder / "cov.npy", matrix)
    path = save_rows(folder / "xi.txt", text_rows(data))
    return read_data(path, covariance_file=folder / "cov.npy", **options)


def in_order(*keys):
    order = np.lexsort(keys[::-1])
    return DATA.covariance[np.ix_(order, order)]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ((PAIR, MINUS, THETA), "pair by pair"),
        ((PAIR, THETA, MINUS), "in turn"),
        ((MINUS, THETA, PAIR), "angle by angle"),
        ((MINUS, GAP, PAIR, THETA), "1-1, 2-2"),
        ((MINUS, DATA.bin2, PAIR, THETA), "1-1, 1-2, 2-2"),
        ((MINUS, PAIR, -THETA), "grow with the angle"),
        ((~MINUS, PAIR, THETA), "ξ− came first"),
        ((np.random.default_rng(0).random(len(DATA)),), "differ by a factor"),
    ],
)
def test_wrong_order_draws_one_warning(tmp_path, caplog, keys, message):
    read_with(tmp_path, in_order(*keys))
    assert len(warnings_in(caplog)) == 1
    assert message in caplog.text


def test_option_gives_the_order(tmp_path, caplog):
    assert_same(read_with(tmp_path, in_order(PAIR, MINUS, THETA), covariance_order="pair"), DATA)
    save_rows(tmp_path / "xi.txt", text_rows(DATA)[::-1])
    np.save(tmp_path / "cov.npy", DATA.covariance)
    options = {"covariance_file": tmp_path / "cov.npy", "covariance_order": "statistic"}
    assert_same(read_data(tmp_path / "xi.txt", **options), DATA)
    assert not warnings_in(caplog)


@settings(max_examples=40)
@given(st.integers(1, 5), st.integers(2, 9), st.integers(20, 300), st.integers(0, 999))
def test_noisy_matrix_in_the_right_order_draws_none(tmp_path_factory, n_bins, n_edges, mocks, seed):
    data = survey_vector(n_bins, np.geomspace(1, 300, n_edges))
    draws = np.random.default_rng(seed).normal(size=(len(data), mocks))
    matrix = np.cov(np.linalg.cholesky(data.covariance) @ draws)
    with logged() as records:
        read_with(tmp_path_factory.mktemp("noisy"), matrix, data)
    assert {record.levelname for record in records} == {"INFO"}


SIGMA = np.sqrt(DATA.covariance.diagonal())


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.linalg.inv(DATA.covariance), "an inverse"),
        (DATA.covariance / np.outer(SIGMA, SIGMA), "not correlations"),
    ],
)
def test_relatives_of_the_covariance_are_refused(tmp_path, matrix, message):
    with pytest.raises(InputError, match=message):
        read_with(tmp_path, matrix)


def stretched(factor):
    angles = ("theta_min_arcmin", "theta_max_arcmin")
    return replace(DATA, **{name: factor * getattr(DATA, name) for name in angles})


@pytest.mark.parametrize(
    ("data", "matrix", "message"),
    [
        (DATA, 1e8 * DATA.covariance, "errors are typically"),
        (DATA, 1e-8 * DATA.covariance, "errors are typically"),
        (DATA, np.diag(SIGMA), "standard deviations"),
        (DATA, 1e-6 * DATA.covariance, "times its error"),
        (replace(DATA, values=1e4 * DATA.values), 1e8 * DATA.covariance, "factor such as 1e4"),
        (stretched(1 / 60), DATA.covariance, "Check their unit"),
        (stretched(40), DATA.covariance, "Check their unit"),
    ],
)
def test_size_that_no_survey_has_draws_one_warning(tmp_path, caplog, data, matrix, message):
    read_with(tmp_path, matrix, data)
    assert len(warnings_in(caplog)) == 1
    assert message in caplog.text


ROUNDINGS = {
    **{f"{n} digits": np.vectorize(lambda x, n=n: float(f"{x:.{n - 1}e}")) for n in (4, 5, 7, 10)},
    "single precision": lambda matrix: matrix.astype(np.float32),
    "decimals": lambda matrix: np.round(matrix, 18),
    "none": lambda matrix: matrix,
}


@settings(max_examples=60)
@given(st.sampled_from(sorted(ROUNDINGS)), st.integers(0, 8), st.integers(0, 999))
def test_too_few_mocks_are_refused_however_rounded_but_not_after_cuts(rounding, fewer, seed):
    data = survey_vector()
    draws = np.random.default_rng(seed).normal(size=(len(data), len(data) - fewer))
    matrix = ROUNDINGS[rounding](np.cov(np.linalg.cholesky(data.covariance) @ draws))
    data = replace(data, covariance=matrix)
    with pytest.raises(InputError, match="singular"):
        check_rank(data)
    with logged() as records:
        check_rank(data.subset(data.statistic == "xip"))
    assert not records


def test_rounding_hidden_by_a_factor_still_draws_a_warning(caplog):
    data = survey_vector()
    root = np.random.default_rng(0).normal(size=(len(data), len(data) - 1))
    check_rank(replace(data, covariance=1.1e-12 * (root @ root.T + 1e-7 * np.eye(len(data)))))
    assert "nearly singular" in caplog.text


@pytest.mark.parametrize("name", ["xi.txt", "xi.fits", "xi.sacc"])
def test_second_reading_is_quiet(tmp_path, name):
    path = write_data(tmp_path / name, stretched(40))[0]
    with logged() as records:
        read_data(path)
        said = [record.getMessage() for record in records]
        read_data(path, quiet=True)
    assert len(records) == len(set(said)) == len(said) > 0
    assert any("arcmin is assumed" in line for line in said) == (name == "xi.sacc")
