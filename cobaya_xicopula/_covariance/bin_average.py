"""The mean of ξ over an angular bin, weighted by pairs that were counted in finer bins.

Across a bin, ξ is close to a polynomial of low degree. So only the first moments of the weights
matter, and a few rows over ℓ for each angular bin serve all pairs of source bins.
"""

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from .._coupling import Form
from .._coupling.estimators import pair_lmax
from .._coupling.mask import taper
from .._coupling.nodes import Nodes
from .._coupling.wigner import interval_quadrature, wigner_sums
from .._survey import ARCMIN, STATISTICS
from .._types import Array

DEGREE = 4


def weight_moments(form: Form, edges_arcmin: Array, weights: Array) -> Array:
    """The mean of each polynomial over the pairs, which lie evenly on the sky in each fine bin."""
    nodes, measure = leggauss(DEGREE)
    lower, upper = edges_arcmin[:, :, None] * ARCMIN
    theta = lower + (upper - lower) * (nodes + 1) / 2
    measure = measure * np.sin(theta)
    measure *= (weights / weights.sum() / measure.sum(axis=1))[:, None]
    return np.tensordot(measure, _polynomials(form, theta))


def moment_rows(form: Form, nodes: Nodes) -> Array:
    """Rows ``[moment, ℓ]`` whose sum, weighted by the moments, gives ξ from the spectrum."""
    lmax = min(pair_lmax(*form.edges), nodes.lmax)
    theta, measure = interval_quadrature(*form.edges, lmax)
    basis = _polynomials(form, theta)
    # Each of these weights has one moment of 1, and the others 0.
    duals = np.linalg.solve(basis.T * measure @ basis, basis.T * measure)
    ell = np.arange(lmax + 1)
    modes = (2 * ell + 1) / (4 * np.pi) * taper(ell, lmax / 2, lmax)
    parts = STATISTICS[form.statistic].parts
    sums = [wigner_sums(np.outer(parts, dual), theta, lmax).sum(axis=0) for dual in duals]
    return nodes.contract(np.transpose(modes * sums)).T


def _polynomials(form: Form, theta: Array) -> Array:
    """Legendre polynomials in √θ, which follow a power law better than those in θ."""
    lower, upper = np.sqrt(form.edges)
    return legvander(2 * (np.sqrt(theta) - lower) / (upper - lower) - 1, DEGREE)
