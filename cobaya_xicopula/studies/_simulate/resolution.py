"""Which points maps of a given nside can measure, and how to say so."""

import logging
from dataclasses import replace
from functools import cache

import numpy as np

from ..._coupling.mask import taper
from ..._coupling.recipe import Form
from ..._coupling.wigner import interval_quadrature, wigner_sums
from ..._errors import InputError
from ..._model.limits import MAX_MAP_NSIDE
from ..._survey import STATISTICS, Cosebi, DataVector, Survey, Window
from ..._survey.filters import AngularWeight
from ..._types import Array

# A point is resolved if the maps hold this much of its variance for white noise, the bluest field.
RESOLVED_SHARE = 0.85
# The modes of COSEBIs are nearly the same on large scales. So the maps must also hold this much of
# what each adds to the earlier ones.
_NEW_SHARE = 2 / 3
_NSIDES = [2**k for k in range(3, MAX_MAP_NSIDE.bit_length())]
_AUTOMATIC_NSIDES = (64, 128, 256)
# Enough angles to follow a weight that varies with ln θ.
_LEAST_WEIGHT_ELL = 8000
_LIMITS = {
    "theta": "angular bins must be about two pixels wide",
    "mode": "the range of COSEBIs must start at a few pixels, the more so the higher the mode",
    "ell": "bands must lie below about ℓ = 2.3 nside",
}

_log = logging.getLogger("xicopula")


def forms_of(data: DataVector) -> list[Form]:
    """The statistic and the filter of each point."""
    return list(map(Form, data.statistic.tolist(), data.filters))


def band_limit_cut(ell: Array, nside: int) -> Array:
    """The share of each multipole that is measured. Above about 2.5 nside, the pixels alias."""
    return taper(ell, 2 * nside, 3 * nside)


@cache
def _is_resolved(form: Form, nside: int) -> bool:
    own = form.filter
    if isinstance(own, Window):
        ell = np.arange(len(own.weights))
        variance = own.weights**2 / (2 * ell + 1)
        return bool(variance @ band_limit_cut(ell, nside) ** 2 >= RESOLVED_SHARE * variance.sum())
    earlier = []
    if isinstance(own, Cosebi):
        earlier = [replace(form, filter=replace(own, mode=mode)) for mode in range(1, own.mode)]
        if earlier and not _is_resolved(earlier[-1], nside):
            return False
    held, whole = _noise_covariances([*earlier, form], nside)
    new = np.linalg.inv(whole)[-1]
    return bool(
        held[-1, -1] >= RESOLVED_SHARE * whole[-1, -1]
        and new @ held @ new >= _NEW_SHARE * (new @ whole @ new)
    )


def _noise_covariances(forms: list[Form], nside: int) -> tuple[Array, Array]:
    """For forms with one range of angles: that on the maps, and by Parseval's theorem the whole."""
    last, ell = forms[-1], np.arange(3 * nside)
    if isinstance(last.filter, AngularWeight):
        reach = max(len(ell) + 4 * int(last.filter.position), _LEAST_WEIGHT_ELL)
        theta, measure = interval_quadrature(*last.edges, reach)
        profiles = np.array([form.filter.weights(theta) for form in forms])  # type: ignore[attr-defined]
    else:
        theta, measure = interval_quadrature(*last.edges, len(ell))
        profiles = np.outer(STATISTICS[last.statistic].parts, np.ones_like(theta))[None]
    sums = np.array([wigner_sums(each * measure, theta, ell[-1], last.spins) for each in profiles])
    sums *= band_limit_cut(ell, nside)
    held = np.einsum("apl,bpl,l->ab", sums, sums, ell + 0.5)
    return held, np.einsum("apt,bpt,t->ab", profiles, profiles, measure)


def _needed_nside(form: Form) -> float:
    return next((nside for nside in _NSIDES if _is_resolved(form, nside)), np.inf)


def choose_resolution(survey: Survey, data: DataVector, nside: int | None) -> tuple[int, Array]:
    """The nside of the maps, and a mask of the points that they resolve."""
    if survey.estimator == "map":
        if nside not in (None, survey.footprint.nside):
            raise InputError(
                f"nside is {nside}, but with estimator: map the maps have the likelihood's "
                f"nside, {survey.footprint.nside}. Leave it out, or change it in the YAML."
            )
        return survey.footprint.nside, np.ones(len(data), bool)
    if nside is not None and nside not in _NSIDES:
        raise InputError(f"nside is {nside!r}. Give a power of two from 8 to {MAX_MAP_NSIDE}.")
    needed = np.array([_needed_nside(form) for form in forms_of(data)])
    if nside is None:
        nside = next((n for n in _AUTOMATIC_NSIDES if n >= needed.max()), _AUTOMATIC_NSIDES[-1])
    if needed.min() > nside:
        remedy = f"Set --nside {needed.min():.0f} or more."
        raise InputError(
            f"Maps of nside {nside} resolve none of the points of {', '.join(data.statistics)}: "
            f"{_limits(data)}. {remedy if needed.min() < np.inf else 'Use larger scales.'}"
        )
    level = logging.INFO if _lost_statistics(data, needed <= nside) == [] else logging.WARNING
    _log.log(level, "%s", describe_resolution(data, needed <= nside, nside))
    return int(nside), needed <= nside


def describe_resolution(data: DataVector, resolved: Array, nside: int) -> str:
    """Which points the maps resolve, in words."""
    if resolved.all():
        return f"Maps of nside {nside} resolve all {len(data)} points."
    kept, lost = data.subset(resolved), _lost_statistics(data, resolved)
    ranges = [f"{name} {_range(kept.subset(kept.statistic == name))}" for name in kept.statistics]
    return (
        f"Maps of nside {nside} resolve {resolved.sum()} of the {len(data)} points: "
        f"{' and '.join(ranges)}{', but no point of ' * bool(lost)}{' or '.join(lost)}. The others "
        f"are left out, because {_limits(data.subset(~resolved))}. A higher --nside takes in more."
    )


def _lost_statistics(data: DataVector, resolved: Array) -> list[str]:
    return [name for name in data.statistics if name not in data.statistic[resolved]]


def _range(points: DataVector) -> str:
    """The scales of one statistic."""
    low, high = points.position.min(), points.position.max()
    return {
        "theta": f"from {points.theta_min_arcmin.min():.4g}′ "
        f"to {points.theta_max_arcmin.max():.4g}′",
        "mode": f"up to mode {high:.0f}",
        "ell": f"with centres from ℓ = {low:.4g} to {high:.4g}",
    }[STATISTICS[points.statistics[0]].axis]


def _limits(data: DataVector) -> str:
    return ", and ".join(dict.fromkeys(_LIMITS[STATISTICS[name].axis] for name in data.statistics))
