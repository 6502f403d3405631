"""Our changes to the ellipsoids of nautilus. Any ellipsoid around the points gives right results,
so only the time of a run depends on them.
"""

import inspect
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from .._types import Array

_ITERATIONS = 60
_WIDENING = 1.1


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
def own_ellipsoids(*, networks: bool) -> Iterator[None]:
    """Within the block nautilus has both changes, where its own code is still the one we know.

    Its search for an enclosing ellipsoid would take half of a run. And the ellipsoid around a
    network's boundary would cut corners off the cube, which in 30 dimensions hold 3% of the
    posterior. They come back as rare samples with huge weights. As the network draws the boundary
    itself, a wider ellipsoid adds next to no volume.
    """
    from nautilus.bounds import basic, neural

    class Wider(basic.Ellipsoid):
        @classmethod
        def compute(cls, points: Array, enlarge_per_dim: float, rng: Any) -> Any:
            return basic.Ellipsoid.compute(points, _WIDENING * enlarge_per_dim, rng)

    with ExitStack() as stack:

        def replace(module: Any, name: str, ours: Any) -> None:
            stack.callback(setattr, module, name, getattr(module, name))
            setattr(module, name, ours)

        search = "minimum_volume_enclosing_ellipsoid"
        if _takes(basic, search, "points", "n_max", "n_batch"):
            replace(basic, search, enclosing_ellipsoid)
        ellipsoid = getattr(neural, "Ellipsoid", None)
        if networks and _takes(ellipsoid, "compute", "points", "enlarge_per_dim", "rng"):
            replace(neural, "Ellipsoid", Wider)
        yield


def _takes(owner: Any, name: str, *arguments: str) -> bool:
    function = getattr(owner, name, None)
    return function is not None and tuple(inspect.signature(function).parameters) == arguments
