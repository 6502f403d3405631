"""How many modes stand behind each multipole, from the third cumulants of the exact block.

The variance of a point does not tell few large modes from many small ones, but its skewness does. A
closed formula gives their number where the mask is flat across a wavelength. Longer waves average
over uneven weights and reach across gaps, which changes it by a factor that is fitted here.
"""

from dataclasses import replace

import numpy as np

from .._types import Array
from .diagonal import Multipoles
from .exact import ExactBlock
from .nodes import Nodes, template_spectrum

# The fitted factor is linear in ln ℓ between knots this far apart.
_KNOT_RATIO = 3.0
# What a unit step between two knots costs, relative to all of the skewness.
_STIFFNESS = 1e-2
# Beside the template spectrum, this noise is that of all source bins together.
_NOISE = 0.4
_FACTOR_RANGE = (0.4, 2.0)


def with_exact_skewness(
    whole: Multipoles, low: Multipoles, block: ExactBlock, nodes: Nodes
) -> Multipoles:
    """``whole`` with the ``fsky`` at which ``low`` comes nearest to the skewness of ``block``.

    ``low`` holds the same part of each kernel as the block. The fit is for the template spectrum,
    in units of the scatter of the whole vector.
    """
    template = template_spectrum(nodes.coarse)
    second, third = block.cumulants(np.append(template, _NOISE)[block.columns])
    rows, low_rows = (_mode_rows(part, template) for part in (whole, low))
    count = np.tile(whole.count, 2)
    approximate = (rows * count) @ rows.T
    exact = approximate - (low_rows * count) @ low_rows.T + block.mixing @ second @ block.mixing.T
    # The density takes its shape from the modes, and a linear map then gives it this covariance.
    scale = np.sqrt(approximate.diagonal())
    whiten = _inverse_root(approximate / np.outer(scale, scale)) / scale
    mixing = _inverse_root(whiten @ exact @ whiten.T) @ whiten @ block.mixing

    hats = _knot_hats(whole.ell, block.ell_exact)
    shares = np.tile(hats * whole.count / np.sqrt(whole.fsky), 2)
    used = np.tile(whole.ell <= 2 * (block.ell_exact + 1), 2)
    shares, white = shares[:, used], whiten @ low_rows[:, used]
    # Inner products of the third cumulants of single multipoles, and of the block.
    normal = shares @ (white.T @ white) ** 3 @ shares.T
    along = mixing.T @ white
    target = shares @ np.einsum("rsl,rl,sl->l", third @ along, along, along)
    factor = _smooth_fit(normal, target) @ hats
    return replace(whole, fsky=np.minimum(whole.fsky / factor**2, 1))


def _mode_rows(multipoles: Multipoles, template: Array) -> Array:
    """Each kernel times the template's power, as ``[a, ℓ]`` for E and then for B."""
    power = np.maximum(template @ multipoles.power, 0)[:, None]
    signal, noise = multipoles.kernels["signal"], _NOISE * multipoles.kernels["noise"]
    return np.hstack(list(signal * power + noise))


def _inverse_root(matrix: Array) -> Array:
    values, axes = np.linalg.eigh(matrix)
    return (axes / np.sqrt(np.maximum(values, 1e-6 * values[-1]))) @ axes.T


def _knot_hats(ell: Array, ell_exact: int) -> Array:
    """Weights ``[knot, ℓ]``. The last knot lies far above the block, where the formula holds."""
    steps = np.arange(np.ceil(np.log(2 / ell_exact) / np.log(_KNOT_RATIO)), 2)
    position = np.log(np.maximum(ell, 1) / ell_exact) / np.log(_KNOT_RATIO)
    return np.array([np.interp(position, steps, unit) for unit in np.eye(len(steps))])


def _smooth_fit(normal: Array, target: Array) -> Array:
    """The least-squares factors on the skewness at the knots, with the last held at one."""
    steps = np.diff(np.eye(len(normal)), axis=0)
    penalty = max(_STIFFNESS * normal.sum(), 1e-12) * steps.T @ steps
    change = np.linalg.solve((normal + penalty)[:-1, :-1], (target - normal.sum(axis=1))[:-1])
    return np.clip(np.append(1 + change, 1), *_FACTOR_RANGE)
