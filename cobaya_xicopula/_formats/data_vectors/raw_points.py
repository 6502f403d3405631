"""A data vector as a file holds it, before its edges and covariance are settled."""

import logging
import re
from dataclasses import dataclass
from pathlib import Path

from ..._errors import InputError
from ..._survey import ARCMIN
from ..._types import Array

log = logging.getLogger("xicopula")

_UNITS = {
    r"arc_?min(?:ute)?s?|amin|′": 1.0,
    r"arc_?sec(?:ond)?s?|asec|″": 1 / 60,
    r"deg(?:ree)?s?|°": 60.0,
    r"rad(?:ian)?s?": 1 / ARCMIN,
    r"hours?": 900.0,
}


@dataclass(frozen=True)
class Points:
    """ξ± in the order of a file, with angles in arcmin.

    ``edges`` has shape (n, 2); it or ``centres`` may be missing. ``rows`` places each point among
    the ``file_rows`` of all statistics in the file. ``covariance`` is that of the points alone.
    """

    statistic: Array
    bin1: Array
    bin2: Array
    values: Array
    centres: Array | None
    edges: Array | None
    rows: Array
    file_rows: int
    covariance: Array | None = None


def unit_in_arcmin(name: str) -> float | None:
    """The size of an angular unit, or None if the name is not one."""
    name = name.strip().lower()
    return next((size for form, size in _UNITS.items() if re.fullmatch(form, name)), None)


def angle_scale(path: Path, stated: str | None, theta_unit: str | None) -> float:
    """The factor to arcmin: from the unit that the file states, else the user's, else 1."""
    given = None if theta_unit is None else unit_in_arcmin(str(theta_unit))
    if theta_unit is not None and given is None:
        raise InputError(f"theta_unit is {theta_unit!r}. Choose arcmin, arcsec, deg or rad.")
    if not stated:
        if given is None:
            log.info("%s states no angular unit: arcmin is assumed (see theta_unit).", path)
        return given or 1.0
    scale = unit_in_arcmin(stated)
    if scale is None and given is None:
        raise InputError(
            f"Its angles have the unknown unit {stated!r}. Set theta_unit to arcmin, arcsec, deg "
            "or rad."
        )
    if scale and given and scale != given:
        raise InputError(
            f"It gives its angles in {stated}, but theta_unit is {theta_unit}. Remove that."
        )
    return scale or given or 1.0


def split_unit(name: str) -> tuple[str, str | None]:
    """A column's name and unit, from ``theta_deg``, ``theta[deg]`` or ``theta/deg``."""
    if match := re.fullmatch(r"(.+?)_?[\[(](.*)[\])]", name):
        return match[1], match[2]
    match = re.fullmatch(r"(.+)[_/](.+)", name)
    return (match[1], match[2]) if match and unit_in_arcmin(match[2]) else (name, None)
