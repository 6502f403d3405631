"""Everything that depends on the masks and the forms alone, computed once."""

from dataclasses import dataclass, field

import numpy as np

from .._types import Array
from .integral_constraint import IntegralConstraint
from .joint_modes import joint_modes, left_over_noise
from .marginal_modes import marginal_modes
from .masked_sky import MaskedSky
from .skewness import with_exact_skewness


def _none() -> Array:
    return np.empty(0)


@dataclass(frozen=True)
class Operators:
    """Arrays that turn spectra into moments and modes.

    a and b run over forms. α and β run over the multipoles ``ell[nodes]`` and then the noise, as
    does the last axis of ``mean`` over all of ``ell``.
    """

    ell: Array
    nodes: Array
    ell_exact: Array
    exact_modes: Array
    mean: Array  # [a, ℓ]
    mean_b: Array  # [a, ℓ], of B modes
    # The signal's mean for spectra with sharp features, from nearly every multipole.
    dense_ell: Array
    dense_mean: Array  # [a, ℓ in dense_ell]
    # The modes of each marginal, padded with zeros. Lines: between the fields, and within each.
    marginal_weights: Array  # [a, mode]
    marginal_multiplicity: Array  # [a, mode]
    marginal_power: Array  # [a, mode, line, α]
    # The modes that all forms share, and the noise term of the tensor that they leave over.
    joint_weights: Array  # [mode, a]
    joint_multiplicity: Array  # [mode]
    joint_power: Array  # [mode, pair of spins, α]
    joint_noise: Array  # [a, b]
    # α joins the first fields of a and b, and β the second ones.
    tensor: Array  # tr(K_a G_β K_bᵀ G_αᵀ) as [a, b, α, β]
    # For forms of a lens and a source, the other pairing: each lens with the other's source.
    crossed_tensor: Array = field(default_factory=_none)
    # The exact block itself, kept by the paper's scheme only.
    exact_estimators: Array = field(default_factory=_none)  # [a, mode, mode]
    exact_covariances: Array = field(default_factory=_none)  # [α in exact_nodes, mode, mode]
    exact_nodes: Array = field(default_factory=_none)


def operators_with(sky: MaskedSky, **of_scheme: Array) -> Operators:
    """The means and the modes, which are the same in every scheme, beside a scheme's own arrays."""
    return Operators(
        ell=sky.nodes.fine,
        nodes=np.searchsorted(sky.nodes.fine, sky.nodes.coarse),
        ell_exact=np.array(sky.ell_exact),
        exact_modes=np.array(sky.blocks[max(sky.blocks)].covariances.shape[1]),
        **_mean_arrays(sky),
        **_marginal_arrays(sky),
        **_joint_arrays(sky),
        **of_scheme,
    )


def _in_order(sky: MaskedSky) -> Array:
    """Takes the forms of each pair of spins in turn to the order of the recipe."""
    return np.argsort(np.concatenate(list(sky.forms.values())))


def _mean_arrays(sky: MaskedSky) -> dict[str, Array]:
    constraint = IntegralConstraint(sky.masks) if sky.recipe.integral_constraint else None
    nodes, fine, of_b_modes, dense = sky.nodes, [], [], []
    for kernel in (kernel for spins in sky.forms for kernel in sky.kernels[spins]):
        signal, noise = kernel.mean()
        if constraint is not None and kernel.form.spins[0] == 0:
            change, in_noise = constraint(kernel)
            size = min(len(change), nodes.lmax + 1)
            signal = np.pad(signal, ((0, 0), (0, max(size - signal.shape[1], 0))))
            signal[0, :size] += change[:size] * sky.window[:size] ** 2
            noise += in_noise
        e, b = nodes.contract(signal.T).T
        fine.append(np.append(e, noise))
        of_b_modes.append(b)
        dense.append(nodes.contract_dense(signal[0]))
    rows = {"mean": fine, "mean_b": of_b_modes, "dense_mean": dense}
    return {"dense_ell": nodes.dense} | {k: np.array(v)[_in_order(sky)] for k, v in rows.items()}


def _marginal_arrays(sky: MaskedSky) -> dict[str, Array]:
    by_form = [m for s in sky.forms for m in marginal_modes(s, sky.blocks, sky.whole, sky.nodes)]
    arrays = {}
    for name in vars(by_form[0]):
        parts = [vars(by_form[form])[name] for form in _in_order(sky)]
        padded = np.zeros((len(parts), *np.max([part.shape for part in parts], axis=0)))
        for row, part in zip(padded, parts, strict=True):
            row[: len(part)] = part
        arrays[f"marginal_{name}"] = padded
    return arrays


def _joint_arrays(sky: MaskedSky) -> dict[str, Array]:
    multipoles = dict(sky.whole)
    for spins in sky.forms:
        if spins[0] == spins[1]:
            parts = sky.whole[spins], sky.low[spins], sky.blocks[spins]
            multipoles[spins] = with_exact_skewness(*parts, sky.nodes)
    modes, order = joint_modes(sky.masks, multipoles), _in_order(sky)
    noise = np.zeros((len(order), len(order)))
    for spins, forms in sky.forms.items():
        noise[np.ix_(forms, forms)] = left_over_noise(sky.noise[spins], modes, order[forms])
    return {
        "joint_weights": modes.weights[:, order],
        "joint_multiplicity": modes.multiplicity,
        "joint_power": modes.power,
        "joint_noise": noise,
    }
