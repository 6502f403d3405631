"""Lenses against TreeCorr. benchmarks/statistics_checks.py has more catalogues."""

import lens_catalogues
import numpy as np
import pytest

pytestmark = pytest.mark.slow


def pulls(distribution, vectors):
    """Simulations minus model, in Monte Carlo errors, for each mean and each variance."""
    z = (vectors - distribution.mean) / np.sqrt(distribution.cov.diagonal())
    samples = np.array([z, z**2 - 1])
    return samples.mean(axis=1) / samples.std(axis=1) * np.sqrt(len(vectors))


def test_poisson_catalogues_of_lognormal_lenses_have_the_models_means():
    both = lens_catalogues.simulate(80, seed=1, randoms_per_lens=8)
    models = [lens_catalogues.model(constraint) for constraint in (False, True)]
    without, constrained = (m.gaussian(lens_catalogues.spectra(m.ell)) for m in models)
    assert np.abs(pulls(without, both[0])[0]).max() < 3
    assert np.abs(pulls(constrained, both[1])[0]).max() < 3
    # TreeCorr's own estimators need the integral constraint.
    assert np.abs(pulls(without, both[1])[0]).max() > 6
