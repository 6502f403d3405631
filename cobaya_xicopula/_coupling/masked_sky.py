"""The stages of the set-up that every scheme needs."""

from dataclasses import replace

import numpy as np

from .._memory import require_memory
from .._progress import progress
from .._types import Array
from .aliasing import Aliasing
from .diagonal import low_kernels, masked_multipoles
from .estimators import kernel_lmax, kernel_of
from .exact import choose_ell_exact, exact_blocks
from .kernels import Kernel, noise_traces
from .mask_modes import ModeCount
from .memory import mask_spectra_gb, tensor_gb
from .nodes import Nodes, template_spectrum
from .pixel_window import pixel_window
from .recipe import Recipe
from .wigner import Spins

# A kernel stays out of the exact block if less than this share of its variance lies there.
_LEAST_EXACT_SHARE = 1e-5


class MaskedSky:
    """The kernels of a recipe, their exact blocks, and their approximation by multipoles.

    Each is a dictionary by pair of spins. ``forms`` says which of the recipe's forms a pair has,
    and leaves out those that have none. ``low`` is ``whole`` for the part of each kernel that the
    exact block holds.
    """

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.masks = masks = recipe.masks()
        self.forms = {
            spins: np.flatnonzero([form.spins == spins for form in recipe.forms])
            for spins in sorted({form.spins for form in recipe.forms})
        }
        lmax = max(kernel_lmax(form, masks[form.spins]) for form in recipe.forms)
        self.nodes = nodes = Nodes(lmax, dipole=(0, 0) in self.forms)
        self.ell_exact = min(choose_ell_exact(masks.values(), recipe.ell_exact), lmax)
        self._check_memory()
        window = pixel_window(recipe.footprint.nside) if recipe.pixel_window else None
        self.window = np.ones(lmax + 1) if window is None else window
        self.kernels: dict[Spins, list[Kernel]] = {spins: [] for spins in masks}
        for form in progress(recipe.forms, "kernels"):
            self.kernels[form.spins].append(kernel_of(form, masks[form.spins], window))

        self.whole = {
            spins: masked_multipoles(mask, spins, self.kernels[spins], nodes, self.window)
            for spins, mask in masks.items()
        }
        low = {spins: self._low_parts(kernels) for spins, kernels in self.kernels.items()}
        removed = recipe.integral_constraint
        self.blocks = exact_blocks(masks, low, nodes, self.window, mean_removed=removed)
        self.aliasing, self.low = {}, {}
        for spins, mask in masks.items():
            whole = self.whole[spins]
            if mask.sampled:
                folding = Aliasing(mask, spins, nodes.hats(whole.ell) * self.window**2)
                self.aliasing[spins] = folding
                self.whole[spins] = whole = replace(whole, power=whole.power + folding.power)
            kernels = low_kernels(mask, self.kernels[spins], self.blocks[spins].kernels, whole.ell)
            self.low[spins] = replace(whole, kernels=kernels)
        self.noise = {
            s: noise_traces(masks[s], self.kernels[s]) - self.blocks[s].noise_lost
            for s in self.forms
        }

    def _low_parts(self, kernels: list[Kernel]) -> Array:
        low = np.zeros((len(kernels), 2, self.ell_exact + 1))
        for row, kernel in zip(low, kernels, strict=True):
            ell, part = np.arange(kernel.lmax + 1), kernel.weights[:, : self.ell_exact + 1]
            variance = (2 * ell + 1) * (template_spectrum(ell) * kernel.weights[0]) ** 2
            if variance[: part.shape[1]].sum() > _LEAST_EXACT_SHARE * variance.sum():
                row[:, : part.shape[1]] = part
        return low

    def _check_memory(self) -> None:
        """One rank does the set-up, while the others wait for the cache."""
        masks, forms = [m for m in self.masks.values() if m.partner is None], len(self.recipe.forms)
        require_memory(
            sum(mask_spectra_gb(mask) for mask in set(masks)),
            f"The set-up for a mask at nside {masks[0].nside}",
            "Lower nside, or run `xicopula precompute` on a larger machine.",
            on_each_rank=False,
        )
        modes = max(ModeCount(mask)(self.ell_exact) for mask in masks)
        require_memory(
            tensor_gb(forms, len(self.nodes.coarse) + 1, modes),
            f"The set-up for {forms} angular bins or bands, with ell_exact {self.ell_exact},",
            "Use fewer angular bins or a lower ell_exact.",
            on_each_rank=False,
        )
