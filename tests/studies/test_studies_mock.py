"""Spectra tables and mock data."""

from dataclasses import replace

import numpy as np
import pytest
from cobaya.model import get_model
from study_inputs import CL, EDGES, ELL, NAME, small_input

from cobaya_xicopula import InputError
from cobaya_xicopula._formats import read_data, read_spectra, write_data
from cobaya_xicopula.studies import mock, simulate, spectra
from cobaya_xicopula.studies._mock import completed

pytestmark = pytest.mark.slow


@pytest.fixture
def info(tmp_path):
    return small_input(tmp_path)


def test_spectra_need_neither_the_data_nor_the_table_that_they_will_become(info, tmp_path):
    table = tmp_path / "new.txt"
    changes = {"data": "absent.fits", "covariance": "anchored", "fiducial_spectra": str(table)}
    info["likelihood"][NAME].update(changes, bins=[2])
    info["params"]["gof_chi2"] = None
    spectra(info, table, at={"cl_amplitude": 2}, ell_max=2000)
    ell, cl = read_spectra(table)
    assert (ell[0], ell[-1]) == (2, 2000)
    np.testing.assert_allclose(cl, 2 * CL[0] * ((ell + 10) / 12)[:, None, None] ** -1.2, rtol=1e-4)


def test_spectra_and_mock_of_a_named_survey(info):
    expected = mock(info).values
    for block in (*info["theory"].values(), *info["likelihood"].values()):
        block["survey"] = "north"
    info["params"] = {"north_cl_amplitude": 1.0}
    assert spectra(info)[1][0] == pytest.approx(CL[ELL == 2][0])
    np.testing.assert_allclose(mock(info).values, expected)


@pytest.mark.parametrize("name", ["mock.sacc", "mock.hdf5", "mock.fits", "mock.txt"])
def test_the_mean_is_fitted_exactly_by_the_point_that_made_it(info, tmp_path, name):
    made = mock(info, tmp_path / name, at={"cl_amplitude": 1.5})
    options = {**info["likelihood"][NAME], "data": str(tmp_path / name)}
    if name.endswith("txt"):
        options["covariance_file"] = str(tmp_path / "mock_covariance.txt")
    model = get_model({**info, "likelihood": {NAME: options}})
    model.loglikes([1.5])
    likelihood = model.likelihood[NAME]
    np.testing.assert_allclose(likelihood.data.values, likelihood.distribution().mean, rtol=1e-9)
    np.testing.assert_allclose(likelihood.data.covariance, likelihood.distribution().cov, rtol=1e-9)
    np.testing.assert_allclose(likelihood.data.values, made.values, rtol=1e-12)


@pytest.mark.parametrize("data", [None, "future.fits"])
def test_edges_stand_in_for_a_data_file(info, tmp_path, monkeypatch, data):
    monkeypatch.chdir(tmp_path)
    expected = mock(info)
    info["likelihood"][NAME]["data"] = data
    with pytest.raises(InputError, match="theta_edges_arcmin"):
        mock(info, "future.fits")
    info["likelihood"][NAME].update(theta_edges_arcmin=EDGES.tolist(), statistics=["xip"])
    np.testing.assert_allclose(mock(info, "future.fits").values, expected.values, rtol=1e-9)


def test_an_input_needs_no_parameters(info):
    expected = mock(info).values
    del info["params"]
    info["likelihood"][NAME].update(data=None, theta_edges_arcmin=EDGES.tolist(), statistics="xip")
    np.testing.assert_allclose(mock(info).values, expected, rtol=1e-9)


def test_a_realisation_is_a_simulation_and_says_so(info, caplog):
    drawn = mock(info, draw="maps", seed=3)
    np.testing.assert_array_equal(drawn.values, simulate(info, simulations=1, seed=3).values[0])
    assert "simulated maps of nside 32, with seed 3" in caplog.text
    assert not np.any(drawn.values == mock(info, draw="maps", seed=4).values)


def test_a_realisation_has_the_scatter_of_the_covariance_that_it_carries(info, tmp_path):
    mean, plain = mock(info), mock(info, draw="maps")
    write_data(tmp_path / "xi.fits", replace(mean, covariance=4 * mean.covariance), force=True)
    info["likelihood"][NAME].update(covariance="anchored", fiducial_spectra=tmp_path / "cl.txt")
    anchored = mock(info, draw="maps")
    np.testing.assert_allclose(anchored.covariance, 4 * mean.covariance, rtol=1e-6)
    np.testing.assert_allclose(anchored.values - mean.values, 2 * (plain.values - mean.values))


@pytest.mark.parametrize("correction", ["hartlap", "sellentin_heavens"])
def test_a_mock_carries_the_covariance_of_the_mocks_uncorrected(info, tmp_path, correction):
    options = {"covariance": "data", "covariance_mocks": 12, "mocks_correction": correction}
    info["likelihood"] = {"cobaya_xicopula.XiGaussian": info["likelihood"][NAME] | options}
    np.testing.assert_allclose(mock(info).covariance, read_data(tmp_path / "xi.fits").covariance)


def test_normal_draws_follow_chi_square(info):
    mean = mock(info)
    offsets = [mock(info, draw="gaussian", seed=seed).values - mean.values for seed in range(20)]
    total = sum(offset @ np.linalg.solve(mean.covariance, offset) for offset in offsets)
    assert total == pytest.approx(120, abs=3 * 240**0.5)


def test_points_that_the_maps_do_not_resolve_are_filled_in(info, caplog):
    edges = [20, 60, 600]
    info["likelihood"][NAME].update(data=None, estimator="pairs", theta_edges_arcmin=edges)
    info["likelihood"][NAME].update(statistics=["xip"], disc_area_deg2=5000)
    mean, drawn = mock(info), mock(info, draw="maps", nside=32)
    offset = drawn.values - mean.values
    assert 0.3 < offset @ np.linalg.solve(mean.covariance, offset) < 25
    assert np.all(offset != 0)
    assert "The 3 points that the maps do not resolve" in caplog.text


def test_filling_in_keeps_the_known_points_and_the_whole_covariance():
    scale = np.array([1e-6, 1e-9, 1e-7])
    cov = np.array([[1, 0.6, -0.5], [0.6, 1, 0.1], [-0.5, 0.1, 1]]) * np.outer(scale, scale)
    known, mean = np.array([True, False, True]), 3 * scale
    truths = np.random.default_rng(10**6).multivariate_normal(mean, cov, 3000, method="cholesky")
    draws = np.array([completed(x[known], known, mean, cov, i) for i, x in enumerate(truths)])
    np.testing.assert_allclose(draws[:, known], truths[:, known], rtol=1e-9)
    np.testing.assert_allclose((np.cov(draws.T) - cov) / np.outer(scale, scale), 0, atol=0.08)


def test_nothing_is_overwritten_and_idle_options_are_refused(info, tmp_path):
    before = read_data(tmp_path / "xi.fits").values
    for function in (mock, spectra):
        with pytest.raises(InputError, match="--force"):
            function(info, tmp_path / "xi.fits", at={"cl_amplitude": 2})
    np.testing.assert_array_equal(read_data(tmp_path / "xi.fits").values, before)
    for options in ({"seed": 1}, {"nside": 64}, {"draw": "copula"}):
        with pytest.raises(InputError, match="draw"):
            mock(info, **options)
