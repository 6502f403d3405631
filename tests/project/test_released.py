"""What the first release stored still opens. The files in `stored` were written by its code."""

from pathlib import Path

import numpy as np
import pytest
from cobaya.input import is_equal_info, update_info
from cobaya.yaml import yaml_load_file

from cobaya_xicopula._formats import read_data, read_spectra

STORED = Path(__file__).parents[1] / "stored"


@pytest.mark.parametrize("name", ["mock_v1.fits", "mock_v1.sacc", "mock_v1.txt"])
def test_a_mock_opens_whole(name):
    matrix = STORED / "mock_v1_covariance.txt"
    data = read_data(STORED / name, covariance_file=matrix if name.endswith("txt") else None)
    found = [data.bin1, data.bin2, data.theta_min_arcmin, data.theta_max_arcmin, data.values]
    expected = np.loadtxt(STORED / "mock_v1.txt", usecols=range(1, 6), unpack=True)
    assert list(data.statistic) == ["xip"] * 6
    assert np.array(found) == pytest.approx(expected, rel=1e-12, abs=0)
    assert data.covariance == pytest.approx(np.loadtxt(matrix), rel=1e-12, abs=0)


def test_a_table_of_spectra_opens_whole():
    ell, cl = read_spectra(STORED / "spectra_v1.txt")
    table = np.loadtxt(STORED / "spectra_v1.txt")
    assert np.array_equal(np.c_[ell, cl[:, 0, 0], cl[:, 1, 0], cl[:, 1, 1]], table)


def test_its_chains_can_be_resumed():
    old = yaml_load_file(str(STORED / "recorded_options_v1.yaml"))
    new = update_info({kind: dict.fromkeys(blocks) for kind, blocks in old.items()})
    assert is_equal_info(old, {kind: new[kind] for kind in old}, strict=False)
