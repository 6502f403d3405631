"""What the columns of a table of data hold, and in which units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..._errors import InputError
from ..._types import Array
from ..statistic_names import statistic_named
from ..text_tables import Table
from ..units import is_unit, scale_factor, split_unit, unit_in_arcmin
from .grids import GEOMETRIC, MEAN

HEADER = "statistic bin1 bin2 theta_min_arcmin theta_max_arcmin value"
COUNTS = ("npairs", "weight", "npairs_weighted")
# The columns that can place a point, best first, and the kind of centre that each is.
CENTRE_KINDS = {"centre": None, "nominal": GEOMETRIC, "mean": MEAN}
_ANGLES = ("lower", "upper", *CENTRE_KINDS)

_ANGLE = "(?:theta|θ|ang|angle|sep)"
_ERROR = "(?:sig|sigma|err|error|std)"
_ROLES = {
    "statistic": r"stat(?:istic)?|type|kind",
    "bin1": r"(?:z?bin|tomo)(?:1|i)|i",
    "bin2": r"(?:z?bin|tomo)(?:2|j)|j",
    "lower": rf"{_ANGLE}(?:min|lo|low|lower)|minsep",
    "upper": rf"{_ANGLE}(?:max|hi|high|upper)|maxsep",
    "centre": rf"{_ANGLE}(?:mid|cent(?:re|er))?",
    "nominal": rf"(?:r|{_ANGLE})nom",
    "mean": rf"meanr|mean{_ANGLE}|{_ANGLE}mean",
    "mode": r"mode|n",
    "ell": r"(?:l|ell|ℓ)(?:eff)?|multipole",
    "ell_min": r"(?:l|ell|ℓ)(?:min|lo|low|lower)",
    "ell_max": r"(?:l|ell|ℓ)(?:max|hi|high|upper)",
    "apodisation": r"apodi[sz]ation",
    "window": r"window",
    "value": r"value|xi|ξ",
    "data": r"data",
    "error": rf"{_ERROR}(?:xi|value)?|(?:xi|value){_ERROR}",
    "xip_error": rf"{_ERROR}xip(?:lus)?|xip(?:lus)?{_ERROR}",
    "xim_error": rf"{_ERROR}xim(?:inus)?|xim(?:inus)?{_ERROR}",
    "npairs": r"npairs?|pairs",
    "weight": r"weight",
    "random_pairs": r"rr",
    "npairs_weighted": r"npairsweighted",
}
_OF_A_PAIR = re.compile(r"(.+?)[_.]?(?:(\d+)[_.x-](\d+)|(\d)(\d))")
_UNIT_KEYWORD = re.compile(rf"(?:{_ANGLE}|angular)[_ ]?units?['\"]?\s*[:=][\s'\"]*([a-z]+)")
_LATEX_UNIT = re.compile(r"\\circ\b|\\prime\\prime|\\mathrm\{(?:rad|deg|arcsec)\}")
_UNIT_REMARK = re.compile(
    r"(?:\bin|units?|theta|θ|angles?|separations?|scales?|min|max)[\W_]+(?=([a-z]+)(?![\w²^]))"
)


@dataclass(frozen=True)
class Columns:
    """A table with the role and the unit of each column.

    Beside those of ``_ROLES``, there are roles such as "xip" and, for one pair, "xip 1 2".
    """

    table: Table
    names: list[str]
    roles: list[str | None]
    units: list[str | None]

    @classmethod
    def of(cls, table: Table) -> "Columns":
        """By the line above the rows that names the most roles."""
        headers = [[split_unit(name) for name in names] for names in table.headers]
        header = max(headers, key=lambda h: sum(bool(_role(name)) for name, _ in h), default=[])
        names, in_names = zip(*(header or [("", None)] * table.width), strict=True)
        for name, own, other in zip(names, in_names, table.units, strict=True):
            if len({unit_in_arcmin(unit or "") for unit in (own, other)} - {None}) > 1:
                raise InputError(f"Its column {name} is both in {own} and in {other}. Keep one.")
        units = [other or own for own, other in zip(in_names, table.units, strict=True)]
        return cls(table, list(names), list(map(_role, names)), units)

    def has(self, *roles: str) -> bool:
        """Whether exactly one column has each of these roles."""
        return all(self.roles.count(role) == 1 for role in roles)

    @property
    def centre(self) -> str | None:
        """The role of the best column of bin centres."""
        return next(filter(self.has, CENTRE_KINDS), None)

    @property
    def angles(self) -> list[str]:
        """The roles that place the points: the edges, or else a centre."""
        if self.has("lower", "upper"):
            return ["lower", "upper"]
        return [self.centre] if self.centre else []

    def numbers(self, role: str, *, blanks: bool = False) -> Array:
        return self.table.numbers([self.roles.index(role)], blanks=blanks)[:, 0]

    def rows(self, keep: Array) -> "Columns":
        """These columns in some of the rows, so that faults in the others do not count."""
        rows = tuple(self.table.rows[row] for row in keep)
        return (
            self
            if len(rows) == len(self.table.rows)
            else replace(self, table=replace(self.table, rows=rows))
        )

    def measured(self, roles: Sequence[str]) -> Array:
        """Pure numbers with shape (rows, roles), in their plain unit, and NaN for a gap."""
        places = [self.roles.index(role) for role in roles]
        for unit in self.table.stray_units:
            if unit_in_arcmin(unit) is None and scale_factor(unit) != 1:
                raise InputError(f"It has the unit {unit!r} under no column. Fill the units' row.")
        units = [self.units[place] for place in places]
        factors = [1 if unit_in_arcmin(unit or "") else scale_factor(unit) for unit in units]
        return self.table.numbers(places, blanks=True) * factors

    def counts(self) -> dict[str, Array]:
        """Such of the pair counts and weights as the table has, if they are numbers."""
        try:
            return {role: self.numbers(role) for role in COUNTS if self.has(role)}
        except InputError:
            return {}

    def variances(self, statistics: Sequence[str]) -> Array | None:
        """The squares of the errors with shape (rows, statistics), if the table has any."""
        own = [f"{name}_error" for name in statistics]
        shared = next(filter(self.has, ["error", *own]), None)
        if shared is None:
            return None
        try:
            return self.measured([role if self.has(role) else shared for role in own]) ** 2
        except InputError:
            return None

    def angle_unit(self, role: str, theta_unit: str | None) -> str | None:
        """The unit of a column of angles: its own, its neighbours', or that of the whole file."""
        angular = [u for r, u in zip(self.roles, self.units, strict=True) if r in _ANGLES and u]
        if own := self.units[self.roles.index(role)] or next(iter(angular), None):
            return own
        comments = [*self.table.preamble, *(line for _, line in self.table.remarks[:20])]
        stated = [unit for unit in self.units if unit_in_arcmin(unit or "")]
        stated += [unit for unit in self.table.stray_units if is_unit(unit)]
        stated = stated or _UNIT_KEYWORD.findall("\n".join(comments).lower())
        if len({unit_in_arcmin(unit or "") or unit for unit in stated}) > 1:
            raise InputError(
                f"It states the units {stated}, but not to which columns they belong. Name the "
                f"columns as in '# {HEADER}'."
            )
        if not stated and theta_unit is None:
            _refuse_unit_in_comments(comments)
        return next(iter(stated), None)


def _role(name: str) -> str | None:
    if statistic := statistic_named(name, as_column=True):
        return statistic
    pair = _OF_A_PAIR.fullmatch(name)
    if pair and (statistic := statistic_named(pair[1], as_column=True)):
        return " ".join([statistic, *filter(None, pair.groups()[1:])])
    name = re.sub(r"[\s_.-]", "", name)
    return next((role for role, form in _ROLES.items() if re.fullmatch(form, name)), None)


def _refuse_unit_in_comments(comments: list[str]) -> None:
    """A remark such as "angles in degrees" is too loose to follow, and too clear to pass over."""
    text = "\n".join(comments).lower()
    for word in _UNIT_REMARK.findall(text) + _LATEX_UNIT.findall(text):
        if unit_in_arcmin(word) not in (None, 1) or _LATEX_UNIT.match(word):
            raise InputError(
                f"A comment mentions {word!r}, but no column names its unit. Set theta_unit, "
                f"or name the columns as in '# {HEADER}'."
            )
