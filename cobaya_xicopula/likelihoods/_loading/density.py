"""The density and its covariance, in two steps: from the options, and then with the theory."""

import logging
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._cobaya import parameter_prefix
from ..._errors import InputError
from ..._formats import check_rank, read_spectra
from ..._model import Density, DensityChoice, XiModel
from ..._model.calibration import fitted_amplitude
from ..._model.offsets import AdditiveTerm
from ..._model.sharp_spectra import CloseReading
from ..._spectra import interpolate_spectra
from ..._survey import DataVector, Survey
from ..._types import Array
from .._theory_link import TheoryLink
from .additive import load_additive_terms
from .covariance_terms import check_covariance_options, completed_model
from .data import cut_data, kept_bins, load_uncut_data
from .noise import describe_noise, noise_is_given, warn_of_other_noise, with_noise_of_file
from .survey import load_survey
from .values import Options, number

# The noise of a map is part of its mean, so the fit and the noise depend on each other.
_ROUNDS_FOR_A_MAP = 4
# A fiducial this many times above or below the data, by as many σ, is not near them.
_FAR_FROM_DATA = 4.0

_log = logging.getLogger("xicopula")


@dataclass(frozen=True)
class Setup:
    """All that the options alone tell. ``table`` is that of ``fiducial_spectra``, for all bins."""

    options: Options
    choice: DensityChoice
    bins_in_file: tuple[int, ...]
    model: XiModel
    table: tuple[Array, Array] | None
    additive_terms: list[AdditiveTerm]


def load_setup(options: Options, kind: str) -> Setup:
    """Read and check everything, and only then start the slow set-up."""
    whole = load_uncut_data(options)
    data = cut_data(whole, options)
    choice = _density_choice(options, kind, data)
    check_covariance_options(options)
    survey = load_survey(options, data)
    table = _fiducial_table(options, data)
    terms = load_additive_terms(options, data, parameter_prefix(options["survey"]))
    model = _model(survey, data, options)
    _log.info(
        "Exact up to ℓ = %d (%d modes); covariance: %s.",
        *(model.ell_exact, model.exact_modes, choice.covariance),
    )
    return Setup(options, choice, whole.bins, model, table, terms)


def build_density(setup: Setup, link: TheoryLink) -> tuple[Density, XiModel]:
    """The density, and its model of Gaussian fields before pair counts and further terms."""
    model, choice = setup.model, setup.choice
    fiducial = None
    if choice.rule.needs_fiducial or not noise_is_given(setup.options):
        model, fiducial = _with_fiducial(setup, link)
    if noise_is_given(setup.options) and choice.covariance != "data":
        _compare_noise(setup, link, fiducial)
    complete = completed_model(model, setup.options, link.distributions)
    return Density(complete, choice, fiducial), model


def _model(survey: Survey, data: DataVector, options: Options) -> XiModel:
    names = ("scheme", "ell_exact", "cache_dir")
    return XiModel(survey, data, **{name: options[name] for name in names})


def _with_fiducial(setup: Setup, link: TheoryLink) -> tuple[XiModel, Array]:
    """The fiducial spectra, and the model with its final noise."""
    model = setup.model
    fiducial, origin = _fiducial(setup, link, model)
    if not noise_is_given(setup.options):
        for _ in range(_ROUNDS_FOR_A_MAP if model.survey.estimator == "map" else 0):
            model = _model(with_noise_of_file(model, fiducial), model.data, setup.options)
            fiducial, origin = _fiducial(setup, link, model)
        model = _model(with_noise_of_file(model, fiducial), model.data, setup.options)
        _log.info("The noise is that of the data's covariance: %s.", describe_noise(model.survey))
    if setup.choice.rule.needs_fiducial:
        _log.info("The fiducial spectra are %s.", origin)
        if setup.table is not None and setup.choice.rule.from_file:
            _warn_if_far_from_data(setup, model, fiducial)
    return model, fiducial


