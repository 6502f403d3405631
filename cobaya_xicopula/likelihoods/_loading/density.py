"""The density, from the set-up and the theory: its fiducial spectra and its noise."""

import logging
from contextlib import suppress

import numpy as np

from ..._errors import InputError
from ..._model import Density, XiModel
from ..._model.calibration import SpectraFit
from ..._model.gaussian_fields import GaussianFields
from ..._model.point_mass import PointMass
from ..._model.sharp_spectra import CloseReading
from ..._spectra import interpolate_spectra
from ..._types import Array
from .._theory_link import TheoryLink, kept_fields
from .covariance_terms import completed_model
from .noise import (
    describe_noise,
    first_guess,
    noise_from_file,
    warn_of_other_noise,
    with_galaxies,
    with_noise_of_file,
)
from .point_mass import load_point_mass
from .setup import Setup

# The noise of a map is part of its mean, so the fit and the noise depend on each other.
_ROUNDS_FOR_A_MAP = 5
# A fiducial this many times above or below the data, by as many σ, is not near them.
_FAR_FROM_DATA = 4.0

_log = logging.getLogger("xicopula")


def build_density(setup: Setup, link: TheoryLink) -> tuple[Density, XiModel]:
    """The density, and its model of Gaussian fields before pair counts and further terms."""
    choice, survey, data = setup.choice, setup.survey, setup.coupling.data
    point_mass = load_point_mass(setup.options, data, link)
    find_fiducial = _FiducialFinder(setup, link, point_mass)
    fields, fiducial = GaussianFields(setup.coupling, first_guess(survey, data)), None
    if unknown := noise_from_file(setup.options, data):
        for _ in range(_ROUNDS_FOR_A_MAP if survey.estimator == "map" else 1):
            fiducial = find_fiducial(fields)
            fields = with_noise_of_file(fields, fiducial, unknown)
        survey = with_galaxies(survey, data, fields.noise_power)
        _log.info(
            "The noise is that of the data's covariance: %s.", describe_noise(survey, unknown)
        )
    elif choice.rule.needs_fiducial:
        fiducial = find_fiducial(fields)
    if choice.rule.needs_fiducial:
        assert fiducial is not None
        find_fiducial.report(fields, fiducial)
    if choice.covariance != "data" and data.covariance is not None:
        # Where nothing else needs a fiducial, another's theory is not run for this check alone,
        # and neither that theory nor the file's covariance has to be usable.
        if fiducial is None and (link.ours or setup.table is not None):
            with suppress(InputError, np.linalg.LinAlgError):
                fiducial = find_fiducial(fields)
        if fiducial is not None:
            warn_of_other_noise(setup.survey, fields, fiducial)
    model = XiModel._of(survey, setup.coupling)
    complete = completed_model(model, setup.options, link.distributions("source"))
    return Density(complete, choice, fiducial, point_mass), model


class _FiducialFinder:
    """The spectra of ``fiducial_spectra``, or else a fit to the data."""

    def __init__(self, setup: Setup, link: TheoryLink, point_mass: PointMass | None) -> None:
        self._setup, self._link = setup, link
        self._free = None if point_mass is None else point_mass.unshifted
        terms = setup.additive_terms
        self._offset = sum(term(dict.fromkeys(term.parameters, 0.0)) for term in terms)
        self._origin = f"those of {setup.options['fiducial_spectra']}"

    def __call__(self, fields: GaussianFields) -> Array:
        if (table := self._setup.table) is None:
            cl, origin = self._link.fitted_spectra(fields, self._fit(fields))
            self._origin = f"fitted to the data: {origin}"
            return cl
        kept, lenses = kept_fields(table.cl, fields.data, table.n_lenses), fields.layout.lenses
        return CloseReading(fields)(lambda ell: interpolate_spectra(table.ell, kept, ell, lenses))[
            0
        ]

    def report(self, fields: GaussianFields, fiducial: Array) -> None:
        """Log what the spectra are, and warn of a table that is far from the data."""
        _log.info("The fiducial spectra are %s.", self._origin)
        if self._setup.table is None or not self._setup.choice.rule.from_file:
            return
        amplitude, error = self._fit(fields).amplitude(fiducial)
        least, most = amplitude + _FAR_FROM_DATA * error * np.array([-1, 1])
        if least > _FAR_FROM_DATA or most < 1 / _FAR_FROM_DATA:
            _log.warning(
                "The data are %.3g times what fiducial_spectra (%s) predicts, so the anchored "
                "covariance is far from the file's at the best fit. Check that the table holds "
                "C_ell of this survey, or leave the option out.",
                *(amplitude, self._setup.options["fiducial_spectra"]),
            )

    def _fit(self, fields: GaussianFields) -> SpectraFit:
        return SpectraFit(fields, self._offset, self._free)
