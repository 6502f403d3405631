"""Everything about an observation that shapes the distribution of its data vector."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from .._errors import InputError
from .._types import Array
from .footprint import FULL_SKY_DEG2, Footprint
from .galaxies import ARCMIN, LensBin, SourceBin
from .statistics import Kind

# Pixelisation alone makes the areas of a mask and of its catalogue differ by about this factor.
_AREA_SLACK = 1.05


@dataclass(frozen=True, eq=False)
class Survey:
    """A footprint, its galaxies, and how the statistics were measured.

    Parameters
    ----------
    footprint
        Where the sources lie.
    sources
        One for each source bin of the data vector, in ascending order.
    estimator
        "pairs" for a measurement on a catalogue, or "map" for one on a HEALPix map.
    mask_kind
        "coverage" if the mask is the observed share of each pixel, or "weight" if it multiplies
        signal and noise. By default the first for pairs, and the second for a map.
    area_deg2
        The unmasked area that the densities refer to, if it is not that of ``footprint``.
    pixel_window
        Whether the pixels of a map hold averages, and not samples at their centres.
    lenses
        One for each lens bin of the data vector, in ascending order.
    lens_footprint
        Where the lenses lie, if not in ``footprint``. Their densities refer to its area.
    integral_constraint
        Whether the mean density of each lens bin was taken from the data.
    """

    footprint: Footprint
    sources: tuple[SourceBin, ...]
    estimator: str = "pairs"
    mask_kind: str | None = None
    area_deg2: float | None = None
    pixel_window: bool = True
    _: KW_ONLY
    lenses: tuple[LensBin, ...] = ()
    lens_footprint: Footprint | None = None
    integral_constraint: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "sources", tuple(self.sources))
        object.__setattr__(self, "lenses", tuple(self.lenses))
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
        if self.lens_footprint is not None:
            self._check_lens_footprint(self.lens_footprint)

    def _check_lens_footprint(self, lenses: Footprint) -> None:
        if lenses.nside != self.footprint.nside:
            raise InputError(
                f"lens_mask has nside {lenses.nside}, and mask {self.footprint.nside}. Give both "
                "at one resolution, or set nside."
            )
        if not np.any((lenses.weights > 0) & (self.footprint.weights > 0)):
            raise InputError(
                "lens_mask and mask have no pixel in common. Check that they belong to one survey, "
                "and are in the same coordinates."
            )

    def galaxies(self, kind: Kind) -> tuple[SourceBin | LensBin, ...]:
        """The bins of one kind.

        Parameters
        ----------
        kind
            "lens" or "source".
        """
        return self.lenses if kind == "lens" else self.sources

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
        """One over the density of each source bin, spread evenly over the mask."""
        densities = np.array([source.n_eff_per_arcmin2 for source in self.sources])
        return self._dilution * ARCMIN**2 / densities

    @property
    def noise_power(self) -> Array:
        """Noise power of each lens and then each source bin, spread evenly over their masks."""
        of_lenses = self._dilution if self.lens_footprint is None else 1.0
        return np.array(
            [of_lenses * lens.noise_power for lens in self.lenses]
            + [self._dilution * source.noise_power for source in self.sources]
        )

    @property
    def _dilution(self) -> float:
        return 1.0 if self.area_deg2 is None else self.mask_area_deg2 / self.area_deg2
