"""Shear spectra from the matter power spectrum of a Boltzmann code."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
from cobaya.theory import Theory

from .._errors import EvaluationError, InputError
from .._formats import read_nz
from .._formats.files import input_paths
from .._spectra import Nuisance, Sources, as_multipoles
from .._spectra.request import LEAST_K_MAX_PER_MPC, ell_reach, k_max_per_mpc
from .._survey import RedshiftDistribution
from .._threads import serial_blas
from .._types import Array
from ._base import SpectraTheory
from ._boltzmann import ProjectionTheory


class ShearSpectra(SpectraTheory):
    """Limber shear spectra with intrinsic alignments, redshift shifts and multiplicative bias."""

    nz: Any
    nz_z_column: str
    nz_extension: str | None
    ia_pivot_redshift: float
    k_max_per_mpc: float | None
    n_redshifts: int

    def redshift_distributions(self) -> tuple[RedshiftDistribution, ...]:
        """The unshifted n(z) of each bin, with the attributes ``z`` and ``density``."""
        return self._distributions

    def get_helper_theories(self) -> dict[str, Theory]:
        name = f"{self.get_name()}.projection"
        helper = ProjectionTheory(
            name,
            product=self._projection,
            sources=self._sources,
            n_redshifts=self.n_redshifts,
            k_max_per_mpc=self.k_max_per_mpc,
            stop_at_error=self.stop_at_error,
            timing=bool(self.timer),
        )
        return {name: helper}

    def get_requirements(self) -> dict[str, Any]:
        return {self._projection: {"k_max": LEAST_K_MAX_PER_MPC}}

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
        projection = self.provider.get_result(self._projection)
        try:
            with serial_blas():
                state["spectra"] = projection.spectra(nuisance)
        except EvaluationError as error:
            return self._rejected.add(error)
        state["k_max"] = projection.k_max_per_mpc
        return True

    @property
    def _projection(self) -> str:
        return f"limber_grid_of_{self._product}"

    def _load(self) -> list[Path]:
        self._check_number("ia_pivot_redshift", Real, 0, 10)
        self._check_number("n_redshifts", Integral, 4, 100)
        if self.k_max_per_mpc is not None:
            self._check_number("k_max_per_mpc", Real, 1, 1000)
        self._distributions = read_nz(
            self.nz, z_column=self.nz_z_column, extension=self.nz_extension
        )
        self._sources = Sources((nz.z, nz.density) for nz in self._distributions)
        self._n_bins = self._sources.n_bins
        self._requested_ell: set[float] = set()
        self._warned_of_reach = False
        return input_paths(self.nz, "nz")

    def _check_number(self, option: str, kind: type, low: float, high: float) -> None:
        value: Any = getattr(self, option)
        is_number = isinstance(value, kind) and not isinstance(value, bool)
        if not (is_number and low <= value <= high):
            number = "a whole number" if kind is Integral else "a number"
            raise InputError(f"{option} is {value!r}. Give {number} from {low} to {high}.")

    def _parameter_names(self) -> list[str]:
        per_bin = [f"{name}_{i + 1}" for name in ("dz", "m") for i in range(self.n_bins)]
        return ["A_IA", "eta_IA", *per_bin]

    def _requirements_for(self, request: Mapping[str, Any]) -> dict[str, Any]:
        ell = as_multipoles([] if request.get("ell") is None else request["ell"])
        self._requested_ell.update(ell.tolist())
        k_max = k_max_per_mpc(
            ell_max=float(ell.max()) if ell.size else math.inf,
            theta_min_arcmin=request.get("theta_min_arcmin"),
        )
        return {self._projection: {"k_max": k_max}}

    def _spectra_at(self, ell: Array) -> Array:
        state = self.current_state
        if not self._warned_of_reach:
            self._warn_if_beyond_reach(ell, state["k_max"])
        return state["spectra"](ell)

    def _warn_if_beyond_reach(self, ell: Array, k_max: float) -> None:
        reach = ell_reach(k_max)
        if beyond := set(ell[ell > reach].tolist()) - self._requested_ell:
            self._warned_of_reach = True
            self.mpi_warning(
                "Spectra are read up to ell = %g, but P(k) was requested only to k = %.3g/Mpc, "
                "which serves ell up to %.0f. Beyond that they follow the shape of Takahashi's "
                "halofit, and other non-linear models can be off by 10%% or more. Raise "
                "k_max_per_mpc, or require %s with these ell.",
                max(beyond),
                k_max,
                reach,
                self._product,
            )
