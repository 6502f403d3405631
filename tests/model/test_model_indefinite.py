"""Spectra with negative eigenvalues keep their mean, and get a density."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from setups import rectangle, small_model, toy_spectra

from cobaya_xicopula import EvaluationError
from cobaya_xicopula._model.indefinite import IndefiniteSpectra
from cobaya_xicopula._spectra import valid_part


@pytest.fixture(scope="module")
def model():
    return small_model(rectangle(16, (10, 70), (-20, 20)), [200, 400, 800], estimator="map")


@pytest.mark.parametrize("change", [[[1, 2], [2, 1]], [[-0.1, 1], [1, 1]]], ids=["cross", "auto"])
def test_the_mean_is_that_of_the_spectra_as_given(model, change):
    valid = toy_spectra(model.ell)
    cl = valid * np.where(model.ell[:, None, None] > 10, change, 1)
    with pytest.raises(EvaluationError):
        model.joint(cl)
    fields, offset = IndefiniteSpectra(model)(cl)
    # The mean is linear, and the model accepts both of these terms.
    expected = model.mean(cl + 5 * valid) - model.mean(5 * valid) + model.mean(0 * valid)
    for distribution in (model.joint(fields), model.copula(fields), model.gaussian(fields)):
        np.testing.assert_allclose(distribution.mean + offset, expected, rtol=1e-9)
        assert np.isfinite(distribution.logpdf(distribution.mean))


def test_valid_spectra_stay_as_they_are(model):
    cl = toy_spectra(model.ell)
    fields, offset = IndefiniteSpectra(model)(cl)
    np.testing.assert_array_equal(fields, cl)
    assert not offset.any()


@given(seed=st.integers(0, 10**6))
def test_the_valid_part_is_the_nearest(seed):
    root = np.random.default_rng(seed).normal(size=(6, 3, 3))
    cl = root + root.swapaxes(1, 2)
    valid = valid_part(cl)
    # Moreau's decomposition: two semi-definite parts that are orthogonal.
    assert np.linalg.eigvalsh([valid, valid - cl]).min() > -1e-12
    np.testing.assert_allclose(valid @ (valid - cl), 0, atol=1e-12)
