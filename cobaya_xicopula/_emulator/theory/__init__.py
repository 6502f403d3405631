"""The Cobaya theory that stands in for a Boltzmann code, and that code itself."""
