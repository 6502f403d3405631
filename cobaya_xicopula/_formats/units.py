"""Units as files spell them."""

import logging
import re
from pathlib import Path

from .._errors import InputError
from .._survey import ARCMIN

log = logging.getLogger("xicopula")

_ANGLES = {
    r"arc[_ -]?min(?:ute)?s?|amin|′": 1.0,
    r"arc[_ -]?sec(?:ond)?s?|asec|″": 1 / 60,
    r"deg(?:ree)?s?|°": 60.0,
    r"rad(?:ian)?s?": 1 / ARCMIN,
    r"hours?|hourangle": 900.0,
    r"mas": 1 / 60e3,
    r"mrad": 1e-3 / ARCMIN,
}
_POWER_OF_TEN = r"[x×]?(?:1(?:\.0*)?e|10(?:\^|\*\*|(?=[+-])))[({]?([+-]?\d+)[)}]?"
_FACTOR = rf"(?:{'|'.join(_ANGLES)}|sr|steradians?|[mkg]pc|h)(?:\^|\*\*)?[+-]?[\d²³]?"
_UNIT = re.compile(rf"(?:{_POWER_OF_TEN}|%|1?/?(?:{_FACTOR}))(?:[ */._]+(?:{_FACTOR}))*")


def is_unit(text: str) -> bool:
    """Whether this is an angle, a length, a power of ten, or a product of their powers."""
    return bool(_UNIT.fullmatch(text.strip().lower()))


def unit_in_arcmin(name: str) -> float | None:
    """The size of an angular unit, or None if the name is not one."""
    name = name.strip().lower()
    return next((size for form, size in _ANGLES.items() if re.fullmatch(form, name)), None)


def scale_factor(unit: str | None) -> float:
    """The size of a pure number's unit, such as ``1e-6``. Words such as "shear" count as 1."""
    text = re.sub(r"[\s_]", "", (unit or "").lower())
    if text in ("%", "percent", "ppm"):
        return 1e-6 if text == "ppm" else 1e-2
    match = re.fullmatch(_POWER_OF_TEN, text)
    # "ξ [×10⁴]" is used both for ξ multiplied by that and for ξ to be multiplied by it.
    if (match and int(match[1]) > 0) or (not match and (is_unit(text) or "10" in text)):
        raise InputError(
            f"It gives a pure number the unit {unit!r}. Write the plain values, or a unit such as "
            "1e-6 by which they are to be multiplied."
        )
    return float(f"1e{match[1]}") if match else 1.0


def angle_scale(path: Path, stated: str | None, theta_unit: str | None) -> float:
    """As `arcmin_per_unit`, with a note in the log if the unit has to be assumed."""
    if not stated and theta_unit is None:
        log.info("%s states no angular unit: arcmin is assumed (see theta_unit).", path)
    return arcmin_per_unit(stated, theta_unit)


def arcmin_per_unit(stated: str | None, theta_unit: str | None) -> float:
    """The factor to arcmin: from the unit that the file states, else the user's, else 1."""
    given = None if theta_unit is None else unit_in_arcmin(str(theta_unit))
    if theta_unit is not None and given is None:
        raise InputError(f"theta_unit is {theta_unit!r}. Choose arcmin, arcsec, deg or rad.")
    if not stated:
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
    """A column's name and unit, from ``theta_deg``, ``theta[deg]``, ``theta/deg`` or R's
    ``theta..deg.``"""
    if match := re.fullmatch(r"(.+?)_?[\[(](.*)[\])]", name):
        return match[1], match[2]
    match = re.fullmatch(r"(.+?)(?:_in_|[_/.]+)([^_/.]+)\.?", name)
    return (match[1], match[2]) if match and unit_in_arcmin(match[2]) else (name, None)
