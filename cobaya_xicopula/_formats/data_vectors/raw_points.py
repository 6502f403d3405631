"""A data vector as a file holds it, before its edges and covariance are settled."""

from dataclasses import dataclass

from ..._types import Array


@dataclass(frozen=True)
class Points:
    """ξ± in the order of a file, with angles in arcmin.

    ``edges`` has shape (n, 2); it or ``centres`` may be missing. ``rows`` places each point among
    the ``file_rows`` of all statistics in the file. ``covariance`` is that of the points alone.
    ``centre_kind`` is one of the kinds in `grids`, if the file tells what its centres are.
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
    centre_kind: str | None = None
