"""The files of Euclid, OneCovariance and MontePython, and TreeCorr's correlations of lenses."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import treecorr
from astropy.io import fits
from astropy.table import Table
from format_samples import EDGES, assert_same, save_rows, survey_vector, warnings_in

from cobaya_xicopula import DataVector, InputError
from cobaya_xicopula._formats import read_data, read_footprint, read_nz, read_spectra, write_data
from cobaya_xicopula._survey import Cosebi

THREE = ["xip", "xim", "gammat", "wtheta"]
PAIRS = [(1, 1), (1, 2), (2, 2)]
XI = survey_vector()
THETA = XI.position[:5]
# [statistic, pair, angle]
VALUES = XI.values.reshape(2, 3, 5)
BY_PAIR = np.arange(30).reshape(2, 3, 5).swapaxes(0, 1).ravel()


def save_tables(path, tables, keywords=(), **primary):
    hdus = [fits.PrimaryHDU(header=fits.Header(primary))]
    for name, columns in tables.items():
        hdus.append(fits.table_to_hdu(Table(columns, meta={"EXTNAME": name})))
        hdus[-1].header.update(keywords)
    fits.HDUList(hdus).writeto(path)
    return path


def filled(blank):
    root = 1e-6 * np.random.default_rng(1).normal(size=(len(blank), 2 * len(blank)))
    return replace(blank, values=1e-5 + root[:, 0], covariance=root @ root.T)


@pytest.mark.parametrize("limits", [(2.5, 250), (1, 400)])
def test_euclid_correlations_whether_or_not_the_header_fits(tmp_path, limits):
    weight = np.array([0.0, 1, 2, 3, 4])
    tables = {
        f"SHEARSHEAR2D_{i}_{j}": {"THETA": THETA, "XI_P": plus, "XI_M": minus, "WEIGHT": weight}
        for (i, j), plus, minus in zip(PAIRS, *VALUES, strict=True)
    }
    header = {"THMIN": limits[0], "THMAX": limits[1], "THUNIT": "arcmin", "BINSCALE": "LOG"}
    shear = save_tables(tmp_path / "shear.fits", tables, **header)
    expected = replace(XI, values=np.where(weight > 0, VALUES, np.nan).ravel())
    assert_same(read_data(shear), expected, rtol=1e-9, covariance=False)
    tables = {
        "POSSHEAR2D_2_1": {"THETA": THETA, "GAMMA_T": 1e-3 / THETA, "GAMMA_X": 0 * THETA},
        "POSPOS2D_2_2": {"THETA": THETA, "WTHETA": 1 / THETA},
    }
    lenses = save_tables(tmp_path / "lenses.fits", tables, **header)
    found = read_data([lenses, shear], statistics=THREE)
    assert found.label(30).startswith("gammat 2-1")
    np.testing.assert_allclose(found.values[30:], np.r_[1e-3 / THETA, 1 / THETA])


def test_euclid_cosebis(tmp_path):
    columns = {"MODE": [1, 2], "BB": [3e-11, 4e-11], "EE": [1e-10, 2e-10]}
    path = save_tables(tmp_path / "a.fits", {"SHEARSHEAR2D_COSEBI_1_2": columns}, THMIN=1, THMAX=90)
    found = read_data(path)
    assert found.values.tolist() == columns["EE"]
    assert list(found.filters) == [Cosebi(1, 1, 90), Cosebi(2, 1, 90)]


def test_euclid_spectra_with_their_mixing_matrices_and_covariance(tmp_path):
    rng, ell = np.random.default_rng(0), np.arange(12)
    binning = np.array([(ell >= 2) & (ell < 6), (ell >= 6) & (ell < 10)]) * (2 * ell + 1.0)
    bands = {"LOWER": [2, 6], "UPPER": [6, 10], "WEIGHT": binning.sum(axis=1)}
    binning /= bands["WEIGHT"][:, None]
    bands["ELL"] = binning @ ell
    spectra, mixing = 1e-9 * rng.random((2, 2, 2)), rng.random((12, 3, 12))
    tables = {"SHE-SHE-1-2": {"ARRAY": spectra, **bands}}
    path = save_tables(tmp_path / "cl.fits", tables, {"HIERARCH META FSKY_1": 0.05})
    with pytest.raises(InputError, match=r"5.0% of the sky.*Set mixing_matrices"):
        read_data(path)
    np.testing.assert_allclose(
        read_data(path, mixing_matrices=False).filters[1].weights, binning[1, :10]
    )
    each = {"ARRAY": mixing, "ELL": ell, "LOWER": ell, "UPPER": ell + 1, "WEIGHT": np.ones(12)}
    matrices = save_tables(tmp_path / "mixing.fits", {"SHE-SHE-1-2": each})
    blocks = 1e-20 * rng.random((2,) * 6)
    blocks[:, :, 0, 0, 0, 0] = block = [[2e-20, 1e-20], [1e-20, 3e-20]]
    tables = {
        "SHE-SHE-SHE-SHE-1-2-1-2": {"ARRAY": blocks, "ELL": np.c_[bands["ELL"], bands["ELL"]]}
    }
    covariance = save_tables(tmp_path / "cov.fits", tables, {"ELLAXIS": "(4, 5)"})
    found = read_data(path, mixing_matrices=matrices, covariance_file=covariance)
    np.testing.assert_array_equal(found.values, spectra[:, 0, 0])
    np.testing.assert_array_equal(found.covariance, block)
    np.testing.assert_allclose([f.weights for f in found.filters], binning @ mixing[:, 0])
    np.testing.assert_allclose([f.b_weights for f in found.filters], binning @ mixing[:, 1])
    with pytest.raises(InputError, match="It holds mixing matrices"):
        read_data(matrices)


def test_euclid_nz_has_a_row_for_each_bin(tmp_path):
    z, centres = np.arange(0.001, 6, 0.002), np.array([0.9, 0.5])
    columns = {"BIN_ID": [2, 1], "MEAN_REDSHIFT": centres}
    columns["N_Z"] = np.exp(-(((z - centres[:, None]) / 0.1) ** 2))
    found = read_nz(save_tables(tmp_path / "nz.fits", {"BIN_INFO": columns}))
    np.testing.assert_allclose([each.mean for each in found], [0.5, 0.9], atol=1e-6)
    with pytest.raises(InputError, match=r"BIN_ID are \[2, 4\]"):
        read_nz(save_tables(tmp_path / "gap.fits", {"BIN_INFO": columns | {"BIN_ID": [2, 4]}}))
    np.save(tmp_path / "nz.npy", Table(columns).as_array())
    with pytest.raises(InputError, match="'bin_id', which is no redshift"):
        read_nz(tmp_path / "nz.npy")


def test_euclid_visibility_mask(tmp_path):
    columns = {"PIXEL": np.arange(64, 192), "WEIGHT": np.full(128, 0.5)}
    keywords = {"PIXTYPE": "HEALPIX", "ORDERING": "NESTED", "NSIDE": 8}
    footprint = read_footprint(save_tables(tmp_path / "a.fits", {"MASK": columns}, keywords))
    assert footprint.area_deg2 == pytest.approx(41252.96 / 12)


@pytest.mark.parametrize(("first_row", "warns"), [(0.05, True), (0, False)])
def test_galaxies_at_redshift_zero_draw_a_warning(tmp_path, caplog, first_row, warns):
    z = np.arange(30) * 0.05
    path = save_rows(tmp_path / "nz.txt", np.c_[z, np.r_[first_row, np.hanning(31)[2:]]])
    read_nz(path, z_column="start")
    read_nz(path, z_column="centre")
    assert not warnings_in(caplog)
    read_nz(path, kind="lens")
    assert any("lens_nz_z_column: start" in text for text in warnings_in(caplog)) == warns


def one_covariance_list(path, data):
    names = {"wtheta": "gg", "gammat": "gm", "xip": "xip", "xim": "xim", "cosebis": "Emm"}
    rank, rows = [list(names).index(name) for name in data.statistic], []
    for a, b in itertools.product(range(len(data)), repeat=2):
        if rank[a] <= rank[b]:
            block = names[data.statistic[a]] + names[data.statistic[b]]
            i, j = (b, a) if block in ("gmxip", "gmxim") else (a, b)
            scales = (f"{data.position[k]:.2e}" for k in (i, j))
            bins = data.bin1[i], data.bin2[i], data.bin1[j], data.bin2[j]
            rows.append([block, *scales, 1, 1, *bins, data.covariance[a, b], 1, 2, 3, 4, 5])
    header = "#obs x1 x2 s1 s2 tomoi tomoj tomok tomol cov covg sva covg mix covg sn covng covssc\n"
    return save_rows(path, [*rows, ["BmmBmm", *rows[0][1:]]], header)


def test_one_covariance_list_and_matrix(tmp_path):
    data = filled(DataVector.blank([1, 2], EDGES[:3], THREE, lens_bins=[1, 2]))
    path = write_data(tmp_path / "a.txt", data)[0]
    listed = one_covariance_list(tmp_path / "list.dat", data)
    # Its matrix starts with w(θ), of all pairs of lens bins.
    rows = np.r_[14:26, 6:14, 0, 1, 4, 5]
    matrix = 1e-12 * np.eye(26)
    matrix[np.ix_(rows, rows)] = data.covariance
    header = (
        "Covariance matrix with the diagonals in the order: gggg gmgm xipxip ximxim with 2 "
        "tomographic clustering bins and 2 tomographic lensing bins"
    )
    np.savetxt(tmp_path / "matrix.mat", matrix, header=header)
    for file, names in itertools.product((listed, tmp_path / "matrix.mat"), (THREE, THREE[:2])):
        found = read_data(path, statistics=names, covariance_file=file)
        assert_same(found, data.subset(np.isin(data.statistic, names)), rtol=1e-12)


def test_one_covariance_list_of_cosebis_names_the_point_that_it_lacks(tmp_path):
    data = filled(
        DataVector.blank([1], (), ["cosebis"], filters=[Cosebi(n, 2, 90) for n in (1, 2)])
    )
    path = write_data(tmp_path / "a.txt", data)[0]
    assert_same(read_data(path, covariance_file=one_covariance_list(tmp_path / "c", data)), data)
    fewer = one_covariance_list(tmp_path / "c", data.subset(data.position == 1))
    with pytest.raises(InputError, match="no entry for the data point cosebis 1-1 at mode 2"):
        read_data(path, covariance_file=fewer)


def test_one_covariance_spectra(tmp_path):
    cl = 1e-9 * np.array([[1, 1.2], [1.2, 2]]) / np.array([1, 2, 4])[:, None, None]
    rows = [(10 ** (k + 1), i + 1, j + 1, cl[k, i, j]) for k, i, j in np.ndindex(cl.shape)]
    ell, found = read_spectra(
        save_rows(tmp_path / "cl", rows, "#ell tomo_i tomo_j Cell_kappakappa\n")
    )
    assert ell.tolist() == [10, 100, 1000]
    np.testing.assert_array_equal(found, cl)


@pytest.mark.parametrize("terms", [2, 3])
def test_kv450_files_for_each_pair_with_their_list(tmp_path, terms):
    for (i, j), plus, minus in zip(PAIRS, *VALUES, strict=True):
        save_rows(tmp_path / f"KV450_xi_pm_tomo_{i}_{j}_logbin_mcor.dat", np.c_[THETA, plus, minus])
    labels = np.c_[XI.bin1, XI.bin2, XI.statistic == "xim", 1.05 * XI.position]
    rows = [
        [*labels[a], *labels[b], *[XI.covariance[a, b] / terms] * terms]
        for a, b in itertools.combinations_with_replacement(BY_PAIR, 2)
    ]
    found = read_data(tmp_path / "KV450*", covariance_file=save_rows(tmp_path / "list.txt", rows))
    assert_same(found, XI, rtol=1e-9)


@pytest.mark.parametrize("layout", ["numbered rows", "rows without a header", "a column a pair"])
def test_montepython_tables_with_their_covariance(tmp_path, caplog, layout):
    columns = np.c_[XI.position, XI.values, 1 + (XI.statistic == "xim"), XI.bin1, XI.bin2]
    rows = np.c_[1:31, columns[BY_PAIR]]
    header = "#  i    theta(i)'   xi_p/m(i)  (p=1, m=2)  itomo   jtomo\n" * ("numbered" in layout)
    if "column" in layout:
        rows = np.vstack([np.c_[THETA, values.T] for values in VALUES])
    np.savetxt(tmp_path / "cov.dat", XI.covariance[np.ix_(BY_PAIR, BY_PAIR)])
    path = save_rows(tmp_path / "xi.dat", rows, header)
    assert_same(read_data(path, covariance_file=tmp_path / "cov.dat"), XI, rtol=1e-9)
    assert not warnings_in(caplog)


@pytest.fixture(scope="module")
def measured():
    """TreeCorr's GG, two NG and an NN correlation, with the counts of randoms for the last."""
    rng = np.random.default_rng(0)

    def catalogue(**shear):
        x, y = rng.uniform(0, 100, (2, 400))
        centres = np.array([[25.0, 25], [25, 75], [75, 25], [75, 75]])
        return treecorr.Catalog(x=x, y=y, patch_centers=centres, **shear)

    def correlation(kind, *catalogues, nbins=4):
        result = kind(min_sep=5, max_sep=80, nbins=nbins, bin_slop=0, var_method="jackknife")
        result.process(*catalogues, num_threads=1)
        return result

    sources = catalogue(g1=rng.normal(0, 0.1, 400), g2=rng.normal(0, 0.1, 400))
    lenses, other, randoms = catalogue(), catalogue(), catalogue()
    gg = correlation(treecorr.GGCorrelation, sources)
    ng = [correlation(treecorr.NGCorrelation, each, sources) for each in (lenses, other)]
    nn, rr = (correlation(treecorr.NNCorrelation, each) for each in (lenses, randoms))
    nn.calculateXi(rr=rr)
    return gg, ng, nn, rr


