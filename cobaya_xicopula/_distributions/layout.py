"""Which quadratic form, and which two components of a Gaussian vector, each point stands for."""

import copy

import numpy as np

from .._types import Array

# Entries of a covariance that are gathered at once, and then stay in the processor's cache.
_STRIP_SIZE = 2**17


def triangle_index(first: Array, second: Array, size: int) -> Array:
    """Position of an unordered pair among ``np.triu_indices(size)``."""
    low, high = np.minimum(first, second), np.maximum(first, second)
    return low * (2 * size - low - 1) // 2 + high


class Layout:
    """Point q is ``Σ_m κ[m, form_q] · x[m, first_q] · x[m, second_q]`` over Gaussian modes m.

    Symmetric matrices over forms, components or pairs of components are packed as their upper
    triangles throughout.
    """

    def __init__(self, form: Array, first: Array, second: Array) -> None:
        self.form, self.first, self.second = form, first, second
        self.forms, self.components = int(form.max()) + 1, int(max(first.max(), second.max())) + 1
        self.form_triangle = np.triu_indices(self.forms)
        self.triangle = np.triu_indices(self.components)
        self.pairs = len(self.triangle[0])
        self.pair = triangle_index(first, second, self.components)
        self.pair_triangle = np.triu_indices(self.pairs)
        (i, j), (k, m) = ([end[pair] for end in self.triangle] for pair in self.pair_triangle)
        self._terms = self._product((i, k), (j, m)), self._product((i, m), (j, k))
        self._entries = triangle_index(self.pair[:, None], self.pair, self.pairs)
        self._entries *= len(self.form_triangle[0])
        self._entries += triangle_index(form[:, None], form, self.forms)

    def subset(self, keep: Array) -> "Layout":
        """Some of the points, among the same forms and components."""
        part = copy.copy(self)
        part.form, part.pair = self.form[keep], self.pair[keep]
        part.first, part.second = self.first[keep], self.second[keep]
        part._entries = self._entries[np.ix_(keep, keep)]
        return part

    def _product(self, *ends: tuple[Array, Array]) -> Array:
        one, other = (triangle_index(*pair, self.components) for pair in ends)
        return triangle_index(one, other, self.pairs)

    def covariance(self, products: Array) -> Array:
        """Wick's theorem: ``cov(a ij, b kl) = products[ab, ik·jl] + products[ab, il·jk]``.

        It is fastest for column-major ``products``.
        """
        return self.wick(products.T).ravel().take(self._entries, mode="wrap")  # "raise" is slower

    def wick(self, products: Array) -> Array:
        """``products[ik·jl] + products[il·jk]`` along the first axis, for each ``ij·kl``."""
        blocks = products.take(self._terms[0], axis=0)
        blocks += products.take(self._terms[1], axis=0)
        return blocks

    def lower_triangle(self, blocks: Array, added: Array | None) -> Array:
        """``blocks[ij·kl, ab]`` by point, plus ``added``, as LAPACK takes it.

        The result and ``added`` are column-major. The upper triangle has no meaning.
        """
        values, size = blocks.ravel(), len(self._entries)
        if (rows := max(1, _STRIP_SIZE // size)) >= size:
            upper = values.take(self._entries, mode="wrap")
            return upper.T if added is None else np.add(upper.T, added, out=upper.T)
        upper = np.empty((size, size))
        for start in range(0, size, rows):
            strip = slice(start, start + rows), slice(start, None)
            part = values.take(self._entries[strip], mode="wrap")
            upper[strip] = part if added is None else part + added.T[strip]
        return upper.T
