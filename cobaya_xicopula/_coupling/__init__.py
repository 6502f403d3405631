"""From a mask and angular bins to kernels, modes and tensors; and their cache."""

from .cache import cache_folder, cached_arrays, cached_operators, entry_path
from .kernels import Angle
from .nodes import template_spectrum
from .operators import Operators, Recipe

__all__ = [
    "Angle",
    "Operators",
    "Recipe",
    "cache_folder",
    "cached_arrays",
    "cached_operators",
    "entry_path",
    "template_spectrum",
]
