"""The coupling of multipoles by holes, in the signal's covariance.

The four points of that covariance form a quadrilateral. `diagonal` follows the mask along its
sides. Two opposite corners that are closer than the size of a hole also tend to be observed
together. That adds several per cent to the variance of ξ−, at angles of a few holes.
"""

from collections.abc import Sequence

import numpy as np

from .._types import Array
from .diagonal import Multipoles
from .kernels import Kernel
from .mask import LARGEST_HOLE, NEGLIGIBLE_LOSS, Mask
from .nodes import EVERY_MULTIPOLE
from .wigner import interval_quadrature, sum_and_difference, wigner_sums


def opposite_corners(
    mask: Mask,
    kernels: Sequence[Kernel],
    whole: Multipoles,
    low: Multipoles,
    lines: Sequence[Multipoles],
) -> Array:
    """What they add to ``[a, b, α, β]``, less the part ``low`` that the exact block holds."""
    forms, nodes = len(kernels), whole.power.shape[1]
    tensor = np.zeros((forms, nodes + 1, forms, nodes + 1))
    # A hole that is wider than the bin's closest pairs acts on them as an edge.
    closest = np.array([kernel.form.edges[0] for kernel in kernels])
    loss = mask.hole_loss(closest)
    seen = np.flatnonzero(loss > mask.hole_loss(np.zeros(1)) + NEGLIGIBLE_LOSS)
    if seen.size:
        size = len(whole.ell) if mask.sampled else min(EVERY_MULTIPOLE + 1, len(whole.ell))
        # Nodes that reach higher are far below the size of any hole that the mask resolves.
        span = int(np.sum(~whole.power[0, :, size:].any(axis=1)))
        theta, measure = interval_quadrature(0, min(closest.max(), LARGEST_HOLE), 2 * size)
        excess = np.expm1(np.maximum(loss[seen, None] - mask.hole_loss(theta), 0))
        # There are two pairs of opposite corners.
        root = np.tile(np.sqrt(2 * 4 * np.pi**2 * measure * excess), 2)
        one = np.ones((2, 1))
        d = np.stack([wigner_sums(one, t[None], size - 1, whole.spins) for t in theta], axis=-1)
        d *= whole.count[:size, None] / (4 * np.pi)

        def rows_of(part: Multipoles, line: Multipoles) -> Array:
            power, scattered = line.power[:, :span, :size], line.scattered[:, :span, :size]
            rows = np.empty((len(seen), span, root.shape[1]))
            for row, a, weight in zip(rows, seen, root, strict=True):
                spectra = power + whole.scatter_share[a, :size] * scattered
                spectra *= part.kernels["signal"][:, a, None, :size]
                row[:] = np.hstack(list(sum_and_difference(spectra) @ d)) * weight
            return rows

        for sign, part in ((1, whole), (-1, low)):
            rows = rows_of(part, lines[0])
            columns = rows if lines[0] is lines[1] else rows_of(part, lines[1])
            traces = np.tensordot(rows, columns, (2, 2))
            tensor[np.ix_(seen, np.arange(span), seen, np.arange(span))] += sign * traces
    return tensor.transpose(0, 2, 1, 3)
