"""The emulator of the Boltzmann code.

``numerics`` has the regression and the search, on plain arrays. ``stored`` is what a training
leaves, and ``archives`` its files. ``theory`` is the Cobaya class that uses them, and ``training``
makes them.
"""
