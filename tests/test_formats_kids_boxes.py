"""The approximate KiDS-1000 footprint that ships in data/."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from cobaya_xicopula._formats import read_footprint

DATA = Path(__file__).resolve().parents[1] / "data"


@pytest.fixture(scope="module")
def boxes():
    return read_footprint(DATA / "kids1000_boxes.fits.gz")


def test_file_is_what_the_script_draws_and_has_the_area_of_its_boxes(boxes):
    script = runpy.run_path(str(DATA / "make_kids_boxes.py"))
    assert script["footprint"]().digest == boxes.digest
    west, east, south, north = np.radians(script["BOXES"]).T
    area = np.sum((east - west) * (np.sin(north) - np.sin(south))) * (180 / np.pi) ** 2
    assert boxes.area_deg2 == pytest.approx(area, rel=2e-3)


def test_boxes_cover_the_tiles_of_the_survey(boxes, shared):
    tiles = read_footprint(shared / "surveys/kids1000/footprint_n256_nested.fits.gz")
    assert boxes.area_deg2 == pytest.approx(tiles.area_deg2, rel=0.01)
    assert np.minimum(boxes.weights, tiles.weights).sum() > 0.94 * tiles.weights.sum()
