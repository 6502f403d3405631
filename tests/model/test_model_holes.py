"""Holes and uneven weights, which strain the approximation above ``ell_exact``."""

import numpy as np
import pytest
from dense import DenseMap
from setups import rectangle, small_model, toy_spectra

PATCH = rectangle(16, (0, 70), (-15, 25))
RANDOM = np.random.default_rng(1).random(PATCH.size)
MAP = {"bins": (1,), "estimator": "map"}


def test_holes_of_a_wavelength_raise_the_variance_of_the_signal():
    # Without the power that they scatter and the coupling of opposite corners, it is 11% off.
    mask = PATCH * (RANDOM > 0.25)
    model, dense = (
        small_model(mask, [240, 540, 1200], sigma_e=0, ell_exact=16, **MAP),
        DenseMap(mask),
    )
    exact = dense.moments(model.data, toy_spectra(4 * dense.ell, 1), [0])[1]
    sigma = np.sqrt(exact.diagonal())
    error = (model.covariance(toy_spectra(4 * model.ell, 1)) - exact) / np.outer(sigma, sigma)
    assert np.abs(error).max() < 0.05


def test_the_joint_density_has_the_skewness_of_a_map_with_uneven_weights():
    # With the number of modes from the closed formula alone, it is 22% off.
    mask = PATCH * (0.1 + 0.9 * RANDOM)
    model = small_model(mask, [540, 1000, 1800], statistics=["xip"], ell_exact=24, **MAP)
    noise, operators, dense = model.survey.noise_power, model.operators, DenseMap(mask)
    exact = dense.moments(model.data, 16 * toy_spectra(4 * dense.ell, 1), noise)[2]
    cl = 16 * toy_spectra(4 * model.ell[operators.nodes], 1)[:, 0, 0]
    weights = operators.joint_weights.T * (operators.joint_power[:, 0] @ np.append(cl, noise))
    second, third = (weights**power @ operators.joint_multiplicity for power in (2, 3))
    assert 8 * third / (2 * second) ** 1.5 == pytest.approx(exact, rel=0.15)
