"""The slow step of ShearSpectra: from the products of a Boltzmann code to the tables."""

from functools import partial
from typing import Any

from cobaya.theories.classy import classy
from cobaya.theory import HelperTheory, Provider, Theory

from .._cobaya import logging_bad_input
from .._cobaya.internals import do_not_fetch_as_parameters, provider_of
from .._errors import EvaluationError
from .._spectra import Background, MatterPower, make_tables
from .._spectra.request import (
    FULL_K_MAX_PER_MPC,
    TablesRequest,
    background_redshifts,
    lens_redshifts,
    power_redshifts,
)
from .._threads import serial_blas
from ._base import RejectedPoints, warn_once
from ._code_settings import check_external_boost, check_idle_inputs, rough_halofit_warnings
from ._power_grids import matter_power

_MATTER = ("Omega_b", "Omega_cdm", "Omega_nu_massive")


class TablesTheory(HelperTheory):
    """A component without parameters of its own, so Cobaya runs it once per cosmology."""

    def __init__(
        self,
        name: str,
        *,
        product: str,
        request: TablesRequest,
        stop_at_error: bool = True,
        timing: bool = False,
    ) -> None:
        super().__init__({"stop_at_error": stop_at_error, "speed": 200}, name, timing=timing)
        self._product = product
        self._request = request.copy()
        self._z = background_redshifts(request)
        self._z_power = power_redshifts(request)
        self._rejected = RejectedPoints(self.log)

    def get_can_provide(self) -> list[str]:
        return [self._product]

    def get_requirements(self) -> dict[str, Any]:
        # Unconditional, so that a model can be built first and asked for spectra later.
        return {
            "Pk_grid": self._power_request(self._request["k_max"]),
            "Hubble": {"z": self._z},
            "angular_diameter_distance": {"z": self._z},
            **{name: {"z": [0.0]} for name in _MATTER},
        }

    def must_provide(self, **requirements: Any) -> dict[str, Any]:
        super().must_provide(**requirements)
        return {"Pk_grid": self._power_request(requirements[self._product]["k_max"])}

    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        # CLASS also has parameters of these names, which Cobaya would try and fail to fetch.
        do_not_fetch_as_parameters(self, _MATTER)
        code = provider_of(provider, "Pk_grid")
        assert code is not None
        with logging_bad_input(self.log):
            check_external_boost(code)
            for warning in check_idle_inputs(code, provider) + rough_halofit_warnings(code):
                warn_once(self, warning)
        if isinstance(code, classy):
            self._prepare_class(code)

    def raise_k_max(self, code: Theory, k_max: float) -> None:
        """Ask for more once the model is built, and the settings of the code can be seen."""
        code.must_provide(Pk_grid=self._power_request(k_max))

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> bool:
        try:
            with serial_blas():
                state[self._product] = make_tables(
                    self._request["z_max"],
                    self._background(),
                    self._power(),
                    tidal=self._request["tidal"],
                    lens_z=lens_redshifts(self._request),
                )
        except EvaluationError as error:
            return self._rejected.add(error)
        return True

    def _power_request(self, k_max: float) -> dict[str, Any]:
        return {"z": self._z_power, "k_max": k_max, "nonlinear": [False, True]}

    def _prepare_class(self, code: classy) -> None:
        """CLASS fails unless its k range holds the non-linear scale at the last redshift plus 1."""
        if not self._request["k_max_is_chosen"]:
            self.raise_k_max(code, FULL_K_MAX_PER_MPC)
        if not code.stop_at_error:
            warn_once(
                self,
                "CLASS has no non-linear P(k) when the non-linear scale at z = "
                f"{self._z_power[-1] + 1:.1f} lies beyond k_max, and Cobaya rejects such points "
                "silently. This cuts off low S8, below about 0.5 for KiDS. Raise k_max_per_mpc if "
                "the posterior reaches there, or set stop_at_error for classy to be told.",
            )

    def _background(self) -> Background:
        z = self._z
        densities = {name: self._density_today(name) for name in _MATTER}
        return Background(
            z=z,
            hubble_per_mpc=self.provider.get_Hubble(z, units="1/Mpc"),
            transverse_distance_mpc=self.provider.get_angular_diameter_distance(z) * (1 + z),
            omega_matter=sum(densities.values()),
            baryon_fraction=densities["Omega_b"] / sum(densities.values()),
        )

    def _density_today(self, name: str) -> float:
        if provider_of(self.provider, name) is not None:
            return getattr(self.provider, f"get_{name}")([0.0])[0]
        # Cobaya drops a requirement that has the name of an input parameter.
        return self.provider.get_param(name)

    def _power(self) -> MatterPower:
        with logging_bad_input(self.log):
            return matter_power(self.provider.get_Pk_grid, self._request, partial(warn_once, self))
