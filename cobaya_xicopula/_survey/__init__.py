"""Frozen, validated values: the footprint, the galaxies and the labelled data vector."""

from .cuts import check_finite, select
from .data import DataVector
from .filters import BandPower, Cosebi, Filter, TopHat, Window
from .footprint import Footprint
from .galaxies import ARCMIN, LensBin, SourceBin
from .redshifts import RedshiftDistribution
from .statistics import STATISTICS, Field, Statistic
from .survey import Survey

__all__ = [
    "ARCMIN",
    "STATISTICS",
    "BandPower",
    "Cosebi",
    "DataVector",
    "Field",
    "Filter",
    "Footprint",
    "LensBin",
    "RedshiftDistribution",
    "SourceBin",
    "Statistic",
    "Survey",
    "TopHat",
    "Window",
    "check_finite",
    "select",
]
