"""``xicopula report``: what a paper quotes from one chain or several."""

from .run import report

__all__ = ["report"]
