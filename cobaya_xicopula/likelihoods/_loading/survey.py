"""The footprint and its galaxies."""

import logging

from ..._errors import InputError
from ..._formats import read_footprint
from ..._formats.footprints.any_format import MAX_NSIDE
from ..._survey import DataVector, Footprint, SourceBin, Survey
from .values import Options, number, per_bin

_DISC_NSIDE = 256
# Pair counts need no finer mask than this.
_PAIRS_NSIDE = 1024

_log = logging.getLogger("xicopula")


def load_survey(options: Options, data: DataVector) -> Survey:
    """The footprint and the galaxies of the bins in ``data``."""
    if not isinstance(options["pixel_window"], bool):
        raise InputError(f"pixel_window is {options['pixel_window']!r}. Give true or false.")
    densities = per_bin(options, "n_eff_per_arcmin2", data.bins)
    scatters = per_bin(options, "sigma_e_per_component", data.bins)
    survey = Survey(
        footprint=_footprint(options),
        sources=tuple(map(SourceBin, densities, scatters)),
        estimator=options["estimator"],
        mask_kind=options["mask_kind"],
        area_deg2=None if options["area_deg2"] is None else number(options, "area_deg2"),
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
