"""Fields, and the two-point statistics that can be measured between them."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Kind = Literal["lens", "source"]
#: Lenses trace a density, and sources the shear. Arrays of spectra hold them in this order.
SPINS: dict[Kind, int] = {"lens": 0, "source": 2}


class Field(NamedTuple):
    """A tomographic bin. Fields of one kind share their spin and their footprint."""

    kind: Kind
    label: int

    def __str__(self) -> str:
        return f"{self.kind} bin {self.label}"


@dataclass(frozen=True)
class Statistic:
    """A quadratic form in two fields, whose points each have a filter.

    ``axis`` is what tells the points of one pair apart. ``parts`` weights the two correlation
    functions of shear, ξ+ and ξ−, in a top hat. A pair with a lens has only one, which stands for
    both.
    """

    name: str
    kinds: tuple[Kind, Kind]
    axis: Literal["theta", "mode", "ell"]
    symbol: str
    parts: tuple[float, float] = (0.5, 0.5)

    @property
    def spins(self) -> tuple[int, int]:
        return SPINS[self.kinds[0]], SPINS[self.kinds[1]]

    @property
    def ordered(self) -> bool:
        """Whether (1, 2) and (2, 1) are different pairs."""
        return self.kinds[0] != self.kinds[1]

    @property
    def has_lens(self) -> bool:
        return "lens" in self.kinds


_SHEAR: tuple[Kind, Kind] = ("source", "source")
_LENSING: tuple[Kind, Kind] = ("lens", "source")
_CLUSTERING: tuple[Kind, Kind] = ("lens", "lens")
#: In the order of a data vector. The symbols are LaTeX.
STATISTICS = {
    statistic.name: statistic
    for statistic in (
        Statistic("xip", _SHEAR, "theta", r"\xi_+", (1.0, 0.0)),
        Statistic("xim", _SHEAR, "theta", r"\xi_-", (0.0, 1.0)),
        Statistic("gammat", _LENSING, "theta", r"\gamma_\mathrm{t}"),
        Statistic("wtheta", _CLUSTERING, "theta", "w"),
        Statistic("cosebis", _SHEAR, "mode", "E_n"),
        Statistic("bandpowers", _SHEAR, "ell", r"C_\mathrm{E}"),
        Statistic("cl_ee", _SHEAR, "ell", r"C_\ell^\mathrm{EE}"),
        Statistic("cl_ge", _LENSING, "ell", r"C_\ell^\mathrm{gE}"),
        Statistic("cl_gg", _CLUSTERING, "ell", r"C_\ell^\mathrm{gg}"),
    )
}
#: The shear correlation functions, which a file that holds them gives by default.
XI = ("xip", "xim")
