"""A data vector as a file holds it, before its edges and covariance are settled."""

from dataclasses import dataclass, field
from typing import Any

from ..._survey import DataVector
from ..._types import Array


@dataclass(frozen=True)
class Points:
    """ξ± in the order of a file, with angles in arcmin.

    ``edges`` has shape (n, 2); it or ``centres`` may be missing. ``rows`` places each point among
    the ``file_rows`` of all statistics in the file. ``covariance`` is that of the points alone.
    """

    statistic: Array
    bin1: Array
    bin2: Array
    values: Array
    centres: Array | None
    edges: Array | None
    rows: Array
    file_rows: int
    covariance: Array | None = None
    # One of the kinds in `grids`, if the file tells what its centres are.
    centre_kind: str | None = None
    unit_assumed: bool = False
    # The variance of each point that the file states.
    variances: Array | None = None
    # Such of npairs, weight and npairs_weighted as the file has.
    counts: dict[str, Array] = field(default_factory=dict)
    # ξ+ and ξ− share rows, so that the file does not fix the order of a covariance.
    side_by_side: bool = False
    from_treecorr: bool = False
    # If these points are averages: the sparse matrix of the weights, and the points averaged.
    rebinned: tuple[Any, "Points"] | None = None

    def vector(self, covariance: Array | None = None) -> DataVector:
        """These points, once they have edges, as a sorted and validated vector."""
        assert self.edges is not None
        lower, upper = self.edges.T
        return DataVector(
            self.statistic, self.bin1, self.bin2, lower, upper, self.values, covariance
        )
