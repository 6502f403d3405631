"""The integrals along the line of sight at a few multipoles, and the spectra between them."""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from .grid import ELL_NODES, lens_multipole_spline, multipole_spline, spin_2


@dataclass(frozen=True)
class NodeSpectra:
    """Integrals before the factors of spin 2.

    ``e_modes`` and ``b_modes`` are [node, source, source] at ``ELL_NODES``, and ``lenses`` is
    [node, lens, field] at ``LENS_ELL_NODES``. ``shares_behind`` are the n(z) that they were
    computed with, as ``RedshiftBins`` gives them.
    """

    shares_behind: Array
    e_modes: Array
    b_modes: Array | None = None
    lenses: Array | None = None

    def __call__(self, ell: Array) -> Array:
        """The spectra of densities and E modes, of shape ``(len(ell), n_fields, n_fields)``."""
        ell = np.asarray(ell, dtype=float)
        sources = _at_multipoles(self.e_modes, ell)
        if self.lenses is None:
            return sources
        nodes, n_lenses, n_fields = self.lenses.shape
        rows = lens_multipole_spline(ell) @ self.lenses.reshape(nodes, -1)
        rows = rows.reshape(len(ell), n_lenses, n_fields)
        cl = np.empty((len(ell), n_fields, n_fields))
        cl[:, :n_lenses] = rows
        cl[:, :n_lenses, n_lenses:] *= np.sqrt(spin_2(ell))[:, None, None]
        cl[:, n_lenses:, :n_lenses] = cl[:, :n_lenses, n_lenses:].swapaxes(1, 2)
        cl[:, n_lenses:, n_lenses:] = sources
        return cl

    def bb(self, ell: Array) -> Array | None:
        """The B-mode spectra of the sources, if there are any."""
        return None if self.b_modes is None else _at_multipoles(self.b_modes, ell)


def _at_multipoles(integrals: Array, ell: Array) -> Array:
    ell = np.asarray(ell, dtype=float)
    cl = multipole_spline(ell) @ integrals.reshape(len(integrals), -1)
    cl = cl.reshape(len(ell), *integrals.shape[1:])
    if ell.max(initial=0) > ELL_NODES[-1]:
        # Each auto-spectrum goes on as a power law, and the correlations are held.
        before, last = np.abs(np.diagonal(integrals[-2:], axis1=1, axis2=2))
        fall = np.divide(last, before, out=np.ones_like(last), where=before > 0).clip(max=1)
        steps = np.log(np.maximum(ell / ELL_NODES[-1], 1)) / np.log(ELL_NODES[-1] / ELL_NODES[-2])
        amplitude = fall ** (steps[:, None] / 2)
        cl *= amplitude[:, :, None] * amplitude[:, None, :]
    return cl
