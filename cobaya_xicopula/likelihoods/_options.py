"""From the options of a likelihood, as a YAML gives them, to data, survey and density."""

import logging
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from .._errors import InputError
from .._formats import read_data, read_footprint, read_spectra
from .._formats.mask import MAX_NSIDE
from .._model import Density, DensityChoice, XiModel
from .._spectra import interpolate_spectra
from .._survey import DataVector, Footprint, SourceBin, Survey, check_finite, select
from .._types import Array

Options = Mapping[str, Any]

_CUTS = ("statistics", "bins", "xip_range_arcmin", "xim_range_arcmin", "scale_cuts")
_DISC_NSIDE = 256
# Pair counts need no finer mask than this.
_PAIRS_NSIDE = 1024

_log = logging.getLogger("xicopula")


def load_uncut_data(options: Options) -> DataVector:
    """The data vector as the file holds it."""
    if options["data"] is None:
        raise InputError("The option data is missing. Give the file that holds ξ±.")
    return read_data(
        options["data"],
        covariance_file=options["covariance_file"],
        theta_edges_arcmin=options["theta_edges_arcmin"],
        theta_unit=options["theta_unit"],
    )


def load_data(options: Options) -> DataVector:
    """The data vector after cuts."""
    whole = load_uncut_data(options)
    data = select(whole, **{name: options[name] for name in _CUTS})
    check_finite(data)
    _log.info("Kept %d of %d points: %s.", len(data), len(whole), _describe(data))
    return data


def load_survey(options: Options, data: DataVector) -> Survey:
    """The footprint and the galaxies of the bins in ``data``."""
    if not isinstance(options["pixel_window"], bool):
        raise InputError(f"pixel_window is {options['pixel_window']!r}. Give true or false.")
    densities = _per_bin(options, "n_eff_per_arcmin2", data.bins)
    scatters = _per_bin(options, "sigma_e_per_component", data.bins)
    survey = Survey(
        footprint=_footprint(options),
        sources=tuple(map(SourceBin, densities, scatters)),
        estimator=options["estimator"],
        mask_kind=options["mask_kind"],
        area_deg2=None if options["area_deg2"] is None else _number(options, "area_deg2"),
        pixel_window=options["pixel_window"],
    )
    _log.info(
        "Footprint: %.1f deg² at nside %d, as a %s; estimator: %s.",
        *(survey.mask_area_deg2, survey.footprint.nside, survey.mask_kind, survey.estimator),
    )
    peak = survey.footprint.weights.max()
    if survey.mask_kind == "coverage" and survey.area_deg2 is None and peak < 0.95:
        _log.warning(
            "The mask peaks at %.3g, and its values are taken as the observed share of each "
            "pixel. If their scale is arbitrary, set area_deg2, or mask_kind: weight.",
            peak,
        )
    return survey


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
        _number(options, "gaussian_below_arcmin"),
        _number(options, "student_dof") if student else None,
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


def kept_bins(cl: Array, data: DataVector) -> Array:
    """The spectra of the source bins that ``data`` uses."""
    index = np.array(data.bins) - 1
    return cl[:, index[:, None], index]


def _describe(data: DataVector) -> str:
    ranges = [
        f"{kept.sum()} of {name} from {data.theta_min_arcmin[kept].min():.4g}′ to "
        f"{data.theta_max_arcmin[kept].max():.4g}′"
        for name in ("xip", "xim")
        if (kept := data.statistic == name).any()
    ]
    return f"{' and '.join(ranges)}, in the source bins {list(data.bins)}"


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


def _footprint(options: Options) -> Footprint:
    if (options["mask"] is None) == (options["disc_area_deg2"] is None):
        raise InputError("Give the footprint once: either mask, or disc_area_deg2.")
    nside = options["nside"]
    if options["mask"] is not None:
        limit = _PAIRS_NSIDE if options["estimator"] == "pairs" else None
        return read_footprint(options["mask"], nside=nside, max_nside=limit)
    nside = _DISC_NSIDE if nside is None else nside
    if nside not in [2**k for k in range(MAX_NSIDE.bit_length())]:
        raise InputError(f"nside is {nside!r}. Give a power of two up to {MAX_NSIDE}.")
    return Footprint.disc(_number(options, "disc_area_deg2"), int(nside))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _number(options: Options, name: str) -> float:
    if not _is_number(options[name]):
        raise InputError(f"{name} is {options[name]!r}. Give a number.")
    return float(options[name])


def _per_bin(options: Options, name: str, bins: tuple[int, ...]) -> list[float]:
    value = options[name]
    values = list(value) if isinstance(value, list | tuple | np.ndarray) else [value] * len(bins)
    if len(values) == 1:
        values *= len(bins)
    if len(values) != len(bins) or not all(map(_is_number, values)):
        found = "missing" if value is None else f"{value!r}"
        raise InputError(
            f"{name} is {found}. Give one number, or one for each of the {len(bins)} source bins "
            f"that are kept: {list(bins)}."
        )
    return [float(number) for number in values]
