"""The report's numbers against closed forms, and its files."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cobaya import get_model, run
from cobaya.collection import SampleCollection
from getdist import MCSamples
from scipy import stats
from study_inputs import NAME, small_input

from cobaya_xicopula import DataVector, InputError
from cobaya_xicopula._cli import main
from cobaya_xicopula._distributions import Gaussian, Marginalised
from cobaya_xicopula._formats import read_data, write_data
from cobaya_xicopula._survey.filters import Cosebi
from cobaya_xicopula.samplers._evidence import Evidence
from cobaya_xicopula.studies import compare_chains, report
from cobaya_xicopula.studies._report import predictive, tables
from cobaya_xicopula.studies._report.figures import fit_figures, shown_points
from cobaya_xicopula.studies._report.results import DataFit

GAUSSIAN = "cobaya_xicopula.XiGaussian"


def write_chain(prefix, info, points, log_density=None, log_z=None):
    """Cobaya's output for independent draws, weighted from ``log_density`` to the posterior."""
    settings = {"sampler": {"cobaya_xicopula.Nautilus": None}, "output": str(prefix)}
    _, sampler = run(info | settings, test=True)
    model = get_model(info)
    results = [model.logposterior(point) for point in points]
    logposts = np.array([result.logpost for result in results])
    log_weights = np.zeros(len(points)) if log_density is None else logposts - log_density
    collection = SampleCollection(model, sampler.output, name="1")
    for point, result, log_weight in zip(points, results, log_weights, strict=True):
        collection.add(point, logpost=result, weight=np.exp(log_weight - log_weights.max()))
    collection.out_update()
    if log_z is not None:
        Evidence(float(log_z), 0.01).write(Path(f"{prefix}.logZ"))
    return prefix


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """A model that is linear in its one parameter, with data off it, and two points cut."""
    folder = tmp_path_factory.mktemp("report")
    info = small_input(folder, 20_000, scale_cuts={"1-1": [300, 600], "2-2": [100, 300]})
    info["likelihood"] = {GAUSSIAN: info["likelihood"][NAME] | {"covariance": "data"}}
    whole = read_data(folder / "xi.fits")
    noise = np.linalg.cholesky(whole.covariance) @ [0.3, -1.2, 1.5, 0.4, -1.6, 0.8]
    write_data(folder / "xi.fits", replace(whole, values=whole.values + noise), force=True)
    kept = slice(1, 5)
    model = get_model(info)
    model.loglike([2.0])
    template = model.likelihood[GAUSSIAN].distribution().mean - whole.values[kept]
    precision = np.linalg.inv(whole.covariance[kept, kept])
    sigma = (template @ precision @ template) ** -0.5
    best = 1 + sigma**2 * template @ precision @ noise[kept]
    residuals = noise[kept] - (best - 1) * template
    scores = np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(300) + 0.5) / 300))
    prefix = write_chain(folder / "one", info, (best + sigma * scores)[:, None], log_z=-3.0)
    return prefix, best, sigma, residuals @ precision @ residuals


@pytest.mark.slow
def test_a_linear_model_has_its_closed_form_fit_and_p_value(survey):
    prefix, best, sigma, chi2 = survey
    result = report([prefix], draws=300)
    found = result.chains["one"]
    assert not result.warnings
    assert found.constraints["cl_amplitude"].sigma == pytest.approx(sigma, rel=0.01)
    assert found.best_fit.params["cl_amplitude"] == pytest.approx(best, abs=0.01 * sigma)
    assert found.dimensions == pytest.approx(1, abs=0.1)
    assert found.evidence.logZ == -3
    fit = found.fits[GAUSSIAN]
    assert fit.misfit == pytest.approx(chi2, abs=0.01)
    # At a draw from the posterior, the data's χ² is the smallest one plus a χ² of one degree.
    expected = stats.chi2(1).expect(lambda excess: stats.chi2(4).sf(chi2 + excess))
    assert fit.predictive.p_value == pytest.approx(expected, abs=3 * fit.predictive.error)
    assert fit.predictive.error < 0.02
    assert shown_points(fit, "xip")[1].tolist() == [-1, 0, 1, 2, 3, -1]


@pytest.mark.slow
def test_the_command_writes_every_file_that_the_page_links_and_overwrites_none(survey, tmp_path):
    arguments = ["report", str(survey[0]), "-o", str(tmp_path), "--draws", "5", "--labels", "<a_&>"]
    assert main(arguments) == 0
    page = (tmp_path / "index.html").read_text("utf-8")
    files = {path.name for path in tmp_path.iterdir()} - {"index.html"}
    assert {name for name in files if f'href="{name}"' in page} == files
    assert len(files) == 9
    assert all(path.read_bytes().startswith(b"%PDF") for path in tmp_path.glob("*.pdf"))
    assert "<a_&>" not in page
    assert r"\textless{}a\_\&\textgreater{}" in (tmp_path / "constraints.tex").read_text()
    assert main(arguments) == 1


@pytest.mark.slow
def test_data_that_changed_since_the_run_are_not_tested_against_the_chain(survey):
    file = survey[0].with_name("xi.fits")
    before, data = file.read_bytes(), read_data(file)
    try:
        write_data(file, replace(data, values=2 * data.values), force=True)
        result = report([survey[0]])
    finally:
        file.write_bytes(before)
    assert "has changed since the run" in result.warnings[0]
    assert not result.chains["one"].fits
    assert not result.chains["one"].best_fit.maximised


def normal_model(**centres):
    """Likelihoods of unit width in x and y, under a flat prior of 40 by 40."""
    form = "lambda x, y: -((x - {})**2 + (y - {})**2) / 2"
    return {
        "likelihood": {name: form.format(*centre) for name, centre in centres.items()},
        "params": {name: {"prior": [-20, 20]} for name in "xy"},
    }


