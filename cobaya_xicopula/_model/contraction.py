"""The covariance tensor, in the form in which it is contracted fastest."""

import numpy as np

from .._distributions import Layout
from .._types import Array

_NODES_PER_STRIP = 7


class Contraction:
    """``Σ_αβ tensor[a, b, α, β] c[α, P] c[β, Q]`` for pairs of source bins P and Q.

    The tensor is symmetric in α and β, and mostly zero: the mask couples only the low multipoles.
    So its upper triangle is held in strips of a few α, each without its empty columns.
    """

    def __init__(self, tensor: Array, layout: Layout) -> None:
        self._layout = layout
        nodes = tensor.shape[-1]
        upper = tensor[layout.form_triangle] * (np.triu(np.ones(nodes)) - np.eye(nodes) / 2)
        self._strips = []
        for start in range(0, nodes, _NODES_PER_STRIP):
            rows = slice(start, start + _NODES_PER_STRIP)
            columns = np.flatnonzero(upper[:, rows].any(axis=(0, 1)))
            strip = np.ascontiguousarray(upper[:, rows, columns].transpose(1, 2, 0))
            self._strips.append((rows, columns, strip))
        first, second = layout.pair_triangle
        self._halves = first * layout.pairs + second, second * layout.pairs + first

    def covariance(self, spectra: Array) -> Array:
        """The covariance of the points, for ``spectra[α, pair]``."""
        layout = self._layout
        half = np.empty((len(spectra), layout.pairs, len(layout.form_triangle[0])))
        for rows, columns, strip in self._strips:
            np.matmul(spectra[columns].T, strip, out=half[rows])
        whole = (spectra.T @ half.reshape(len(spectra), -1)).reshape(layout.pairs**2, -1)
        products = whole.take(self._halves[0], axis=0)
        products += whole.take(self._halves[1], axis=0)
        return layout.covariance(products.T)
