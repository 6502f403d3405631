"""Piecewise Chebyshev interpolation that declines wherever it would be inaccurate."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from .._types import Array

_ORDER = 20
_NODES = chebyshev.chebpts1(_ORDER)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _ORDER - 1)).T
# Bound on the last three coefficients.
_TOLERANCE = 3e-9
# A panel with fewer points costs more than it saves.
_MIN_POINTS = 30
_MAX_HALVINGS = 30
_POSITIVE_EDGES = 2.0 ** np.arange(1, 22)
_EDGES = np.concatenate([-_POSITIVE_EDGES[::-1], [0], _POSITIVE_EDGES])


def interpolate(function: Callable[[Array], Array], x: Array, n_values: int) -> Array:
    """``function(x)``, of shape (n_values, len(x)), from its values at far fewer points.

    The function should vary on a scale of one near zero. Panels are halved until their series
    converge. Points in sparse or unresolved panels get NaN.
    """
    order = np.argsort(x)
    ordered = x[order]
    result = np.full((n_values, len(x)), np.nan)
    panels = np.column_stack([_EDGES[:-1], _EDGES[1:]])
    for _ in range(_MAX_HALVINGS):
        spans = np.searchsorted(ordered, panels)
        populous = spans[:, 1] - spans[:, 0] >= _MIN_POINTS
        if not populous.any():
            break
        panels, spans = panels[populous], spans[populous]
        centre, half = panels.mean(axis=1), (panels[:, 1] - panels[:, 0]) / 2
        values = function((centre[:, None] + half[:, None] * _NODES).ravel())
        values = values.reshape(n_values, len(panels), _ORDER)
        finite = np.isfinite(values)
        series = np.where(finite, values, np.nan) @ _TO_COEFFICIENTS
        converged = np.abs(series[..., -3:]).max(axis=(0, 2)) < _TOLERANCE
        for i in np.flatnonzero(converged):
            span = slice(*spans[i])
            local = (ordered[span] - centre[i]) / half[i]
            result[:, order[span]] = chebyshev.chebval(local, series[:, i].T)
        split = ~converged & finite.any(axis=(0, 2))
        cuts = np.column_stack([panels[:, 0], centre, centre, panels[:, 1]])
        panels = cuts[split].reshape(-1, 2)
    return result
