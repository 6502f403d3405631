"""Shear maps on the footprint, measured with the survey's estimator."""

from ..._mpi import on_root
from .estimators import describe_resolution
from .request import SimulationRequest
from .run import simulate, simulate_analysis
from .simulator import Simulator

__all__ = [
    "SimulationRequest",
    "Simulator",
    "describe_resolution",
    "on_root",
    "simulate",
    "simulate_analysis",
]
