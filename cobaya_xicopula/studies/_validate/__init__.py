"""Each likelihood against simulations of the user's own survey."""

from .run import validate

__all__ = ["validate"]
