"""From spectra and cached operators to a distribution of the data vector."""

from .density import Density, DensityChoice
from .model import XiModel

__all__ = ["Density", "DensityChoice", "XiModel"]
