"""The footprint and its galaxies."""

import logging
import math

from ..._coupling.mask import resample
from ..._errors import InputError
from ..._formats import read_footprint
from ..._formats.footprints.any_format import MAX_NSIDE
from ..._survey import DataVector, Footprint, Survey
from .noise import load_galaxies
from .values import Options, flag, number

_DISC_NSIDE = 256
# Pair counts need no finer mask than this.
_PAIRS_NSIDE = 1024
# No survey loses more of its footprint to holes than this leaves.
_LEAST_UNMASKED = 0.4

_log = logging.getLogger("xicopula")


def load_survey(options: Options, data: DataVector) -> Survey:
    """The footprint and the galaxies of the bins in ``data``."""
    pixel_window = flag(options, "pixel_window")
    integral_constraint = flag(options, "integral_constraint")
    sources, lenses = load_galaxies(options, data)
    footprint, lens_footprint = _footprints(options, data)
    survey = Survey(
        footprint=footprint,
        sources=sources,
        estimator=options["estimator"],
        mask_kind=options["mask_kind"],
        area_deg2=None if options["area_deg2"] is None else number(options, "area_deg2"),
        pixel_window=pixel_window,
        lenses=lenses,
        lens_footprint=lens_footprint,
        integral_constraint=integral_constraint,
    )
    _log.info(
        "Footprint: %.1f deg² at nside %d, as a %s; estimator: %s.",
        *(survey.mask_area_deg2, survey.footprint.nside, survey.mask_kind, survey.estimator),
    )
    if lens_footprint is not None:
        _log.info("The lenses have a footprint of their own: %.1f deg².", lens_footprint.area_deg2)
    _warn_of_odd_areas(survey, options)
    return survey


def _warn_of_odd_areas(survey: Survey, options: Options) -> None:
    if (options["disc_area_deg2"] or math.inf) < 4 * math.pi:
        _log.warning(
            "disc_area_deg2 is %g. Check that it is not in steradians, or a share of the sky.",
            options["disc_area_deg2"],
        )
    if (survey.area_deg2 or math.inf) < _LEAST_UNMASKED * survey.mask_area_deg2:
        _log.warning(
            "area_deg2 is %g, but the mask has %.0f deg², and the noise power grows by their "
            "ratio. Check that it is in deg², and that this is the survey's mask.",
            *(survey.area_deg2, survey.mask_area_deg2),
        )
    peak = survey.footprint.weights.max()
    if survey.mask_kind == "coverage" and survey.area_deg2 is None and peak < 0.95:
        _log.warning(
            "The mask peaks at %.3g, and its values are taken as the observed share of each "
            "pixel. If their scale is arbitrary, set area_deg2, or mask_kind: weight.",
            peak,
        )


def _footprints(options: Options, data: DataVector) -> tuple[Footprint, Footprint | None]:
    """That of the sources, and that of the lenses if they have their own."""
    if options["lens_mask"] is None or not data.lens_bins:
        return _footprint(options), None
    lenses = _mask(options, "lens_mask")
    if options["mask"] is None and options["disc_area_deg2"] is None and not data.bins:
        return lenses, None
    if options["mask"] is None:
        raise InputError(
            "lens_mask needs the sources' footprint as a file too, so that their overlap is known. "
            "Give mask in place of disc_area_deg2."
        )
    sources = _footprint(options)
    if options["estimator"] == "pairs":
        # A mask is constant across each pixel, so a finer one of the same shape loses nothing.
        nside = max(sources.nside, lenses.nside)
        sources, lenses = (Footprint(resample(each.weights, nside)) for each in (sources, lenses))
    return sources, lenses


def _mask(options: Options, name: str) -> Footprint:
    limit = _PAIRS_NSIDE if options["estimator"] == "pairs" else None
    return read_footprint(options[name], nside=options["nside"], max_nside=limit)


def _footprint(options: Options) -> Footprint:
    if (options["mask"] is None) == (options["disc_area_deg2"] is None):
        raise InputError("Give the footprint once: either mask, or disc_area_deg2.")
    if options["mask"] is not None:
        return _mask(options, "mask")
    nside = _DISC_NSIDE if options["nside"] is None else options["nside"]
    if nside not in [2**k for k in range(MAX_NSIDE.bit_length())]:
        raise InputError(f"nside is {nside!r}. Give a power of two up to {MAX_NSIDE}.")
    return Footprint.disc(number(options, "disc_area_deg2"), int(nside))
