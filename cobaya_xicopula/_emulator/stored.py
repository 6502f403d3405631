"""All that training leaves. The names of these fields are the keys of the stored file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._types import Array
from .numerics import Region, Surrogate, features

FUNCTIONS_OF_REDSHIFT = (
    *("Hubble", "angular_diameter_distance", "comoving_radial_distance"),
    *("sigma8_z", "fsigma8"),
)
CMB_PRODUCTS = ("Cl", "unlensed_Cl", "lensed_scal_Cl")
# In units of the distance from the centre of the region to its edge: how far the fine regression
# is still worth asking.
NEAR = 2.5


@dataclass(frozen=True)
class ReplacedTheories:
    """The theories that an emulator stands in for, and what the rest of the model asks of them.

    ``cosmology`` lists the sampled parameters that set their ``inputs``. They would also take any
    parameter in ``supported``. ``requests`` holds the options of each survey's tables,
    ``redshifts`` those of each function of z that another likelihood requires, and ``cmb`` the
    last multipole of each spectrum of each product of the CMB.
    """

    theory: dict[str, Any]
    versions: dict[str, str]
    cosmology: list[str]
    inputs: list[str]
    supported: list[str]
    requests: dict[str, Any]
    derived: list[str]
    redshifts: dict[str, list[float]]
    cmb: dict[str, dict[str, int]] = field(default_factory=dict)

    def also_asked_for(self, name: str, options: Any) -> "ReplacedTheories":
        """With one more function of redshift, product of the CMB, or else derived parameter."""
        if name in FUNCTIONS_OF_REDSHIFT:
            z = np.union1d(self.redshifts.get(name, []), np.ravel(options["z"])).tolist()
            return replace(self, redshifts={**self.redshifts, name: z})
        if name in CMB_PRODUCTS:
            last = dict(self.cmb.get(name, {}))
            for spectrum, ell in options.items():
                last[spectrum.lower()] = max(last.get(spectrum.lower(), 0), int(ell))
            return replace(self, cmb={**self.cmb, name: last})
        return replace(self, derived=sorted({*self.derived, name}))

    def gives(self, name: str, options: Any) -> bool:
        """Whether such a requirement is among those asked for."""
        if name in self.redshifts:
            return redshift_rows(self.redshifts[name], options["z"]) is not None
        return self.also_asked_for(name, options) == self


def redshift_rows(known: Any, wanted: Any) -> Array | None:
    """Where the wanted redshifts are among the increasing known ones, if they all are."""
    known, wanted = np.asarray(known), np.atleast_1d(wanted)
    rows = np.searchsorted((known[1:] + known[:-1]) / 2, wanted)
    return None if np.any(np.abs(known[rows] - wanted) > 1e-5 * wanted) else rows


@dataclass(frozen=True, eq=False)
class SurrogatePair:
    """A fine regression for the region of the posterior, and a rough one for the whole prior.

    ``calls`` are the points given to the Boltzmann code, which ``failed`` at some.
    """

    rough: Surrogate
    fine: Surrogate
    region: Region
    calls: Array
    failed: Array
    features: list[str] = field(default_factory=list)

    def with_features(self, point: Array, inputs: Mapping[str, float]) -> Array:
        """What the regressions take at a point, which gives the Boltzmann code these inputs."""
        return np.concatenate([point, features(inputs, self.features)])

    def covers(self, point: Array) -> bool:
        """Whether the point is in the region, and the call nearest to it had a result."""
        if not self.region.contains(point):
            return False
        if not self.failed.any():
            return True
        box = self.region.box
        distances = np.sum(((self.calls - point) / (box.high - box.low)) ** 2, axis=1)
        return not self.failed[np.argmin(distances)]


@dataclass(frozen=True, eq=False)
class StoredEmulator:
    """An emulator, with what is needed to notice that it is used on another model.

    ``inputs`` are those of the replaced theories at ``fit.calls``. ``draws`` come from the
    posterior of the parameters ``sampled``, which ``posterior`` describes setting by setting.
    ``errors`` are the emulated logp less the direct at held-out points, which stand for the
    posterior with the ``error_weights``. At the rows ``checked_calls`` of ``fit.calls``, the code
    gave ``checked_results``: its arrays in a row, in the order of their names. ``printed_rms`` is
    the training's estimate of the error, where it made one beyond the rms of the ``errors``.
    """

    replaced: ReplacedTheories
    fit: SurrogatePair
    inputs: Array
    sampled: list[str]
    draws: Array
    posterior: dict[str, str]
    temperature: float
    errors: Array
    error_weights: Array | None = None
    checked_calls: list[int] = field(default_factory=list)
    checked_results: Array | None = None
    printed_rms: float | None = None

    @property
    def rms(self) -> float:
        """The rms error in logp over the posterior."""
        measured = float(np.sqrt(np.average(self.errors**2, weights=self.error_weights)))
        return self.printed_rms or measured
