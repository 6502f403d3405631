"""What files call the statistics, and which of a file's statistics are read."""

import re
from collections.abc import Iterable, Sequence

from .._errors import InputError
from .._survey import STATISTICS
from .._survey.statistics import XI

# Without separators, in lower case. The first four are plain even as the name of a column.
_COLUMNS = {
    "xip": r"(?:xi|ξ)(?:p|plus|\+)",
    "xim": r"(?:xi|ξ)(?:m|minus|-)",
    "gammat": r"(?:gam|gamma|γ)t",
    "wtheta": r"w(?:theta|θ)",
}
_OTHERS = {
    "xip": r"(?:galaxy)?shearxi(?:p|plus|\+)",
    "xim": r"(?:galaxy)?shearxi(?:m|minus|-)",
    "gammat": r"gt|galaxyshearxi|galaxysheardensityxit",
    "wtheta": r"w|wth|galaxyxi|galaxydensityxi",
    "cosebis": r"en|cosebis?|galaxyshearcosebiee",
    "bandpowers": r"peee|bandpowers?|galaxyshearbandpoweree",
    "cl_ee": r"(?:galaxyshear)?(?:cl|cell)ee|shearcl",
    "cl_ge": r"(?:cl|cell)ge|galaxyshearcl|galaxysheardensitycle",
    "cl_gg": r"(?:cl|cell)gg|galaxy(?:density)?cl",
}
# B modes, cross components, and KiDS's band powers of lenses.
_UNMODELLED = re.compile(
    r"(?:gam|gamma|g|γ|xi)(?:x|cross)|bn|p(?:ne|ee)b|pnee?|pnn|psi.*|.*bmodes?"
    r"|.*(?:cl|cell|cosebis?|bandpowers?)(?:bb|eb|be|gb|b)"
)


def statistic_named(name: str, *, as_column: bool = False) -> str | None:
    """The statistic that a spelling such as ``xiP``, ``gamma_t`` or ``CELL_EE`` means."""
    forms = [*_COLUMNS.items(), *(() if as_column else _OTHERS.items())]
    plain = _plain(name)
    return next((statistic for statistic, form in forms if re.fullmatch(form, plain)), None)


def is_unmodelled(name: str) -> bool:
    """Whether this names a relative of our statistics that must not be taken for one."""
    return bool(_UNMODELLED.fullmatch(_plain(name)))


def chosen(
    held: Iterable[str], asked: Sequence[str] | None, others: Iterable[str] = ()
) -> list[str]:
    """Which of the statistics that a file holds are read, in the file's order.

    ξ+ and ξ− are read together, since one covariance covers both. ``others`` names what else the
    file holds, for messages.
    """
    held, others = list(dict.fromkeys(map(str, held))), list(dict.fromkeys(map(str, others)))
    contents = f"It holds {', '.join(held) or 'no statistic that can be fitted'}"
    if others:
        contents += f". B modes and other quantities are passed over: {', '.join(others)}"
    if not held:
        raise InputError(f"{contents}. Give a file with one of {', '.join(STATISTICS)}.")
    if asked is None:
        shear = [name for name in held if not STATISTICS[name].has_lens]
        if len(shear) > 1 and not set(shear) & set(XI):
            raise InputError(f"{contents}. Choose among them with the option statistics.")
        return [name for name in held if name in XI] or shear or held
    if missing := [name for name in asked if name not in held]:
        raise InputError(
            f"statistics asks for {missing[0]}, but the data hold none. {contents}. Remove it, or "
            "give another file."
        )
    wanted = {*asked, *(XI if set(asked) & set(XI) else ())}
    return [name for name in held if name in wanted]


def _plain(name: str) -> str:
    # NumPy prints an array of bytes as b'xip'.
    return re.sub(r"[\s_.]", "", name.strip().removeprefix("b'").lower())
