"""All that training leaves. The names of these fields are the keys of the stored file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._types import Array
from .numerics import Region, Surrogate, features


@dataclass(frozen=True)
class ReplacedTheories:
    """The theories that an emulator stands in for, and what the rest of the model asks of them.

    ``cosmology`` lists the sampled parameters that set their ``inputs``. They would also take any
    parameter in ``supported``. ``requests`` holds the options of each survey's tables, and
    ``redshifts`` those of each function of z that another likelihood requires.
    """

    theory: dict[str, Any]
    versions: dict[str, str]
    cosmology: list[str]
    inputs: list[str]
    supported: list[str]
    requests: dict[str, Any]
    derived: list[str]
    redshifts: dict[str, list[float]]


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
    ``errors`` are the emulated logp less the direct, at held-out draws.
    """

    replaced: ReplacedTheories
    fit: SurrogatePair
    inputs: Array
    sampled: list[str]
    draws: Array
    posterior: dict[str, str]
    temperature: float
    errors: Array
