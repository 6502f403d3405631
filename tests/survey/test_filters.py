"""The filters against their definitions, and the order of a vector with every statistic."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import simpson
from scipy.special import jv

from cobaya_xicopula import BandPower, Cosebi, DataVector, InputError, Window
from cobaya_xicopula._survey import ARCMIN, STATISTICS

FILTERS = [
    *(Cosebi(mode, 2, 300) for mode in (1, 2)),
    BandPower(100, 200, 2, 300, 0.5),
    *(Window.of_band(centre, centre - 5, centre + 5) for centre in (9, 100)),
]


@given(ratio=st.floats(2, 1000), mode=st.integers(2, 12))
def test_cosebis_are_orthonormal_and_free_of_b_modes(ratio, mode):
    x = np.linspace(0, np.log(ratio), 4001)
    theta = np.exp(x) * ARCMIN
    plus, minus = 2 * Cosebi(mode, 1, ratio).weights(theta)
    earlier = 2 * Cosebi(mode - 1, 1, ratio).weights(theta)[0]
    products = simpson(theta * plus * [plus, earlier], x=x) / np.ptp(theta)
    assert products == pytest.approx([1, 0], abs=1e-6)
    u = 15 * theta / theta[-1]
    from_plus, from_minus = simpson(theta**2 * [plus * jv(0, u), minus * jv(4, u)], x=x)
    assert from_minus == pytest.approx(from_plus, abs=1e-7 * theta[-1] ** 2)


@pytest.mark.parametrize("lower", [0.5, 2])
def test_cosebis_have_the_published_roots_and_norms(shared, lower):
    path = shared / f"surveys/statistics/filters/cosebis_roots_{lower}_300.txt"
    x = np.linspace(0, np.log(300 / lower), 50)
    for line in path.read_text().splitlines()[1:]:
        mode, norm, *roots = map(float, line.split())
        expected = norm * np.prod(x[:, None] - roots, axis=1)
        found = 2 * Cosebi(mode, lower, 300).weights(lower * ARCMIN * np.exp(x))[0]
        assert found == pytest.approx(expected, abs=1e-7 * np.abs(expected).max())


def test_a_window_on_sparse_multipoles_keeps_its_sum():
    ell = np.geomspace(100, 200, 30)
    weights = np.hanning(30)
    window = Window.of_samples(140, ell, weights)
    found = window.weights[2:] @ np.arange(2.0, len(window.weights)) ** -1.2
    assert found == pytest.approx(weights @ ell**-1.2, rel=1e-3)


@given(st.randoms())
def test_points_in_any_order_are_stored_in_one(random):
    blank = DataVector.blank([1, 2], [5, 9, 20], STATISTICS, lens_bins=[1, 3], filters=FILTERS)
    order = random.sample(range(len(blank)), len(blank))
    columns = (blank.statistic, blank.bin1, blank.bin2, blank.filters, np.arange(len(blank)))
    data = DataVector.of_filters(*(column[order] for column in columns))
    assert data.values.tolist() == list(range(len(blank)))
    assert data.statistics == tuple(STATISTICS)
    assert (data.lens_bins, data.bins) == ((1, 3), (1, 2))


def test_the_lens_of_gammat_stays_first():
    data = DataVector(["gammat"] * 2, [2, 1], [1, 2], [5, 5], [9, 9], [21, 12])
    assert (10 * data.bin1 + data.bin2).tolist() == data.values.tolist() == [12, 21]
    assert data.field_indices.tolist() == [[0, 1], [3, 2]]


def test_a_mode_needs_its_filter_and_may_not_repeat():
    with pytest.raises(InputError, match="no Cosebi"):
        DataVector(["cosebis"], [1], [1], [2], [300], [0])
    with pytest.raises(InputError, match="1-2 at mode 1 appears twice"):
        DataVector.of_filters(["cosebis"] * 2, [1, 2], [2, 1], FILTERS[:1] * 2, [0, 0])
