"""Shear spectra from the matter power spectrum of a Boltzmann code."""

import math
from collections import deque
from collections.abc import Mapping
from functools import lru_cache
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from cobaya.theory import Provider, Theory
from numpy.typing import ArrayLike

from .._cobaya.internals import provider_of
from .._cobaya.options import InheritedOptions
from .._cobaya.parameters import constant_parameters, varied_parameters
from .._errors import EvaluationError, InputError
from .._formats import read_nz
from .._formats.files import input_paths
from .._spectra import (
    Corrections,
    LineOfSight,
    Projection,
    RedshiftBins,
    Tables,
    as_multipoles,
    standard_tables,
)
from .._spectra.alignments import MODELS
from .._spectra.request import (
    TablesRequest,
    lens_redshifts,
    tables_request,
)
from .._survey import RedshiftDistribution
from .._threads import serial_blas
from .._types import Array
from ._base import SpectraTheory, StandardFamily, warn_once
from ._boltzmann import TablesTheory
from ._code_settings import has_feedback
from ._galaxies import Galaxies
from ._nuisance import NuisanceParameters
from ._reach import RequestedScales

# Dragging alternates between two cosmologies.
_KEPT_PROJECTIONS = 3
# The name, centre, width and limits of what a standard cosmology leaves free.
_STANDARD = ("S8", 0.8, 0.3, 0.2, 2.0), ("A_IA", 0.5, 2.0, -math.inf, math.inf)
_STANDARD_BIAS = 1.5, 1.5, 0.05, 10.0
# The options of the first release. Never add to them: see `InheritedOptions`.
_FIRST_OPTIONS = frozenset(
    {"nz", "nz_z_column", "nz_extension", "ia_pivot_redshift", "k_max_per_mpc", "n_redshifts"}
    | {"survey", "speed", "stop_at_error"}
)


