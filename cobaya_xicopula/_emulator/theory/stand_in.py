"""The products of a Boltzmann code that an emulator can provide."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from cobaya.log import LoggedError
from cobaya.theories.cosmo.boltzmannbase import H_units_conv_factor
from cobaya.theory import Theory
from numpy.typing import ArrayLike

from ..._types import Array
from ..numerics import Results
from ..results import FIRAS_KELVIN, TEMPERATURE_KEY, derived_key, unpacked_cmb
from ..stored import ReplacedTheories, redshift_rows
from .checks import RETRAIN


class StandIn(Theory):
    """Provides what the replaced theories did, from `Results` that a subclass finds."""

    _replaced: ReplacedTheories

    def get_can_support_params(self) -> list[str]:
        return self._replaced.inputs

    def get_can_provide_params(self) -> list[str]:
        return self._replaced.derived

    def get_can_provide(self) -> list[str]:
        return [*self._replaced.requests, *self._replaced.redshifts, *self._replaced.cmb]

    def get_can_provide_methods(self) -> dict[str, Callable[..., Array]]:
        return {}

    def get_Cl(self, ell_factor: bool = False, units: str = "FIRASmuK2") -> Results:
        """The lensed spectra of the CMB, as Cobaya's Boltzmann codes give them.

        Parameters
        ----------
        ell_factor
            Whether to multiply by ℓ(ℓ + 1)/2π, and by √(ℓ(ℓ + 1)) for each lensing potential.
        units
            One of ``FIRASmuK2``, ``FIRASK2``, ``muK2``, ``K2`` and ``1``.
        """
        return self._cmb("Cl", ell_factor, units)

    def get_unlensed_Cl(self, ell_factor: bool = False, units: str = "FIRASmuK2") -> Results:
        """The spectra of the CMB before lensing.

        Parameters
        ----------
        ell_factor, units
            As for ``get_Cl``.
        """
        return self._cmb("unlensed_Cl", ell_factor, units)

    def get_lensed_scal_Cl(self, ell_factor: bool = False, units: str = "FIRASmuK2") -> Results:
        """The lensed spectra of the CMB without tensor modes.

        Parameters
        ----------
        ell_factor, units
            As for ``get_Cl``.
        """
        return self._cmb("lensed_scal_Cl", ell_factor, units)

    def get_Hubble(self, z: ArrayLike, units: str = "km/s/Mpc") -> Array:
        """The expansion rate.

        Parameters
        ----------
        z
            Redshifts that a likelihood required in the training.
        units
            ``km/s/Mpc`` or ``1/Mpc``.
        """
        factor = H_units_conv_factor[units] / H_units_conv_factor["km/s/Mpc"]
        return factor * self._at_redshifts("Hubble", z)

    def get_angular_diameter_distance(self, z: ArrayLike) -> Array:
        """The angular diameter distance, in Mpc.

        Parameters
        ----------
        z
            Redshifts that a likelihood required in the training.
        """
        return self._at_redshifts("angular_diameter_distance", z)

    def get_comoving_radial_distance(self, z: ArrayLike) -> Array:
        """The comoving radial distance, in Mpc.

        Parameters
        ----------
        z
            Redshifts that a likelihood required in the training.
        """
        return self._at_redshifts("comoving_radial_distance", z)

    def get_sigma8_z(self, z: ArrayLike) -> Array:
        """The linear rms density in spheres of 8 Mpc/h.

        Parameters
        ----------
        z
            Redshifts that a likelihood required in the training.
        """
        return self._at_redshifts("sigma8_z", z)

    def get_fsigma8(self, z: ArrayLike) -> Array:
        """The growth rate times σ8.

        Parameters
        ----------
        z
            Redshifts that a likelihood required in the training.
        """
        return self._at_redshifts("fsigma8", z)

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **inputs: float) -> bool:
        point = np.array(self.provider.get_param(self._replaced.cosmology))
        results = self._results(state, point, inputs)
        if not results:
            return False
        state["results"] = results
        state["derived"] = {n: float(results[derived_key(n)]) for n in self._replaced.derived}
        for key, array in results.items():
            product, _, name = key.partition(":")
            if product:
                state.setdefault(product, {})[name] = array
        return True

    def _results(self, state: dict[str, Any], point: Array, inputs: Mapping[str, float]) -> Results:
        """No results reject the point."""
        raise NotImplementedError

    def _at_redshifts(self, name: str, z: ArrayLike) -> Array:
        known = self._replaced.redshifts[name]
        if (rows := redshift_rows(known, z)) is None:
            message = f"The emulator has {name} only at z = {known}, not at {z!s}. {RETRAIN}"
            raise LoggedError(self.log, "%s", message)
        return self.current_state["results"][derived_key(name)][rows]

    def _cmb(self, product: str, ell_factor: bool, units: str) -> Results:
        state = self.current_state
        own = 1 / float(state["results"][TEMPERATURE_KEY])
        in_mu_k = {"FIRASmuK2": 1, "FIRASK2": 1e6, "muK2": own, "K2": 1e6 * own}
        in_mu_k["1"] = 1e6 * FIRAS_KELVIN
        if units not in in_mu_k:
            raise LoggedError(self.log, "units is %r. Choose from %s.", units, ", ".join(in_mu_k))
        return unpacked_cmb(state[product], ell_factor=ell_factor, unit_mu_k=in_mu_k[units])
