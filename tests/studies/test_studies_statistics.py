"""The commands on lenses, COSEBIs, band powers and pseudo-spectra."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from setups import moment_figures, rectangle

from cobaya_xicopula import InputError, studies
from cobaya_xicopula._formats import read_data, write_spectra
from cobaya_xicopula.studies._shared.analysis import Analysis
from cobaya_xicopula.studies._simulate.harmonics import RingGrid

pytestmark = pytest.mark.slow

NAME = "cobaya_xicopula.XiJoint"
ELL = np.unique(np.geomspace(2, 3000, 80).round())
# Two lens bins and one source bin.
SCALES = np.sqrt([6e-3, 3e-3, 4e-7])
CORRELATION = np.array([[1, 0.1, 0.6], [0.1, 1, 0.3], [0.6, 0.3, 1]])
CL = (ELL + 10)[:, None, None] ** -1.2 * np.outer(SCALES, SCALES) * CORRELATION
THREE_BY_TWO = {"statistics": ["xip", "gammat", "wtheta"], "theta_edges_arcmin": [250, 500, 1000]}
ON_MAPS = THREE_BY_TWO | {"estimator": "map"}
COSEBIS = {"cosebis": {"range_arcmin": [300, 2000], "modes": 2}}
BANDS = {"range_arcmin": [150, 1200], "ell_edges": [15, 30, 55, 300], "apodisation": 0.5}
SPECTRA = {"statistics": ["cl_ee", "cl_ge", "cl_gg"], "ell_edges": [10, 30, 55]}
FILTERED = COSEBIS | {
    "statistics": ["cosebis", "bandpowers", "cl_ee"],
    "bandpowers": BANDS | {"ell_edges": [20, 40]},
    "ell_edges": [45, 72],
}


@pytest.fixture
def forecast(tmp_path, monkeypatch):
    """A function from options to an input, whose data `mock` has made from nothing."""
    monkeypatch.chdir(tmp_path)
    write_spectra("cl.txt", ELL, CL, n_lenses=2)
    np.save("sources.npy", rectangle(32, (0, 80), (-10, 30)))
    np.save("lenses.npy", rectangle(32, (20, 90), (-10, 30)))

    def make(ell_edges=None, **options):
        likelihood = {"data": "mock.sacc", "mask": "sources.npy", "ell_exact": 20}
        likelihood |= {"n_eff_per_arcmin2": 0.5, "sigma_e_per_component": 0.28}
        if {"wtheta", "cl_gg"} & set(options.get("statistics", ())):
            likelihood |= {"lens_mask": "lenses.npy", "lens_n_per_arcmin2": [0.002, 0.004]}
        info = {
            "theory": {"cobaya_xicopula.TabulatedSpectra": {"file": "cl.txt", "n_lenses": 2}},
            "likelihood": {NAME: likelihood | options},
            "params": {"cl_amplitude": {"prior": {"min": 0.05, "max": 40}, "ref": 1.0}},
        }
        studies.mock(info, "mock.sacc", ell_edges=ell_edges)
        return info

    return make


def distribution_of(info):
    analysis = Analysis(info)
    analysis.move_to()
    return analysis.likelihood.distribution()


@pytest.mark.parametrize(
    "options",
    [
        pytest.param(
            ON_MAPS | {"statistics": ["wtheta", "cl_ge"], "ell_edges": [10, 30]}, id="map"
        ),
        pytest.param(THREE_BY_TWO | {"integral_constraint": True}, id="pairs"),
        pytest.param(FILTERED, id="filters"),
    ],
)
def test_simulations_of_any_statistic_follow_the_model(forecast, options):
    info = forecast(**options)
    values = studies.simulate(info, simulations=1000, nside=32).values
    figures = moment_figures(distribution_of(info), values)
    # Each limit is about 3.5 Monte Carlo errors.
    assert figures["mean"] < 0.11
    assert figures["variance"] == pytest.approx((1, 1), abs=0.18)
    assert figures["kl"] < 0.04


def test_lognormal_lenses_keep_the_mean_and_are_skewed(forecast, monkeypatch):
    info = forecast(**ON_MAPS)
    info["params"]["cl_amplitude"]["ref"] = 20
    extremes, synthesis = [], RingGrid.synthesis

    def watched(grid, alm, maps):
        synthesis(grid, alm, maps)
        if maps.shape == (1, 12 * 32**2):
            extremes.append(np.quantile(maps[maps != 0], [0.001, 0.999]))

    monkeypatch.setattr(RingGrid, "synthesis", watched)
    values = studies.simulate(info, simulations=200, field="lognormal", shifts=0.1).values
    offsets = values.mean(axis=0) - distribution_of(info).mean
    assert np.abs(offsets / values.std(axis=0)).max() * np.sqrt(len(values)) < 3.5
    # A Gaussian would reach as far below its mean as above.
    low, high = np.mean(extremes, axis=0)
    assert high > -1.5 * low


def test_what_the_maps_cannot_resolve_is_named(forecast, caplog):
    cosebis = {"range_arcmin": [50, 200], "modes": 3}
    info = forecast(statistics=["cosebis", "bandpowers"], cosebis=cosebis, bandpowers=BANDS)
    assert studies.simulate(info, simulations=1, nside=32).values.shape == (1, 2)
    (warning,) = [r.message for r in caplog.records if "resolve" in r.message]
    assert "2 of the 6 points: bandpowers with centres from ℓ = 21.21 to 40.62" in warning
    assert "no point of cosebis" in warning
    with pytest.raises(InputError, match=r"none of the points of cosebis, bandpowers.*--nside 16"):
        studies.validate(info, "check", nside=8)


def test_other_lenses_do_not_resume_a_file(forecast):
    info = forecast(**ON_MAPS)
    studies.simulate(info, "s.npz", simulations=1, nside=32)
    assert len(studies.simulate(info, "s.npz", simulations=2, nside=32).values) == 2
    info["likelihood"][NAME] |= {"integral_constraint": True, "lens_mask": None}
    with pytest.raises(InputError, match="lens_mask, integral_constraint"):
        studies.simulate(info, "s.npz", simulations=2, nside=32)


def test_info_and_validate_cover_lenses(forecast):
    few = {"statistics": ["gammat", "wtheta"], "theta_edges_arcmin": [250, 500], "lens_bins": [2]}
    info = forecast(**ON_MAPS | few, lens_n_per_arcmin2=0.004)
    report = studies.info(info, "info")
    assert "Footprint of the lenses: lenses.npy" in report
    assert "χ² = 0." in report
    names = ["lens_footprint", "gammat", "wtheta", "covariance_gammat", "covariance_wtheta"]
    assert all(imread(f"info/{name}.png").std() > 0.05 for name in names)
    found = studies.validate(info, "check", simulations=200)
    assert "fail" not in (found.verdicts["model"], found.verdicts["joint"])
    assert "lens bins [2]" in found.page.read_text("utf-8")


def test_a_mock_of_spectra_keeps_its_bands(forecast):
    info = forecast(**SPECTRA, estimator="map")
    data = read_data("mock.sacc", statistics=["cl_gg"])
    assert data.position[:2].tolist() == [19.5, 42]
    assert data.values[0] == pytest.approx(6e-3 * np.mean(np.arange(20, 40.0) ** -1.2), rel=2e-3)
    assert "cl_ge  ℓ = 42" in studies.info(info)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistics": ["cl_ee"]}, "--ell-edges"),
        ({"statistics": ["cosebis"]}, "range_arcmin"),
        ({"statistics": ["wtheta"]}, "theta_edges_arcmin"),
        ({"ell_edges": [30, 10]}, "ascend"),
        ({"ell_edges": [10, 30], **THREE_BY_TWO}, "no effect"),
    ],
)
def test_a_mock_from_nothing_says_what_it_lacks(forecast, options, message):
    with pytest.raises(InputError, match=message):
        forecast(**options)


def test_a_file_of_format_version_2_opens():
    stored = studies.load_simulations(Path(__file__).parents[1] / "stored" / "simulations_v2.npz")
    assert stored.statistic.tolist() == ["gammat"] * 2 + ["wtheta"] * 2 + ["cosebis"] * 3
    assert stored.position[-3:].tolist() == [1, 2, 3]
    assert stored.values.shape == (3, 7)
    assert stored.cl.shape == (len(stored.ell), 3, 3)
    assert stored.settings["lens_bins"] == [1, 2]
