"""Spectra between and beyond the rows of a table."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from theory_models import DATA, misfit, table

from cobaya_xicopula import InputError
from cobaya_xicopula._spectra import interpolate_spectra

MATRIX = np.array([[1.0, -0.6], [-0.6, 4.0]])
NODES = np.geomspace(10, 1000, 9)


@given(slopes=st.tuples(st.floats(-3, 1), st.floats(-3, 1)))
def test_power_laws_are_exact_between_and_beyond_the_rows(slopes):
    def law(ell):
        amplitude = ell[:, None] ** (np.array(slopes) / 2)
        return MATRIX * amplitude[:, :, None] * amplitude[:, None, :]

    ell = np.geomspace(2, 1e6, 50)
    np.testing.assert_allclose(interpolate_spectra(NODES, law(NODES), ell), law(ell), rtol=1e-9)


def test_a_thinned_table_predicts_the_rows_left_out():
    ell, cl = table(DATA / "cl_fiducial.txt")
    kept = (np.arange(len(ell)) % 2 == 0) | (ell < 8) | (ell == ell[-1])
    assert misfit(interpolate_spectra(ell[kept], cl[kept], ell), cl).max() < 2e-3


def test_rows_come_back_unchanged_in_any_order():
    ell, cl = table(DATA / "cl_fiducial.txt")
    order = np.random.default_rng(0).permutation(len(ell))
    np.testing.assert_array_equal(interpolate_spectra(ell[order], cl[order], ell), cl)


@given(seed=st.integers(0, 1000))
def test_rough_tables_with_changing_signs_stay_positive_semi_definite(seed):
    factor = np.random.default_rng(seed).normal(size=(len(NODES), 3, 3))
    cl = interpolate_spectra(NODES, factor @ factor.swapaxes(1, 2), np.geomspace(2, 5000, 200))
    values = np.linalg.eigvalsh(cl)
    assert (values[:, 0] >= -1e-12 * values[:, -1]).all()


@pytest.mark.parametrize("placeholder", [0.0, 7.0])
def test_rows_below_the_quadrupole_are_ignored(placeholder):
    ell = np.arange(6.0)
    cl = np.where(ell < 2, placeholder, 1.0)[:, None, None] * MATRIX
    result = interpolate_spectra(ell, cl, [0, 1, 2, 2.5])
    np.testing.assert_allclose(result, np.array([0, 0, 1, 1])[:, None, None] * MATRIX)


def test_a_table_that_ends_in_zeros_is_band_limited():
    ell = np.arange(2.0, 21)
    cl = (ell <= 10)[:, None, None] * MATRIX
    result = interpolate_spectra(ell, cl, [5.5, 10, 11.5, 1000])
    np.testing.assert_allclose(result, np.array([1, 1, 0, 0])[:, None, None] * MATRIX)


@pytest.mark.parametrize(
    ("ell", "matrix", "message"),
    [
        ([2, 3], [[1, 2], [2, 1]], "not positive semi-definite"),
        ([2, 3], [[0, 1], [1, 1]], "not positive semi-definite"),
        ([2, 3], [[1, 0], [0, -1]], "bin 2 is negative"),
        ([2, 3], [[1, 0], [0, np.nan]], "NaN"),
        ([3, 3], MATRIX, "twice"),
        ([1, 2], MATRIX, "two rows"),
        ([2, 3, 4], MATRIX, "shape"),
    ],
)
def test_impossible_tables_are_refused(ell, matrix, message):
    with pytest.raises(InputError, match=message):
        interpolate_spectra(ell, [matrix, matrix], [2])
