"""Frozen, validated values: the footprint, the source bins and the labelled data vector."""

from .data import DataVector
from .footprint import Footprint
from .sources import ARCMIN, SourceBin
from .survey import Survey

__all__ = ["ARCMIN", "DataVector", "Footprint", "SourceBin", "Survey"]
