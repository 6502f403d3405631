"""The files that KiDS, DES and HSC have published."""

from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits
from format_samples import assert_same, distinct_bins, save_rows, warnings_in
from scipy.linalg import block_diag
from setups import KIDS_EDGES

from cobaya_xicopula._formats import (
    check_rank,
    read_data,
    read_footprint,
    read_nz,
    read_pair_columns,
    read_spectra,
    write_data,
)
from cobaya_xicopula._survey import check_finite, select

pytestmark = pytest.mark.slow

DES_EDGES = np.geomspace(2.5, 250, 21)
DES_Y3 = "des/y3_xipm_with_kids_cosebis.fits"


@pytest.fixture(scope="module")
def surveys(shared):
    return shared / "surveys"


def edges_of(data):
    return np.unique(np.r_[data.theta_min_arcmin, data.theta_max_arcmin])


@pytest.mark.parametrize(
    ("name", "points", "n_bins", "edges", "rtol"),
    [
        ("kids1000/xipm.fits", 270, 5, KIDS_EDGES, 1e-12),
        (DES_Y3, 400, 4, DES_EDGES, 1e-12),
        ("des/y1_3x2pt.sacc.fits", 227, 4, DES_EDGES[2:], 1e-12),
        ("des/y1_3x2pt.sacc.hdf5", 227, 4, DES_EDGES[2:], 1e-12),
        ("hsc/y1.sacc", 170, 4, np.logspace(0.85, 2.25, 15), 3e-3),
    ],
)
def test_published_vector_with_its_covariance_and_nz(surveys, name, points, n_bins, edges, rtol):
    data = read_data(surveys / name)
    check_finite(data)
    assert (len(data), len(data.bins), distinct_bins(data)) == (points, n_bins, len(edges) - 1)
    np.testing.assert_allclose(edges_of(data), edges, rtol=rtol)
    # At small angles the variance falls with the angle, which rows out of place would not do.
    same_pair = np.diff(data.theta_arcmin) > 0
    same_pair &= (np.diff(data.bin2) == 0) & (data.statistic[1:] == data.statistic[:-1])
    same_pair &= data.theta_arcmin[1:] < 30
    assert np.all(np.diff(np.diag(data.covariance))[same_pair] < 0)
    assert np.linalg.eigvalsh(data.covariance)[0] > 0
    means = [np.trapezoid(one.z * one.density, one.z) for one in read_nz(surveys / name)]
    assert len(means) == n_bins
    assert np.all(np.diff(means) > 0.1)


def test_des_y1_is_the_same_in_fits_and_hdf5(surveys):
    assert_same(*(read_data(surveys / f"des/y1_3x2pt.sacc.{form}") for form in ("fits", "hdf5")))


def test_kids_has_the_chi2_of_the_collaborations_theory(surveys):
    data, theory = (
        select(read_data(surveys / "kids1000" / name), xim_range_arcmin=[4, 300])
        for name in ("xipm.fits", "kcap_xi.txt")
    )
    residual = data.values - theory.values
    assert len(data) == 225
    assert residual @ np.linalg.solve(data.covariance, residual) == pytest.approx(273.1, abs=0.3)


def test_kids_nz_from_bin_starts_is_that_of_the_fits_file(surveys):
    text, table = (read_nz(surveys / "kids1000" / name) for name in ("nz/*.asc", "xipm.fits"))
    for found, expected in zip(text, table, strict=True):
        np.testing.assert_allclose(np.interp(expected.z, found.z, found.density), expected.density)


def test_kids_fine_bins_rebin_to_the_published_vector(surveys):
    raw = read_data(surveys / "kids1000/treecorr/*.ascii", theta_edges_arcmin=KIDS_EDGES)
    published = select(read_data(surveys / "kids1000/xipm.fits"), bins=[4, 5])
    np.testing.assert_allclose(raw.theta_min_arcmin, published.theta_min_arcmin)
    # The published vector is corrected for the multiplicative bias, one factor a pair.
    for pair in (8, 9, 10):
        rows = raw.bin1 + raw.bin2 == pair
        factor = np.median(raw.values[rows] / published.values[rows])
        assert 1 < factor < 1.02
        residual = raw.values[rows] / factor - published.values[rows]
        assert np.all(np.abs(residual) < 0.02 * np.sqrt(np.diag(published.covariance)[rows]))


def test_des_y3_edges_follow_from_its_weighted_means(surveys, tmp_path):
    table = fits.getdata(surveys / DES_Y3, "xip")
    rows = [["xip", *(row[name] for name in ("BIN1", "BIN2", "ANG", "VALUE"))] for row in table]
    found = read_data(save_rows(tmp_path / "xi.txt", rows))
    published = select(read_data(surveys / DES_Y3), statistics=["xip"])
    assert_same(found, published, rtol=1e-12, covariance=False)


