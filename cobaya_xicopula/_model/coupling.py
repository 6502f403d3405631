"""The operators of a footprint, for one data vector."""

from functools import cached_property
from pathlib import Path

import numpy as np

from .._coupling import Operators, Recipe, cached_operators
from .._coupling.estimators import window_mean
from .._coupling.nodes import Nodes
from .._distributions import Layout
from .._survey import DataVector, Survey, Window
from .._types import Array
from .contraction import Contraction
from .forms import recipe_of
from .marginals import ModeMarginals, PaperMarginals


class Coupling:
    """The cached operators of a footprint, laid out for the points of ``data``."""

    def __init__(
        self, recipe: Recipe, operators: Operators, data: DataVector, layout: Layout
    ) -> None:
        self.recipe, self.operators, self.data, self.layout = recipe, operators, data, layout
        #: Those of a point are in its ``row``. Each window has its own, also in a shared form.
        self.mean_rows, self.b_mode_rows, self.row = self._rows()
        self._marginals: dict[bytes, ModeMarginals | PaperMarginals] = {}

    @classmethod
    def of(
        cls,
        survey: Survey,
        data: DataVector,
        *,
        scheme: str,
        ell_exact: int | None,
        cache_dir: str | Path | None,
    ) -> "Coupling":
        """Load or build it. The galaxies of ``survey`` do not matter, and may be missing."""
        recipe, form = recipe_of(survey, data, scheme, ell_exact)
        layout = Layout(form, *data.field_indices, lenses=len(data.lens_bins))
        return cls(recipe, cached_operators(recipe, cache_dir), data, layout)

    def subset(self, keep: Array) -> "Coupling":
        """The same for the points where ``keep`` is true."""
        part = self.data.subset(keep), self.layout.subset(keep)
        return Coupling(self.recipe, self.operators, *part)

    @cached_property
    def contraction(self) -> Contraction:
        mixed = np.flatnonzero([form.spins == (0, 2) for form in self.recipe.forms])
        return Contraction(self.operators.tensor, self.layout, self.operators.crossed_tensor, mixed)

    def marginals(self, points: Array) -> ModeMarginals | PaperMarginals:
        if (key := points.tobytes()) not in self._marginals:
            kind = PaperMarginals if self.operators.exact_nodes.size else ModeMarginals
            self._marginals[key] = kind(self.operators, self.layout, points)
        return self._marginals[key]

    def _rows(self) -> tuple[Array, Array, Array]:
        operators, row = self.operators, self.layout.form.copy()
        nodes = Nodes(int(operators.ell[-1]), dipole=bool(operators.ell[0] < 2))
        means, b_modes = list(operators.mean), list(operators.mean_b)
        known: dict[tuple[int, Window], int] = {}
        for point, (form, own) in enumerate(zip(self.layout.form, self.data.filters, strict=True)):
            if own == (shared := self.recipe.forms[form].filter):
                continue
            if (form, own) not in known:
                known[form, own] = len(means)
                e, b = np.subtract(*(_at_nodes(nodes, window_mean(w)) for w in (own, shared)))
                means.append(means[form] + np.append(e, 0))
                b_modes.append(b_modes[form] + b)
            row[point] = known[form, own]
        return np.array(means), np.array(b_modes), row


def _at_nodes(nodes: Nodes, rows: Array) -> Array:
    return nodes.contract(rows.T[: nodes.lmax + 1]).T
