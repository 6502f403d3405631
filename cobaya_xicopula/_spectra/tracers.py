"""What each kind of galaxy traces, as a sum of terms along the line of sight."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from .._types import Array
from .tidal import DENSITY


class Bessel(Enum):
    """How a term projects a plane wave, with x = kχ. For Limber, all but VELOCITY are j_ℓ."""

    #: j_ℓ(x)
    PLAIN = auto()
    #: -j_ℓ''(x), which vanishes in that limit
    VELOCITY = auto()
    #: ℓ(ℓ + 1) j_ℓ(x) / x²
    CONVERGENCE = auto()
    #: (ℓ + ½)² j_ℓ(x) / x², which ``grid.spin_2`` completes
    SHEAR = auto()


@dataclass(frozen=True)
class Term:
    """A radial kernel [bin, node], its Bessel function, and the 3-D field that it weights.

    The kernel includes the growth factor, and the root of the length of each node's cell.
    """

    kernel: Array
    bessel: Bessel
    field: int = DENSITY


@dataclass(frozen=True)
class Tracer:
    """The bins of one kind of galaxy."""

    terms: tuple[Term, ...]

    @cached_property
    def limber_kernels(self) -> Array:
        """[field, bin, node]: all that Limber's approximation sees of the terms."""
        fields = 1 + max(term.field for term in self.terms)
        kernels = np.zeros((fields, *self.terms[0].kernel.shape))
        for term in self.terms:
            if term.bessel is not Bessel.VELOCITY:
                kernels[term.field] += term.kernel
        return kernels
