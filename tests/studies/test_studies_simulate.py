"""Simulated data vectors."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from setups import labels, moment_figures, rectangle
from study_inputs import NAME, as_file, small_input

from cobaya_xicopula import InputError
from cobaya_xicopula._cli import main
from cobaya_xicopula._formats import write_data
from cobaya_xicopula.studies import load_simulations, simulate
from cobaya_xicopula.studies._shared.analysis import Analysis
from cobaya_xicopula.studies._simulate import SimulationRequest, Simulator, simulate_analysis

pytestmark = pytest.mark.slow


@pytest.fixture
def info(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return small_input(tmp_path)


def on_a_patch(info, edges, **options):
    write_data("both.txt", labels(edges, (1, 2)))
    np.save("mask.npy", rectangle(32, (0, 80), (-10, 30)) - rectangle(32, (0, 30), (0, 30)) / 2)
    patch = {"data": "both.txt", "mask": "mask.npy", "disc_area_deg2": None, "ell_exact": 20}
    info["likelihood"][NAME] |= patch | {"n_eff_per_arcmin2": [0.5, 1], **options}
    analysis = Analysis(info)
    analysis.move_to()
    return analysis.likelihood.distribution()


@pytest.mark.parametrize("estimator", ["map", "pairs"])
def test_simulations_follow_the_model(info, estimator):
    distribution = on_a_patch(info, [250, 500, 1000], estimator=estimator)
    figures = moment_figures(distribution, simulate(info, simulations=2500, nside=32).values)
    # Each limit is about 3.5 Monte Carlo errors.
    assert figures["mean"] < 0.07
    assert figures["variance"] == pytest.approx((1, 1), abs=0.12)
    assert figures["kl"] < 0.02
    assert figures["ks"] < 0.043


def test_lognormal_fields_keep_the_mean_and_scatter_more(info):
    distribution = on_a_patch(info, [150, 300, 600], sigma_e_per_component=0)
    lognormal = {"field": "lognormal", "shifts": [0.005, 0.007]}
    values = simulate(info, simulations=1200, seed=1, **lognormal).values
    pulls = (values.mean(axis=0) - distribution.mean) / values.std(axis=0) * np.sqrt(len(values))
    assert np.abs(pulls).max() < 3.5
    assert np.max(values.var(axis=0) / distribution.cov.diagonal()) > 1.3


def test_only_resolved_scales_of_pair_counts_are_simulated(info, caplog):
    on_a_patch(info, [10, 40, 250, 500], estimator="pairs")
    made = simulate(info, simulations=2, nside=32)
    assert 10 not in made.theta_min_arcmin
    assert f"resolve {made.values.shape[1]} of the 18 points" in caplog.text


def test_the_result_depends_on_the_seed_and_not_on_the_workers(info):
    one, three, other = (
        simulate(info, simulations=17, seed=seed, workers=workers).values
        for seed, workers in ((5, 1), (5, 3), (6, 1))
    )
    assert np.array_equal(one, three)
    assert len(np.unique([one, other])) == 2 * one.size


def test_an_interrupted_run_resumes(info, tmp_path, monkeypatch):
    whole, call, asked = simulate(info, simulations=12, workers=1).values, Simulator.__call__, []

    def interrupted_once(self, seed, indices):
        asked.extend(indices)
        if 8 in indices and asked.count(8) == 1:
            raise KeyboardInterrupt
        return call(self, seed, indices)

    monkeypatch.setattr("cobaya_xicopula.studies._simulate.run._BATCH_PIXELS", 1)
    monkeypatch.setattr(Simulator, "__call__", interrupted_once)
    command = ["simulate", as_file(info, tmp_path), "-n", "12", "-j", "1", "--output", "s.npz"]
    assert main(command) == 130
    assert len(load_simulations("s.npz").values) == 8
    assert main(command) == 0
    assert np.array_equal(load_simulations("s.npz").values, whole)
    assert asked.count(0) == 1


def test_other_simulations_are_replaced_only_with_force(info):
    first = simulate(info, "s.npz", simulations=3).values
    with pytest.raises(InputError, match=r"differ from these in: seed.*--force"):
        simulate(info, "s.npz", simulations=3, seed=1)
    info["params"]["cl_amplitude"]["ref"] = 1.01
    with pytest.raises(InputError, match="in: spectra"):
        simulate(info, "s.npz", simulations=3)
    assert np.array_equal(load_simulations("s.npz").values, first)
    simulate(info, "s.npz", simulations=3, force=True)
    assert not np.array_equal(load_simulations("s.npz").values, first)


def test_a_file_of_format_version_1_opens():
    stored = load_simulations(Path(__file__).parents[1] / "stored" / "simulations_v1.npz")
    assert stored.values.shape == (3, 6)
    assert stored.bin2.tolist() == [1, 1, 2, 2, 2, 2]
    assert stored.position[:2] == pytest.approx([150 * 2**0.5, 300 * 2**0.5])
    assert stored.cl.shape == (len(stored.ell), 2, 2)
    assert (stored.settings["seed"], stored.settings["nside"]) == (4, 32)


def test_a_file_of_the_first_release_is_continued_with_the_same_vectors(info):
    shutil.copyfile(Path(__file__).parents[1] / "stored" / "simulations_v1.npz", "s.npz")
    stored = load_simulations("s.npz").values
    assert np.array_equal(simulate(info, "s.npz", simulations=4, seed=4).values[:3], stored)
    anew = simulate(info, simulations=3, seed=4).values
    assert anew == pytest.approx(stored, abs=1e-4 * np.abs(stored).max())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"simulations": 0}, "simulations is 0"),
        ({"nside": 64}, "likelihood's nside, 32"),
        ({"shifts": 0.01}, "no shifts"),
        ({"field": "lognormal"}, "Give --shifts"),
    ],
)
def test_a_wrong_request_is_explained(info, options, message):
    with pytest.raises(InputError, match=message):
        simulate(info, **options)


def test_reading_the_maps_multipoles_neither_warns_of_k_max_nor_raises_it(info, caplog):
    nz = Path(__file__).parents[2] / "data" / "nz_kids_like.txt"
    camb = {"halofit_version": "mead2020_feedback", "k_per_logint": 2}
    info["theory"] = {"camb": {"extra_args": camb}, "cobaya_xicopula.ShearSpectra": {"nz": str(nz)}}
    info["params"] = {"H0": 70, "ombh2": 0.022, "omch2": 0.12, "As": 2e-9}
    info["likelihood"][NAME] |= {"estimator": "pairs", "bins": [1]}
    analysis = Analysis(info)
    k_max = analysis.theory.tables_request()["k_max"]
    simulate_analysis(analysis, None, SimulationRequest(1, 0, "gaussian", None, 64, 1, False))
    assert "k_max" not in caplog.text
    assert analysis.theory.tables_request()["k_max"] == k_max
    analysis.spectra(np.array([5000.5]))
    assert "k_max" in caplog.text
