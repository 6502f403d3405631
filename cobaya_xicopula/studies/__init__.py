"""The commands of ``xicopula``, as functions."""

from .._formats.fetch import fetch
from .._formats.simulations import load_simulations
from ._chains import compare_chains
from ._compare import compare
from ._info import info
from ._mock import mock
from ._simulate import simulate
from ._spectra_table import spectra
from ._thresholds import thresholds

__all__ = [
    "compare",
    "compare_chains",
    "fetch",
    "info",
    "load_simulations",
    "mock",
    "simulate",
    "spectra",
    "thresholds",
]
