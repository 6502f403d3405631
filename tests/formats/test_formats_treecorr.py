"""Tables written by TreeCorr itself."""

import numpy as np
import pytest
import treecorr
from astropy.table import Table

from cobaya_xicopula import InputError
from cobaya_xicopula._formats import read_data

EDGES = np.geomspace(3, 120, 5)


def correlate(n_bins, patches=1, **binning):
    rng = np.random.default_rng(0)
    ra, dec, weight = rng.uniform(0, 2, (3, 400))
    g1, g2 = rng.normal(0, 0.3, (2, 400))
    catalogue = treecorr.Catalog(
        ra=ra, dec=dec, g1=g1, g2=g2, w=weight, ra_units="deg", dec_units="deg",
        patch=np.arange(400) % patches,
    )  # fmt: skip
    binning = binning or {"min_sep": 0.05, "max_sep": 2, "sep_units": "deg"}
    gg = treecorr.GGCorrelation(nbins=n_bins, brute=True, num_threads=1, **binning)
    gg.process(catalogue)
    return gg


def write(gg, path, **options):
    gg.write(str(path), file_type="ASCII", precision=10, **options)
    return path


def assert_holds(data, gg, edges):
    np.testing.assert_allclose(data.values, np.r_[gg.xip, gg.xim], rtol=1e-6)
    np.testing.assert_allclose(data.theta_min_arcmin, np.tile(edges[:-1], 2))
    np.testing.assert_allclose(data.theta_max_arcmin, np.tile(edges[1:], 2))


@pytest.fixture(scope="module")
def wide():
    return correlate(4)


@pytest.mark.parametrize(
    ("binning", "edges"),
    [
        ({}, EDGES),
        ({"min_sep": 1e-3, "max_sep": 0.016}, np.degrees(np.geomspace(1e-3, 0.016, 5)) * 60),
        (
            {"min_sep": 7, "max_sep": 99, "sep_units": "arcmin", "bin_type": "Linear"},
            np.linspace(7, 99, 5),
        ),
    ],
    ids=["degrees", "radians by default", "linear"],
)
def test_text_gives_its_own_bins_and_unit(tmp_path, binning, edges):
    gg = correlate(4, **binning)
    assert_holds(read_data(write(gg, tmp_path / "gg.out")), gg, edges)


def test_results_by_patch_are_passed_over(tmp_path):
    gg = correlate(4, patches=3)
    path = write(gg, tmp_path / "gg.out", write_patch_results=True, write_cov=True)
    assert_holds(read_data(path), gg, EDGES)


def test_fits_table(tmp_path, wide):
    # TreeCorr needs fitsio to write this layout.
    columns = {"r_nom": wide.rnom, "xip": wide.xip, "xim": wide.xim, "weight": wide.weight}
    settings = {"MIN_SEP": 0.05, "MAX_SEP": 2.0, "HIERARCH SEP_UNITS": "deg", "COORDS": "spherical"}
    Table(columns, meta=settings).write(tmp_path / "gg.fits")
    assert_holds(read_data(tmp_path / "gg.fits"), wide, EDGES)


def test_table_without_settings_takes_the_unit_from_the_option(tmp_path, wide):
    path = write(wide, tmp_path / "gg.out")
    path.write_text(path.read_text().split("\n", 1)[1])
    assert_holds(read_data(path, theta_unit="deg"), wide, EDGES)


def test_fine_bins_rebin_to_the_wide_measurement(tmp_path, wide):
    fine = correlate(2000)
    assert np.any(fine.weight == 0)
    path = write(fine, tmp_path / "gg.out")
    assert_holds(read_data(path, theta_edges_arcmin=EDGES), wide, EDGES)
    assert np.isnan(read_data(path).values).sum() == 2 * np.sum(fine.weight == 0)


def test_edges_that_cut_through_bins_move_to_those_measured(tmp_path, wide, caplog):
    path = write(correlate(8), tmp_path / "gg.out")
    assert_holds(read_data(path, theta_edges_arcmin=[3, 8, 18, 50, 120]), wide, EDGES)
    assert "cuts through" in caplog.text


@pytest.mark.parametrize("edges", [[0.5, 19, 120], [3, 19, 400], np.geomspace(3, 120, 9)])
def test_edges_beyond_or_finer_than_the_table_are_refused(tmp_path, wide, edges):
    with pytest.raises(InputError, match="do not fill every bin"):
        read_data(write(wide, tmp_path / "gg.out"), theta_edges_arcmin=edges)


def numbered_tables(folder, names):
    """One small table a name, whose values are its place in the list."""
    for place, name in enumerate(names):
        rows = "".join(f"{r} {place} {place} 1\n" for r in (2.0, 8.0, 32.0))
        (folder / name).write_text("# r_nom xip xim weight\n" + rows)
    return [folder / name for name in names]


def pairs_by_place(data):
    found = dict(zip(data.values, zip(data.bin1, data.bin2, strict=True), strict=True))
    return " ".join(f"{i}-{j}" for _, (i, j) in sorted(found.items()))


@pytest.mark.parametrize(
    ("names", "pairs"),
    [
        ("K1000_Bin10_Bin2.txt K1000_Bin2_Bin2.txt K1000_Bin10_Bin10.txt", "2-10 2-2 10-10"),
        ("xi_bin4_bin4_v2.txt xi_bin4_bin5_v2.txt", "4-4 4-5"),
        ("gg_1_1.txt gg_0_1.txt gg_0_0.txt", "2-2 1-2 1-1"),
        ("xi_33.txt xi_11.txt xi_22.txt", "3-3 1-1 2-2"),
        ("gg_3_4.txt", "3-4"),
        ("y3_v2.txt", "1-1"),
        ("low.txt cross.txt high.txt", "1-1 1-2 2-2"),
    ],
)
def test_pairs_come_from_the_names_or_the_order(tmp_path, names, pairs):
    paths = numbered_tables(tmp_path, names.split())
    assert pairs_by_place(read_data(paths)) == pairs
    if "low" not in names:
        assert pairs_by_place(read_data(f"{tmp_path}/*.txt")) == pairs


@pytest.mark.parametrize(
    "names", ["xi_01 xi_02 xi_03", "xi_12 xi_13 xi_23", "xi_1 xi_2 xi_3", "a b"]
)
def test_unclear_names_need_a_mapping(tmp_path, names):
    paths = numbered_tables(tmp_path, names.split())
    with pytest.raises(InputError, match="Say which is which"):
        read_data(paths)
    assert pairs_by_place(read_data({"5-3": paths[0], "3 3": paths[1]})) == "3-5 3-3"


def test_pair_in_both_orders_is_refused(tmp_path):
    with pytest.raises(InputError, match="appears twice"):
        read_data(numbered_tables(tmp_path, ["gg_1_2", "gg_2_1"]))


def test_covariance_file_is_in_the_order_of_the_vector(tmp_path):
    paths = numbered_tables(tmp_path, ["gg_2_2", "gg_2_1", "gg_1_1"])
    np.save(tmp_path / "cov.npy", np.diag(np.arange(1.0, 19)))
    data = read_data(paths, covariance_file=tmp_path / "cov.npy")
    np.testing.assert_array_equal(np.diag(data.covariance), np.arange(1, 19))
