"""A density for spectra with negative eigenvalues, which TATT gives."""

import numpy as np

from .._spectra import valid_part
from .._types import Array
from .model import XiModel


class IndefiniteSpectra:
    """Splits spectra into those of real fields, which set the scatter, and a shift of the mean.

    The mean thus stays exactly that of the spectra as given.
    """

    def __init__(self, model: XiModel) -> None:
        self._model = model
        self._noise_bias = model.mean(0 * model.template_spectra())

    def __call__(self, cl: Array) -> tuple[Array, Array]:
        """The spectra to give a density, and the offset to add to its mean."""
        # Only the nodes enter the scatter. Elsewhere the model just refuses negative power.
        nodes = self._model.operators.nodes
        fields = cl.copy()
        fields[nodes] = valid_part(cl[nodes], self._model.layout.lenses)
        autos = np.einsum("lii->li", fields)
        np.maximum(autos, np.einsum("lii->li", cl).clip(min=0), out=autos)
        return fields, self._noise_bias - self._model.mean(fields - cl)
