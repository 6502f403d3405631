"""The density and its covariance."""

import logging

from ..._errors import InputError
from ..._formats import read_spectra
from ..._model import Density, DensityChoice, XiModel
from ..._spectra import interpolate_spectra
from ..._survey import DataVector
from ..._types import Array
from .data import kept_bins, load_data
from .survey import load_survey
from .values import Options, number

_log = logging.getLogger("xicopula")


def density_choice(options: Options, kind: str, data: DataVector) -> DensityChoice:
    """The density that the class ``kind`` makes of these options."""
    if options["copula"] not in ("gaussian", "student_t"):
        raise InputError(f"copula is {options['copula']!r}. Choose 'gaussian' or 'student_t'.")
    student = options["copula"] == "student_t"
    if student and options["student_dof"] is None:
        raise InputError("copula: student_t needs student_dof. Give its degrees of freedom.")
    if not student and options["student_dof"] is not None:
        _log.warning("student_dof has no effect without copula: student_t.")
    has_fiducial = options["fiducial_spectra"] is not None
    covariance = options["covariance"]
    if covariance is None and kind == "gaussian":
        covariance = "fiducial" if data.covariance is None and has_fiducial else "data"
    choice = DensityChoice(
        kind,
        "computed" if covariance is None else covariance,
        number(options, "gaussian_below_arcmin"),
        number(options, "student_dof") if student else None,
    )
    choice.check_inputs(data, has_fiducial=has_fiducial)
    return choice


def load_density(options: Options, kind: str) -> Density:
    """Read and check everything, and only then start the set-up."""
    data = load_data(options)
    choice = density_choice(options, kind, data)
    survey = load_survey(options, data)
    table = _fiducial_table(options, data)
    model = XiModel(
        survey,
        data,
        scheme=options["scheme"],
        ell_exact=options["ell_exact"],
        cache_dir=options["cache_dir"],
    )
    _log.info(
        "Exact up to ℓ = %d (%d modes); covariance: %s.",
        *(model.ell_exact, model.exact_modes, choice.covariance),
    )
    return Density(model, choice, None if table is None else interpolate_spectra(*table, model.ell))


def _fiducial_table(options: Options, data: DataVector) -> tuple[Array, Array] | None:
    if options["fiducial_spectra"] is None:
        return None
    ell, cl = read_spectra(options["fiducial_spectra"])
    if cl.shape[1] < data.bins[-1]:
        raise InputError(
            f"fiducial_spectra ({options['fiducial_spectra']}) has {cl.shape[1]} source bins, but "
            f"the data use bin {data.bins[-1]}. Give a table with all bins of the data file."
        )
    return ell, kept_bins(cl, data)
