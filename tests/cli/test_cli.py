"""The command ``xicopula``: help, errors, and the files of the studies."""

import re
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread
from study_inputs import NAME, as_file, small_input

from cobaya_xicopula import Footprint
from cobaya_xicopula._cli import main
from cobaya_xicopula.studies._info.figures import footprint_figure

pytestmark = pytest.mark.slow

GRID = ["--grid", "cl_amplitude", "0.3", "2.4", "9"]
COMMANDS = {
    "info": ([], "out/footprint.png"),
    "spectra": (["--ell-max", "500"], "out"),
    "mock": (["--draw", "gaussian", "--seed", "2", "--format", "sacc"], "out"),
    "compare": ([*GRID, "--likelihoods", "XiJoint", "b: {class: XiCopula}"], "out/posteriors.png"),
    "thresholds": (["--ell-exact"], "out/thresholds.png"),
}


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return as_file(small_input(tmp_path), tmp_path)


def test_every_command_has_help(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--help"])
    listed = re.findall(r"^    (\w+)", capsys.readouterr().out, re.MULTILINE)
    assert set(COMMANDS) <= set(listed)
    for command in listed:
        with pytest.raises(SystemExit, match="0"):
            main([command, "--help"])
        assert f"usage: xicopula {command}" in capsys.readouterr().out


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_overwrites_only_with_force(command, path, tmp_path, capsys):
    extra, written = COMMANDS[command]
    target = tmp_path / written
    target.parent.mkdir(exist_ok=True)
    target.write_text("mine")
    arguments = [command, path, "--output", "out", *extra]
    assert main(arguments) == 1
    assert "--force" in capsys.readouterr().err
    assert target.read_text() == "mine"
    assert list(target.parent.glob("*.png")) in ([], [target])
    assert main([*arguments, "--force"]) == 0
    assert imread(target).std() > 0.05 if target.suffix == ".png" else target.stat().st_size > 999


def test_info_reports_what_was_kept_and_assumed(tmp_path, capsys, cache_dir):
    info = small_input(tmp_path, bins=[2], area_deg2=750, gaussian_below_arcmin=200)
    assert main(["info", as_file(info, tmp_path), "--at", "cl_amplitude=1.25"]) == 0
    report = capsys.readouterr().out
    noise = 2 * (0.28 * np.pi / 10800) ** 2 / 4
    for fact in ("2 of 6", "bins: [2]", "750.0 deg²", "1 exact marginals", "cl_amplitude = 1.25"):
        assert fact in report
    assert float(re.search(r"0\.28 +(\S+)", report)[1]) == pytest.approx(noise, rel=2e-3)
    assert (cache_dir / re.search(r"Cache: (.*)", report)[1]).is_file()


def test_the_footprint_is_drawn_where_it_lies():
    import healpy

    weights = np.zeros(12 * 32**2)
    weights[healpy.query_disc(32, healpy.ang2vec(40, -30, lonlat=True), 0.1)] = 1
    axes = footprint_figure(Footprint(weights), "weight").axes[0]
    mesh = axes.collections[0]
    x, y = np.degrees(mesh.get_coordinates()[:-1, :-1][mesh.get_array() > 0].mean(axis=0))
    labels = [int(label.get_text()[:-1]) for label in axes.get_xticklabels()]
    ticks = np.degrees(axes.get_xticks())
    assert np.interp(x, ticks[:3], labels[:3]) == pytest.approx(40, abs=1)
    assert y == pytest.approx(-30, abs=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--grid"),
        ([*GRID, "--burn-in", "0"], "for chains"),
        (["--chains", "run"], "either"),
        ([*GRID, *GRID], "twice"),
        ([*GRID[:-1], "many"], "a count"),
        ([*GRID, "--likelihoods", "a: {"], "--likelihoods"),
        ([*GRID, "--likelihoods", "a: XiJoint"], "--likelihoods"),
        ([*GRID, "--at", "S8=1"], "S8 is not sampled"),
        ([*GRID, "--output", "cl.txt"], "a file is in its way"),
    ],
)
def test_a_wrong_request_is_explained(path, capsys, arguments, message):
    assert main(["compare", path, *arguments]) == 1
    assert message in capsys.readouterr().err


def test_an_error_inside_cobaya_is_one_line_and_a_failing_status(tmp_path):
    info = small_input(tmp_path)
    info["likelihood"][NAME]["data"] = "absent.fits"
    command = [sys.executable, "-m", "cobaya_xicopula", "info", as_file(info, tmp_path)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert re.fullmatch(r"xicopula info: error: .*absent\.fits does not exist.*\n", done.stderr)
    assert "absent.fits" not in done.stdout