@pytest.mark.parametrize("suffix", ["txt", "fits"])
def test_treecorr_correlations_of_lenses(tmp_path, measured, suffix):
    if suffix == "fits":
        pytest.importorskip("fitsio", reason="TreeCorr writes FITS with fitsio")
    gg, ng, nn, rr = measured
    names = [str(tmp_path / f"{n}.{suffix}") for n in ("nn_1", "ng_s1_l2", "gg_1_1", "ng_s1_l1")]
    nn.write(names[0], rr=rr, precision=12)
    for name, result in zip(names[1:], (ng[1], gg, ng[0]), strict=True):
        result.write(name, precision=12)
    joint = treecorr.estimate_multi_cov([nn, ng[1], gg, ng[0]], "jackknife")
    np.save(tmp_path / "cov.npy", joint)
    mapping = {
        "wtheta": {"1-1": names[0]},
        "gammat 2-1": names[1],
        "1-1": names[2],
        "ng 1 1": names[3],
    }
    order = np.r_[8:20, 4:8, :4]
    for data in (names, mapping):
        found = read_data(data, statistics=THREE, covariance_file=tmp_path / "cov.npy")
        np.testing.assert_allclose(found.values, np.r_[gg.xip, gg.xim, ng[0].xi, ng[1].xi, nn.xi])
        np.testing.assert_allclose(found.covariance, joint[np.ix_(order, order)])
        np.testing.assert_allclose(found.stated_arcmin[-4:], nn.meanr)
        assert read_data(data).statistics == ("xip", "xim")
    wide = read_data(names[0], theta_edges_arcmin=[5, 80])
    assert wide.values == pytest.approx(np.average(nn.xi, weights=rr.weight))


def test_treecorr_counts_without_randoms_are_refused(tmp_path, measured):
    measured[-1].write(str(tmp_path / "nn.txt"))
    with pytest.raises(InputError, match="counts of pairs, but no w"):
        read_data(tmp_path / "nn.txt")


def test_euclids_own_examples(shared):
    folder = shared / "surveys/statistics/euclid"
    stated = fits.getdata(folder / "nz.fits")["MEAN_REDSHIFT"]
    np.testing.assert_allclose([nz.mean for nz in read_nz(folder / "nz.fits")], stated, atol=1e-3)
    found = read_data(folder / "xipm.fits")
    np.testing.assert_array_equal(
        found.values[25:50], fits.getdata(folder / "xipm.fits", 2)["XI_P"]
    )
    found = read_data(
        folder / "cl_lmax150.fits.gz", mixing_matrices=folder / "mixing_lmax150.fits.gz"
    )
    window = found.filters[50]
    assert np.sum(window.weights + window.b_weights) == pytest.approx(0.0518, rel=0.1)
