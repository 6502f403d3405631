"""Comparing finished chains."""

import logging
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from cobaya import run
from getdist import MCSamples
from study_inputs import NAME, small_input
from tqdm import tqdm

from cobaya_xicopula import InputError
from cobaya_xicopula._cli import main
from cobaya_xicopula._progress import progress
from cobaya_xicopula.studies import compare, compare_chains
from cobaya_xicopula.studies._compare.independence import are_independent

pytestmark = pytest.mark.slow

CONSTRAINT = Path(__file__).resolve().parents[2] / "yaml_examples/constraint.py"


def write_chain(prefix, mean, seed):
    """Independent samples with σ = (1, 2) and correlation 0.6, after a burn-in that is far off."""
    samples = np.random.default_rng(seed).multivariate_normal(mean, [[1, 1.2], [1.2, 4]], 8000)
    samples[:2000] += 30
    chain = MCSamples(samples=samples, loglikes=np.zeros(8000), names=["a", "b"])
    chain.saveAsText(str(prefix), make_dirs=True)
    return str(prefix)


def test_known_shifts_are_found_within_their_stated_error(tmp_path):
    first = write_chain(tmp_path / "one/run", [0, 0], 1)
    second = write_chain(tmp_path / "two/run", [0.5, -2], 2)
    result = compare_chains([first, second], tmp_path / "out")
    error = (2 / 5600) ** 0.5
    assert result.shift(second, "a") == pytest.approx(0.5, abs=3 * error)
    assert result.shift(second, "b") == pytest.approx(-1, abs=3 * error)
    assert "± 0.02" in str(result)
    x, y, density = result.posteriors[second].planes["a", "b"]
    assert np.average(x, weights=density.sum(axis=1)) == pytest.approx(0.5, abs=0.06)
    assert np.average(y, weights=density.sum(axis=0)) == pytest.approx(-2, abs=0.12)
    assert (tmp_path / "out/posteriors.png").stat().st_size > 10_000


def test_a_cobaya_chain_agrees_with_the_grid(tmp_path, capsys):
    info = small_input(tmp_path, 20_000)
    info["likelihood"] = {"cobaya_xicopula.XiGaussian": info["likelihood"][NAME]}
    info["params"]["cl_amplitude"]["proposal"] = 0.14
    sampler = {"mcmc": {"max_samples": 1200, "Rminus1_stop": 0, "seed": 1, "measure_speeds": False}}
    run({**info, "sampler": sampler, "output": str(tmp_path / "run")})
    chain = compare_chains([tmp_path / "run"]).posteriors["run"]
    grid = compare(info, {"cl_amplitude": np.linspace(0.05, 2, 5)}, likelihoods=["XiGaussian"])
    expected = grid.posteriors["XiGaussian"].mean["cl_amplitude"]
    assert abs(chain.mean["cl_amplitude"] - expected) < 3 * chain.mean_error["cl_amplitude"] < 0.05
    assert main(["compare", "--chains", str(tmp_path / "run"), "--burn-in", "0.95"]) == 0
    assert "effective samples" in capsys.readouterr().out


def test_bad_chains_are_named(tmp_path):
    prefix = write_chain(tmp_path / "run", [0, 0], 1)
    with pytest.raises(InputError, match="There is no chain"):
        compare_chains([prefix + ".txt"])
    with pytest.raises(InputError, match=r"S8 does not vary.*a, b"):
        compare_chains([prefix], params=["S8"])
    with pytest.raises(InputError, match="burn_in"):
        compare_chains([prefix], burn_in=300)
    (tmp_path / "run.txt").write_text("1 2 three\n")
    with pytest.raises(InputError, match="cannot be read as a chain"):
        compare_chains([prefix])


def unit_gaussian(prefix, **sampler):
    return {
        "likelihood": {"unit": {"external": "lambda x: -x**2 / 2"}},
        "params": {"x": {"prior": {"min": -20, "max": 20}, "ref": 0.1, "proposal": 3}},
        "sampler": sampler,
        "output": str(prefix),
    }


