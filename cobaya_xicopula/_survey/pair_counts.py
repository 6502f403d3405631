"""Measured numbers of galaxy pairs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._errors import InputError
from .._types import Array

Scale = Literal["counts", "weights", "unknown"]


@dataclass(frozen=True, eq=False)
class PairCounts:
    """Rows of angular bins for pairs of source bins, and what their file says about them.

    ``pairs`` sets the shape noise, and ``weights`` the average over a wider bin. ``scale`` is
    whether ``pairs`` are effective numbers of pairs or sums of weights. ``once`` promises that a
    pair within one source bin is not counted twice. ``origin`` says what was read, for the log.
    """

    bin1: Array
    bin2: Array
    theta_min_arcmin: Array
    theta_max_arcmin: Array
    pairs: Array
    weights: Array
    scale: Scale
    once: bool
    origin: str

    def __post_init__(self) -> None:
        lower, upper = self.theta_min_arcmin, self.theta_max_arcmin
        bins = np.array([self.bin1, self.bin2])
        amounts = np.array([self.pairs, self.weights])
        faults = {
            "needs source bins that are whole numbers from 1": (bins >= 1) & (bins % 1 == 0),
            "needs edges that ascend from 0 or more": [(lower >= 0) & (lower < upper)],
            "needs a finite number of pairs, from 0": (amounts >= 0) & np.isfinite(amounts),
        }
        for fault, sound in faults.items():
            if not np.all(sound):
                row = int(np.argmin(np.all(sound, axis=0)))
                raise InputError(
                    f"The row of {self.bin1[row]:g}-{self.bin2[row]:g} from {lower[row]:.4g}′ to "
                    f"{upper[row]:.4g}′, with {self.pairs[row]:g} pairs, {fault}. Correct it."
                )

    @classmethod
    def of_columns(
        cls, columns: Sequence[Array], scale: Scale, *, once: bool, origin: str
    ) -> "PairCounts":
        """From the six arrays, in the order of the fields. They are broadcast and flattened."""
        bin1, bin2, lower, upper, pairs, weights = map(np.ravel, np.broadcast_arrays(*columns))
        return cls(bin1, bin2, lower, upper, pairs, weights, scale, once, origin)

    def rows_of(self, first: int, second: int) -> Array:
        """The rows of one pair of source bins, named either way round, by ascending angle."""
        low, high = np.sort([self.bin1, self.bin2], axis=0)
        rows = np.flatnonzero((low == first) & (high == second))
        return rows[np.argsort(self.theta_min_arcmin[rows], kind="stable")]
