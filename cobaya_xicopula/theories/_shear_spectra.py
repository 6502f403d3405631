"""Shear spectra from the matter power spectrum of a Boltzmann code."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from cobaya.theory import HelperTheory, Theory

from .._errors import EvaluationError
from .._formats import read_nz
from .._formats.files import input_paths
from .._spectra import Background, MatterPower, Nuisance, Projection, Sources
from .._spectra.request import background_redshifts, power_redshifts
from .._survey import RedshiftDistribution
from .._types import Array
from ._base import SpectraTheory

_MATTER = ("Omega_b", "Omega_cdm", "Omega_nu_massive")


class ShearSpectra(SpectraTheory):
    """Limber shear spectra with intrinsic alignments, redshift shifts and multiplicative bias."""

    nz: Any
    nz_z_column: str
    nz_extension: str | None
    ia_pivot_redshift: float
    k_max_per_mpc: float | None
    n_redshifts: int

    def input_files(self) -> list[Path]:
        return list(input_paths(self.nz, "nz"))

    def redshift_distributions(self) -> tuple[RedshiftDistribution, ...]:
        """The unshifted n(z) of each bin, with the attributes ``z`` and ``density``."""
        return self._distributions

    def get_helper_theories(self) -> dict[str, Theory]:
        name = f"{self.get_name()}.projection"
        self._slow_step = _SlowStep(self, name)
        return {name: self._slow_step}

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> bool:
        def value(name: str) -> float:
            return params.get(self._prefix + name, 0.0)

        labels = range(1, self.n_bins + 1)
        nuisance = Nuisance(
            dz=np.array([value(f"dz_{i}") for i in labels]),
            m=np.array([value(f"m_{i}") for i in labels]),
            a_ia=value("A_IA"),
            eta_ia=value("eta_IA"),
            ia_pivot_redshift=self.ia_pivot_redshift,
        )
        try:
            state["spectra"] = self.provider.get_result(self._slow_step.product).spectra(nuisance)
        except EvaluationError:
            return False
        return True

    def _load(self) -> None:
        self._distributions = read_nz(
            self.nz, z_column=self.nz_z_column, extension=self.nz_extension
        )
        self._sources = Sources((nz.z, nz.density) for nz in self._distributions)
        self._n_bins = self._sources.n_bins

    def _parameter_names(self) -> list[str]:
        per_bin = [f"{name}_{i + 1}" for name in ("dz", "m") for i in range(self.n_bins)]
        return ["A_IA", "eta_IA", *per_bin]

    def _requirements_for(self, request: Mapping[str, Any]) -> dict[str, Any]:
        return {self._slow_step.product: {"k_max": self.k_max_per_mpc or 30.0}}

    def _spectra_at(self, ell: Array) -> Array:
        return self.current_state["spectra"](ell)


class _SlowStep(HelperTheory):
    """The part that no nuisance parameter touches, so that Cobaya caches it per cosmology."""

    def __init__(self, owner: ShearSpectra, name: str) -> None:
        super().__init__({"stop_at_error": True, "speed": 100}, name, timing=owner.timer)
        self.product = f"{owner._product}_projection"
        self._sources = owner._sources
        self._z = background_redshifts(self._sources)
        self._z_power = power_redshifts(self._sources, owner.n_redshifts)

    def get_can_provide(self) -> list[str]:
        return [self.product]

    def must_provide(self, **requirements: Any) -> dict[str, Any]:
        super().must_provide(**requirements)
        k_max = requirements[self.product]["k_max"]
        return {
            "Pk_grid": {"z": self._z_power, "k_max": k_max, "nonlinear": [False, True]},
            "Hubble": {"z": self._z},
            "angular_diameter_distance": {"z": self._z},
            **{name: {"z": [0.0]} for name in _MATTER},
        }

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> bool:
        provider, z = self.provider, self._z
        k, z_power, linear = provider.get_Pk_grid(nonlinear=False)
        nonlinear = provider.get_Pk_grid(nonlinear=True)[2]
        order = np.argsort(z_power)
        try:
            background = Background(
                z=z,
                hubble_per_mpc=provider.get_Hubble(z, units="1/Mpc"),
                transverse_distance_mpc=provider.get_angular_diameter_distance(z) * (1 + z),
                omega_matter=sum(getattr(provider, f"get_{name}")([0.0])[0] for name in _MATTER),
            )
            power = MatterPower(k, np.asarray(z_power)[order], linear[order], nonlinear[order])
        except EvaluationError:
            return False
        state[self.product] = Projection(self._sources, background, power)
        return True