@pytest.mark.slow
def test_the_tension_of_two_normal_posteriors_is_the_same_by_every_measure(tmp_path):
    scores = stats.qmc.MultivariateNormalQMC(np.zeros(2), rng=0).random(2048)
    centres, log_z = {"a": (0, 0), "b": (3, 2)}, np.log(2 * np.pi / 1600)
    roots = [
        write_chain(tmp_path / name, normal_model(**{name: centre}), scores + centre, log_z=log_z)
        for name, centre in centres.items()
    ]
    points, both = scores / 2**0.5 + [1.5, 1], np.log(np.pi / 1600) - 13 / 4
    roots.append(write_chain(tmp_path / "ab", normal_model(**centres), points, log_z=both))
    result = report(roots)
    in_two = stats.norm.isf(stats.chi2(2).sf(13 / 2) / 2)
    expected = {("x",): 3 / 2**0.5, ("y",): 2**0.5, ("x", "y"): in_two}
    assert [each.chains for each in result.tensions] == [("a", "b")] * 3
    for each in result.tensions:
        assert each.gaussian == pytest.approx(expected[each.params], abs=0.02)
        assert each.whole_shape == pytest.approx(expected[each.params], abs=0.06)
    (agreement,) = result.agreements
    assert agreement.sigma == pytest.approx(in_two, abs=0.05)
    assert agreement.log_ratio == pytest.approx(both - 2 * log_z)
    assert "a and ab; b and ab" in str(result)
    comparison = compare_chains(roots, params=["x"])
    assert comparison.shift("b", "x") == pytest.approx(3 / 2**0.5, abs=0.02)
    assert comparison.shift("ab", "x") == pytest.approx(1.5, abs=0.02)


@pytest.mark.slow
def test_the_best_fit_is_found_on_the_edge_of_the_prior(tmp_path):
    info = {
        "likelihood": {"ridge": "lambda x, y: -(x + 1)**2 / 2 - (y - 1e-9 * x)**2 / 2e-20"},
        "params": {"x": {"prior": [0, 3]}, "y": {"prior": [-1e-8, 1e-8]}},
    }
    rng = np.random.default_rng(0)
    x = rng.uniform(0.2, 3, 200)
    points = np.column_stack([x, 1e-9 * x + rng.uniform(1e-10, 3e-10, 200)])
    prefix = write_chain(tmp_path / "run", info, points, log_density=0)
    assert report([prefix]).chains["run"].best_fit.loglikes["ridge"] == pytest.approx(
        -0.5, abs=2e-3
    )
    assert report([prefix], maximise=False).chains["run"].best_fit.loglikes["ridge"] < -1


def test_skewed_chains_of_another_program_have_the_tension_of_their_whole_shape(tmp_path):
    rng = np.random.default_rng(0)
    for name, values in {"a": rng.gamma(3, size=20_000), "b": rng.normal(9, 0.01, 20_000)}.items():
        chain = MCSamples(samples=values[:, None], loglikes=np.zeros(20_000), names=["p"])
        chain.saveAsText(str(tmp_path / name))
    roots = [tmp_path / "a", tmp_path / "b"]
    assert not report(roots).tensions
    result = report(roots, independent=True)
    (found,) = result.tensions
    # Below 0.153 the density is as low as it is above 9.
    share = stats.gamma(3).sf(9) + stats.gamma(3).cdf(0.153)
    assert found.whole_shape == pytest.approx(stats.norm.isf(share / 2), abs=0.15)
    assert found.gaussian == pytest.approx(6 / 3**0.5, abs=0.1)
    assert "Cobaya did not write it" in result.warnings[0]
    with pytest.raises(InputError, match="draws is -1"):
        report(roots, draws=-1)


def test_a_point_mass_goes_into_the_prediction_and_not_into_the_errors(monkeypatch):
    data = DataVector.blank([1], [10, 20, 40], ["gammat"], lens_bins=[1])
    data, template = replace(data, values=np.array([41.0, 6.0])), np.array([4.0, 1.0])
    whole = Marginalised(Gaussian(np.zeros(2), np.eye(2)), template[None], 1e4)
    likelihood = type("L", (), {"data": data, "options": {}, "distribution": lambda _: whole})()
    monkeypatch.setattr(predictive, "load_uncut_data", lambda _: data)
    fit = predictive._data_fit(likelihood, [])
    np.testing.assert_allclose(fit.prediction, [40, 10], rtol=1e-6)
    np.testing.assert_allclose(fit.errors, 1)


@pytest.mark.slow
def test_every_statistic_gets_its_figures_with_the_cut_points():
    modes = [Cosebi(n, 0.5, 300) for n in (1, 2, 3)]
    statistics = ["gammat", "wtheta", "cosebis"]
    whole = DataVector.blank([1], [10, 20, 40, 80], statistics, lens_bins=[1, 2], filters=modes)
    whole = replace(whole, values=np.tile([np.nan, 2, 3], 5))
    data = whole.subset(np.isfinite(whole.values))
    figures = dict(fit_figures(DataFit(data, whole, data.values + 1, np.full(10, 0.5), 0, None)))
    assert len(figures) == 6
    for statistic in statistics:
        assert figures[f"residuals_{statistic}"].axes[0].lines[-1].get_ydata().tolist() == [-2, -2]
        cut = figures[f"data_{statistic}"].axes[0].containers[1]
        assert cut.get_label() == "cut" and len(cut.lines[0].get_xdata()) == 1


def test_getdist_s_formulae_become_plain_text():
    tex = r"\left(\,2.1^{+0.3}_{-0.2}\,\right)\cdot 10^{-9}"
    assert tables.formula(tex).text == "(2.1 (+0.3, -0.2)) × 10^-9"
