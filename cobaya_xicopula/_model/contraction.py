"""The covariance tensor, in the form in which it is contracted fastest."""

import numpy as np

from .._distributions.layout import MIXED, Layout
from .._types import Array

_NODES_PER_STRIP = 7


class Contraction:
    """The covariance of the points of ``layout``, block by block.

    ``crossed`` is the second pairing's tensor for the mixed forms, in their order. All others use
    ``tensor`` for both.
    """

    def __init__(self, tensor: Array, layout: Layout, crossed: Array, mixed_forms: Array) -> None:
        self._layout = layout
        self._terms = []
        for block in layout.blocks:
            own, symmetric = tensor[block.forms], MIXED not in block.groups
            if block.groups == (MIXED, MIXED):
                other = crossed[*np.searchsorted(mixed_forms, block.forms)]
                sums = [_Sum(own, block.pairings[:1], False), _Sum(other, block.pairings[1:], True)]
            else:
                sums = [_Sum(own, block.pairings, symmetric)]
            self._terms += [(block.span, each) for each in sums]

    def covariance(self, spectra: Array) -> Array:
        """The covariance of the points, for ``spectra[α, pair]``."""
        values = np.zeros(self._layout.size)
        for span, term in self._terms:
            term.add(spectra, values[span])
        return self._layout.matrix(values)


class _Sum:
    """``Σ_αβ tensor[ab, α, β] c[α, P] c[β, Q]``, summed over the ``pairings`` of P and Q.

    The tensor is mostly zero: the mask couples only the low multipoles. So it is held in strips of
    a few α, each without its empty columns. Of a ``symmetric`` one, the upper triangle is enough.
    """

    def __init__(self, tensor: Array, pairings: Array, symmetric: bool) -> None:
        self._width, nodes = tensor.shape[:2]
        if symmetric:
            tensor = tensor * (np.triu(np.ones(nodes)) - np.eye(nodes) / 2)
            pairings = np.concatenate([pairings, pairings[:, ::-1]])
        self._left, self._right = (np.unique(pairings[:, side]) for side in range(2))
        self._rows = np.searchsorted(self._left, pairings[:, 0]) * len(self._right)
        self._rows += np.searchsorted(self._right, pairings[:, 1])
        self._strips = []
        # The last node is the noise. It couples to all others, so it gets a strip of its own.
        edges = *range(0, nodes - 1, _NODES_PER_STRIP), nodes - 1, nodes
        for rows in map(slice, edges, edges[1:]):
            columns = np.flatnonzero(tensor[:, rows].any(axis=(0, 1)))
            strip = np.ascontiguousarray(tensor[:, rows, columns].transpose(1, 2, 0))
            self._strips.append((rows, columns, strip))

    def add(self, spectra: Array, values: Array) -> None:
        right = spectra.take(self._right, axis=1)
        half = np.empty((len(spectra), len(self._right), self._width))
        for rows, columns, strip in self._strips:
            np.matmul(right[columns].T, strip, out=half[rows])
        whole = spectra.take(self._left, axis=1).T @ half.reshape(len(spectra), -1)
        whole = whole.reshape(-1, self._width)
        for rows_of_pairing in self._rows:
            values += whole.take(rows_of_pairing, axis=0).ravel()
