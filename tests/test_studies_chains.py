"""Comparing finished chains."""

import numpy as np
import pytest
from cobaya import run
from getdist import MCSamples
from study_inputs import NAME, small_input

from cobaya_xicopula import InputError
from cobaya_xicopula._cli import main
from cobaya_xicopula.studies import compare, compare_chains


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
