"""Whether a posterior goes on where a chain ends. No test at the chain's own points can tell."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from ..._types import Array

# In standard deviations of the chain. The probes go on while the posterior rises.
_STEPS = (0.5, 2.0, 8.0)
# A probe matters if a normal posterior would have more than this share below its logp.
_NEGLIGIBLE_SHARE = 1e-3
_LARGEST_ERROR = 1.0
_LARGEST_RISE = 1.0


@dataclass(frozen=True, eq=False)
class ChainEdges:
    """A chain, the ``bounds`` of its priors, and logp by the Boltzmann code and the emulator."""

    names: list[str]
    points: Array
    weights: Array
    logposts: Array
    bounds: Array
    direct: Callable[[Array], float]
    emulated: Callable[[Array], float]

    def cut_at(self, name: str, sign: int) -> str | None:
        """What is wrong beyond the chain's outermost point on this side, if anything."""
        column, count = self.names.index(name), len(self.names)
        covariance = np.atleast_2d(np.cov(self.points.T, aweights=self.weights))
        if not covariance[column, column] > 0:
            return None
        # One σ in this parameter, with the others following along their degeneracy.
        direction = sign * covariance[column] / np.sqrt(covariance[column, column])
        typical = np.average(self.logposts, weights=self.weights)
        negligible = typical - (chdtri(count, _NEGLIGIBLE_SHARE) - count) / 2
        # A short chain's best point can be well below the peak, which is about here.
        highest = max(self.logposts.max(), typical + count / 2)
        # A nested sampler also lists points that weigh nothing.
        row = np.argmax(
            np.where(self.logposts > negligible, sign * self.points[:, column], -np.inf)
        )
        before = self.logposts[row]
        for step in _STEPS:
            probe = (self.points[row] + step * direction).clip(*self.bounds.T)
            direct = self.direct(probe)
            where = (
                f"The chain ends at {name} = {self.points[row, column]:.5g}, but at "
                f"{probe[column]:.5g} the Boltzmann code gives a logp"
            )
            if direct > highest + _LARGEST_RISE:
                return f"{where} {direct - self.logposts.max():.3g} above the chain's best."
            if direct > negligible and (error := direct - self.emulated(probe)) > _LARGEST_ERROR:
                return f"{where} that matters, and is {error:.3g} above the emulator's."
            if not direct > before:
                break
            before = direct
        return None
