"""Comparisons over realisations, against closed forms and whole fits; and data without scatter."""

import numpy as np
import pytest
from cobaya.model import get_model
from numpy.testing import assert_allclose
from study_inputs import NAME, as_file, small_input

from cobaya_xicopula import InputError
from cobaya_xicopula._cli import main
from cobaya_xicopula._distributions import Distribution, Gaussian, Saddlepoint
from cobaya_xicopula.studies import compare, compare_realisations, mock
from cobaya_xicopula.studies._compare.fits import Fits
from cobaya_xicopula.studies._compare.forecast import Forecast

A, JOINT = "cl_amplitude", "cobaya_xicopula.XiJoint"


@pytest.fixture
def info(tmp_path):
    """An amplitude, and a constant in ξ+ that is degenerate with it in part."""
    term = {"constant": {"parameters": ["c"], "templates": 1e-6}}
    info = small_input(tmp_path, 20_000, additive_terms=term)
    info["params"]["c"] = {"prior": {"min": -500, "max": 500}, "ref": 0}
    info["params"][A]["prior"] = {"min": 0.05, "max": 400}
    info["params"][A]["proposal"] = 0.1
    return info


def longer_input(folder, **mock_options):
    """Twelve points in a mock of their own, for the joint density."""
    info = small_input(folder, 1500, theta_edges_arcmin=[150, 300, 600], data=None)
    info["likelihood"] = {JOINT: info["likelihood"][NAME]}
    if mock_options:
        mock(info, folder / "mock.sacc", force=True, **mock_options)
        info["likelihood"][JOINT]["data"] = str(folder / "mock.sacc")
    return info


@pytest.mark.slow
def test_the_gaussian_has_fishers_errors_and_covers_with_priors_and_other_likelihoods(info):
    centre = mock(info)
    slopes = np.array([mock(info, at=at).values - centre.values for at in ({A: 2}, {"c": 1})])
    info["params"]["c"]["prior"] = {"dist": "norm", "loc": 0, "scale": 0.4}
    info["prior"] = {"sum": f"lambda {A}, c: -0.5 * (({A} + c - 1) / 0.2)**2"}
    info["likelihood"]["other"] = f"lambda {A}, c: -0.5 * (({A} - 2 * c - 1) / 0.5)**2"
    rows = np.array([[0, 1 / 0.4], [1 / 0.2, 1 / 0.2], [1 / 0.5, -2 / 0.5]])
    fisher = slopes @ np.linalg.solve(centre.covariance, slopes.T) + rows.T @ rows
    result = compare_realisations(info, 1000, params=[A, "c"], likelihoods=["XiGaussian"])
    for name, variance in zip((A, "c"), np.linalg.inv(fisher).diagonal(), strict=True):
        fits = result.fits["XiGaussian"][name]
        assert_allclose(fits.sigma, np.sqrt(variance), rtol=1e-3)
        assert fits.error.std() == pytest.approx(np.sqrt(variance), rel=0.07)
        assert result.coverage("XiGaussian", name) == pytest.approx(0.683, abs=0.045)
        assert result.coverage("XiGaussian", name, 2) == pytest.approx(0.954, abs=0.02)
    assert "nothing was compared" in result.verdict


@pytest.mark.slow
def test_each_realisation_matches_its_whole_posterior_on_a_grid(info):
    names = ["XiGaussian", "XiJoint"]
    result = compare_realisations(info, 12, params=[A, "c"], likelihoods=names, seed=3)
    model = get_model({**info, "likelihood": {JOINT: info["likelihood"][NAME]}})
    likelihood = model.likelihood[JOINT]
    model.loglike({A: 1, "c": 0})
    draws, fixed = likelihood.distribution().sample(12, 3), likelihood.distribution().cov
    errors = [result.fits["XiGaussian"][name].sigma[0] for name in (A, "c")]
    amplitudes = 1 + errors[0] * np.arange(-6, 7.5, 0.75)
    moved = draws - 1e-6 * errors[1] * np.arange(-6, 6.5, 0.75)[:, None, None]
    logp = np.full((len(amplitudes), 2, *moved.shape[:2]), -np.inf)
    for row, amplitude in zip(logp, amplitudes, strict=True):
        model.loglike({A: amplitude, "c": 0})
        joint = likelihood.distribution()
        gaussian = Gaussian(joint.mean, fixed)
        near = gaussian.goodness_of_fit(moved) < 32
        row[0], row[1, near] = gaussian.logpdf(moved), joint.logpdf(moved[near])
    weights = np.exp(logp - np.max(logp, axis=(0, 2), keepdims=True)).sum(axis=2)
    weights /= weights.sum(axis=0)
    mean = np.tensordot(amplitudes, weights, 1)
    sigma = np.sqrt(np.tensordot(amplitudes**2, weights, 1) - mean**2)
    shifts = (mean[1] - mean[0]) / sigma[0]
    found = result.shifts("XiJoint", A)
    assert_allclose(result.fits["XiGaussian"][A].error, mean[0] - 1, atol=0.02 * sigma[0].mean())
    assert np.sqrt(np.mean((found - shifts) ** 2)) < shifts.std() / 4
    assert_allclose(result.fits["XiJoint"][A].sigma, sigma[1], rtol=0.05)


