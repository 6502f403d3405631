"""Shear spectra from the matter power spectrum of a Boltzmann code."""

import math
from collections import deque
from collections.abc import Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
from cobaya.theory import Provider, Theory
from numpy.typing import ArrayLike

from .._cobaya.internals import provider_of
from .._cobaya.options import InheritedOptions
from .._cobaya.parameters import constant_parameters, varied_parameters
from .._errors import EvaluationError, InputError
from .._formats import read_nz
from .._formats.files import input_paths
from .._spectra import (
    Alignments,
    LineOfSight,
    Nuisance,
    Projection,
    Sources,
    Tables,
    as_multipoles,
    standard_tables,
)
from .._spectra.alignments import MODELS, SCALED_AMPLITUDES
from .._spectra.request import TablesRequest, ell_reach, k_max_per_mpc, tables_request
from .._survey import RedshiftDistribution
from .._threads import serial_blas
from .._types import Array
from ._base import SpectraTheory, StandardFamily, warn_once
from ._boltzmann import TablesTheory
from ._code_settings import has_feedback

# Dragging alternates between two cosmologies.
_KEPT_PROJECTIONS = 3
_BY_BIN = ("dz", "m", "A_IA")
# The options of the first release. Never add to them: see `InheritedOptions`.
_FIRST_OPTIONS = frozenset(
    {"nz", "nz_z_column", "nz_extension", "ia_pivot_redshift", "k_max_per_mpc", "n_redshifts"}
    | {"survey", "speed", "stop_at_error"}
)


