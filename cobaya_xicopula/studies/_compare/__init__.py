"""``xicopula compare``: posteriors side by side, on a grid, over realisations or from chains."""

from .chains import compare_chains
from .realisations import compare_realisations
from .run import compare

__all__ = ["compare", "compare_chains", "compare_realisations"]
