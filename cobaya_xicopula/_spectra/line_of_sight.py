"""The nodes along the line of sight, and the fixed matrices that connect them to the tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._types import Array
from .grid import ELL_NODES, LENS_ELL_NODES, redshift_basis, redshift_splines, table_redshifts
from .non_limber import BesselFilters
from .redshift_bins import RedshiftBins

# The kernel of a lens bin is too narrow to average over the baryon wiggles.
_LENS_Z_DIVISION = 2


class Pairs:
    """The pairs i <= j of ``columns`` fields whose first is among the first ``rows``."""

    def __init__(self, rows: int, columns: int) -> None:
        self.first, self.second = np.triu_indices(rows, m=columns)
        index = np.zeros((columns, columns), np.intp)
        index[self.first, self.second] = index[self.second, self.first] = range(len(self.first))
        #: The place of each pair in that list, as [row, column].
        self.index = index[:rows]


class LineOfSight:
    """What depends on the n(z) alone. Lenses need ``power_z``, the redshifts of their P(k)."""

    def __init__(self, bins: RedshiftBins, power_z: Array | None = None) -> None:
        self.bins, self.power_z = bins, power_z
        self.table_z = table_redshifts(bins.z_max)
        self.spline, self.spline_slope = redshift_splines(self.table_z, bins.z)
        self.n_sources = bins.n_bins - bins.n_lenses
        self.source_pairs = Pairs(self.n_sources, self.n_sources)
        self.lens_pairs = Pairs(bins.n_lenses, bins.n_bins)
        if bins.n_lenses:
            self.lens_z = table_redshifts(bins.z_max, _LENS_Z_DIVISION)
            self.lens_basis, self.lens_coefficients = redshift_basis(self.lens_z, bins.z)
            self.to_lens_z = redshift_splines(self.table_z, self.lens_z)[0]


@dataclass(frozen=True)
class Corrections:
    """The bins whose spectra go beyond Limber's approximation, and the terms that do."""

    filters: BesselFilters
    lenses: list[int]
    rsd: bool
    #: Whether magnification and the sources take part, or only the clustering.
    lensing: bool
    to_lens_nodes: Array
    to_source_nodes: Array

    @classmethod
    def of(
        cls, bins: RedshiftBins, lenses: Sequence[int], *, rsd: bool, exact: bool, lensing: bool
    ) -> "Corrections | None":
        """For the lens bins of these indices, or None if there is nothing to correct."""
        rows = [*lenses, *(range(bins.n_lenses, bins.n_bins) if lensing else ())]
        if not (rows and (rsd or exact)):
            return None
        filters = BesselFilters(bins, rows, exact=exact)
        splines = filters.spline_to(LENS_ELL_NODES), filters.spline_to(ELL_NODES)
        return cls(filters, list(lenses), rsd, lensing, *splines)
