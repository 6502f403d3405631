"""Frozen, validated values: the footprint, the source bins and the labelled data vector."""

from .cuts import check_finite, select
from .data import DataVector
from .footprint import Footprint
from .redshifts import RedshiftDistribution
from .sources import ARCMIN, SourceBin
from .survey import Survey

__all__ = [
    "ARCMIN",
    "DataVector",
    "Footprint",
    "RedshiftDistribution",
    "SourceBin",
    "Survey",
    "check_finite",
    "select",
]
