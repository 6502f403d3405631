"""Cobaya samplers."""

from ._nautilus import Nautilus

__all__ = ["Nautilus"]
