"""Probability distributions of a data vector. Arrays in, arrays out."""

from .anchor import Anchor
from .base import Distribution
from .copula import Copula
from .gaussian import Gaussian
from .layout import Layout, triangle_index
from .quadratic_forms import MarginalValues, QuadraticForms
from .saddlepoint import Saddlepoint
from .saddlepoint_cumulants import Cumulants, ModeWeights, WhiteNoise

__all__ = [
    "Anchor",
    "Copula",
    "Cumulants",
    "Distribution",
    "Gaussian",
    "Layout",
    "MarginalValues",
    "ModeWeights",
    "QuadraticForms",
    "Saddlepoint",
    "WhiteNoise",
    "triangle_index",
]
