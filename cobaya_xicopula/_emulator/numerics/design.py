"""Where to call the Boltzmann code.

The points come in groups that differ only in the fast parameters, and so share transfer functions.
"""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from scipy.linalg import solve_triangular
from scipy.stats import qmc

from ..._types import Array
from .region import Box, Region
from .regression import ProcessCovariance

_CANDIDATES = 600
_FAST_CANDIDATES = 2000
_PROBES = 300
_MOST_GROUPS_TRIED = 1000
_TRIES_FOR_A_POINT = 20
_CHOICES_FOR_A_POINT = 20
# Of the new groups. The others go where they help most.
_MOST_REVISITED = 2 / 3


def spread_groups(
    box: Box, fast: Array, size: int, allowed: Callable[[Array], bool], seed: int
) -> Iterator[Array]:
    """Groups of allowed points that fill the box ever more finely."""
    ends = box.coordinates(np.array([box.low, box.high]))
    slow_sequence, fast_sequence = (
        qmc.Halton(int(columns.sum()), seed=np.random.default_rng([seed, stream]))
        for stream, columns in enumerate((~fast, fast))
    )

    def point_of(slow: Array) -> Array:
        unit = np.empty(len(fast))
        unit[~fast], unit[fast] = slow, fast_sequence.random()[0] if fast.any() else []
        point = ends[0] + unit * (ends[1] - ends[0])
        return np.exp(point, out=point, where=box.logged).clip(box.low, box.high)

    for _ in range(_MOST_GROUPS_TRIED):
        slow = slow_sequence.random()[0] if not fast.all() else np.empty(0)
        tried = (point_of(slow) for _ in range(_TRIES_FOR_A_POINT * size if fast.any() else 1))
        if group := list(islice(filter(allowed, tried), size)):
            yield np.array(group)


def next_groups(
    sample: Array,
    region: Region,
    kernel: ProcessCovariance,
    known: Array,
    *,
    embed: Callable[[Array], Array],
    fast: Array,
    count: int,
    size: int,
    rng: np.random.Generator,
    visited: Array | None = None,
    probes: Array | None = None,
) -> list[Array]:
    """Groups among the ``sample``, each point where it lowers the mean variance most.

    That mean is over the ``probes``, or else the sample. ``embed`` gives what the kernel takes, for
    points in rows. The first groups start with one of the ``visited`` points, whose transfer
    functions are known, even if it is outside the region.
    """
    embedded = embed(sample)
    typical, largest = np.quantile(region.leverage(sample), [0.9, 1])
    probes = sample if probes is None else probes
    probes = embed(probes[np.linspace(0, len(probes) - 1, _PROBES).astype(int)])
    variance = _Variance(kernel, embed(known) if len(known) else embedded[:0], probes)

    def beside(point: Array, limit: float) -> Array:
        """Points of the region with the same slow parameters."""
        others = np.where(fast, sample[rng.integers(len(sample), size=_FAST_CANDIDATES)], point)
        leverage = region.leverage(others)
        limit = max(limit, np.partition(leverage, _CHOICES_FOR_A_POINT)[_CHOICES_FOR_A_POINT])
        return others[leverage <= limit][: _CHOICES_FOR_A_POINT * (size - 1)]

    def group(first: Array, others: Array, more: int) -> Array:
        candidates = embed(others)
        chosen = np.unique(others[[variance.take(candidates) for _ in range(more)]], axis=0)
        return np.vstack([first, chosen[np.any(chosen != first, axis=1)]])

    groups: list[Array] = []
    for first in () if visited is None else visited:
        if len(groups) + 1 > _MOST_REVISITED * count:
            break
        if region.leverage(others := beside(first, typical)).max() <= largest:
            have = np.all(known[:, ~fast] == first[~fast], axis=1).sum()
            groups.append(group(first, others, size - have))
    while len(groups) < count:
        rows = rng.permutation(len(sample))[:_CANDIDATES]
        first = sample[rows[variance.take(embedded[rows])]]
        others = beside(first, max(typical, float(region.leverage(first))))
        groups.append(group(first, others, size - 1))
    return groups


class _Variance:
    """The variance of a Gaussian process at the ``probes``, as points are added."""

    def __init__(self, kernel: ProcessCovariance, known: Array, probes: Array) -> None:
        self._kernel = kernel
        self._nodes, self._probes = kernel.standardised(known), kernel.standardised(probes)
        self._factor = np.tril(kernel.factor(self._nodes)[0])
        self._at_probes = self._explained(self._probes)

    def take(self, candidates: Array) -> int:
        """Add the candidate that lowers the mean variance most, and return its index."""
        x = self._kernel.standardised(candidates)
        explained = self._explained(x)
        variance = 2 + np.sum(x**2, axis=1) - np.sum(explained**2, axis=0)
        pivots = np.sqrt(variance.clip(min=0) + self._kernel.nugget)
        rows = (self._kernel.between(x, self._probes) - explained.T @ self._at_probes).T / pivots
        best = np.argmax(np.sum(rows**2, axis=0))
        self._factor = np.pad(self._factor, (0, 1))
        self._factor[-1] = [*explained[:, best], pivots[best]]
        self._nodes = np.vstack([self._nodes, x[best]])
        self._at_probes = np.vstack([self._at_probes, rows[:, best]])
        return int(best)

    def _explained(self, x: Array) -> Array:
        covariance = self._kernel.between(self._nodes, x)
        return solve_triangular(self._factor, covariance, lower=True, check_finite=False)
