"""The default covariance: the exact block, and the overlap approximation for all that it lacks."""

from collections.abc import Mapping, Sequence
from itertools import combinations_with_replacement

import numpy as np

from .._types import Array
from .diagonal import diagonal_tensor
from .exact import exact_tensor
from .holes import opposite_corners
from .mask import Mask
from .masked_sky import MaskedSky
from .operators import Operators, operators_with
from .recipe import Recipe
from .wigner import Spins

_LENSING = (0, 2)


def accurate_operators(recipe: Recipe) -> Operators:
    """Run the set-up: seconds to minutes."""
    sky = MaskedSky(recipe)
    nodes = len(sky.nodes.coarse) + 1
    tensor = np.zeros((len(recipe.forms), len(recipe.forms), nodes, nodes))
    for one, other in combinations_with_replacement(sky.forms, 2):
        block = _tensor(sky, one, other)
        tensor[np.ix_(sky.forms[other], sky.forms[one])] = block.swapaxes(0, 1)
        tensor[np.ix_(sky.forms[one], sky.forms[other])] = block
    if _LENSING not in sky.forms:
        return operators_with(sky, tensor=tensor)
    # Its part that is odd in α and β needs two spectra of different shapes, and is small.
    crossed = _tensor(sky, _LENSING, _LENSING, crossed=True)
    crossed = (crossed + crossed.swapaxes(2, 3)) / 2
    return operators_with(sky, tensor=tensor, crossed_tensor=crossed)


def _tensor(sky: MaskedSky, one: Spins, other: Spins, *, crossed: bool = False) -> Array:
    ends = list(zip(one, other[::-1] if crossed else other, strict=True))
    joins = [(min(pair), max(pair)) for pair in ends]
    lines = [sky.whole[spins] for spins in joins]
    tensor = diagonal_tensor((sky.whole[one], sky.whole[other]), lines)
    tensor -= diagonal_tensor((sky.low[one], sky.low[other]), lines)
    own = one == other and not crossed
    if own:
        kernels = sky.kernels[one]
        tensor += opposite_corners(sky.masks[one], kernels, sky.whole[one], sky.low[one], lines)
        if sky.aliasing:
            folded = [sky.aliasing[spins] for spins in joins]
            tensor += sky.aliasing[one].tensor(kernels, folded, sky.ell_exact)
    if len(set(sky.masks.values())) > 1:
        tensor *= _shared_sky(sky.masks, (one, other), joins, tensor.shape[-1])
    columns = sky.blocks[one].columns
    tensor[:, :, columns[:, None], columns] += exact_tensor(sky.blocks, one, other, crossed=crossed)
    if own:
        tensor[:, :, -1, -1] = sky.noise[one]
    if one == other and one[0] != one[1]:
        return (tensor + tensor.swapaxes(0, 1)) / 2
    return tensor


def _shared_sky(
    masks: Mapping[Spins, Mask], forms: Sequence[Spins], joins: Sequence[Spins], nodes: int
) -> Array:
    """The factor ``[α, β]`` for two forms whose fields do not all have one footprint.

    A term arises where all four masks meet, but each kernel was scaled for its own two.
    """

    def mean(one: Array, other: Array) -> float:
        return float(np.mean(one * other, dtype=float))

    signal, mixed = 1.0, 1.0
    for spins in forms:
        first, second = (masks[spin, spin] for spin in spins)
        signal *= mean(first.product, second.product)
        mixed *= (mean(first.product, second.noise) + mean(first.noise, second.product)) / 2
    alpha, beta = (masks[spins] for spins in joins)
    factor = np.full((nodes, nodes), mean(alpha.product, beta.product) / np.sqrt(signal))
    factor[:, -1] = mean(alpha.product, beta.noise) / np.sqrt(mixed)
    factor[-1] = mean(alpha.noise, beta.product) / np.sqrt(mixed)
    return factor
