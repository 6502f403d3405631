"""A quicker enclosing ellipsoid for nautilus, which otherwise spends half its time on them."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .._types import Array

_ITERATIONS = 60
_NAME, _ARGUMENTS = "minimum_volume_enclosing_ellipsoid", ["points", "n_max", "n_batch"]


def enclosing_ellipsoid(points: Array) -> tuple[Array, Array, Array]:
    """``c``, ``A`` and ``A⁻¹`` of a nearly smallest ellipsoid (x − c)·A·(x − c) ≤ 1 around points.

    Titterington's (1978) iteration updates the weights of all points at once.
    """
    weights, size = np.full(len(points), 1 / len(points)), points.shape[1]
    for _ in range(_ITERATIONS):
        centre = weights @ points
        offsets = points - centre
        covariance = (offsets.T * weights) @ offsets
        precision = np.linalg.inv(covariance)
        distances = np.einsum("ij,ij->i", offsets @ precision, offsets)
        # The power speeds up the convergence. The floor keeps the weights from underflowing.
        weights = np.maximum(weights * ((1 + distances) / (1 + size)) ** 1.5, 1e-30)
        weights /= weights.sum()
    return centre, precision / distances.max(), covariance * distances.max()


@contextmanager
def quick_ellipsoids() -> Iterator[None]:
    """Within the block nautilus uses ours, unless its own is no longer the one that we know.

    Any ellipsoid around the points gives right results, so only the time depends on this.
    """
    from nautilus.bounds import basic

    own = getattr(basic, _NAME, None)
    known = own is not None and list(inspect.signature(own).parameters) == _ARGUMENTS
    if known:
        setattr(basic, _NAME, enclosing_ellipsoid)
    try:
        yield
    finally:
        if known:
            setattr(basic, _NAME, own)
