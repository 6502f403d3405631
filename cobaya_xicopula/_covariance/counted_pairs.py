"""What measured pair counts change: the pure shape-noise term, and the average over each bin."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from .._coupling import Operators, Recipe
from .._coupling.nodes import Nodes
from .._distributions import Layout
from .._errors import InputError
from .._survey import DataVector, Survey
from .._survey.pair_counts import PairCounts
from .._types import Array
from .bin_average import DEGREE, moment_rows, weight_moments
from .count_scale import effective_pairs

# Edges agree within this share of a data bin, as when they are printed with few digits.
_SLACK = 0.02
# Rows up to this share of a data bin are fine: they may be split, and can weight its average.
_FINE = 0.35

_log = logging.getLogger("xicopula")


@dataclass(frozen=True, eq=False)
class CountedPairs:
    """The effective ``pairs`` of each point, and what they add to its variance.

    Where ``fine`` is true, the mean is ``moments[point] @ rows[form] @ C(ℓ)``.
    """

    pairs: Array
    variance_change: Array
    fine: Array
    moments: Array
    rows: Array

    def reweight(self, mean: Array, cl: Array, layout: Layout) -> Array:
        """``mean`` with the measured weights, for the points that have them."""
        if not self.fine.any():
            return mean
        sums = self.rows.reshape(-1, len(cl)) @ np.asarray(cl)[:, *layout.triangle]
        own = sums.reshape(layout.forms, DEGREE + 1, -1)[layout.form, :, layout.pair]
        return np.where(self.fine, np.einsum("qm,qm->q", self.moments, own), mean)

    def subset(self, keep: Array) -> "CountedPairs":
        """The same for the points where ``keep`` is true."""
        by_point = {name: array[keep] for name, array in vars(self).items() if name != "rows"}
        return replace(self, **by_point)


def counted_pairs(
    counts: PairCounts,
    survey: Survey,
    data: DataVector,
    recipe: Recipe,
    operators: Operators,
    layout: Layout,
) -> CountedPairs:
    """Match ``counts`` to the points of ``data``."""
    found, fine = np.empty(len(data)), np.zeros(len(data), bool)
    moments = np.zeros((len(data), DEGREE + 1))
    for point, form in enumerate(layout.form):
        used, edges, shares, fine[point] = _overlap(counts, data, point)
        found[point] = shares @ counts.pairs[used]
        weights = shares * counts.weights[used]
        if not (found[point] > 0 and weights.sum() > 0):
            raise InputError(f"It has no pairs for {data.label(point)}. Cut that point.")
        if fine[point]:
            moments[point] = weight_moments(recipe.forms[form], edges, weights)

    # The variance of pure noise is 2 σ_i² σ_j² / pairs.
    scatter = np.array([source.sigma_e_per_component for source in survey.sources])
    per_pair = 2 * (scatter[layout.first] * scatter[layout.second]) ** 2
    solid_angle = survey.area_per_galaxy_sr
    unit_noise = operators.tensor[layout.form, layout.form, -1, -1]
    unit_noise = unit_noise * np.where(layout.first == layout.second, 2, 1)
    expected = 2 / (unit_noise * solid_angle[layout.first] * solid_angle[layout.second])
    pairs = effective_pairs(counts, found, expected, data)

    rows = np.zeros((layout.forms, DEGREE + 1, len(operators.ell)))
    nodes = Nodes(int(operators.ell[-1]))
    for form in np.unique(layout.form[fine]):
        rows[form] = moment_rows(recipe.forms[form], nodes)
    if fine.any():
        _log.info("The pair counts weight the bin averages of %d points.", fine.sum())
    return CountedPairs(pairs, per_pair * (1 / pairs - 1 / expected), fine, moments, rows)


def _overlap(counts: PairCounts, data: DataVector, point: int) -> tuple[Array, Array, Array, bool]:
    """The rows in a point's bin, their edges in it, their shares inside, and if they are fine."""
    rows = counts.rows_of(data.bin1[point], data.bin2[point])
    lower, upper = data.theta_min_arcmin[point], data.theta_max_arcmin[point]
    whole = np.array([counts.theta_min_arcmin[rows], counts.theta_max_arcmin[rows]])
    # The bin's own row comes first: ξ+ and ξ− may be binned differently.
    if (own := np.all(np.abs(whole.T - (lower, upper)) <= _SLACK * (upper - lower), axis=1)).any():
        rows, whole = rows[own], whole[:, own]
    edges = whole.clip(lower, upper)
    size, inside = (np.diff(both, axis=0)[0] / (upper - lower) for both in (whole, edges))
    # A wide neighbour that reaches in by rounding is no part of the bin.
    used = inside > np.where(size > _FINE, _SLACK, 0)
    if abs(inside[used].sum() - 1) > 2 * _SLACK or np.any(
        (size > _FINE) & used & (size - inside > 2 * _SLACK)
    ):
        held = (
            f"{len(rows)} rows from {whole.min():.4g}′ to {whole.max():.4g}′" if rows.size else ""
        )
        raise InputError(
            f"Its bins do not fill {data.label(point)} exactly once: for that pair of source bins "
            f"it has {held or 'no rows'}. Give the data's own bins or much finer ones, in arcmin, "
            "with the source bins counted from 1 and each listed once."
        )
    shares = np.diff(edges**2, axis=0)[0] / np.diff(whole**2, axis=0)[0]
    shares[size > _FINE] = 1
    return rows[used], edges[:, used], shares[used], bool(np.all(size[used] <= _FINE))
