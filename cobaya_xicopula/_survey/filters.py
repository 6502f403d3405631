"""What one point of a statistic sums over: a top hat in θ, a weight T(θ), or a window in ℓ."""

import hashlib
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import j1, jv

from .._errors import InputError
from .._types import Array
from .cosebis import cosebi_weights
from .galaxies import ARCMIN

_HALF_TURN_ARCMIN = 10800
_MOST_MODES = 30
_HIGHEST_ELL = 200_000


class Filter:
    """A value that can be hashed and compared, and whose ``repr`` tells it from any other."""

    @property
    def position(self) -> float:
        """The angle in arcmin, the mode or the multipole at which the point is cut and drawn."""
        raise NotImplementedError

    @property
    def angles_arcmin(self) -> tuple[float, float]:
        """The separations that it sums over, or that its multipoles probe."""
        raise NotImplementedError


@dataclass(frozen=True)
class TopHat(Filter):
    """The average over an angular bin."""

    lower_arcmin: float
    upper_arcmin: float

    @property
    def position(self) -> float:
        lower, upper = self.angles_arcmin
        return math.sqrt(lower * upper) if lower > 0 else upper / 2

    @property
    def angles_arcmin(self) -> tuple[float, float]:
        return self.lower_arcmin, self.upper_arcmin

    def __str__(self) -> str:
        return f"{self.lower_arcmin:.4g}′ to {self.upper_arcmin:.4g}′"


class AngularWeight(Filter):
    """The flat-sky integral ``∫ dθ θ (T+ ξ+ + T− ξ−)``."""

    def weights(self, theta: Array) -> Array:
        """The weights T+ and T−, as two rows.

        Parameters
        ----------
        theta
            Angles in radians, within ``angles_arcmin``.
        """
        raise NotImplementedError


@dataclass(frozen=True)
class Cosebi(AngularWeight):
    """The E mode of logarithmic COSEBIs.

    Parameters
    ----------
    mode
        Its number, from 1.
    lower_arcmin, upper_arcmin
        The range of angles.
    """

    mode: int
    lower_arcmin: float
    upper_arcmin: float

    def __post_init__(self) -> None:
        _check_angles("cosebis", self.lower_arcmin, self.upper_arcmin)
        if self.mode not in range(1, _MOST_MODES + 1):
            raise InputError(f"cosebis has the mode {self.mode}. Give 1 to {_MOST_MODES}.")
        object.__setattr__(self, "mode", int(self.mode))
        _as_floats(self, "lower_arcmin", "upper_arcmin")

    @property
    def position(self) -> float:
        return float(self.mode)

    @property
    def angles_arcmin(self) -> tuple[float, float]:
        return self.lower_arcmin, self.upper_arcmin

    def weights(self, theta: Array) -> Array:
        x = np.log(theta / (self.lower_arcmin * ARCMIN))
        return cosebi_weights(self.mode, self.upper_arcmin / self.lower_arcmin, x) / 2

    def __str__(self) -> str:
        return f"mode {self.mode}"


@dataclass(frozen=True)
class BandPower(AngularWeight):
    """KiDS's E-mode band power from ξ± (Joachimi et al. 2021): near the mean of ℓ² C_ℓ.

    Parameters
    ----------
    lower_ell, upper_ell
        The edges of the band.
    lower_arcmin, upper_arcmin
        The angles at which the apodisation is one half.
    apodisation
        The width in ln θ over which it rises and falls.
    """

    lower_ell: float
    upper_ell: float
    lower_arcmin: float
    upper_arcmin: float
    apodisation: float

    def __post_init__(self) -> None:
        _check_angles("bandpowers", self.lower_arcmin, self.upper_arcmin)
        if not 0 < self.lower_ell < self.upper_ell <= _HIGHEST_ELL:
            raise InputError(
                f"bandpowers has a band from ℓ = {self.lower_ell} to {self.upper_ell}. Give edges "
                f"that ascend from above 0 to at most {_HIGHEST_ELL}."
            )
        if not 0 <= self.apodisation <= math.log(self.upper_arcmin / self.lower_arcmin):
            raise InputError(
                f"bandpowers has the apodisation {self.apodisation}. Give its width in ln θ, from "
                "0 to that of the range. KiDS has 0.5."
            )
        _as_floats(self, *vars(self))

    @property
    def position(self) -> float:
        return math.sqrt(self.lower_ell * self.upper_ell)

    @property
    def angles_arcmin(self) -> tuple[float, float]:
        factor = math.exp(self.apodisation / 2)
        return self.lower_arcmin / factor, self.upper_arcmin * factor

    def weights(self, theta: Array) -> Array:
        u = np.outer([self.lower_ell, self.upper_ell], theta)
        brackets = np.diff([u * j1(u), (u - 8 / u) * j1(u) - 8 * jv(2, u)], axis=1)[:, 0]
        inside = np.log([theta / (self.lower_arcmin * ARCMIN), self.upper_arcmin * ARCMIN / theta])
        rise = np.clip(0.5 + inside / max(self.apodisation, 1e-300), 0, 1)
        window = np.prod(np.sin(np.pi / 2 * rise) ** 2, axis=0)
        return np.pi / math.log(self.upper_ell / self.lower_ell) * window * brackets / theta**2

    def __str__(self) -> str:
        return f"ℓ = {self.lower_ell:.4g} to {self.upper_ell:.4g}"


