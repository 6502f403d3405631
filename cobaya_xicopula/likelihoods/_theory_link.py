"""A likelihood's view of whichever theory provides its spectra."""

from collections.abc import Callable

import numpy as np
from cobaya.theory import Provider, Theory

from .._cobaya import product_name
from .._cobaya.internals import provider_of, run_theories_of
from .._errors import InputError
from .._model import XiModel
from .._model.calibration import FreeParameter, SpectraFamily, best_fit, fitted_amplitude
from .._model.sharp_spectra import SpectraReader
from .._survey import DataVector, RedshiftDistribution
from .._types import Array
from ..theories import ShearSpectra, SpectraTheory
from ._loading.data import kept_bins

_STANDARD_PARAMETERS = (
    FreeParameter("S8", centre=0.8, width=0.3, low=0.2, high=2.0),
    FreeParameter("A_IA", centre=0.5, width=2.0),
)


class TheoryLink:
    """Spectra for the source bins of ``data``, at the current point or near the best fit."""

    def __init__(
        self, likelihood: Theory, provider: Provider, survey: str | None, data: DataVector
    ) -> None:
        self._likelihood, self._provider, self._data = likelihood, provider, data
        self._survey, self._product = survey, product_name(survey)
        self.theory = provider_of(provider, self._product)
        #: Other theories than ours show their bins only with their first spectra.
        self.n_bins = self.theory.n_bins if isinstance(self.theory, SpectraTheory) else None
        self.may_be_indefinite = getattr(self.theory, "may_be_indefinite", False)
        self._ran = False

    @property
    def is_ours(self) -> bool:
        return isinstance(self.theory, SpectraTheory)

    @property
    def distributions(self) -> tuple[RedshiftDistribution, ...] | None:
        """The n(z) of all source bins, if the theory has them."""
        theory = self.theory
        return theory.redshift_distributions() if isinstance(theory, ShearSpectra) else None

    def spectra(self, ell: Array) -> Array:
        """The E modes at the point that the theory has computed last."""
        if self._survey is None:
            cl = np.asarray(self._provider.get_shear_cl(ell))
        else:
            cl = np.asarray(self._provider.get_result(self._product, ell=ell))
        if cl.ndim != 3 or cl.shape[0] != len(ell) or min(cl.shape[1:]) < self._data.bins[-1]:
            raise InputError(
                f"The theory gave spectra of shape {cl.shape} for {len(ell)} multipoles, and the "
                f"data use source bin {self._data.bins[-1]}. It must give (ell, bins, bins)."
            )
        self.n_bins = cl.shape[1]
        return kept_bins(cl, self._data)

    def reader(self, model: XiModel) -> Callable[[], tuple[Array, Array | None]]:
        """Gives the current spectra for ``model``, and what sharp features add to their mean."""
        if isinstance(self.theory, ShearSpectra):
            ell = model.ell
            return lambda: (self.spectra(ell), None)
        return SpectraReader(model, self.spectra, may_change=not self.is_ours)

    def b_modes(self, ell: Array) -> Array | None:
        """The B modes there, if the theory has any."""
        method = getattr(self.theory, "get_shear_cl_bb", None)
        cl = None if method is None else method(ell)
        return None if cl is None else kept_bins(np.asarray(cl), self._data)

    def fitted_spectra(self, model: XiModel, offset: Array | float) -> tuple[Array, str]:
        """Spectra that fit the data less ``offset``, and what they are. No chance is involved.

        ``ShearSpectra`` has a standard cosmology for this, so neither the parameters' ``ref``
        nor the Boltzmann code matters. Any other theory is run at the reference point.
        """
        theory, ell = self.theory, model.ell
        if isinstance(theory, ShearSpectra):
            family = SpectraFamily(
                _STANDARD_PARAMETERS,
                lambda s8, a_ia: kept_bins(
                    theory.standard_spectra(ell, s8=s8, a_ia=a_ia), self._data
                ),
            )
            s8, a_ia = best_fit(model, family, offset)
            origin = f"a standard cosmology with S8 = {s8:.3f} and A_IA = {a_ia:.2f}"
            return family.spectra(s8, a_ia), origin
        self._run_at_reference()
        cl, sharp = self.reader(model)()
        amplitude, error = fitted_amplitude(model, cl, offset if sharp is None else offset + sharp)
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
