"""Non-Gaussian likelihoods of the cosmic-shear correlation functions, for Cobaya."""
