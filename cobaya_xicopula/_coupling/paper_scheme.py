"""The covariance of Oehl & Tröster (2026): the exact block, and the f_sky formula above it."""

import numpy as np

from .diagonal import diagonal_tensor, fsky_multipoles
from .exact import exact_tensor
from .kernels import noise_traces
from .masked_sky import MaskedSky
from .operators import Operators, operators_with
from .recipe import Recipe
from .wigner import SHEAR


def paper_operators(recipe: Recipe) -> Operators:
    """Run the set-up for ξ±, and keep the exact block for the marginals."""
    sky = MaskedSky(recipe)
    mask, kernels, block = sky.masks[SHEAR], sky.kernels[SHEAR], sky.blocks[SHEAR]
    high = fsky_multipoles(mask, kernels, sky.nodes, sky.window, above=sky.ell_exact)
    tensor = diagonal_tensor((high, high), (high, high))
    if not mask.sampled:
        # Pair counting has no band limit, so the noise is the whole of it less the low multipoles.
        low = np.array([kernel.full_sky()[:, : sky.ell_exact + 1] for kernel in kernels])
        below = np.tensordot(low * high.count[: sky.ell_exact + 1], low, ((1, 2), (1, 2)))
        tensor[:, :, -1, -1] = (noise_traces(mask, kernels, full_sky=True) - below) / high.fsky[0]
    tensor[:, :, block.columns[:, None], block.columns] += exact_tensor(sky.blocks, SHEAR, SHEAR)
    return operators_with(
        sky,
        tensor=tensor,
        exact_estimators=np.array([block.estimator(form) for form in range(len(kernels))]),
        exact_covariances=block.covariances,
        exact_nodes=block.columns,
    )
