"""The galaxies of a tomographic bin."""

import math
from dataclasses import dataclass

from .._errors import InputError

ARCMIN = math.pi / 10800


@dataclass(frozen=True)
class SourceBin:
    """The galaxies of one tomographic bin whose shapes are measured.

    Parameters
    ----------
    n_eff_per_arcmin2
        Their effective number density.
    sigma_e_per_component
        The dispersion of one ellipticity component. 0 means no shape noise.
    """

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


@dataclass(frozen=True)
class LensBin:
    """The galaxies of one tomographic bin whose positions are counted.

    Parameters
    ----------
    n_per_arcmin2
        Their number density. Infinity means no shot noise.
    """

    n_per_arcmin2: float

    def __post_init__(self) -> None:
        if not self.n_per_arcmin2 > 0:
            raise InputError(
                f"lens_n_per_arcmin2 is {self.n_per_arcmin2}. Give a positive density."
            )

    @property
    def noise_power(self) -> float:
        """White-noise level of the density contrast, in steradians."""
        return ARCMIN**2 / self.n_per_arcmin2
