"""The exact distribution of each point on its own, as a weighted sum of χ² variables."""

import numpy as np

from .._coupling import Operators, template_spectrum
from .._distributions import Layout, QuadraticForms, triangle_index
from .._errors import EvaluationError
from .._types import Array

_LEADING_MODES = 16
# The other modes are grouped by sign, and by size relative to the largest of them.
_GROUP_EDGES = (1 / 30, 1 / 4)
# Within a group, modes are merged beforehand if the logs of their signal and noise agree to this.
_MERGE_WIDTH = 0.2
# Signal or noise below this fraction of the largest is not told apart.
_MERGE_FLOOR = 0.02


def _merged_modes(operators: Operators, form: int, leading: int) -> tuple[Array, Array, Array]:
    """Signs, power ``[mode, line, α]``, and the number ``[mode, group]`` of all but the leading.

    A merged mode has the variance and skewness of its members for the template spectrum.
    """
    weights = operators.marginal_weights[form]
    power = np.abs(weights)[:, None, None] * operators.marginal_power[form] / 2
    within = power[:, -2:].mean(axis=1)
    template = np.append(template_spectrum(operators.ell[operators.nodes]), 1.0)
    size, count = within @ template, operators.marginal_multiplicity[form]
    rest = leading + np.flatnonzero((count * size**3)[leading:] > 0)
    size, count, shape = size[rest], count[rest], power[rest] / size[rest, None, None]
    group = 2 * np.digitize(size / size.max(initial=0), _GROUP_EDGES) + (weights[rest] < 0)
    parts = np.column_stack([within[rest, :-1] @ template[:-1], within[rest, -1]])
    traits = np.log(parts / parts.max(axis=0, initial=1e-300) + _MERGE_FLOOR) // _MERGE_WIDTH
    kinds, kind = np.unique(np.column_stack([group, traits]), axis=0, return_inverse=True)
    shares = (kind.ravel() == np.arange(len(kinds))[:, None]) * count * size**2
    variance = shares.sum(axis=1)
    typical = shares @ size / variance
    groups = kinds[:, :1] == np.arange(2 * len(_GROUP_EDGES) + 2)
    return (
        np.append(np.sign(weights[:leading]), 1 - 2 * (kinds[:, 0] % 2)),
        np.vstack(
            [power[:leading], np.tensordot(shares * (typical / variance)[:, None], shape, 1)]
        ),
        groups * (variance / typical**2)[:, None],
    )


class ModeMarginals:
    """Marginals of some points from the cached modes of their forms.

    The leading modes enter one by one. Each group of the others becomes one scaled χ² with the
    same variance and skewness. A common factor then gives the sum the point's exact variance.
    """

    def __init__(self, operators: Operators, layout: Layout, points: Array) -> None:
        forms, self._form = np.unique(layout.form[points], return_inverse=True)
        self._pairs, self._pair = np.unique(layout.pair[points], return_inverse=True)
        self._ends = [end[self._pairs] for end in layout.triangle]
        self._autos = np.flatnonzero(np.equal(*layout.triangle))
        self._leading = leading = min(_LEADING_MODES, int(operators.exact_modes))
        self._leading_count = operators.marginal_multiplicity[layout.form[points], :leading].clip(
            1e-9
        )
        merged = [_merged_modes(operators, form, leading) for form in forms]
        most, (lines, nodes) = max(len(signs) for signs, _, _ in merged), merged[0][1].shape[1:]
        all_signs = np.zeros((len(forms), 1, most))
        self._power = np.zeros((lines, len(forms), nodes, most))
        self._groups = np.zeros((len(forms), most, 2 * len(_GROUP_EDGES) + 2))
        for row, (signs, power, groups) in enumerate(merged):
            all_signs[row, 0, : len(signs)] = signs
            self._power[:, row, :, : len(signs)] = power.transpose(1, 2, 0)
            self._groups[row, leading : len(signs)] = groups
        self._leading_signs = all_signs[..., :leading]
        self._signed_groups = self._groups * all_signs.swapaxes(1, 2)

    def __call__(
        self, spectra: Array, mean: Array, variance: Array, added: Array
    ) -> QuadraticForms:
        """``spectra[α, pair]`` are the spectra at the nodes, and then the noise.

        ``added`` is the part of ``variance`` that is an independent Gaussian.
        """
        cross = spectra.T[self._pairs] @ self._power[0]
        roots = np.sqrt(spectra.T[self._autos] @ self._power[-2:])
        root = roots[0].take(self._ends[0], axis=1) * roots[-1].take(self._ends[1], axis=1)
        # A product of two correlated Gaussians is a difference of two χ² variables.
        values = np.empty((2, *cross.shape))
        np.add(cross, root, out=values[0])
        np.subtract(cross, root, out=values[1])
        leading = values[..., : self._leading] * self._leading_signs
        square = values * values
        values *= square
        second, third = self._by_point(square @ self._groups, values @ self._signed_groups)
        filled = third != 0
        typical = np.divide(third, second, out=np.zeros_like(third), where=filled)
        count = np.divide(second, typical**2, out=np.ones_like(third), where=filled)
        eigenvalues = np.hstack([*self._by_point(leading)[0], *typical])
        multiplicity = np.hstack([self._leading_count, self._leading_count, *count])
        own_variance = 2 * np.sum(multiplicity * eigenvalues**2, axis=1)
        if not (np.all(own_variance > 0) and np.all(variance > added)):
            raise EvaluationError("A point has no variance: there is neither signal nor noise.")
        eigenvalues *= np.sqrt((variance - added) / own_variance)[:, None]
        return QuadraticForms(eigenvalues, multiplicity, added, mean)

    def _by_point(self, *parts: Array) -> list[Array]:
        return [part[:, self._form, self._pair] for part in parts]


class PaperMarginals:
    """Marginals from the full eigenproblem below ``ell_exact``, plus a Gaussian above it."""

    def __init__(self, operators: Operators, layout: Layout, points: Array) -> None:
        self._operators, self._layout, self._points = operators, layout, points

    def __call__(
        self, spectra: Array, mean: Array, variance: Array, added: Array
    ) -> QuadraticForms:
        operators, layout, points = self._operators, self._layout, self._points
        blocks = np.tensordot(spectra[operators.exact_nodes].T, operators.exact_covariances, 1)
        size = blocks.shape[1]
        eigenvalues = np.zeros((len(points), 2 * size))
        for pair in np.unique(layout.pair[points]):
            ends = np.unique([end[pair] for end in layout.triangle])
            joint = np.block(
                [[blocks[triangle_index(i, j, layout.components)] for j in ends] for i in ends]
            )
            values, vectors = np.linalg.eigh(joint)
            root = vectors * np.sqrt(np.maximum(values, 0))
            for row in np.flatnonzero(layout.pair[points] == pair):
                estimator = operators.exact_estimators[layout.form[points[row]]]
                form = root[:size].T @ estimator @ root[-size:]
                eigenvalues[row, : len(form)] = np.linalg.eigvalsh((form + form.T) / 2)
        remainder = np.maximum(variance - 2 * np.sum(eigenvalues**2, axis=1), added)
        return QuadraticForms(eigenvalues, np.ones_like(eigenvalues), remainder, mean)
