"""The commands of ``xicopula``, as functions."""

from .._formats.fetch import fetch

__all__ = [
    "fetch",
]
