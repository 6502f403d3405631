"""Maps of shear and of lenses on their footprints, measured with the survey's estimator."""

from ..._mpi import on_root
from .request import SimulationRequest
from .resolution import describe_resolution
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
