"""TreeCorr's options for bins, metrics, patches, covariances and file types."""

import numpy as np
import pytest
import treecorr
from format_samples import logged, warnings_in

from cobaya_xicopula import InputError
from cobaya_xicopula._formats import read_data, read_pair_columns

pytestmark = pytest.mark.slow

SUFFIXES = ["txt", "fits", "hdf5"]
BINS = {"min_sep": 60, "max_sep": 600, "nbins": 4, "sep_units": "arcmin"}


def catalogue(count, size_deg=60, seed=0, **more):
    rng = np.random.default_rng(seed)
    ra, dec = rng.uniform(0, size_deg, (2, count))
    g1, g2 = rng.normal(0, 0.2, (2, count))
    place = {"ra": ra, "dec": dec, "ra_units": "deg", "dec_units": "deg"}
    if more.pop("flat", False):
        place = {"x": ra, "y": dec}
    return treecorr.Catalog(g1=g1, g2=g2, patch=np.arange(count) % 12, **place, **more)


def measure(*catalogues, kind=treecorr.GGCorrelation, **settings):
    correlation = kind(brute=True, num_threads=1, cross_patch_weight="simple", **settings)
    correlation.process(*catalogues)
    return correlation


def write(correlation, path, **options):
    correlation.write(str(path), **options)
    return path


def edges_of(data):
    return np.unique(np.r_[data.theta_min_arcmin, data.theta_max_arcmin])


@pytest.mark.parametrize(
    "settings",
    [
        {"min_sep": 5, "max_sep": 60, "nbins": 5, "sep_units": "deg"},
        {"min_sep": 5, "max_sep": 60, "nbins": 5, "sep_units": "degrees", "metric": "Arc"},
        {"min_sep": 0.3, "max_sep": 4, "bin_size": 0.7, "sep_units": "hours"},
        {"min_sep": 0.07, "bin_size": 1.1, "nbins": 2},
        {"max_sep": 1.9e5, "bin_size": 0.9, "nbins": 1, "sep_units": "arcsec"},
        {"min_sep": 0, "bin_size": 13, "nbins": 4, "sep_units": "deg", "bin_type": "Linear"},
        {"max_sep": 1, "bin_size": 0.2, "nbins": 3, "bin_type": "Linear", "metric": "Arc"},
    ],
    ids=lambda settings: " ".join(map(str, settings.values())),
)
def test_edges_hold_the_pairs_that_treecorr_counted(tmp_path, caplog, settings):
    galaxies = catalogue(300)
    unit = np.c_[galaxies.x, galaxies.y, galaxies.z]
    arcs = 60 * np.degrees(np.arccos((unit @ unit.T)[np.triu_indices(len(unit), 1)]))
    gg = measure(galaxies, **settings)
    for suffix in SUFFIXES:
        data = read_data(path := write(gg, tmp_path / f"gg.{suffix}"))
        np.testing.assert_array_equal(np.histogram(arcs, edges_of(data))[0], gg.npairs)
        np.testing.assert_allclose(data.values, np.r_[gg.xip, gg.xim], rtol=1e-4)
        np.testing.assert_allclose(read_pair_columns(path)["npairs"], gg.npairs, rtol=1e-4)
    assert not warnings_in(caplog)


@pytest.mark.parametrize("as_arcs", [False, True])
def test_rebinned_chords_and_their_covariance_are_those_of_wide_bins(tmp_path, caplog, as_arcs):
    settings = {"min_sep": 5, "max_sep": 60, "sep_units": "deg", "var_method": "jackknife"}
    fine, wide = (measure(catalogue(300), nbins=count, **settings) for count in (6, 2))
    chords = np.geomspace(300, 3600, 3)
    arcs = 120 * np.degrees(np.arcsin(np.radians(chords / 120)))
    path = write(fine, tmp_path / "gg.fits", write_cov=True)
    np.save(tmp_path / "cov.npy", fine.cov)
    for file in (None, tmp_path / "cov.npy"):
        data = read_data(path, theta_edges_arcmin=arcs if as_arcs else chords, covariance_file=file)
        np.testing.assert_allclose(edges_of(data), arcs)
        np.testing.assert_allclose(data.values, np.r_[wide.xip, wide.xim])
        # The jackknife also varies the weights of the fine bins.
        np.testing.assert_allclose(data.covariance.diagonal(), wide.cov.diagonal(), rtol=0.05)
    assert not warnings_in(caplog)


