"""All that the options alone tell, before the theory is known."""

import logging
from dataclasses import dataclass
from typing import NamedTuple

from ..._cobaya import parameter_prefix
from ..._errors import InputError
from ..._formats import check_rank
from ..._formats.spectra import read_field_spectra
from ..._model import DensityChoice
from ..._model.coupling import Coupling
from ..._model.offsets import AdditiveTerm
from ..._survey import DataVector, Survey
from ..._types import Array
from .additive import load_additive_terms
from .covariance_terms import check_covariance_options
from .data import cut_data, load_uncut_data
from .noise import noise_from_file
from .point_mass import check_point_mass
from .survey import load_survey
from .values import Options, number

_log = logging.getLogger("xicopula")


class SpectraTable(NamedTuple):
    """The table of ``fiducial_spectra``, for all bins."""

    ell: Array
    cl: Array
    n_lenses: int

    @property
    def n_bins(self) -> int:
        return self.cl.shape[1] - self.n_lenses


@dataclass(frozen=True)
class Setup:
    """``survey`` lacks the galaxies whose noise is to come from the data's covariance."""

    options: Options
    choice: DensityChoice
    bins_in_file: tuple[int, ...]
    lens_bins_in_file: tuple[int, ...]
    survey: Survey
    coupling: Coupling
    table: SpectraTable | None
    additive_terms: list[AdditiveTerm]


def load_setup(options: Options, kind: str) -> Setup:
    """Read and check everything, and only then start the slow set-up."""
    whole = load_uncut_data(options)
    data = cut_data(whole, options)
    choice = _density_choice(options, kind, data)
    check_covariance_options(options, data)
    check_point_mass(options, data)
    survey = load_survey(options, data)
    table = _fiducial_table(options, whole, data)
    terms = load_additive_terms(options, data, parameter_prefix(options["survey"]))
    names = ("scheme", "ell_exact", "cache_dir")
    coupling = Coupling.of(survey, data, **{name: options[name] for name in names})
    _log.info(
        "Exact up to ℓ = %d (%d modes); covariance: %s.",
        *(coupling.operators.ell_exact, coupling.operators.exact_modes, choice.covariance),
    )
    return Setup(options, choice, whole.bins, whole.lens_bins, survey, coupling, table, terms)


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
        options["mocks_correction"],
    )
    if choice.rule.from_file or (data.covariance is not None and noise_from_file(options, data)):
        choice.file_gaussian(data)
        check_rank(data)
    if choice.covariance == "fiducial" and not has_fiducial:
        raise InputError(
            "covariance: fiducial needs fiducial_spectra. Give a table of spectra, such as the "
            "one that `xicopula spectra` writes."
        )
    if choice.mocks_correction != "hartlap" and choice.student_mocks is None:
        raise InputError(
            "mocks_correction: sellentin_heavens needs XiGaussian, covariance_mocks, and the "
            "file's covariance (covariance: data or anchored). Set those, or leave it out."
        )
    if choice.student_mocks is not None:
        _log.info("The likelihood is Sellentin and Heavens's, for %d mocks.", mocks)
    elif mocks is not None and choice.rule.from_file:
        factor = choice.hartlap_factor(len(data))
        _log.info("The file's covariance is divided by the Hartlap factor, %.4f.", factor)
    elif mocks is not None:
        _log.warning("covariance_mocks has no effect with covariance: %s.", choice.covariance)
    return choice


def _fiducial_table(options: Options, whole: DataVector, data: DataVector) -> SpectraTable | None:
    if (path := options["fiducial_spectra"]) is None:
        return None
    try:
        # Unless its header says otherwise, the table has the lenses of the data file.
        table = SpectraTable(*read_field_spectra(path, max(whole.lens_bins, default=None)))
    except InputError:
        table = SpectraTable(*read_field_spectra(path))
    for kind, count, used in (
        ("lens", table.n_lenses, data.lens_bins),
        ("source", table.n_bins, data.bins),
    ):
        if count < max(used, default=0):
            raise InputError(
                f"fiducial_spectra ({path}) has {count} {kind} bins, but the data use bin "
                f"{used[-1]}. Give a table with all bins of the data file."
            )
    return table
