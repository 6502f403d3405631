"""The commands of ``xicopula``, as functions."""

from .._formats.fetch import fetch
from .._formats.simulations import load_simulations
from ._simulate import simulate

__all__ = [
    "fetch",
    "load_simulations",
    "simulate",
]
