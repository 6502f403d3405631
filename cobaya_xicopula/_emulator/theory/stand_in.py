"""The products of a Boltzmann code that an emulator can provide."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from cobaya.theories.cosmo.boltzmannbase import H_units_conv_factor
from cobaya.theory import Theory
from numpy.typing import ArrayLike

from ..._cobaya import logging_bad_input
from ..._errors import InputError
from ..._types import Array
from ..numerics import Results
from ..stored import ReplacedTheories
from .checks import (
    RETRAIN,
    check_request,
)
from .code import derived_key

FUNCTIONS_OF_REDSHIFT = (
    *("Hubble", "angular_diameter_distance", "comoving_radial_distance"),
    *("sigma8_z", "fsigma8"),
)


class StandIn(Theory):
    """Provides what the replaced theories did, from `Results` that a subclass finds."""

    _replaced: ReplacedTheories

    def get_can_support_params(self) -> list[str]:
        return self._replaced.inputs

    def get_can_provide_params(self) -> list[str]:
        return self._replaced.derived

    def get_can_provide(self) -> list[str]:
        return [*self._replaced.requests, *self._replaced.redshifts]

    def get_can_provide_methods(self) -> dict[str, Callable[..., Array]]:
        return {}

    def must_provide(self, **requirements: Any) -> None:
        super().must_provide(**requirements)
        with logging_bad_input(self.log):
            for name, options in requirements.items():
                if name in self._replaced.requests:
                    check_request(name, self._replaced.requests[name], options)
                elif name in self._replaced.redshifts:
                    self._rows(name, options["z"])

    def get_Hubble(self, z: ArrayLike, units: str = "km/s/Mpc") -> Array:
        factor = H_units_conv_factor[units] / H_units_conv_factor["km/s/Mpc"]
        return factor * self._at_redshifts("Hubble", z)

    def get_angular_diameter_distance(self, z: ArrayLike) -> Array:
        return self._at_redshifts("angular_diameter_distance", z)

    def get_comoving_radial_distance(self, z: ArrayLike) -> Array:
        return self._at_redshifts("comoving_radial_distance", z)

    def get_sigma8_z(self, z: ArrayLike) -> Array:
        return self._at_redshifts("sigma8_z", z)

    def get_fsigma8(self, z: ArrayLike) -> Array:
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
        with logging_bad_input(self.log):
            return self.current_state["results"][derived_key(name)][self._rows(name, z)]

    def _rows(self, name: str, z: ArrayLike) -> Array:
        known, wanted = np.array(self._replaced.redshifts[name]), np.atleast_1d(z)
        rows = np.searchsorted((known[1:] + known[:-1]) / 2, wanted)
        if np.any(np.abs(known[rows] - wanted) > 1e-5 * wanted):
            raise InputError(
                f"The emulator has {name} only at z = {known}, not at {wanted}. {RETRAIN}"
            )
        return rows
