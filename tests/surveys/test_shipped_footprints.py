"""The approximate footprints of the published surveys, which ship in data/."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from cobaya_xicopula._formats import read_footprint

DATA = Path(__file__).resolve().parents[2] / "data"
SCRIPT = runpy.run_path(str(DATA / "make_footprints.py"))
UNMASKED_DEG2 = {"kids1000_boxes": 777.4, "des_y3_outline": 4143, "hsc_y3_boxes": 416}


def shipped(name):
    return read_footprint(DATA / f"{name}.fits.gz")


@pytest.mark.parametrize("name", UNMASKED_DEG2)
def test_file_is_what_the_script_draws_and_has_room_for_the_survey(name):
    assert SCRIPT["footprint"](SCRIPT["SURVEYS"][name]).digest == shipped(name).digest
    assert 1 < shipped(name).area_deg2 / UNMASKED_DEG2[name] < 1.35


# DES Y1's two boxes have 40° × (sin 59° − sin 50°) + 112° × (sin 59° − sin 40°), times 180° / π.
@pytest.mark.parametrize(("name", "area"), [("kids_legacy_boxes", 1347), ("des_y1_boxes", 1585)])
def test_files_are_what_the_script_draws_and_have_the_area_of_the_outline(name, area):
    assert SCRIPT["footprint"](SCRIPT["SURVEYS"][name]).digest == shipped(name).digest
    assert shipped(name).area_deg2 == pytest.approx(area, rel=0.04)


@pytest.mark.parametrize("name", ["kids1000_boxes", "hsc_y3_boxes"])
def test_disjoint_boxes_have_their_exact_area(name):
    west, east, south, north = np.radians(SCRIPT["SURVEYS"][name]).T
    area = np.sum((east - west) * (np.sin(north) - np.sin(south))) * (180 / np.pi) ** 2
    assert shipped(name).area_deg2 == pytest.approx(area, rel=2e-3)


@pytest.mark.parametrize(
    ("name", "mask", "area_within", "overlap"),
    [
        ("kids1000_boxes", "kids1000/footprint_n256_nested.fits.gz", 0.01, 0.94),
        ("des_y3_outline", "des/footprint_n512_partial.fits.gz", 0.02, 0.94),
    ],
)
def test_shapes_cover_the_survey(shared, name, mask, area_within, overlap):
    ours, theirs = shipped(name), read_footprint(shared / "surveys" / mask, nside=256)
    assert ours.area_deg2 == pytest.approx(theirs.area_deg2, rel=area_within)
    assert np.minimum(ours.weights, theirs.weights).sum() > overlap * theirs.weights.sum()
