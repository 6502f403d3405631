"""A data vector as a file holds it, before its edges, filters and covariance are settled."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._survey import STATISTICS, DataVector
from ..._types import Array

_COLUMNS = ("statistic", "bin1", "bin2", "values", "centres", "edges", "rows", "filters")


@dataclass(frozen=True)
class Points:
    """Points in the order of a file. NaN marks what the file does not tell.

    ``centres`` are angles in arcmin, modes or multipoles. ``edges`` are angles, with shape (n, 2).
    ``rows`` places each point among the ``file_rows`` of all statistics in the file.
    ``covariance`` is that of the points alone.
    """

    statistic: Array
    bin1: Array
    bin2: Array
    values: Array
    centres: Array
    edges: Array
    rows: Array
    file_rows: int
    covariance: Array | None = None
    # The filter of each point, or None where it has yet to be made or is an angular bin.
    filters: Any = None
    # Such of the columns of `filter_columns.DETAILS` as the file has.
    details: dict[str, Array] = field(default_factory=dict)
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

    def __post_init__(self) -> None:
        if self.filters is None:
            object.__setattr__(self, "filters", np.full(len(self), None))

    def __len__(self) -> int:
        return len(self.values)

    @classmethod
    def joined(cls, parts: Sequence["Points"]) -> "Points":
        """The tables of one file, end to end."""

        def merged(tables: list[dict[str, Array]]) -> dict[str, Array]:
            pairs = list(zip(tables, parts, strict=True))
            return {
                name: np.concatenate([own.get(name, unknown(len(part))) for own, part in pairs])
                for table in tables
                for name in table
            }

        columns: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS
        }
        return cls(
            **columns,
            file_rows=parts[0].file_rows,
            details=merged([part.details for part in parts]),
            counts=merged([part.counts for part in parts]),
            unit_assumed=any(part.unit_assumed for part in parts),
        )

    @property
    def angular(self) -> Array:
        """Whether each point is an average over an angular bin."""
        return np.isin(self.statistic, [n for n, s in STATISTICS.items() if s.axis == "theta"])

    @property
    def pairs(self) -> Array:
        """The bins as a data vector has them, with shape (n, 2)."""
        ordered = np.isin(self.statistic, [n for n, s in STATISTICS.items() if s.ordered])
        given = np.column_stack([self.bin1, self.bin2]).astype(int)
        return np.where(ordered[:, None], given, np.sort(given, axis=1))

    @property
    def series(self) -> Array:
        """A number for each point, shared by those of one statistic and pair."""
        names = np.unique(self.statistic, return_inverse=True)[1]
        return np.unique(np.c_[names, self.pairs], axis=0, return_inverse=True)[1].ravel()

    def label(self, index: int) -> str:
        """Name a point that has its edges or its filter."""
        return self.subset(np.arange(len(self)) == index).vector().label(0)

    def subset(self, keep: Array) -> "Points":
        """The points where ``keep`` is true. They keep their places among the file's rows."""
        return replace(
            self,
            **{name: getattr(self, name)[keep] for name in _COLUMNS},
            covariance=None if self.covariance is None else self.covariance[np.ix_(keep, keep)],
            variances=None if self.variances is None else self.variances[keep],
            details={name: column[keep] for name, column in self.details.items()},
            counts={name: column[keep] for name, column in self.counts.items()},
        )

    def vector(self, covariance: Array | None = None) -> DataVector:
        """These points, once they have edges and filters, as a sorted and validated vector."""
        lower, upper = self.edges.T
        inside = (lower <= self.centres) & (self.centres <= upper)
        return DataVector(
            *(self.statistic, self.bin1, self.bin2, lower, upper, self.values, covariance),
            filters=self.filters,
            stated_arcmin=np.where(self.angular & inside, self.centres, np.nan),
        )


def unknown(*shape: int) -> Array:
    return np.full(shape, np.nan)
