"""Which quadratic form, and which two components of a Gaussian vector, each point stands for."""

from collections.abc import Sequence
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from .._types import Array

# Entries of a covariance that are gathered at once, and then stay in the processor's cache.
_STRIP_SIZE = 2**17
#: The group of points that join a lens to a source. Lens with lens is 0, source with source 2.
MIXED = 1


def triangle_index(first: Array, second: Array, size: int) -> Array:
    """Position of an unordered pair among ``np.triu_indices(size)``."""
    low, high = np.minimum(first, second), np.maximum(first, second)
    return low * (2 * size - low - 1) // 2 + high


class Block(NamedTuple):
    """The covariance between two ``groups`` of points, as a table ``[two pairs, two forms]``.

    ``forms`` are the two forms of each column. Wick's theorem gives each row two products of
    spectra, and ``pairings[pairing, factor, row]`` are their pairs of components. In the first,
    one factor joins the points' first components and the other their second ones.
    """

    groups: tuple[int, int]
    forms: tuple[Array, Array]
    pairings: Array
    span: slice


class Traces(NamedTuple):
    """For one block: the ``modes`` that reach it, and their weights as ``[mode, two forms]``."""

    modes: Array | slice
    weights: Array

    @classmethod
    def of(cls, weights: Array) -> "Traces":
        """Without the modes that have no weight there, as B modes have none with a lens."""
        modes = np.flatnonzero(weights.any(axis=1))
        return (
            cls(slice(None), weights) if len(modes) == len(weights) else cls(modes, weights[modes])
        )


class Layout:
    """Point q is ``Σ_m κ[m, form_q] · x[m, first_q] · x[m, second_q]`` over Gaussian modes m.

    The first ``lenses`` components are of another kind than the rest, and come first in a mixed
    pair. A form belongs to one group of pairs. Symmetric matrices over components are packed as
    their upper triangles. ``shape`` is the number of forms and of components, if some are unused.
    """

    def __init__(
        self,
        form: Array,
        first: Array,
        second: Array,
        *,
        lenses: int = 0,
        shape: tuple[int, int] | None = None,
    ) -> None:
        self.form, self.first, self.second, self.lenses = form, first, second, lenses
        highest = int(form.max()), int(max(first.max(), second.max()))
        self.forms, self.components = shape or (highest[0] + 1, highest[1] + 1)
        self.triangle = np.triu_indices(self.components)
        self.pairs = len(self.triangle[0])
        self.pair = triangle_index(first, second, self.components)
        self.group = (first >= lenses).astype(int) + (second >= lenses)
        self.blocks: list[Block] = []
        self._entries = np.empty((len(form), len(form)), int)
        #: The number of entries in all blocks.
        self.size = 0
        for groups in combinations_with_replacement(np.unique(self.group).tolist(), 2):
            self._add_block(groups)

    def _add_block(self, groups: tuple[int, int]) -> None:
        """Only the forms and pairs that were measured enter."""
        points = [np.flatnonzero(self.group == group) for group in groups]
        same = groups[0] == groups[1]
        forms, column = _combinations([self.form[own] for own in points], same)
        pairs, index = _combinations([self.pair[own] for own in points], same)
        (i, j), (k, m) = ([end[pair] for end in self.triangle] for pair in pairs)
        # The second pairing swaps the ends of a pair of one kind, if there is one.
        swapped = ((j, k), (i, m)) if groups[0] < groups[1] == MIXED else ((i, m), (j, k))
        ends = np.array([((i, k), (j, m)), swapped])
        pairings = triangle_index(ends[:, :, 0], ends[:, :, 1], self.components)
        index *= len(forms[0])
        index += column + self.size
        self._entries[np.ix_(*points)] = index
        if not same:
            self._entries[np.ix_(*points[::-1])] = index.T
        span = slice(self.size, self.size + len(forms[0]) * len(pairs[0]))
        self.blocks.append(Block(groups, forms, pairings, span))
        self.size = span.stop

    def subset(self, keep: Array) -> "Layout":
        """Some of the points, among the same forms and components."""
        columns = self.form[keep], self.first[keep], self.second[keep]
        return Layout(*columns, lenses=self.lenses, shape=(self.forms, self.components))

    def wick(self, spectra: Array, traces: Sequence[Traces]) -> Array:
        """All blocks in one array, from ``spectra[pair, mode]`` and the ``traces`` of each."""
        values = np.empty(self.size)
        for block, (modes, weights) in zip(self.blocks, traces, strict=True):
            (one, other), (third, fourth) = spectra[:, modes].take(block.pairings, axis=0)
            one *= other
            third *= fourth
            one += third
            np.dot(one, weights, out=values[block.span].reshape(len(one), -1))
        return values

    def covariance(self, spectra: Array, traces: Array) -> Array:
        """``Σ_m traces[m, a, b] (C_ik C_jl + C_il C_jk)`` by point, for ``spectra[pair, m]``."""
        by_block = [Traces.of(traces[:, *block.forms]) for block in self.blocks]
        return self.matrix(self.wick(spectra, by_block))

    def matrix(self, values: Array) -> Array:
        """The blocks by point."""
        return values.take(self._entries, mode="wrap")  # "raise" is slower

    def lower_triangle(self, values: Array, added: Array | None) -> Array:
        """The same plus ``added``, as LAPACK takes it.

        The result and ``added`` are column-major. The upper triangle has no meaning.
        """
        size = len(self._entries)
        if (rows := max(1, _STRIP_SIZE // size)) >= size:
            upper = self.matrix(values)
            return upper.T if added is None else np.add(upper.T, added, out=upper.T)
        upper = np.empty((size, size))
        for start in range(0, size, rows):
            strip = slice(start, start + rows), slice(start, None)
            part = values.take(self._entries[strip], mode="wrap")
            upper[strip] = part if added is None else part + added.T[strip]
        return upper.T


def _combinations(labels: Sequence[Array], same: bool) -> tuple[tuple[Array, Array], Array]:
    """The distinct pairs of one label from each list, and which of them any two points have."""
    (one, row), (other, column) = (np.unique(each, return_inverse=True) for each in labels)
    if same:
        first, second = np.triu_indices(len(one))
        return (one[first], other[second]), triangle_index(row[:, None], column, len(one))
    first, second = np.transpose(list(product(one, other)))
    return (first, second), row[:, None] * len(other) + column
