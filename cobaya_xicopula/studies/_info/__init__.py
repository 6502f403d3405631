"""``xicopula info``: what an input reads and assumes."""

from .run import info

__all__ = ["info"]