def _fiducial(setup: Setup, link: TheoryLink, model: XiModel) -> tuple[Array, str]:
    if setup.table is None:
        cl, origin = link.fitted_spectra(model, _typical_offset(setup))
        return cl, f"fitted to the data: {origin}"
    ell, cl = setup.table
    origin = f"those of {setup.options['fiducial_spectra']}"
    table = partial(interpolate_spectra, ell, kept_bins(cl, model.data))
    return CloseReading(model)(table)[0], origin


def _typical_offset(setup: Setup) -> Array | float:
    return sum(term(dict.fromkeys(term.parameters, 0.0)) for term in setup.additive_terms)


def _warn_if_far_from_data(setup: Setup, model: XiModel, fiducial: Array) -> None:
    amplitude, error = fitted_amplitude(model, fiducial, _typical_offset(setup))
    least, most = amplitude + _FAR_FROM_DATA * error * np.array([-1, 1])
    if least > _FAR_FROM_DATA or most < 1 / _FAR_FROM_DATA:
        _log.warning(
            "The data are %.3g times what fiducial_spectra (%s) predicts, so the anchored "
            "covariance is far from the file's at the best fit. Check that the table holds C_ell "
            "of this survey, or leave the option out.",
            *(amplitude, setup.options["fiducial_spectra"]),
        )


def _compare_noise(setup: Setup, link: TheoryLink, fiducial: Array | None) -> None:
    if setup.model.data.covariance is None:
        return
    # Where nothing else needs a fiducial, another's theory is not run for this check alone, and
    # neither that theory nor the file's covariance has to be usable.
    if fiducial is None and (link.is_ours or setup.table is not None):
        with suppress(InputError, np.linalg.LinAlgError):
            fiducial = _fiducial(setup, link, setup.model)[0]
    if fiducial is not None:
        warn_of_other_noise(setup.model, fiducial)


def _density_choice(options: Options, kind: str, data: DataVector) -> DensityChoice:
    """The density that the class ``kind`` makes of these options."""
    if options["copula"] not in ("gaussian", "student_t"):
        raise InputError(f"copula is {options['copula']!r}. Choose 'gaussian' or 'student_t'.")
    student = options["copula"] == "student_t"
    if student and options["student_dof"] is None:
        raise InputError("copula: student_t needs student_dof. Give its degrees of freedom.")
    if not student and options["student_dof"] is not None:
        _log.warning("student_dof has no effect without copula: student_t.")
    mocks = options["covariance_mocks"]
    if mocks is not None and not number(options, "covariance_mocks").is_integer():
        raise InputError(f"covariance_mocks is {mocks!r}. Give the number of simulations.")
    has_fiducial = options["fiducial_spectra"] is not None
    covariance = options["covariance"]
    if covariance is None and kind == "gaussian":
        covariance = "fiducial" if data.covariance is None and has_fiducial else "data"
    choice = DensityChoice(
        kind,
        "computed" if covariance is None else covariance,
        number(options, "gaussian_below_arcmin"),
        number(options, "student_dof") if student else None,
        None if mocks is None else int(mocks),
    )
    if choice.rule.from_file or (data.covariance is not None and not noise_is_given(options)):
        choice.file_gaussian(data)
        check_rank(data)
    if choice.covariance == "fiducial" and not has_fiducial:
        raise InputError(
            "covariance: fiducial needs fiducial_spectra. Give a table of spectra, such as the "
            "one that `xicopula spectra` writes."
        )
    if mocks is not None and choice.rule.from_file:
        factor = choice.hartlap_factor(len(data))
        _log.info("The file's covariance is divided by the Hartlap factor, %.4f.", factor)
    elif mocks is not None:
        _log.warning("covariance_mocks has no effect with covariance: %s.", choice.covariance)
    return choice


def _fiducial_table(options: Options, data: DataVector) -> tuple[Array, Array] | None:
    if options["fiducial_spectra"] is None:
        return None
    ell, cl = read_spectra(options["fiducial_spectra"])
    if cl.shape[1] < data.bins[-1]:
        raise InputError(
            f"fiducial_spectra ({options['fiducial_spectra']}) has {cl.shape[1]} source bins, but "
            f"the data use bin {data.bins[-1]}. Give a table with all bins of the data file."
        )
    return ell, cl
