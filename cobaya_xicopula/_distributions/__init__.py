"""Probability distributions of a data vector. Arrays in, arrays out."""

from .anchor import Anchor
from .base import Distribution
from .copula import Copula
from .gaussian import Gaussian
from .layout import Layout, triangle_index
from .marginalised import Marginalised
from .quadratic_forms import MarginalValues, QuadraticForms
from .saddlepoint import Saddlepoint
from .saddlepoint_cumulants import Cumulants, ModeWeights, WhiteNoise
from .sellentin_heavens import SellentinHeavens

__all__ = [
    "Anchor",
    "Copula",
    "Cumulants",
    "Distribution",
    "Gaussian",
    "Layout",
    "MarginalValues",
    "Marginalised",
    "ModeWeights",
    "QuadraticForms",
    "Saddlepoint",
    "SellentinHeavens",
    "WhiteNoise",
    "triangle_index",
]