@pytest.mark.parametrize("n_bins", [5, 9, 20])
def test_kids_edges_follow_from_its_weighted_means(surveys, tmp_path, n_bins):
    edges, rows = np.geomspace(0.5, 300, n_bins + 1), []
    for i, j in ((4, 4), (4, 5), (5, 5)):
        path = surveys / f"kids1000/treecorr/XI_Bin{i}_Bin{j}.ascii"
        theta, weight = np.loadtxt(path, usecols=(1, 9), unpack=True)
        sums = [np.histogram(theta, edges, weights=weight * theta**power)[0] for power in (1, 0)]
        rows += [["xip", i, j, mean, 1e-6] for mean in sums[0] / sums[1]]
    np.testing.assert_allclose(edges_of(read_data(save_rows(tmp_path / "xi.txt", rows))), edges)


@pytest.mark.parametrize(
    ("name", "area_deg2"),
    [
        ("surveys/kids1000/footprint_n256_nested.fits.gz", 1012),
        ("surveys/des/footprint_n512_partial.fits.gz", 5067),
        ("surveys/des/y1_weights_n32.fits.gz", 1089),
        ("surveys/hsc/pdr1_mask_n2048.hs", 93),
    ],
)
def test_published_mask_has_its_area(shared, name, area_deg2):
    assert round(read_footprint(shared / name, max_nside=128).area_deg2) == area_deg2


@pytest.mark.parametrize("name", ["surveys/kids1000/kcap_cl.txt", "reference/cl_offset.txt"])
def test_spectra_table(shared, name):
    ell, cl = read_spectra(shared / name)
    rows = np.column_stack([ell, cl[:, *np.triu_indices(5)]])
    np.testing.assert_array_equal(rows, np.loadtxt(shared / name))


def test_hsc_y3_has_the_edges_of_its_published_cuts(surveys, caplog):
    edges = edges_of(read_data(surveys / "hsc/y3/xipm.fits"))
    np.testing.assert_allclose(edges[[3, 8, 10, 15]], [7.13, 31.28, 56.52, 247.75], atol=0.011)
    assert (len(edges), warnings_in(caplog)) == (16, [])


@pytest.mark.parametrize(
    "name", ["kids1000/xipm.fits", "kids1000/xipm_final.fits", DES_Y3, "hsc/y1.sacc"]
)
def test_published_file_draws_no_warning_but_its_matrix_in_another_order_does(
    surveys, tmp_path, caplog, name
):
    check_rank(data := read_data(surveys / name))
    assert not warnings_in(caplog)
    order = np.lexsort([data.statistic == "xim", data.bin2, data.bin1])
    xi, cov = write_data(tmp_path / "xi.txt", data)
    np.savetxt(cov, data.covariance[np.ix_(order, order)], "%.6e")
    read_data(xi, covariance_file=cov)
    assert "pair by pair" in warnings_in(caplog)[0]


def test_des_y3_vector_of_cosmolike_is_close_to_the_later_measurement(surveys):
    found = read_data(surveys / "des/y3_published_vector.txt", theta_edges_arcmin=DES_EDGES)
    later = read_data(surveys / DES_Y3)
    assert_same(replace(found, values=later.values), later, rtol=1e-12, covariance=False)
    assert np.std((found.values - later.values) / np.sqrt(later.covariance.diagonal())) < 0.7


@pytest.mark.parametrize("by_pair", [False, True])
def test_order_of_the_kids_covariance_follows_from_treecorrs_errors(surveys, tmp_path, by_pair):
    published = select(read_data(surveys / "kids1000/xipm_final.fits"), bins=[4, 5])
    order = np.argsort(by_pair * (published.bin1 + published.bin2), kind="stable")
    np.save(tmp_path / "cov.npy", published.covariance[np.ix_(order, order)])
    found = read_data(
        surveys / "kids1000/treecorr/*.ascii",
        theta_edges_arcmin=KIDS_EDGES,
        covariance_file=tmp_path / "cov.npy",
    )
    np.testing.assert_array_equal(found.covariance, published.covariance)


def test_des_y3_file_with_its_other_statistics(surveys, tmp_path):
    """The layout of the 3×2pt release, which is too large to keep, around the same ξ±."""
    expected = read_data(surveys / DES_Y3)
    with fits.open(surveys / DES_Y3) as hdus:
        parts = [hdus[name].copy() for name in ("xip", "xim", "xip", "xip", *2 * ["nz_source_des"])]
    names = ["xip", "xim", "gammat", "wtheta", "nz_source", "nz_lens"]
    for hdu, name in zip(parts, names, strict=True):
        hdu.name = name
    parts[2].header.update(QUANT1="GPR", KERNEL_1="nz_lens")
    parts[3].header.update(QUANT1="GPR", QUANT2="GPR", KERNEL_1="nz_lens", KERNEL_2="nz_lens")
    parts[5].data["BIN1"] = parts[5].data["BIN4"]
    image = fits.ImageHDU(block_diag(expected.covariance, np.eye(400)), name="COVMAT")
    for number, name in enumerate(names[:4]):
        image.header.update({f"STRT_{number}": 200 * number, f"NAME_{number}": name})
    fits.HDUList([fits.PrimaryHDU(), image, *parts]).writeto(path := tmp_path / "2pt.fits")
    assert_same(read_data(path), expected)
    np.testing.assert_array_equal(read_nz(path)[0].density, read_nz(surveys / DES_Y3)[0].density)
    np.testing.assert_array_equal(read_pair_columns(path)["npairs"][:200], parts[0].data["NPAIRS"])
