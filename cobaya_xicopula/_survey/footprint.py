"""The survey's footprint on the sky."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._errors import InputError
from .._types import Array

FULL_SKY_DEG2 = 129600 / math.pi


@dataclass(frozen=True, eq=False)
class Footprint:
    """A full-sky HEALPix map in RING order, with values from 0 to 1.

    Parameters
    ----------
    weights
        The map. If its largest value exceeds 1, it is scaled down to that. Values are rounded to
        single precision, so that a mask is the same footprint however it was stored.
    """

    weights: Array

    def __post_init__(self) -> None:
        weights = np.asarray(self.weights)
        if weights.ndim != 1 or weights.size == 0 or 12 * self.nside**2 != weights.size:
            raise InputError(
                f"The mask has shape {weights.shape}. Give a HEALPix map of 12 nside² pixels."
            )
        if self.nside & (self.nside - 1):
            raise InputError(f"The mask has nside {self.nside}. Give one that is a power of two.")
        lowest, highest = float(weights.min()), float(weights.max())
        if not (lowest >= 0 and math.isfinite(highest)):
            raise InputError(
                "The mask has negative, infinite or NaN values. Set unobserved pixels to 0."
            )
        if highest == 0:
            raise InputError("The mask is empty: every pixel is 0. Observed pixels must be > 0.")
        weights = (weights / np.float64(highest) if highest > 1 else weights).astype(np.float32)
        weights += 0.0  # -0.0 becomes 0.0, which the digest would tell apart
        weights.flags.writeable = False
        object.__setattr__(self, "weights", weights)

    @classmethod
    def disc(cls, area_deg2: float, nside: int = 256) -> "Footprint":
        """The pixels nearest to the north pole that make up an area.

        Parameters
        ----------
        area_deg2
            That area.
        nside
            The resolution of the map.
        """
        pixels = 12 * nside**2
        if not FULL_SKY_DEG2 / pixels <= area_deg2 <= math.ceil(FULL_SKY_DEG2):
            raise InputError(
                f"disc_area_deg2 is {area_deg2}. Give an area between one pixel "
                f"({FULL_SKY_DEG2 / pixels:.2g} deg² at nside {nside}) and the full sky (41253)."
            )
        weights = np.zeros(pixels, np.float32)
        weights[: round(pixels * area_deg2 / FULL_SKY_DEG2)] = 1
        return cls(weights)

    @property
    def nside(self) -> int:
        return math.isqrt(np.size(self.weights) // 12)

    @property
    def pixel_arcmin(self) -> float:
        """The side of a square with the area of one pixel."""
        return 60 * math.sqrt(FULL_SKY_DEG2 / self.weights.size)

    @cached_property
    def area_deg2(self) -> float:
        """The integral of the mask over the sky."""
        return FULL_SKY_DEG2 * float(self.weights.mean(dtype=np.float64))

    @cached_property
    def digest(self) -> str:
        """A hash of the contents."""
        return hashlib.sha256(self.weights.data).hexdigest()
