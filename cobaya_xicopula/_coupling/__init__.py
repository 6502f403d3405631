"""From masks and forms to kernels, modes and tensors; and their cache."""

from .cache import SCHEMES, cache_folder, cached_arrays, cached_operators, entry_path
from .estimators import mean_rows
from .nodes import template_spectrum
from .operators import Operators
from .recipe import Form, Recipe

__all__ = [
    "SCHEMES",
    "Form",
    "Operators",
    "Recipe",
    "cache_folder",
    "cached_arrays",
    "cached_operators",
    "entry_path",
    "mean_rows",
    "template_spectrum",
]
