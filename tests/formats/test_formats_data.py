"""Data vectors in every format: round trips, the order of rows, units and covariance files."""

import gzip

import numpy as np
import pytest
from astropy.io import fits
from format_samples import EDGES, assert_same, save_rows, text_rows, vector, warnings_in
from hypothesis import given, settings
from hypothesis import strategies as st

from cobaya_xicopula import InputError
from cobaya_xicopula._formats import atomic_output, read_data, read_nz, write_data
from cobaya_xicopula._survey import RedshiftDistribution

pytestmark = pytest.mark.slow

NAMES = ["xi.txt", "xi.txt.gz", "xi.fits", "xi.fits.gz", "xi.sacc", "xi.hdf5"]


@pytest.fixture
def plain(tmp_path):
    return save_rows(tmp_path / "xi.txt", text_rows(vector()))


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=6)
@given(n_bins=st.integers(1, 4), seed=st.integers(0, 999), with_nz=st.booleans())
def test_ragged_vector_survives_a_round_trip(tmp_path_factory, name, n_bins, seed, with_nz):
    rng = np.random.default_rng(seed)
    whole = vector(n_bins, np.cumsum(rng.uniform(1, 30, 4)), seed)
    keep = (rng.random(len(whole)) < 0.7) & (whole.bin1 >= rng.integers(1, n_bins + 1))
    keep[-1] = True
    data = whole.subset(keep)
    z = np.linspace(0, 2, 9)
    nz = [RedshiftDistribution(z, rng.random(9)) for _ in range(n_bins)] if with_nz else None
    paths = write_data(tmp_path_factory.mktemp("trip") / name, data, nz=nz)
    assert_same(read_data(paths[0], covariance_file=paths[1] if "txt" in name else None), data)
    if with_nz:
        for found, expected in zip(read_nz(paths[-1]), nz, strict=True):
            np.testing.assert_allclose([found.z, found.density], [z, expected.density], rtol=1e-12)


@pytest.mark.parametrize("name", ["xi.fits", "xi.sacc"])
def test_eleven_bins_keep_their_order(tmp_path, name):
    data = vector(11, EDGES[:2])
    assert_same(read_data(write_data(tmp_path / name, data)[0]), data)


def test_shuffled_rows_and_swapped_pairs_of_eleven_bins(tmp_path):
    data = vector(11, EDGES[:3])
    order = np.random.default_rng(1).permutation(len(data))
    rows = np.array(text_rows(data))[order]
    rows[::2, [1, 2]] = rows[::2, [2, 1]]
    np.save(tmp_path / "cov.npy", data.covariance[np.ix_(order, order)])
    found = read_data(save_rows(tmp_path / "xi.txt", rows), covariance_file=tmp_path / "cov.npy")
    assert_same(found, data)
    assert found.bin2[:22:2].tolist() == list(range(1, 12))


def test_pair_in_both_orders_is_refused(tmp_path):
    path = save_rows(tmp_path / "xi.txt", [["xip", 1, 2, 5, 9, 1e-6], ["xip", 2, 1, 5, 9, 2e-6]])
    with pytest.raises(InputError, match=r"xi\.txt: .*xip 1-2 .* appears twice"):
        read_data(path)


@pytest.mark.parametrize(
    ("names", "size", "option"),
    [
        ("theta_min_deg theta_max_deg", 60, None),
        ("theta_min [rad] theta_max [rad]", 10800 / np.pi, None),
        ("theta_min/arcsec theta_max", 1 / 60, None),
        ("theta_min theta_max", 60, "deg"),
        ("theta_min theta_max", 1, None),
    ],
)
def test_units_are_honoured(tmp_path, names, size, option):
    rows = [[*r[:3], float(r[3]) / size, float(r[4]) / size, r[5]] for r in text_rows(vector())]
    path = save_rows(tmp_path / "xi.txt", rows, f"# 1000 deg2\n# statistic i j {names} value\n")
    assert_same(read_data(path, theta_unit=option), vector(), rtol=1e-14, covariance=False)


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("statistic i j theta_min_deg theta_max_deg value", {"theta_unit": "rad"}, "in deg, but"),
        ("statistic i j theta_min[Mpc] theta_max[Mpc] value", {}, "unknown unit 'mpc'"),
        ("all angles are in degrees", {}, "mentions 'degrees'.*theta_unit"),
        ("statistic i j theta_min_deg theta_max_deg value by me", {}, "mentions 'deg'"),
        ("", {"theta_unit": "feet"}, "theta_unit is 'feet'"),
        ("", {"theta_edges_arcmin": [2.5, 25, 250]}, "has its own edges"),
        ("", {"theta_edges_arcmin": [9, 5]}, "theta_edges_arcmin is"),
    ],
)
def test_doubtful_angles_are_refused(tmp_path, header, options, message):
    path = save_rows(tmp_path / "xi.txt", text_rows(vector()), f"# {header}\n")
    with pytest.raises(InputError, match=message):
        read_data(path, **options)


