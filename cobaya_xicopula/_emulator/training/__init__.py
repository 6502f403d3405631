"""From an input to a tested emulator of its Boltzmann code."""
