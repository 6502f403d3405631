"""What the operators depend on."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

from .._survey import ARCMIN, STATISTICS, Filter, Footprint
from .mask import Mask
from .wigner import Spins


@dataclass(frozen=True)
class Form:
    """A statistic with one filter: the quadratic form that all its pairs of bins share."""

    statistic: str
    filter: Filter

    @property
    def spins(self) -> Spins:
        return STATISTICS[self.statistic].spins

    @property
    def edges(self) -> tuple[float, float]:
        """The separations that it probes, in radians."""
        lower, upper = self.filter.angles_arcmin
        return lower * ARCMIN, upper * ARCMIN

    def __str__(self) -> str:
        return f"point of {self.statistic} at {self.filter}"


@dataclass(frozen=True)
class Recipe:
    """The masks, the estimator and the forms. No spectrum or noise level enters."""

    footprint: Footprint
    mask_kind: str
    estimator: str
    pixel_window: bool
    forms: tuple[Form, ...]
    scheme: str
    ell_exact: int | None
    lens_footprint: Footprint | None = None
    integral_constraint: bool = False

    @cached_property
    def spins(self) -> tuple[int, ...]:
        """Those of the fields, ascending."""
        return tuple(sorted({spin for form in self.forms for spin in form.spins}))

    def masks(self) -> dict[Spins, Mask]:
        """The mask of each pair of spins. Equal ones are one object, and share their spectra."""
        footprints = {0: self.lens_footprint or self.footprint, 2: self.footprint}
        distinct: dict[tuple[str, str], Mask] = {}
        masks = {}
        for first, second in combinations_with_replacement(self.spins, 2):
            one, other = footprints[first], footprints[second]
            partner = None if one.digest == other.digest else other.weights
            mask = Mask(one.weights, self.mask_kind, self.estimator == "map", partner)
            masks[first, second] = distinct.setdefault((one.digest, other.digest), mask)
        return masks
