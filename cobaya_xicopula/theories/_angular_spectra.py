"""Spectra of lenses and sources from the matter power spectrum of a Boltzmann code."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._formats import read_nz
from .._formats.files import input_paths
from .._spectra import Corrections
from .._spectra.point_mass import PointMassFactors
from .._survey import RedshiftDistribution
from .._survey.statistics import STATISTICS
from .._types import Array
from ._galaxies import Galaxies
from ._shear_spectra import ShearSpectra


class AngularSpectra(ShearSpectra):
    """The spectra of cosmic shear, galaxy-galaxy lensing and galaxy clustering.

    Lenses have a linear bias, magnification and redshift-space distortions, and their clustering
    is computed without Limber's approximation.
    """

    lens_nz: Any
    lens_nz_z_column: str
    lens_nz_extension: str | None
    lens_nz_modes: str | None
    lens_nz_resampled: bool
    rsd: bool | None
    non_limber: bool | str

    def lens_distributions(self) -> tuple[RedshiftDistribution, ...] | None:
        return self._lenses.distributions or None

    def point_mass_factors(self) -> Array | None:
        if not self.n_lenses:
            return None
        state = self.current_state
        if "point_mass" not in state:
            state["point_mass"] = self._point_mass(state["spectra"].shares_behind)
        return state["point_mass"]

    @cached_property
    def _point_mass(self) -> PointMassFactors:
        return PointMassFactors(self._line.bins)

    def _load(self) -> list[Path]:
        if not (isinstance(self.non_limber, bool) or self.non_limber == "all"):
            raise InputError(f"non_limber is {self.non_limber!r}. Give true, false or all.")
        for option in "rsd", "lens_nz_resampled":
            if not isinstance(value := getattr(self, option), bool | None):
                raise InputError(f"{option} is {value!r}. Give true or false.")
        if self.lens_nz is None and (self.non_limber == "all" or self.lens_nz_modes is not None):
            raise InputError("non_limber: all and lens_nz_modes need lenses. Give lens_nz.")
        self._clustered: set[int] = set()
        return super()._load()

    def _read_lenses(self) -> Galaxies:
        if self.lens_nz is None:
            return Galaxies()
        distributions = read_nz(
            self.lens_nz,
            z_column=self.lens_nz_z_column,
            extension=self.lens_nz_extension,
            kind="lens",
        )
        files = input_paths(self.lens_nz, "lens_nz")
        lenses = Galaxies.of(distributions, files, self.lens_nz_modes, "lens_nz_modes")
        return replace(lenses, resampled=self.lens_nz_resampled)

    def _read_sources(self) -> Galaxies:
        return Galaxies() if self.nz is None and self.lens_nz else super()._read_sources()

    def _requirements_for(self, request: Mapping[str, Any]) -> dict[str, Any]:
        labels = request.get("lens_bins")
        # A request that names its source bins alone is one of shear.
        pairs = request.get("pairs", () if labels is None and request.get("bins") else None)
        if pairs is not None and self.non_limber != "all":
            labels = [
                label
                for statistic, *labels_of_pair in pairs
                if tuple(STATISTICS[statistic].kinds) == ("lens", "lens")
                for label in labels_of_pair
            ]
        wanted = range(self.n_lenses) if labels is None else (int(i) - 1 for i in labels)
        self._clustered.update(wanted)
        self._forget_projections()
        return super()._requirements_for(request)

    def _forget_projections(self) -> None:
        super()._forget_projections()
        for cached in "_corrections", "_point_mass":
            self.__dict__.pop(cached, None)

    @cached_property
    def _corrections(self) -> Corrections | None:
        """Only for the lens bins whose clustering is measured: Limber will do for a covariance."""
        return Corrections.of(
            self._line.bins,
            sorted(self._clustered) if self._scales else range(self.n_lenses),
            rsd=bool(self.non_limber if self.rsd is None else self.rsd),
            exact=bool(self.non_limber),
            lensing=self.non_limber == "all",
        )
