"""What a real survey's covariance has beyond Gaussian fields with evenly spread galaxies."""

from .counted_pairs import CountedPairs, counted_pairs
from .halo_model import TERMS, HaloCosmology, require_ccl
from .halo_terms import HaloTerms, halo_terms, rough_amplitude_variance

__all__ = [
    "TERMS",
    "CountedPairs",
    "HaloCosmology",
    "HaloTerms",
    "counted_pairs",
    "halo_terms",
    "require_ccl",
    "rough_amplitude_variance",
]
