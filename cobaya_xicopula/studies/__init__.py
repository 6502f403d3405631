"""The commands of ``xicopula``, as functions."""

from .._formats.data_vectors.simulations import load_simulations
from ._cache import cache
from ._compare import compare, compare_chains, compare_realisations
from ._emulate import emulate
from ._export import export
from ._fetch import fetch
from ._info import info
from ._init import init
from ._mock import mock
from ._precompute import precompute
from ._report import report
from ._simulate import simulate
from ._spectra import spectra
from ._thresholds import thresholds
from ._validate import validate
from ._verify import verify

__all__ = [
    "cache",
    "compare",
    "compare_chains",
    "compare_realisations",
    "emulate",
    "export",
    "fetch",
    "info",
    "init",
    "load_simulations",
    "mock",
    "precompute",
    "report",
    "simulate",
    "spectra",
    "thresholds",
    "validate",
    "verify",
]