@dataclass(frozen=True)
class Window(Filter):
    """A band of a pseudo-C_ℓ, whose mean is ``Σ weights[ℓ] C_ℓ``.

    Parameters
    ----------
    centre
        The multipole at which it is cut and drawn.
    weights
        One for every multipole from 0. They need not be positive, or add up to one.
    b_weights
        The same for the B modes that leak into a shear spectrum, if they are known.
    at_centre
        Whether the mean is C_ℓ at ``centre``. Then ``weights`` only set the scatter.
    """

    centre: float
    weights: Array = field(compare=False, repr=False)
    b_weights: Array | None = field(default=None, compare=False, repr=False)
    at_centre: bool = False
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        _as_floats(self, "centre")
        given = [np.array(w, dtype=float) for w in (self.weights, self.b_weights) if w is not None]
        if not (
            given[0].ndim == 1
            and given[-1].shape == given[0].shape
            and np.isfinite(given).all()
            and given[0][2:].any()
            and 0 < self.centre < math.inf
        ):
            raise InputError(
                f"The window of the band at ℓ = {self.centre:g} is empty above ℓ = 1, or not "
                "finite. Give one weight for each multipole, or cut the band."
            )
        both = np.array(given)[:, : np.flatnonzero(np.any(given, axis=0))[-1] + 1] + 0.0
        if both.shape[1] > _HIGHEST_ELL:
            raise InputError(f"A window reaches beyond ℓ = {_HIGHEST_ELL}. Cut its band.")
        both.flags.writeable = False
        for name, row in zip(("weights", "b_weights"), both, strict=False):
            object.__setattr__(self, name, row)
        object.__setattr__(self, "digest", hashlib.sha256(both.tobytes()).hexdigest())

    @classmethod
    def of_samples(cls, centre: float, ell: ArrayLike, weights: ArrayLike) -> "Window":
        """The window whose mean is ``Σ weights · C(ell)``.

        Parameters
        ----------
        centre
            The multipole at which it is cut and drawn.
        ell
            Ascending multipoles. Where they skip some, each stands for those nearest to it.
        weights
            One for each of them.
        """
        ell = np.asarray(ell, dtype=float)
        if ell.size < 2 or ell.shape != np.shape(weights) or not np.all(np.diff(ell) > 0):
            raise InputError(f"The window at ℓ = {centre:g} needs ascending ℓ, with a weight each.")
        if np.all(np.diff(ell) == 1) and ell[0] in range(_HIGHEST_ELL):
            return cls(centre, np.append(np.zeros(int(ell[0])), weights))
        middles = (ell[1:] + ell[:-1]) / 2
        edges = np.r_[2 * ell[0] - middles[0], middles, 2 * ell[-1] - middles[-1]]
        return cls(centre, _spread(edges, np.asarray(weights, dtype=float)))

    @classmethod
    def of_band(cls, centre: float, lower: float, upper: float) -> "Window":
        """A band without a recorded window, whose mean is C_ℓ at its centre.

        Parameters
        ----------
        centre
            That multipole.
        lower, upper
            The edges of the band, which set its scatter.
        """
        return cls(centre, _spread(np.array([lower, upper]), np.ones(1)), at_centre=True)

    @property
    def position(self) -> float:
        return self.centre

    @property
    def angles_arcmin(self) -> tuple[float, float]:
        """Half a wavelength at either end of the central 90% of the weight."""
        total = np.cumsum(np.abs(self.weights))
        lowest, highest = np.maximum(np.searchsorted(total, total[-1] * np.array([0.05, 0.95])), 1)
        return _HALF_TURN_ARCMIN / (float(highest) + 1), _HALF_TURN_ARCMIN / float(lowest)

    def __str__(self) -> str:
        return f"ℓ = {self.centre:.5g}"


#: The filters of the statistics that do not come in angular bins.
FILTER_TYPES: dict[str, type[Filter]] = {
    "cosebis": Cosebi,
    "bandpowers": BandPower,
    **dict.fromkeys(("cl_ee", "cl_ge", "cl_gg"), Window),
}


def _spread(edges: Array, weights: Array) -> Array:
    """Weights on every multipole from 0, from those of cells."""
    own_edges = np.arange(min(math.ceil(edges[-1]), _HIGHEST_ELL) + 2) - 0.5
    return np.diff(np.interp(own_edges, edges, np.append(0, np.cumsum(weights))))


def _check_angles(option: str, lower: float, upper: float) -> None:
    if not 0 < 1.1 * lower <= upper <= _HALF_TURN_ARCMIN / 2:
        raise InputError(
            f"{option} has the range {lower}′ to {upper}′. Give the lowest and the highest angle "
            f"in arcmin, above 0, a tenth or more apart, and up to {_HALF_TURN_ARCMIN // 2}."
        )


def _as_floats(value: Filter, *names: str) -> None:
    for name in names:
        object.__setattr__(value, name, float(getattr(value, name)))
