"""The galaxies of a tomographic bin."""

import math
from dataclasses import dataclass

from .._errors import InputError

ARCMIN = math.pi / 10800


@dataclass(frozen=True)
class SourceBin:
    """Number density and ellipticity scatter of one tomographic bin."""

    n_eff_per_arcmin2: float
    sigma_e_per_component: float

    def __post_init__(self) -> None:
        if not 0 < self.n_eff_per_arcmin2 < math.inf:
            raise InputError(
                f"n_eff_per_arcmin2 is {self.n_eff_per_arcmin2}. Give a positive, finite density; "
                "for no shape noise, set sigma_e_per_component to 0."
            )
        if not 0 <= self.sigma_e_per_component < 1:
            raise InputError(
                f"sigma_e_per_component is {self.sigma_e_per_component}. Give the scatter of one "
                "ellipticity component, from 0 to below 1 (typically 0.27)."
            )

    @property
    def noise_power(self) -> float:
        """White-noise level of the E modes, and of the B modes, in steradians."""
        return (self.sigma_e_per_component * ARCMIN) ** 2 / self.n_eff_per_arcmin2
