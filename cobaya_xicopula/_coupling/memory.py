"""The memory that each stage of the set-up takes at its peak, in GB."""

import numpy as np

from .mask import Mask
from .transforms import Rings

# The side of the tiles in which the exact block's traces are summed.
TILE = 192


def mask_spectra_gb(mask: Mask) -> float:
    """The pixels, the transform's own buffer, and the coefficients of W and of W²."""
    nside, lmax = mask.transform_size
    observed = mask.weights[mask.weights > 0]
    copies = 1 if np.all(observed == 1) else 2
    on_rings = Rings(mask.weights).share * (96 * copies * nside + 64 * lmax) * nside
    whole_maps = (24 if nside == mask.nside else 120) * nside**2
    return (on_rings + whole_maps + 8 * copies * lmax**2) / 1e9


def exact_block_gb(modes: int, lmax: int, true_lmax: int, nodes: int, estimators: int) -> float:
    """The search for the modes, their response, the estimators, and the traces, in turn."""
    vectors, matrix = 8 * modes * lmax**2, 8 * modes**2
    stages = (
        6 * vectors,
        vectors + 4 * modes * true_lmax**2 + (nodes + 16) * matrix,
        2.5 * vectors + (nodes + 2 * estimators + 32) * matrix,
        (nodes + estimators) * matrix + 24 * nodes * estimators * min(modes, TILE) ** 2,
    )
    # The allocator holds on to some of what earlier stages have freed.
    return 1.15 * max(stages) / 1e9


def tensor_gb(angles: int, nodes: int, modes: int) -> float:
    """Four copies of the tensor beside the exact block, and the modes of the marginals."""
    return 8 * (4 * (angles * nodes) ** 2 + 40 * modes**2 + 2 * angles * modes * nodes) / 1e9
