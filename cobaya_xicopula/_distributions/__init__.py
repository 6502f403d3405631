"""Probability distributions of a data vector. Arrays in, arrays out."""

from .anchor import Anchor, matching_map
from .base import Distribution
from .copula import Copula
from .gaussian import Gaussian
from .quadratic_forms import MarginalValues, QuadraticForms

__all__ = [
    "Anchor",
    "Copula",
    "Distribution",
    "Gaussian",
    "MarginalValues",
    "QuadraticForms",
    "matching_map",
]
