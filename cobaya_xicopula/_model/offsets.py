"""Templates with free coefficients, which are added to the mean alone."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._survey import DataVector
from .._types import Array


@dataclass(frozen=True)
class AtPoints:
    """Takes a function that is tabulated over angle to the points of a data vector.

    Point ``points[q]`` lies the share ``weight[q]`` of the way from row ``row[q]`` to the next.
    """

    size: int
    points: Array
    row: Array
    weight: Array

    @classmethod
    def of(cls, theta_arcmin: Array, data: DataVector, concerned: Array) -> "AtPoints":
        nodes, x = np.log(theta_arcmin), np.log(mean_angles(data)[concerned])
        row = (np.searchsorted(nodes, x) - 1).clip(0, len(nodes) - 2)
        weight = (x - nodes[row]) / np.diff(nodes)[row]
        return cls(len(data), np.flatnonzero(concerned), row, weight.clip(0, 1))

    def __call__(self, values: Array) -> Array:
        """Power laws between the rows, which pass smoothly into lines in ln θ near a zero."""
        low, high, weight = values[self.row], values[self.row + 1], self.weight
        with np.errstate(divide="ignore", invalid="ignore"):
            step = np.nan_to_num(np.log(high / low))
        step = np.sign(step) * (1 - np.abs(np.abs(step) - 1)).clip(min=0)
        bend = np.exp(weight * step) / (1 + weight * np.expm1(step))
        result = np.zeros(self.size)
        result[self.points] = (low + weight * (high - low)) * bend
        return result


def mean_angles(data: DataVector) -> Array:
    """The mean separation of the pairs in each angular bin, in arcmin."""
    low, high = data.theta_min_arcmin, data.theta_max_arcmin
    return 2 / 3 * (high**3 - low**3) / (high**2 - low**2)


@dataclass(frozen=True)
class AdditiveTerm:
    """``Σ c_k T_k``, or ``Σ c_k c_l T_kl``, with the coefficients ``c = centre + jacobian · p``.

    ``templates`` has one axis for each factor c. Its last runs over the points of the data, or
    over the angles of a table that ``at_points`` interpolates.
    """

    parameters: tuple[str, ...]
    centre: Array
    jacobian: Array
    templates: Array
    at_points: AtPoints | None = None

    def __call__(self, values: Mapping[str, float]) -> Array:
        coefficients = self.centre + self.jacobian @ [values[name] for name in self.parameters]
        total = self.templates
        while total.ndim > 1:
            total = coefficients @ total
        return total if self.at_points is None else self.at_points(total)
