"""``xicopula emulate`` and ``xicopula verify``."""

from .run import emulate
from .verify import verify

__all__ = ["emulate", "verify"]
