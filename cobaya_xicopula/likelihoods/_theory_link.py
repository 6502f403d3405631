"""A likelihood's view of whichever theory provides its spectra."""

from collections.abc import Callable
from typing import Any

import numpy as np
from cobaya.theory import Provider, Theory

from .._cobaya import product_name
from .._cobaya.internals import provider_of, run_theories_of
from .._errors import InputError
from .._model import XiModel
from .._model.calibration import FreeParameter, SpectraFamily, SpectraFit
from .._model.gaussian_fields import GaussianFields
from .._model.sharp_spectra import SpectraReader
from .._survey import DataVector, RedshiftDistribution
from .._survey.statistics import Kind
from .._types import Array
from ..theories import SpectraTheory


def kept_fields(cl: Array, data: DataVector, n_lenses: int) -> Array:
    """The spectra of the fields that ``data`` uses, from those of all lens and source bins."""
    if len(data.fields) == cl.shape[1]:
        return cl
    index = np.array([label - 1 + n_lenses * (kind == "source") for kind, label in data.fields])
    return cl[:, index[:, None], index]


class TheoryLink:
    """Spectra for the fields of ``data``, at the current point or near the best fit.

    Another package's theory need only provide the product. For lenses it also needs ``n_lenses``
    and ``get_angular_cl``.
    """

    def __init__(
        self, likelihood: Theory, provider: Provider, survey: str | None, data: DataVector
    ) -> None:
        self._likelihood, self._provider, self._data = likelihood, provider, data
        self._survey, self._product = survey, product_name(survey)
        self.theory: Any = provider_of(provider, self._product)
        theory = self.theory
        #: The theory, if it is one of ours.
        self.ours = theory if isinstance(theory, SpectraTheory) else None
        #: Other theories than ours show their bins only with their first spectra.
        self.n_bins = self.ours and self.ours.n_bins
        self.n_lenses: int = getattr(theory, "n_lenses", 0)
        self.may_be_indefinite = getattr(theory, "may_be_indefinite", False)
        self._sources = np.array(data.bins, int) - 1
        self._ran = False
        if data.lens_bins and (
            self.n_lenses < data.lens_bins[-1] or not hasattr(theory, "get_angular_cl")
        ):
            raise InputError(
                f"The data use lens bin {data.lens_bins[-1]}, but the theory has {self.n_lenses} "
                "lens bins. Use AngularSpectra, or give the theory n_lenses and get_angular_cl."
            )

    def distributions(self, kind: Kind) -> tuple[RedshiftDistribution, ...] | None:
        """The n(z) of all bins of one kind, if the theory has them."""
        if (ours := self.ours) is None:
            return None
        return ours.lens_distributions() if kind == "lens" else ours.redshift_distributions()

    def point_mass_factors(self) -> Array | None:
        """Those of the point that the theory has computed last, if it has any."""
        return self.ours and self.ours.point_mass_factors()

    def spectra(self, ell: Array) -> Array:
        """The densities and E modes at the point that the theory has computed last."""
        data, lenses = self._data, 0
        if data.lens_bins:
            cl, lenses = np.asarray(self.theory.get_angular_cl(ell)), self.n_lenses
        elif self._survey is None:
            cl = np.asarray(self._provider.get_shear_cl(ell))
        else:
            cl = np.asarray(self._provider.get_result(self._product, ell=ell))
        needed = lenses + max(data.bins, default=0)
        if cl.ndim != 3 or cl.shape[0] != len(ell) or min(cl.shape[1:]) < needed:
            raise InputError(
                f"The theory gave spectra of shape {cl.shape} for {len(ell)} multipoles, and the "
                f"data use source bin {needed - lenses}. It must give (ell, bins, bins)."
            )
        self.n_bins = cl.shape[1] - lenses
        return kept_fields(cl, data, lenses)

    def reader(self, model: XiModel | GaussianFields) -> Callable[[], tuple[Array, Array | None]]:
        """Gives the current spectra for ``model``, and what sharp features add to their mean."""
        if self.ours and self.ours.is_smooth:
            ell = model.ell
            return lambda: (self.spectra(ell), None)
        return SpectraReader(model, self.spectra, may_change=self.ours is None)

    def b_modes(self, ell: Array) -> Array | None:
        """The B modes of the data's source bins there, if the theory has any."""
        method, index = getattr(self.theory, "get_shear_cl_bb", None), self._sources
        if method is None or not index.size or (cl := method(ell)) is None:
            return None
        cl = np.asarray(cl)[:, index[:, None], index]
        # Where a loop integral vanishes, its rounding errors may be negative.
        return np.where(np.eye(len(index), dtype=bool), cl.clip(min=0), cl)

    def fitted_spectra(self, fields: GaussianFields, fit: SpectraFit) -> tuple[Array, str]:
        """Spectra that fit the data, and what they are. No chance is involved.

        A theory with a standard family needs neither the parameters' ``ref`` nor the Boltzmann
        code for this. Any other is run at the reference point.
        """
        if standard := self.ours and self.ours.standard_family():
            parameters, spectra, ell = *standard, fields.ell
            family = SpectraFamily(
                tuple(FreeParameter(*each) for each in parameters),
                lambda *values: kept_fields(spectra(ell, *values), self._data, self.n_lenses),
            )
            best = fit.parameters(family)
            found = [
                f"{free.name} = {value:.{3 if free.name == 'S8' else 2}f}"
                for free, value in zip(family.parameters, best, strict=True)
            ]
            return family.spectra(*best), f"a standard cosmology with {', '.join(found)}"
        self._run_at_reference()
        cl, sharp = self.reader(fields)()
        amplitude, error = fit.amplitude(cl, sharp)
        if not np.isfinite(error):
            raise InputError(
                "The theory's spectra vanish at the reference point, so no fiducial can be fitted "
                "to the data. Change the parameters' ref, or give fiducial_spectra."
            )
        # Weak data may prefer no signal at all.
        amplitude = max(amplitude, min(error, 1.0))
        return amplitude * cl, f"{amplitude:.4g} times the theory's at the reference point"

    def _run_at_reference(self) -> None:
        self._ran = self._ran or run_theories_of(self._likelihood, self._provider)
        if not self._ran:
            raise InputError(
                "The theory has no spectra at the reference point, so no fiducial can be fitted "
                "to the data. Change the parameters' ref, or give fiducial_spectra."
            )
