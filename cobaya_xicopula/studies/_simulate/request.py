"""What the user asks of the simulations, checked before the slow set-up."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from scipy.integrate import trapezoid

from ..._errors import InputError
from ..._types import Array
from .._shared.analysis import Analysis
from .fields import import_glass


@dataclass(frozen=True)
class SimulationRequest:
    """The arguments of `simulate`."""

    simulations: int
    seed: int
    field: str
    shifts: float | Sequence[float] | None
    nside: int | None
    workers: int | None
    force: bool

    def __post_init__(self) -> None:
        counts = {"simulations": (self.simulations, 1), "seed": (self.seed, 0)}
        if self.workers is not None:
            counts["workers"] = (self.workers, 1)
        for name, (value, lowest) in counts.items():
            if not _is_whole(value) or value < lowest:
                raise InputError(f"{name} is {value!r}. Give a whole number from {lowest}.")
        if self.field not in ("gaussian", "lognormal"):
            raise InputError(f"field is {self.field!r}. Choose 'gaussian' or 'lognormal'.")
        if self.field == "lognormal":
            import_glass()
        elif self.shifts is not None:
            raise InputError(
                "Gaussian fields have no shifts. Leave them out, or set --field lognormal."
            )

    def lognormal_shifts(self, analysis: Analysis) -> Array:
        """The shift of each source bin of the data."""
        bins, given = analysis.likelihood.data.bins, self.shifts
        if not bins and given is None:
            return np.zeros(0)
        if given is None:
            given = [import_glass().lognormal_shift_hilbert2011(z) for z in _redshifts(analysis)]
        try:
            shifts = np.broadcast_to(np.asarray(given, dtype=float), len(bins))
        except (TypeError, ValueError):
            shifts = np.zeros(1)
        if not (bins and np.all(np.isfinite(shifts) & (shifts > 0))):
            raise InputError(
                f"shifts is {given!r}. Give one positive number, or one for each of the "
                f"{len(bins)} source bins that are kept: {list(bins)}. Lenses take no shift."
            )
        return shifts


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _redshifts(analysis: Analysis) -> list[float]:
    """The mean redshift of each source bin of the data."""
    if (distributions := analysis.redshift_distributions()) is not None:
        kept = [distributions[i - 1] for i in analysis.likelihood.data.bins]
        return [float(trapezoid(nz.z * nz.density, nz.z)) for nz in kept]
    raise InputError(
        "Lognormal fields need a shift for each source bin, and the theory has no n(z) from which "
        "to find it. Give --shifts: about 0.010 at a mean redshift of 0.5, and 0.030 at 1."
    )
