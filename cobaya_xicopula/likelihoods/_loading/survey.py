"""The footprint and its galaxies."""

import logging
import math

from ..._errors import InputError
from ..._formats import read_footprint
from ..._formats.footprints.any_format import MAX_NSIDE
from ..._survey import DataVector, Footprint, Survey
from .noise import load_sources
from .values import Options, number

_DISC_NSIDE = 256
# Pair counts need no finer mask than this.
_PAIRS_NSIDE = 1024
# No survey loses more of its footprint to holes than this leaves.
_LEAST_UNMASKED = 0.4

_log = logging.getLogger("xicopula")


def load_survey(options: Options, data: DataVector) -> Survey:
    """The footprint and the galaxies of the bins in ``data``."""
    if not isinstance(options["pixel_window"], bool):
        raise InputError(f"pixel_window is {options['pixel_window']!r}. Give true or false.")
    sources = load_sources(options, data)
    survey = Survey(
        footprint=_footprint(options),
        sources=sources,
        estimator=options["estimator"],
        mask_kind=options["mask_kind"],
        area_deg2=None if options["area_deg2"] is None else number(options, "area_deg2"),
        pixel_window=options["pixel_window"],
    )
    _log.info(
        "Footprint: %.1f deg² at nside %d, as a %s; estimator: %s.",
        *(survey.mask_area_deg2, survey.footprint.nside, survey.mask_kind, survey.estimator),
    )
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
    return Footprint.disc(number(options, "disc_area_deg2"), int(nside))