@pytest.mark.slow
def test_the_command_needs_no_data_and_ends_on_its_verdict(tmp_path, capsys):
    info = longer_input(tmp_path)
    info["likelihood"][JOINT]["additive_terms"] = {"c": {"parameters": ["c"], "templates": 1e-6}}
    info["params"]["c"] = {"prior": {"dist": "norm", "loc": 0, "scale": 0.001}}
    # The edge of a prior at the truth must not stop the derivatives.
    info["prior"] = {"edge": "lambda c: 0 if c <= 0 else -np.inf"}
    command = ["compare", as_file(info, tmp_path), "--realisations", "12", "-o", f"{tmp_path}/out"]
    assert not main(command)
    printed = capsys.readouterr()
    report = (tmp_path / "out" / "shifts.txt").read_text("utf-8")
    assert printed.out.endswith(report)
    assert report.split("\n\n")[-1].startswith("Verdict: ")
    assert "`xicopula validate` stays" in " ".join(report.split())
    assert "no scatter" not in printed.out + printed.err
    assert [line.split()[0] for line in report.splitlines()[1:4]] == [A] * 3
    assert np.loadtxt(tmp_path / "out" / "realisations.txt").shape == (12, 6)
    assert (tmp_path / "out" / "shifts.png").exists()


def test_what_cannot_be_compared_is_refused(info):
    with pytest.raises(InputError, match="realisations is 1"):
        compare_realisations(info, 1)
    with pytest.raises(InputError, match="S8 is not sampled"):
        compare_realisations(info, 5, params=["S8"])
    with pytest.raises(InputError, match="cut keeps other points"):
        compare_realisations(info, 5, likelihoods={"cut": {"class": "XiJoint", "bins": [1]}})


@pytest.mark.parametrize(
    ("count", "shift", "width", "matters"),
    [(100, 0.1, 1, False), (100, 0.5, 1, True), (100, 0.1, 1.2, True), (4, 0.25, 1, None)],
)
def test_the_verdict_is_that_of_the_density_that_drew_the_data(count, shift, width, matters):
    def fits(error, sigma):
        return {"S8": Fits(*np.repeat([[error], [sigma]], count, axis=1))}

    every = {"base": fits(0, 2.0), "other": fits(9, 2.0), "true": fits(2 * shift, 2.0 * width)}
    forecast = Forecast(every, {}, "true")
    assert forecast.matters is matters
    assert f"with true: {shift:+.2f} σ" in forecast.verdict
    assert Forecast(every, {}).matters


def test_a_realisation_without_a_density_is_left_out_with_a_warning(info, monkeypatch):
    def sample(self, count, seed):
        draws = Distribution.sample(self, count, seed)
        draws[2, 0] = -1e-3
        return draws

    monkeypatch.setattr(Saddlepoint, "sample", sample, raising=False)
    del info["params"]["c"], info["likelihood"][NAME]["additive_terms"]
    result = compare_realisations(info, 5, likelihoods=["XiGaussian", "XiJoint"])
    assert np.isnan(result.fits["XiJoint"][A].error).tolist() == [False, False, True, False, False]
    assert len(result.shifts("XiJoint", A)) == 4
    assert "XiJoint could not fit 1 realisations" in str(result)


@pytest.mark.slow
def test_data_without_scatter_are_noticed_with_the_shift_that_they_cause(tmp_path, caplog):
    grid, names = {A: np.linspace(0.3, 2.1, 13)}, ["XiGaussian", "XiJoint"]
    info = longer_input(tmp_path, draw=None)
    result = compare(info, grid, likelihoods=names)
    (note,) = [note for note in result.notes if "no scatter" in note]
    stated = float(note.split("spectra by ")[1].split()[0])
    assert stated == pytest.approx(result.mode_shift("XiJoint", A), abs=0.04)
    assert stated < -0.1

    def levels(info):
        caplog.clear()
        model = get_model(info)
        caplog.set_level("INFO")
        for amplitude in (2, 1, 1.01):
            model.loglike([amplitude])
        return [r.levelname for r in caplog.records if "no scatter" in r.message]

    assert levels(info) == ["INFO"]
    assert not levels(
        {**info, "likelihood": {"cobaya_xicopula.XiGaussian": info["likelihood"][JOINT]}}
    )
    assert not levels(longer_input(tmp_path, draw="gaussian"))
