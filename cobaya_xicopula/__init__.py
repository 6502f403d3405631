"""Non-Gaussian likelihoods of the cosmic-shear correlation functions, for Cobaya."""

from .theories import ShearSpectra, TabulatedSpectra

__all__ = ["ShearSpectra", "TabulatedSpectra"]
