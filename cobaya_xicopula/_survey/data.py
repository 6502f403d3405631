"""The labelled data vector."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import combinations_with_replacement, pairwise, product

import numpy as np

from .._errors import InputError
from .._types import Array

STATISTICS = ("xip", "xim")


@dataclass(frozen=True, eq=False)
class DataVector:
    """Correlation functions with one label of each kind for every value.

    Points may come in any order and pairs either way round. They are stored by statistic ("xip",
    "xim"), then pair (``bin1 <= bin2``, counted from 1), then angle; ``covariance`` follows.
    """

    statistic: Array
    bin1: Array
    bin2: Array
    theta_min_arcmin: Array
    theta_max_arcmin: Array
    values: Array
    covariance: Array | None = None

    def __post_init__(self) -> None:
        columns = {
            "statistic": np.asarray(self.statistic, dtype=str),
            "bin1": np.minimum(self.bin1, self.bin2).astype(int),
            "bin2": np.maximum(self.bin1, self.bin2).astype(int),
            "theta_min_arcmin": np.asarray(self.theta_min_arcmin, dtype=float),
            "theta_max_arcmin": np.asarray(self.theta_max_arcmin, dtype=float),
            "values": np.asarray(self.values, dtype=float),
        }
        size = columns["values"].size
        if size == 0 or any(column.shape != (size,) for column in columns.values()):
            raise InputError("A data vector needs at least one value, and all labels for each.")
        keys = [columns[name] for name in ("theta_min_arcmin", "bin2", "bin1")]
        order = np.lexsort([*keys, columns["statistic"] == "xim"])
        stored = {name: column[order] for name, column in columns.items()}
        if self.covariance is not None:
            covariance = np.asarray(self.covariance, dtype=float)
            if covariance.shape != (size, size):
                raise InputError(
                    f"The covariance has shape {covariance.shape}, but there are {size} data "
                    "points. Give the matrix of the whole vector, before any cuts."
                )
            stored["covariance"] = covariance[np.ix_(order, order)]
        for name, array in stored.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        self._check_labels()

    @classmethod
    def blank(
        cls,
        bins: Iterable[int],
        edges_arcmin: Iterable[float],
        statistics: Iterable[str] = STATISTICS,
    ) -> "DataVector":
        """Zeros for every statistic, pair of ``bins`` and angular bin."""
        points = product(statistics, combinations_with_replacement(bins, 2), pairwise(edges_arcmin))
        rows = [(name, *pair, *angle, 0.0) for name, pair, angle in points]
        return cls(*map(np.array, zip(*rows, strict=True)))

    def _check_labels(self) -> None:
        lower, upper = self.theta_min_arcmin, self.theta_max_arcmin
        same_pair = np.ones(len(self) - 1, bool)
        for column in (self.statistic, self.bin1, self.bin2):
            same_pair &= column[1:] == column[:-1]
        # Edges printed with few digits overlap a little.
        overlap = upper[:-1] - lower[1:] > 0.05 * (upper[:-1] - lower[:-1])
        faults = {
            "is not xip or xim. Rename or remove it": ~np.isin(self.statistic, STATISTICS),
            "has a bin below 1. Count source bins from 1": self.bin1 < 1,
            "has impossible edges. They must ascend within 0 to 10800 arcmin": ~(
                (lower >= 0) & (lower < upper) & (upper <= 10800)
            ),
            "appears twice, or overlaps the next angle. Keep one; (1, 2) and (2, 1) are the "
            "same pair": same_pair & overlap,
        }
        for fault, found in faults.items():
            if found.any():
                raise InputError(f"The data point {self.label(int(np.argmax(found)))} {fault}.")

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def bins(self) -> tuple[int, ...]:
        """The source bins that appear, in ascending order."""
        return tuple(np.union1d(self.bin1, self.bin2).tolist())

    @property
    def theta_arcmin(self) -> Array:
        """Bin centres: the geometric mean of the edges, or the midpoint of a bin from zero."""
        lower, upper = self.theta_min_arcmin, self.theta_max_arcmin
        return np.where(lower > 0, np.sqrt(lower * upper), upper / 2)

    def label(self, index: int) -> str:
        """Name one point, for messages and figures."""
        return (
            f"{self.statistic[index]} {self.bin1[index]}-{self.bin2[index]} at "
            f"{self.theta_min_arcmin[index]:.4g}′ to {self.theta_max_arcmin[index]:.4g}′"
        )

    def subset(self, keep: Array) -> "DataVector":
        """The points where ``keep`` is true, with their covariance."""
        columns = [getattr(self, field.name)[keep] for field in fields(self)[:-1]]
        covariance = None if self.covariance is None else self.covariance[np.ix_(keep, keep)]
        return DataVector(*columns, covariance=covariance)  # type: ignore[misc]
