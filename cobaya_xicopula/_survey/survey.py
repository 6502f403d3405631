"""Everything about an observation that shapes the distribution of its data vector."""

from dataclasses import dataclass

import numpy as np

from .._errors import InputError
from .._types import Array
from .footprint import FULL_SKY_DEG2, Footprint
from .sources import ARCMIN, SourceBin

# Pixelisation alone makes the areas of a mask and of its catalogue differ by about this factor.
_AREA_SLACK = 1.05


@dataclass(frozen=True, eq=False)
class Survey:
    """A footprint, its galaxies, and how the correlation functions were measured.

    The fields mean what the likelihood options of the same names mean. ``sources`` has one entry
    for each bin of the data vector, in ascending order.
    """

    footprint: Footprint
    sources: tuple[SourceBin, ...]
    estimator: str = "pairs"
    mask_kind: str | None = None
    area_deg2: float | None = None
    pixel_window: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "sources", tuple(self.sources))
        if self.estimator not in ("pairs", "map"):
            raise InputError(f"estimator is {self.estimator!r}. Choose 'pairs' or 'map'.")
        if self.mask_kind is None:
            kind = "coverage" if self.estimator == "pairs" else "weight"
            object.__setattr__(self, "mask_kind", kind)
        if self.mask_kind not in ("coverage", "weight"):
            raise InputError(f"mask_kind is {self.mask_kind!r}. Choose 'coverage' or 'weight'.")
        if self.area_deg2 is not None and not 0 < self.area_deg2 <= _AREA_SLACK * self._support:
            raise InputError(
                f"area_deg2 is {self.area_deg2}, but the mask's pixels cover {self._support:.1f} "
                "deg². Give the unmasked area within them, or check that this is the right mask."
            )

    @property
    def _support(self) -> float:
        weights = self.footprint.weights
        return FULL_SKY_DEG2 * np.count_nonzero(weights) / weights.size

    @property
    def mask_area_deg2(self) -> float:
        """The area that holds galaxies: a weight covers its whole pixel, a coverage a part."""
        return self.footprint.area_deg2 if self.mask_kind == "coverage" else self._support

    @property
    def area_per_galaxy_sr(self) -> Array:
        """One over the density of each bin, with its galaxies spread evenly over the mask."""
        densities = np.array([source.n_eff_per_arcmin2 for source in self.sources])
        return self._dilution * ARCMIN**2 / densities

    @property
    def noise_power(self) -> Array:
        """Shape-noise power of each bin, with its galaxies spread evenly over the mask."""
        return self._dilution * np.array([source.noise_power for source in self.sources])

    @property
    def _dilution(self) -> float:
        return 1.0 if self.area_deg2 is None else self.mask_area_deg2 / self.area_deg2
