"""Everything that depends on the mask and the angular bins alone, computed once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._memory import require_memory
from .._progress import progress
from .._survey import Footprint
from .._types import Array
from .aliasing import Aliasing, map_noise_trace
from .diagonal import Multipoles, fsky_multipoles, low_kernels, masked_multipoles
from .exact import ExactBlock, ModeCount, choose_ell_exact, exact_block
from .holes import opposite_corners
from .kernels import Angle, Kernel, kernel_lmax
from .mask import Mask
from .memory import mask_spectra_gb, tensor_gb
from .modes import Modes, joint_modes, marginal_modes
from .nodes import Nodes
from .pixel_window import pixel_window
from .skewness import with_exact_skewness


@dataclass(frozen=True)
class Recipe:
    """All that the operators depend on."""

    footprint: Footprint
    mask_kind: str
    estimator: str
    pixel_window: bool
    angles: tuple[Angle, ...]
    scheme: str
    ell_exact: int | None


@dataclass(frozen=True)
class Operators:
    """Arrays that turn spectra into moments and modes.

    a and b run over angular bins. α and β run over the multipoles ``ell[nodes]`` and then the
    noise, as does the last axis of ``mean`` over all of ``ell``.
    """

    ell: Array
    nodes: Array
    ell_exact: Array
    exact_modes: Array
    mean: Array  # [a, ℓ]
    # The signal's mean for spectra with sharp features, from nearly every multipole.
    dense_ell: Array
    dense_mean: Array  # [a, ℓ in dense_ell]
    tensor: Array  # tr(K_a G_α K_b G_β) as [a, b, α, β]
    # The modes of each marginal, padded with zeros.
    marginal_weights: Array  # [a, mode]
    marginal_multiplicity: Array  # [a, mode]
    marginal_power: Array  # [a, mode, α]
    # The modes that all angular bins share, and the noise term of the tensor that they leave over.
    joint_weights: Array  # [mode, a]
    joint_multiplicity: Array  # [mode]
    joint_power: Array  # [mode, α]
    joint_noise: Array  # [a, b]
    # The exact block itself, kept for the paper's scheme only.
    exact_estimators: Array  # [a, mode, mode]
    exact_covariances: Array  # [α in exact_nodes, mode, mode]
    exact_nodes: Array


def build_operators(recipe: Recipe) -> Operators:
    """Run the set-up: seconds to minutes."""
    mask = Mask(recipe.footprint.weights, recipe.mask_kind, sampled=recipe.estimator == "map")
    ell_exact = choose_ell_exact(mask, recipe.ell_exact)
    nodes = Nodes(max(kernel_lmax(angle, mask) for angle in recipe.angles))
    _check_memory(mask, len(recipe.angles), nodes, ell_exact)
    kernels = [Kernel(angle, mask) for angle in progress(recipe.angles, "kernels")]
    window = pixel_window(mask.nside) if recipe.pixel_window else np.ones(nodes.lmax + 1)

    multipoles = masked_multipoles(mask, kernels, nodes, window)
    low = np.array([kernel.weights[: ell_exact + 1] for kernel in kernels])
    block = exact_block(mask, low, multipoles.signs, nodes, window)
    aliasing = None
    if mask.sampled:
        aliasing = Aliasing(mask, nodes.hats(multipoles.ell) * window**2)
        multipoles = replace(multipoles, power=multipoles.power + aliasing.power)

    noise = _noise_trace(mask, kernels)
    counted = replace(multipoles, kernels=low_kernels(mask, kernels, block.kernels, multipoles.ell))
    paper = recipe.scheme == "paper"
    if paper:
        tensor = _paper_tensor(mask, kernels, nodes, window, ell_exact)
    else:
        tensor = multipoles.tensor() - counted.tensor()
        tensor += opposite_corners(mask, kernels, multipoles, counted)
        if aliasing is not None:
            tensor += aliasing.tensor(kernels, ell_exact)
    tensor[:, :, block.columns[:, None], block.columns] += block.tensor()
    if not paper:
        tensor[:, :, -1, -1] = noise

    joint = joint_modes(with_exact_skewness(multipoles, counted, block, nodes))
    return Operators(
        ell=nodes.fine,
        nodes=np.searchsorted(nodes.fine, nodes.coarse),
        ell_exact=np.array(ell_exact),
        exact_modes=np.array(block.covariances.shape[1]),
        **_mean_arrays(kernels, nodes, window),
        tensor=tensor,
        **_marginal_arrays(block, multipoles, nodes),
        joint_weights=joint.weights,
        joint_multiplicity=joint.multiplicity,
        joint_power=joint.power,
        joint_noise=_left_over_noise(noise, joint),
        exact_estimators=np.array([block.estimator(a) for a in range(len(kernels)) if paper]),
        exact_covariances=block.covariances if paper else np.empty(0),
        exact_nodes=block.columns,
    )


def _check_memory(mask: Mask, angles: int, nodes: Nodes, ell_exact: int) -> None:
    """One rank does the set-up, while the others wait for the cache."""
    require_memory(
        mask_spectra_gb(mask),
        f"The set-up for a mask at nside {mask.nside}",
        "Lower nside, or run `xicopula precompute` on a larger machine.",
        on_each_rank=False,
    )
    require_memory(
        tensor_gb(angles, len(nodes.coarse) + 1, ModeCount(mask)(ell_exact)),
        f"The set-up for {angles} angular bins, with ell_exact {ell_exact},",
        "Use fewer angular bins or a lower ell_exact.",
        on_each_rank=False,
    )


def _mean_arrays(kernels: Sequence[Kernel], nodes: Nodes, window: Array) -> dict[str, Array]:
    fine, dense = [], []
    for kernel in kernels:
        signal, noise = kernel.mean()
        signal = signal * window[: len(signal)] ** 2
        fine.append(np.append(nodes.contract(signal), noise))
        dense.append(nodes.contract_dense(signal))
    return {"mean": np.array(fine), "dense_ell": nodes.dense, "dense_mean": np.array(dense)}


def _noise_trace(mask: Mask, kernels: Sequence[Kernel]) -> Array:
    if mask.sampled:
        return map_noise_trace(mask, kernels)
    return np.array([[first.noise_trace(second) for second in kernels] for first in kernels])


def _paper_tensor(
    mask: Mask, kernels: Sequence[Kernel], nodes: Nodes, window: Array, ell_exact: int
) -> Array:
    """The f_sky covariance above ``ell_exact``."""
    high = fsky_multipoles(mask, kernels, nodes, window, above=ell_exact)
    tensor = high.tensor()
    if not mask.sampled:
        # Pair counting has no band limit, so the noise is the whole of it less the low multipoles.
        whole = np.array([[a.noise_trace(b, full_sky=True) for b in kernels] for a in kernels])
        low = np.array([kernel.full_sky()[: ell_exact + 1] for kernel in kernels])
        counted = (low * high.count[: ell_exact + 1]) @ low.T
        counted *= 1 + np.outer(high.signs, high.signs)
        tensor[:, :, -1, -1] = (whole - counted) / high.fsky[0]
    return tensor


def _marginal_arrays(block: ExactBlock, multipoles: Multipoles, nodes: Nodes) -> dict[str, Array]:
    per_angle = marginal_modes(block, multipoles, nodes)
    most = max(len(modes.weights) for modes in per_angle)
    arrays = {}
    for name, first in vars(per_angle[0]).items():
        padded = np.zeros((len(per_angle), most, *first.shape[1:]))
        for row, modes in zip(padded, per_angle, strict=True):
            row[: len(modes.weights)] = vars(modes)[name]
        arrays[f"marginal_{name}"] = padded
    return arrays


def _left_over_noise(noise: Array, modes: Modes) -> Array:
    """The positive part of the noise term that the modes do not account for."""
    weights = modes.weights * modes.power[:, -1:]
    scale = np.sqrt(np.outer(np.diag(noise), np.diag(noise)))
    values, axes = np.linalg.eigh((noise - (weights.T * modes.multiplicity) @ weights) / scale)
    return (axes * np.maximum(values, 0)) @ axes.T * scale