@pytest.fixture(scope="module")
def hot(tmp_path_factory):
    """A run at temperature 4, and the same after `cobaya post` with and without a skip."""
    prefix = tmp_path_factory.mktemp("hot") / "run"
    mcmc = {"temperature": 4, "max_samples": 2000, "Rminus1_stop": 0, "seed": 1}
    products = run(unit_gaussian(prefix, mcmc=mcmc | {"measure_speeds": False}))[1].products()
    for suffix, skip in (("skipped", 0.4), ("whole", 0)):
        run({"output": str(prefix), "post": {"suffix": suffix, "skip": skip, "add": {}}})
    run({"output": f"{prefix}.post.skipped", "post": {"suffix": "again", "add": {}}})
    return prefix, products["sample"]


@pytest.mark.parametrize(
    ("ending", "first"),
    [("", 600), (".post.whole", 600), (".post.skipped", 800), (".post.skipped.post.again", 800)],
)
def test_a_chain_is_cooled_once_and_loses_one_burn_in(hot, ending, first):
    prefix, collection = hot
    (found,) = compare_chains([f"{prefix}{ending}"]).posteriors.values()
    x = collection["x"].to_numpy()[first:]
    weights = collection["weight"].to_numpy()[first:] * np.exp(-3 * x**2 / 8)
    assert found.mean["x"] == pytest.approx(np.average(x, weights=weights), abs=1e-5)
    assert found.sigma["x"] == pytest.approx(1, abs=0.1)


def written(prefix, sampler, rows):
    info = {key: block for key, block in unit_gaussian(prefix, **sampler).items() if block}
    Path(f"{prefix}{'' if str(prefix).endswith('/') else '.'}updated.yaml").write_text(
        yaml.dump(info)
    )
    lines = "".join(f"{w:15.8e} 0 {x:15.8e} 0 0 0 0\n" for w, x in rows)
    return "# weight minuslogpost x minuslogprior minuslogprior__0 chi2 chi2__unit\n" + lines


@pytest.mark.parametrize(
    "sampler",
    [{"polychord": {}}, {"nautilus.Nautilus": {}}, {"mine": {"sampler_type": "nested"}}],
)
def test_nested_samples_have_no_burn_in_and_no_order(tmp_path, sampler):
    x = np.linspace(-4, 4, 1001)
    rows = np.column_stack([np.exp(-(x**2) / 2), x])
    (tmp_path / "run.1.txt").write_text(written(tmp_path / "run", sampler, rows))
    result = compare_chains([tmp_path / "run"])
    assert result.posteriors["run"].mean["x"] == pytest.approx(0, abs=1e-6)
    assert result.posteriors["run"].sigma["x"] == pytest.approx(1, abs=1e-3)
    assert "no burn-in is dropped" in str(result)
    assert not result.warnings


def test_post_processed_nested_samples_have_no_burn_in(tmp_path):
    x = np.linspace(-4, 4, 101)
    rows = np.column_stack([np.exp(-(x**2) / 2), x])
    text = written(tmp_path / "run.post.a", {}, rows)
    (tmp_path / "run.post.a.1.txt").write_text(text)
    given = {"sampler": {"polychord": None}, "post": {"suffix": "a"}}
    (tmp_path / "run.post.a.input.yaml").write_text(yaml.dump(given))
    (found,) = compare_chains([tmp_path / "run.post.a"]).posteriors.values()
    assert found.mean["x"] == pytest.approx(0, abs=1e-6)


def test_a_running_chain_in_a_folder_gives_its_complete_rows(tmp_path):
    x = np.random.default_rng(0).normal(size=200)
    text = written(f"{tmp_path}/", {"mcmc": {}}, np.column_stack([np.ones(200), x]))
    (tmp_path / "1.txt").write_text(text + "1.0 0 99")
    (tmp_path / "2.txt").write_text(text.partition("\n")[0])
    (found,) = compare_chains([f"{tmp_path}/"], burn_in=0).posteriors.values()
    assert found.mean["x"] == pytest.approx(x.mean())


@pytest.mark.parametrize("rows", [None, 0, 1, 15])
def test_asking_too_early_is_no_traceback(tmp_path, monkeypatch, capsys, rows):
    text = written(tmp_path / "run", {"mcmc": {}}, [(1, x) for x in range(rows or 0)])
    if rows is not None:
        (tmp_path / "run.1.txt").write_text(text)
    monkeypatch.setattr(sys, "argv", ["constraint.py", str(tmp_path / "run"), "x"])
    with pytest.raises(SystemExit):
        runpy.run_path(str(CONSTRAINT), run_name="__main__")
    assert "yet. Let it run for longer" in capsys.readouterr().err