class ShearSpectra(InheritedOptions, SpectraTheory):
    """Limber shear spectra with intrinsic alignments, redshift shifts and multiplicative bias."""

    nz: Any
    nz_z_column: str
    nz_extension: str | None
    ia_model: str
    ia_b_modes: bool
    ia_pivot_redshift: float
    k_max_per_mpc: float | None
    n_redshifts: int
    emulated: bool

    _always_recorded = _FIRST_OPTIONS

    def redshift_distributions(self) -> tuple[RedshiftDistribution, ...]:
        """The unshifted n(z) of each bin, with the attributes ``z`` and ``density``."""
        return self._distributions

    def standard_spectra(self, ell: ArrayLike, *, s8: float, a_ia: float = 0.0) -> Array:
        """Spectra of these sources with NLA, good to a few per cent, without a Boltzmann code.

        The cosmology is flat ΛCDM with Ω_m = 0.3, h = 0.7 and n_s = 0.96.
        """
        zeros = np.zeros(self.n_bins)
        with serial_blas():
            projection = Projection(self._line, standard_tables(self._request["z_max"], s8))
            spectra = projection.spectra(Nuisance(zeros, zeros, Alignments(a1=a_ia)))
            return spectra(as_multipoles(ell))

    def contents(self) -> dict[str, tuple[Any, ...]]:
        return {"nz": tuple([nz.z, nz.density] for nz in self._distributions)}

    def standard_family(self) -> StandardFamily:
        parameters = ("S8", 0.8, 0.3, 0.2, 2.0), ("A_IA", 0.5, 2.0, -math.inf, math.inf)
        return parameters, lambda ell, s8, a_ia: self.standard_spectra(ell, s8=s8, a_ia=a_ia)

    @property
    def is_smooth(self) -> bool:
        return True

    @property
    def may_be_indefinite(self) -> bool:
        return self._request["tidal"]

    @property
    def tables_product(self) -> str:
        """The name under which this theory requires all that it needs of the cosmology."""
        return self._product.replace("shear_cl", "shear_tables", 1)

    def tables_request(self) -> TablesRequest:
        """The options of that requirement, with the largest ``k_max`` so far."""
        return self._request.copy()

    def current_tables(self) -> Tables:
        """That product at the point evaluated last."""
        return self.provider.get_result(self.tables_product)

    def get_helper_theories(self) -> dict[str, Theory]:
        if self.emulated:
            return {}
        name = f"{self.get_name()}.projection"
        helper = TablesTheory(
            name,
            product=self.tables_product,
            request=self._request,
            stop_at_error=self.stop_at_error,
            timing=bool(self.timer),
        )
        return {name: helper}

    def get_requirements(self) -> dict[str, Any]:
        return {self.tables_product: self.tables_request()}

    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        self._warn_of_idle_parameters(provider)
        code, helper = provider_of(provider, "Pk_grid"), provider_of(provider, self.tables_product)
        if code is not None and isinstance(helper, TablesTheory) and has_feedback(code, provider):
            self._has_feedback = True
            self._update_k_max()
            helper.raise_k_max(code, self._request["k_max"])

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> bool:
        dz, m, a1_by_bin = np.array([[params.get(n, 0.0) for n in row] for row in self._by_bin])
        alignments = Alignments(
            **{field: params.get(name, 0.0) for name, field in self._alignment_fields.items()},
            a1_by_bin=a1_by_bin,
            pivot_redshift=self.ia_pivot_redshift,
        )
        try:
            with serial_blas():
                state["spectra"] = self._projection().spectra(Nuisance(dz, m, alignments))
        except EvaluationError as error:
            return self._rejected.add(error)
        return True

    def _projection(self) -> Projection:
        """Kept here and not in a component of its own, which would cost as much as it does."""
        tables = self.current_tables()
        for known, projection in self._projections:
            if known is tables:
                return projection
        self._projections.appendleft((tables, projection := Projection(self._line, tables)))
        return projection

    def _load(self) -> list[Path]:
        self._check_number("ia_pivot_redshift", Real, 0, 10)
        self._check_number("n_redshifts", Integral, 4, 100)
        if self.k_max_per_mpc is not None:
            self._check_number("k_max_per_mpc", Real, 1, 1000)
        if self.ia_model not in list(MODELS):
            raise InputError(f"ia_model is {self.ia_model!r}. Give {' or '.join(MODELS)}.")
        self._distributions = read_nz(
            self.nz, z_column=self.nz_z_column, extension=self.nz_extension
        )
        sources = Sources((nz.z, nz.density) for nz in self._distributions)
        self._n_bins, self.n_lenses = sources.n_bins, 0
        self._line = LineOfSight(sources)
        self._request = tables_request(
            sources,
            n_redshifts=self.n_redshifts,
            chosen_k_max=self.k_max_per_mpc,
            tidal=self.ia_model == "tatt",
        )
        self._projections: deque[tuple[Tables, Projection]] = deque(maxlen=_KEPT_PROJECTIONS)
        self._alignment_fields = {self._prefix + k: v for k, v in MODELS[self.ia_model].items()}
        self._by_bin = [
            [f"{self._prefix}{name}_{i + 1}" for i in range(self.n_bins)] for name in _BY_BIN
        ]
        self._requested_ell: set[float] = set()
        self._used_bins: set[int] = set()
        self._scales: list[dict[str, Any]] = []
        self._has_feedback = self._warned_of_reach = False
        return input_paths(self.nz, "nz")

    def _parameter_names(self) -> list[str]:
        per_bin = [f"{name}_{i + 1}" for name in _BY_BIN for i in range(self.n_bins)]
        return [*MODELS[self.ia_model], *per_bin]

    def _requirements_for(self, request: Mapping[str, Any]) -> dict[str, Any]:
        ell = as_multipoles([] if request.get("ell") is None else request["ell"])
        self._requested_ell.update(ell.tolist())
        bins = request.get("bins")
        self._used_bins.update(range(1, self.n_bins + 1) if bins is None else map(int, bins))
        ell_max = float(ell.max()) if ell.size else math.inf
        self._scales.append(
            {"ell_max": ell_max, "theta_min_arcmin": request.get("theta_min_arcmin")}
        )
        self._update_k_max()
        return self.get_requirements()

    def _update_k_max(self) -> None:
        needed = [k_max_per_mpc(**scales, feedback=self._has_feedback) for scales in self._scales]
        if not self._request["k_max_is_chosen"]:
            self._request["k_max"] = max([self._request["k_max"], *needed])

    def _remedy(self, idle_parameter: str) -> str:
        for model, names in MODELS.items():
            if idle_parameter in [self._prefix + name for name in names]:
                return f"Remove it, or set ia_model: {model}."
        return super()._remedy(idle_parameter)

    def _warn_of_idle_parameters(self, provider: Provider) -> None:
        constants, varied = constant_parameters(provider), varied_parameters(provider)
        acting = [name for name in self.input_params if constants.get(name) != 0]
        for name, amplitude in SCALED_AMPLITUDES.items():
            name, amplitude = self._prefix + name, self._prefix + amplitude
            if name in varied and not any(other.startswith(amplitude) for other in acting):
                warn_once(
                    self,
                    f"The sampled parameter {name} has no effect while {amplitude} is 0. Fix the "
                    "one, or free the other.",
                )
        unused = [i for i in range(self.n_bins) if self._used_bins and i + 1 not in self._used_bins]
        if idle := [names[i] for names in self._by_bin for i in unused if names[i] in varied]:
            warn_once(
                self, f"Sampling {', '.join(idle)} has no effect: the data use no such source bin."
            )

    def _spectra_at(self, ell: Array) -> Array:
        if not self._warned_of_reach:
            self._warn_if_beyond_reach(ell)
        return self.current_state["spectra"](ell)

    def _b_modes_at(self, ell: Array) -> Array | None:
        return self.current_state["spectra"].bb(ell) if self.ia_b_modes else None

    def _warn_if_beyond_reach(self, ell: Array) -> None:
        k_max = self._request["k_max"]
        reach = ell_reach(k_max, feedback=self._has_feedback)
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
