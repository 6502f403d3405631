"""Perturbation theory for two pairs of opposite wave vectors, averaged over the angle between.

Under Limber's approximation all four lie in the plane of the sky. The kernels are those of an
Einstein-de Sitter universe (Bernardeau et al. 2002), and the trispectrum is that of Scoccimarro,
Zaldarriaga & Hui (1999). The terms with a vanishing sum of wave vectors are the super-sample ones,
and are left out here.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._types import Array

_ANGLES = 40


class TreeLevel(NamedTuple):
    """Averages as ``[k1, k2]``, with ``q = k1 + k2``."""

    power: Array  # P(q)
    bispectrum: Array  # B(k1, k2, −q)
    trispectrum: Array  # T(k1, −k1, k2, −k2)


def _second_order(dot: Array, first: Array, second: Array, weight: float = 2 / 7) -> Array:
    """F2 from a dot product and two squared lengths; G2 with a ``weight`` of 4/7."""
    return 1 - weight + dot * (1 / first + 1 / second) / 2 + weight * dot**2 / (first * second)


def tree_level(k: Array, linear_power: Callable[[Array], Array]) -> TreeLevel:
    """The averages on the grid ``k``. ``linear_power`` must be smooth: large terms cancel."""
    k1, k2 = k[:, None], k
    s1, s2, p1, p2 = k1**2, k2**2, linear_power(k1), linear_power(k2)
    sums = np.zeros((3, len(k), len(k)))
    # The angle from opposite directions is π x², which crowds the nodes where q is small.
    nodes, weights = np.polynomial.legendre.leggauss(_ANGLES)
    for x, weight in zip((nodes + 1) / 2, weights, strict=True):
        gap = 4 * k1 * k2 * np.sin(np.pi * x**2 / 2) ** 2
        dot, sq = gap / 2 - k1 * k2, (k1 - k2) ** 2 + gap
        pq = linear_power(np.sqrt(sq))
        along = s1 + dot  # q · k1
        one_sided = _second_order(-along, sq, s1) * p1
        coupling = one_sided + one_sided.T
        f2, g2 = _second_order(dot, s1, s2), _second_order(dot, s1, s2, 4 / 7)
        # F3(k1, −k1, k2), whose two remaining terms have the same average.
        f3 = (-7 * dot / s1 * f2 + (7 * (s2 + dot) - 2 * s2 * along / s1) / sq * g2) / 27
        third = 12 * f3 * p1**2 * p2
        terms = pq, 2 * (f2 * p1 * p2 + coupling * pq), 8 * pq * coupling**2 + third + third.T
        sums += weight * x * np.array(terms)
    return TreeLevel(*sums)