@pytest.mark.parametrize("rows", [29, 60])
def test_a_short_chain_draws_a_warning(tmp_path, rows):
    x = np.random.default_rng(0).normal(size=rows)
    text = written(tmp_path / "run", {"mcmc": {}}, np.column_stack([np.ones(rows), x]))
    (tmp_path / "run.1.txt").write_text(text)
    assert "effective samples" in compare_chains([tmp_path / "run"]).warnings[0]


@pytest.mark.parametrize("sampler", [{"minimize": {"method": "scipy"}}, {"evaluate": {"N": 9}}])
def test_single_points_are_no_posterior(tmp_path, sampler):
    run(unit_gaussian(tmp_path / "run", **sampler))
    with pytest.raises(InputError, match="single points, and no samples"):
        compare_chains([tmp_path / "run"])


def test_compare_says_each_thing_once(tmp_path, caplog):
    info = small_input(tmp_path, 20_000)
    np.save(tmp_path / "inverted.npy", np.arange(12 * 16**2) < 2900)
    info["likelihood"][NAME] |= {"mask": str(tmp_path / "inverted.npy"), "disc_area_deg2": None}
    with caplog.at_level(logging.INFO):
        compare(info, {"cl_amplitude": np.linspace(0.5, 1.5, 5)})
    messages = [record.getMessage() for record in caplog.records]
    assert sum("invert it" in message for message in messages) == 1
    assert len(messages) == len(set(messages))


def test_large_weights_bring_no_remark_from_getdist(tmp_path, caplog):
    weights = np.r_[60.0, np.ones(999)]
    samples = np.random.default_rng(0).normal(size=(1000, 1))
    chain = MCSamples(samples=samples, weights=weights, loglikes=np.zeros(1000), names=["a"])
    chain.saveAsText(str(tmp_path / "run"))
    assert "outlier fraction" in caplog.text
    caplog.clear()
    compare_chains([tmp_path / "run"], burn_in=0)
    assert not caplog.text


@pytest.mark.parametrize("terminal", [True, False])
def test_only_a_terminal_gets_a_progress_bar(terminal, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert isinstance(progress([1, 2], "steps"), tqdm) == terminal


def recorded(**likelihoods):
    return SimpleNamespace(info={"likelihood": likelihoods})


def ours(kind, digest, data="published:xipm.fits"):
    return {f"cobaya_xicopula.{kind}": {"version": f"0.1.0+data.{digest}", "data": data}}


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        (ours("KiDS1000", 1), ours("DESY3", 2), True),
        (ours("KiDS1000", 1), ours("KiDSLegacy", 2, "published:new.fits"), False),
        (ours("DESY3", 1), ours("DESY1_3x2pt", 2), False),
        (ours("XiJoint", 1, "a.fits"), ours("XiJoint", 2, "b.fits"), True),
        (ours("XiJoint", 1, "a.fits"), ours("XiGaussian", 1, "copy.fits"), False),
        (ours("XiJoint", 1, "a.fits"), ours("XiJoint", 2, "./a.fits"), False),
        (ours("DESY3", 1), {"bao.desi_dr2": None, "sn.desy5": None}, True),
        ({"planck_2018_lowl.TT": None}, {"planck_NPIPE_highl_CamSpec.TTTEEE": None}, False),
        (ours("HSCY3", 1) | {"H0.riess2020": None}, {"H0.riess2020": None}, False),
        (ours("HSCY3", 1), {}, False),
    ],
)
def test_chains_are_independent_if_they_share_no_data(one, other, expected):
    assert are_independent(recorded(**one), recorded(**other)) == expected


def test_the_shift_of_an_independent_survey_is_in_both_widths(tmp_path, capsys):
    first, second = write_chain(tmp_path / "a", [0, 0], 1), write_chain(tmp_path / "b", [2, 0], 2)
    result = compare_chains([first, second], independent=True)
    assert result.shift("b", "a") == pytest.approx(2**0.5, abs=0.05)
    assert main(["compare", "--chains", first, second, "--independent"]) == 0
    assert "in quadrature" in capsys.readouterr().out
