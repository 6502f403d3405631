"""Where to call the Boltzmann code.

The points come in groups that differ only in the fast parameters, and so share transfer functions.
"""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from scipy.linalg import solve_triangular
from scipy.stats import qmc

from .._types import Array
from .region import Box, Region
from .regression import Kernel

_CANDIDATES = 600
_FAST_CANDIDATES = 2000
_MOST_GROUPS_TRIED = 1000
_TRIES_FOR_A_POINT = 20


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
    kernel: Kernel,
    known: Array,
    *,
    embed: Callable[[Array], Array],
    fast: Array,
    count: int,
    size: int,
    rng: np.random.Generator,
) -> list[Array]:
    """Groups among the ``sample``, each point where the regression is then least certain.

    ``embed`` gives what the kernel takes, for points in rows.
    """
    embedded = embed(sample)
    typical = np.quantile(region.leverage(sample), 0.9)
    variance = _Variance(kernel, embed(known) if len(known) else embedded[:0])
    groups = []
    for _ in range(count):
        rows = rng.permutation(len(sample))[:_CANDIDATES]
        first = sample[rows[variance.take(embedded[rows])]]
        group = [first]
        others = np.where(fast, sample[rng.integers(len(sample), size=_FAST_CANDIDATES)], first)
        leverage = region.leverage(others)
        limit = max(typical, region.leverage(first), np.partition(leverage, 20)[20])
        others = others[leverage <= limit][: 20 * (size - 1)]
        candidates = embed(others)
        group += [others[variance.take(candidates)] for _ in range(size - 1)]
        groups.append(np.unique(group, axis=0))
    return groups


class _Variance:
    """The variance of a Gaussian process, as points are added."""

    def __init__(self, kernel: Kernel, known: Array) -> None:
        self._kernel = kernel
        self._nodes = kernel.standardised(known)
        self._factor = np.tril(kernel.factor(self._nodes)[0])

    def take(self, candidates: Array) -> int:
        """Add the candidate of the largest variance, and return its index."""
        x = self._kernel.standardised(candidates)
        covariance = self._kernel.between(self._nodes, x)
        explained = solve_triangular(self._factor, covariance, lower=True, check_finite=False)
        variance = 2 + np.sum(x**2, axis=1) - np.sum(explained**2, axis=0)
        best = np.argmax(variance)
        self._factor = np.pad(self._factor, (0, 1))
        pivot = np.sqrt(max(variance[best], 0) + self._kernel.nugget)
        self._factor[-1] = [*explained[:, best], pivot]
        self._nodes = np.vstack([self._nodes, x[best]])
        return int(best)
