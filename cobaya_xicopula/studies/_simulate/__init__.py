"""Shear maps on the footprint, measured with the survey's estimator."""

from .run import simulate, simulate_analysis
from .simulator import Simulator

__all__ = ["Simulator", "simulate", "simulate_analysis"]
