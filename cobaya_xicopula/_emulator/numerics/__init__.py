"""Regression, design and exploration for the emulator. Arrays in, arrays out."""

from .design import next_groups, spread_groups
from .particles import Particles
from .physical import features, useful_features
from .region import Box, Region, with_tails
from .regression import ProcessCovariance
from .surrogate import Results, Surrogate

__all__ = [
    "Box",
    "Particles",
    "ProcessCovariance",
    "Region",
    "Results",
    "Surrogate",
    "features",
    "next_groups",
    "spread_groups",
    "useful_features",
    "with_tails",
]
