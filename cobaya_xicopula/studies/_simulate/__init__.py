"""Shear maps on the footprint, measured with the survey's estimator."""

from .estimators import describe_resolution
from .request import SimulationRequest
from .run import simulate, simulate_analysis
from .simulator import Simulator
from .workers import on_root

__all__ = [
    "SimulationRequest",
    "Simulator",
    "describe_resolution",
    "on_root",
    "simulate",
    "simulate_analysis",
]
