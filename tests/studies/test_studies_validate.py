"""The report on the likelihoods, and the checks behind its verdicts."""

import re

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.special import ndtr
from study_inputs import NAME, as_file, small_input

from cobaya_xicopula import InputError
from cobaya_xicopula._cli import main
from cobaya_xicopula.studies import validate
from cobaya_xicopula.studies._validate.checks import Moments, fit_checks


def fit(offset, scatter, count):
    """The checks of a unit normal likelihood on data that have this offset and scatter."""
    x = np.random.default_rng(0).normal(offset, scatter, count)
    checks = fit_checks("normal", "mean", *(-((x - mean) ** 2) / 2 for mean in (-0.1, 0, 0.1)))
    return {check.measure: check for check in checks}


def test_bias_width_and_coverage_match_closed_forms():
    checks = fit(0.3, 1.2, 5000)
    expected = {"bias": 0.3, "width": 1.2, "coverage_68": ndtr(0.7 / 1.2) - ndtr(-1.3 / 1.2)}
    for measure, value in expected.items():
        assert checks[measure].value == pytest.approx(value, abs=3 * checks[measure].error)
        assert checks[measure].outcome == "fail"
    assert checks["bias"].error == pytest.approx(1.2 / np.sqrt(5000), rel=0.2)


@pytest.mark.parametrize(("count", "outcome"), [(100, "undecided"), (8000, "pass")])
def test_an_honest_likelihood_passes_only_with_enough_simulations(count, outcome):
    assert {check.outcome for check in fit(0, 1, count).values()} == {outcome}


def test_one_wrong_variance_among_many_is_found():
    values = np.random.default_rng(1).normal(size=(8000, 30))
    values[:, 7] *= 1.12
    checks = Moments(values, np.zeros(30), np.eye(30)).checks(list(map(str, range(30))))
    assert [(c.outcome, c.subject) for c in checks if c.measure == "variance"] == [("fail", "7")]
    assert checks[0].outcome == "pass"


def test_the_report_is_whole_escaped_and_kept(tmp_path, capsys):
    info = small_input(tmp_path)
    odd = (tmp_path / "xi.fits").rename(tmp_path / "<script>&.fits")
    info["likelihood"][NAME]["data"] = str(odd)
    found = validate(info, tmp_path / "out", simulations=1500)
    widths = {c.likelihood: c.value for c in found.checks if c.measure == "width"}
    assert widths["joint"] == pytest.approx(1, abs=0.08)
    assert found.verdicts["joint"] != "fail"
    assert found.verdicts["model"] != "fail"

    page, pictures = found.page.read_text(), list(found.page.parent.glob("*.png"))
    assert "<script>" not in page
    assert "&lt;script&gt;&amp;.fits" in page
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * len(pictures)
    assert [imread(picture).std() > 0.05 for picture in pictures] == [True] * 6

    assert main(["validate", as_file(info, tmp_path), "--output", str(tmp_path / "out")]) == 1
    assert "--force" in capsys.readouterr().err
    assert found.page.read_text() == page


def test_a_wrong_request_is_refused_before_any_simulation(tmp_path):
    info = small_input(tmp_path)
    with pytest.raises(InputError, match="S8 is not sampled"):
        validate(info, tmp_path / "out", parameters=["S8"])
    with pytest.raises(InputError, match="at least 50"):
        validate(info, tmp_path / "out", simulations=10)
    assert not (tmp_path / "out").exists()