class ShearSpectra(InheritedOptions, SpectraTheory):
    """Limber shear spectra with intrinsic alignments, changes of n(z) and multiplicative bias."""

    nz: Any
    nz_z_column: str
    nz_extension: str | None
    nz_modes: str | None
    ia_model: str
    ia_b_modes: bool
    ia_pivot_redshift: float
    k_max_per_mpc: float | None
    n_redshifts: int
    emulated: bool

    _always_recorded = _FIRST_OPTIONS
    _line: LineOfSight
    _parameters: NuisanceParameters
    _scales: RequestedScales

    def redshift_distributions(self) -> tuple[RedshiftDistribution, ...] | None:
        """The unshifted n(z) of each source bin, with the attributes ``z`` and ``density``."""
        return self._sources.distributions or None

    def standard_spectra(self, ell: ArrayLike, *, s8: float, a_ia: float = 0.0) -> Array:
        """Spectra of these sources with NLA, good to a few per cent, without a Boltzmann code.

        Parameters
        ----------
        ell
            The multipoles.
        s8
            S8 of a flat ΛCDM cosmology with Ω_m = 0.3, h = 0.7 and n_s = 0.96.
        a_ia
            The amplitude of the alignments.
        """
        return self.standard_family()[1](ell, s8, a_ia)[:, self.n_lenses :, self.n_lenses :]

    def standard_family(self) -> StandardFamily:
        biases = [(f"b_{i + 1}", *_STANDARD_BIAS) for i in range(self.n_lenses)]
        names = [self._prefix + name for name, *_ in (*_STANDARD[1:], *biases)]

        @lru_cache(maxsize=_KEPT_PROJECTIONS)
        def projection(s8: float) -> Projection:
            tables = standard_tables(self._request["z_max"], s8, self._line.power_z)
            return Projection(self._line, tables, self._corrections)

        def spectra(ell: ArrayLike, s8: float, *values: float) -> Array:
            nuisance = self._parameters.values(dict(zip(names, values, strict=False)))
            with serial_blas():
                return projection(float(s8)).spectra(nuisance)(as_multipoles(ell))

        return (*_STANDARD, *biases), spectra

    def contents(self) -> dict[str, tuple[Any, ...]]:
        return self._sources.contents("nz", "modes") | self._lenses.contents("lensnz", "lensmodes")

    @property
    def is_smooth(self) -> bool:
        return True

    @property
    def may_be_indefinite(self) -> bool:
        # The lenses' blocks are not all in one approximation.
        return self._request["tidal"] or self.n_lenses > 0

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
        constants, varied = constant_parameters(provider), varied_parameters(provider)
        for doubt in self._parameters.doubts(self.input_params, constants, varied, self._used_bins):
            warn_once(self, doubt)
        prior = provider.model.prior
        lowest = {name: pdf.ppf(0.01) for name, pdf in zip(prior.params, prior.pdf, strict=True)}
        squeezes = self._parameters.strong_squeezes(constants | lowest)
        if squeezes != self._line.bins.least_stretch:
            self._line = LineOfSight(self._redshift_bins(squeezes), self._line.power_z)
            self._forget_projections()
        code, helper = provider_of(provider, "Pk_grid"), provider_of(provider, self.tables_product)
        if code is not None and isinstance(helper, TablesTheory) and has_feedback(code, provider):
            self._scales.has_feedback = True
            self._update_k_max()
            helper.raise_k_max(code, self._request["k_max"])

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> bool:
        nuisance = self._parameters.values(params)
        try:
            with serial_blas():
                state["spectra"] = self._projection().spectra(nuisance)
        except EvaluationError as error:
            return self._rejected.add(error)
        return True

    def _projection(self) -> Projection:
        """Kept here and not in a component of its own, which would cost as much as it does."""
        tables = self.current_tables()
        for known, projection in self._projections:
            if known is tables:
                return projection
        projection = Projection(self._line, tables, self._corrections)
        self._projections.appendleft((tables, projection))
        return projection

    def _load(self) -> list[Path]:
        self._check_number("ia_pivot_redshift", Real, 0, 10)
        self._check_number("n_redshifts", Integral, 4, 100)
        if self.k_max_per_mpc is not None:
            self._check_number("k_max_per_mpc", Real, 1, 1000)
        if self.ia_model not in list(MODELS):
            raise InputError(f"ia_model is {self.ia_model!r}. Give {' or '.join(MODELS)}.")
        self._lenses, self._sources = self._read_lenses(), self._read_sources()
        self.n_lenses, self._n_bins = self._lenses.n_bins, self._sources.n_bins
        bins = self._redshift_bins({})
        self._request = tables_request(
            bins,
            n_redshifts=self.n_redshifts,
            chosen_k_max=self.k_max_per_mpc,
            tidal=self.ia_model == "tatt",
        )
        self._projections: deque[tuple[Tables, Projection]] = deque(maxlen=_KEPT_PROJECTIONS)
        self._line = LineOfSight(bins, lens_redshifts(self._request))
        self._parameters = NuisanceParameters(
            self._prefix, self._lenses, self._sources, self.ia_model, self.ia_pivot_redshift
        )
        self._used_bins: dict[str, set[int]] = {}
        self._scales = RequestedScales()
        return list(dict.fromkeys([*self._sources.files, *self._lenses.files]))

    def _redshift_bins(self, least_stretch: Mapping[int, float]) -> RedshiftBins:
        curves = self._lenses.curves() + self._sources.curves()
        bins = RedshiftBins(curves, self.n_lenses, least_stretch)
        for index in bins.unresolved:
            kind, first = ("lens", 0) if index < self.n_lenses else ("source", self.n_lenses)
            self.mpi_warning(
                "The n(z) of %s bin %d has features narrower than about 0.0002 in redshift, so "
                "its clustering or alignments come out too low. Smooth it, or use wider cells.",
                *(kind, index - first + 1),
            )
        return bins

    def _forget_projections(self) -> None:
        self._projections.clear()

    def _read_sources(self) -> Galaxies:
        distributions = read_nz(self.nz, z_column=self.nz_z_column, extension=self.nz_extension)
        return Galaxies.of(distributions, input_paths(self.nz, "nz"), self.nz_modes, "nz_modes")

    def _read_lenses(self) -> Galaxies:
        return Galaxies()

    @property
    def _corrections(self) -> Corrections | None:
        return None

    def _parameter_names(self) -> list[str]:
        return self._parameters.names

    def _requirements_for(self, request: Mapping[str, Any]) -> dict[str, Any]:
        self._scales.add(request)
        # A request that names its source bins alone is one of shear.
        for kind, key, count in (
            ("source", "bins", self.n_bins),
            ("lens", "lens_bins", self.n_lenses if request.get("bins") is None else 0),
        ):
            labels = range(1, count + 1) if request.get(key) is None else request[key]
            self._used_bins.setdefault(kind, set()).update(map(int, labels))
        self._update_k_max()
        return self.get_requirements()

    def _update_k_max(self) -> None:
        needed = self._scales.k_max()
        if not self._request["k_max_is_chosen"]:
            self._request["k_max"] = max(self._request["k_max"], needed)

    def _remedy(self, idle_parameter: str) -> str:
        for model, names in MODELS.items():
            if idle_parameter in [self._prefix + name for name in names]:
                return f"Remove it, or set ia_model: {model}."
        return super()._remedy(idle_parameter)

    def _spectra_at(self, ell: Array) -> Array:
        if warning := self._scales.warning(ell, self._request["k_max"], self._product):
            self.mpi_warning("%s", warning)
        return self.current_state["spectra"](ell)

    def _b_modes_at(self, ell: Array) -> Array | None:
        return self.current_state["spectra"].bb(ell) if self.ia_b_modes else None
