"""The commands of ``xicopula``, as functions."""

from .._formats.fetch import fetch
from .._formats.simulations import load_simulations
from ._chains import compare_chains
from ._compare import compare
from ._info import info
from ._init import init
from ._mock import mock
from ._precompute import cache, precompute
from ._simulate import simulate
from ._spectra_table import spectra
from ._thresholds import thresholds
from ._validate import validate

__all__ = [
    "cache",
    "compare",
    "compare_chains",
    "fetch",
    "info",
    "init",
    "load_simulations",
    "mock",
    "precompute",
    "simulate",
    "spectra",
    "thresholds",
    "validate",
]
