"""``xicopula compare``: posteriors side by side, on a grid or from chains."""

from .chains import compare_chains
from .run import compare

__all__ = ["compare", "compare_chains"]