@pytest.fixture(scope="module")
def pairs():
    first, second = catalogue(400, 12), catalogue(500, 12, seed=1)
    catalogues = {"1-1": [first], "1-2": [first, second], "2-2": [second]}
    return {key: measure(*both, var_method="jackknife", **BINS) for key, both in catalogues.items()}


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("patches", [False, True])
def test_own_covariance_is_read(tmp_path, pairs, suffix, patches):
    gg = pairs["1-1"]
    path = write(gg, tmp_path / f"gg.{suffix}", write_cov=True, write_patch_results=patches)
    bare = write(gg, tmp_path / "bare.txt")
    for data in (read_data(path), read_data(bare, covariance_file=path)):
        np.testing.assert_allclose(data.values, np.r_[gg.xip, gg.xim], rtol=1e-4)
        np.testing.assert_allclose(data.covariance, gg.cov, rtol=1e-4)


def test_several_files_log_one_line_and_give_no_block_diagonal(tmp_path, pairs):
    files = {key: write(gg, tmp_path / f"{key}.h5", write_cov=True) for key, gg in pairs.items()}
    with logged() as records:
        assert read_data(files).covariance is None
    assert len(records) == 1
    assert "estimate_multi_cov" in records[0].getMessage()


def by_statistic(results):
    return np.concatenate([gg.xip for gg in results] + [gg.xim for gg in results])


@pytest.mark.parametrize("listed", ["1-1 1-2 2-2", "1-1 2-2 1-2"])
@pytest.mark.parametrize("func", [None, by_statistic])
def test_order_of_the_joint_covariance_is_found(tmp_path, caplog, pairs, listed, func):
    def estimate(keys, func):
        return treecorr.estimate_multi_cov([pairs[key] for key in keys], "jackknife", func=func)

    files = {key: write(pairs[key], tmp_path / f"{key}.txt") for key in listed.split()}
    np.savetxt(tmp_path / "cov.txt", estimate(files, func))
    data = read_data(files, covariance_file=tmp_path / "cov.txt")
    np.testing.assert_allclose(data.covariance, estimate(pairs, by_statistic), rtol=1e-9)
    assert not warnings_in(caplog)


def test_shot_variances_come_as_a_vector(tmp_path, pairs):
    files = {key: write(gg, tmp_path / f"{key}.txt") for key, gg in pairs.items()}
    np.savetxt(tmp_path / "cov.txt", treecorr.estimate_multi_cov(list(pairs.values()), "shot"))
    data = read_data(files, covariance_file=tmp_path / "cov.txt", covariance_order="pair")
    expected = np.concatenate(2 * [gg.estimate_cov("shot")[:4] for gg in pairs.values()])
    np.testing.assert_allclose(data.covariance, np.diag(expected))


def test_order_that_the_errors_do_not_settle_draws_a_warning(tmp_path, caplog, pairs):
    files = {key: write(gg, tmp_path / f"{key}.txt") for key, gg in pairs.items()}
    np.save(
        tmp_path / "cov.npy",
        1e-7 * (np.eye(24) + 0.4 ** np.abs(np.subtract(*np.indices((24, 24))))),
    )
    read_data(files, covariance_file=tmp_path / "cov.npy")
    assert "Set covariance_order" in caplog.text


def test_flat_coordinates_without_a_unit_draw_a_warning(tmp_path, caplog):
    gg = measure(catalogue(100, flat=True), min_sep=5, max_sep=40, nbins=3)
    path = write(gg, tmp_path / "gg.txt")
    np.testing.assert_allclose(edges_of(read_data(path, theta_unit="deg")), [300, 600, 1200, 2400])
    assert not warnings_in(caplog)
    read_data(path)
    assert "without sep_units" in caplog.text


def test_what_is_not_shear_by_angle_is_refused(tmp_path):
    bins, ones = {"min_sep": 0.1, "max_sep": 1, "nbins": 3}, np.ones(50)
    cases = {
        "cells of a plane": measure(catalogue(50, flat=True), max_sep=9, nbins=3, bin_type="TwoD"),
        "distances in space": measure(catalogue(50, r=ones), metric="Rperp", **bins),
        "VVCorrelation": measure(
            catalogue(50, v1=ones, v2=ones), kind=treecorr.VVCorrelation, **bins
        ),
    }
    for message, correlation in cases.items():
        with pytest.raises(InputError, match=message):
            read_data(write(correlation, tmp_path / "gg.txt"))
    with pytest.raises(InputError, match="in rad, but theta_unit"):
        read_data(write(measure(catalogue(50), **bins), tmp_path / "gg.txt"), theta_unit="deg")


def test_covariance_with_both_statistics_in_turn_draws_a_warning(tmp_path, caplog, pairs):
    def in_turn(results):
        return np.concatenate([np.c_[gg.xip, gg.xim].ravel() for gg in results])

    files = {key: write(gg, tmp_path / f"{key}.txt") for key, gg in pairs.items()}
    matrix = treecorr.estimate_multi_cov(list(pairs.values()), "jackknife", func=in_turn)
    np.save(tmp_path / "cov.npy", matrix)
    read_data(files, covariance_file=tmp_path / "cov.npy")
    assert len(warnings_in(caplog)) == 1