def test_columns_are_found_by_name(tmp_path):
    rows = [[*row[::-1], "checked"] for row in text_rows(vector())]
    path = save_rows(tmp_path / "xi.txt", rows, "Xi Theta_Max Theta_Min BIN2 BIN1 Type Remark\n")
    assert_same(read_data(path, theta_edges_arcmin=EDGES), vector(), covariance=False)


@pytest.mark.parametrize(
    "save",
    [np.save, np.savetxt, lambda stream, matrix: fits.PrimaryHDU(matrix.copy()).writeto(stream)],
    ids=["npy", "text", "fits"],
)
def test_covariance_file_in_each_form(plain, save):
    with plain.with_name("cov").open("wb") as stream:
        save(stream, vector().covariance)
    assert_same(read_data(plain, covariance_file=stream.name), vector())


def read_with(plain, matrix):
    np.save(plain.with_name("cov.npy"), matrix)
    return read_data(plain, covariance_file=plain.with_name("cov.npy")).covariance


@pytest.mark.parametrize(("asymmetry", "logged"), [(1e-5, False), (0.02, False), (0.03, True)])
def test_uneven_halves_are_averaged(plain, caplog, asymmetry, logged):
    covariance = vector().covariance
    tilt = np.zeros_like(covariance)
    tilt[3, 20] = asymmetry / 2 * np.sqrt(covariance[3, 3] * covariance[20, 20])
    np.testing.assert_allclose(read_with(plain, covariance + tilt - tilt.T), covariance, rtol=1e-12)
    assert ["differ by up to 0.03" in line for line in warnings_in(caplog)] == [True] * logged


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (np.tril, "not a triangle"),
        (lambda c: np.diag(np.diag(c)) + 0.02 * np.triu(c), "not a triangle"),
        (np.linalg.cholesky, "Cholesky"),
        (lambda c: np.abs(c)[::-1], "not symmetric"),
        (lambda c: -c, "negative variance"),
        (lambda c: c - 0.9 * np.diag(np.diag(c)), "no covariance can"),
        (lambda c: c[1:, 1:], r"shape \(29, 29\), but the data have 30 points"),
        (np.diag, r"shape \(30,\)"),
    ],
)
def test_matrix_that_is_no_covariance_is_refused(plain, spoil, message):
    with pytest.raises(InputError, match=rf"cov\.npy: .*{message}"):
        read_with(plain, spoil(vector().covariance))


@pytest.mark.parametrize("filler", [0, np.nan])
def test_point_without_variance_waits_for_the_cuts(plain, filler):
    matrix = vector().covariance.copy()
    matrix[4] = matrix[:, 4] = filler
    np.testing.assert_array_equal(read_with(plain, matrix), matrix)


@pytest.mark.parametrize("name", NAMES[1:])
def test_truncated_file_is_named(tmp_path, name):
    path = write_data(tmp_path / name, vector())[0]
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3 + 7])
    with pytest.raises(InputError, match=f"{name}: .*truncated"):
        read_data(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "does not exist"),
        (b"", "is empty"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (bytes(range(256)), "binary file"),
        (gzip.compress(b"<html>Not found</html>"), "no rows of numbers"),
        (b"xip 0 1 5 9 1e-6\n", "Count source bins from 1"),
        (b"xip 1.5 2 5 9 1e-6\n", "source bin 1.5"),
        (b"1.5 2.5 3.5\n", "3 columns are neither"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_file_that_holds_no_data_is_named(tmp_path, content, message):
    if content is not None:
        (tmp_path / "xi.dat").write_bytes(content)
    with pytest.raises(InputError, match=rf"xi\.dat.*{message}"):
        read_data(tmp_path / "xi.dat")


def test_nothing_is_written_if_one_file_is_in_the_way(tmp_path):
    mine = tmp_path / "xi_covariance.txt"
    mine.write_text("mine")
    with pytest.raises(InputError, match=r"xi_covariance\.txt exists"):
        write_data(tmp_path / "xi.txt", vector())
    assert (list(tmp_path.iterdir()), mine.read_text()) == ([mine], "mine")
    assert write_data(tmp_path / "xi.txt", vector(), force=True) == (tmp_path / "xi.txt", mine)


def test_interrupted_write_leaves_the_old_file(plain):
    before = plain.read_bytes()
    with pytest.raises(KeyboardInterrupt), atomic_output(plain, force=True) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert (list(plain.parent.iterdir()), plain.read_bytes()) == ([plain], before)
