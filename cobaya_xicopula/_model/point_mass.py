"""The unknown mass within each lens bin's smallest scales, which adds 1/θ² to its γ_t."""

from collections.abc import Callable

import numpy as np

from .._survey import ARCMIN, DataVector
from .._types import Array
from .offsets import mean_angles

#: The width of each mass's prior in 10¹³ M☉/h, as in DES Y3. It is as good as flat.
PRIOR_WIDTH = 1e4


class PointMass:
    """Templates ``[lens bin, point]`` for the γ_t of ``data`` (MacCrann et al. 2020).

    ``factors[lens, source]`` are γ_t θ² of a unit mass, for the unshifted n(z) of all bins.
    ``current`` gives the same at the theory's last point, or None if they do not change.
    """

    def __init__(
        self, data: DataVector, factors: Array, current: Callable[[], Array | None]
    ) -> None:
        self._current, self._points = current, np.flatnonzero(data.statistic == "gammat")
        self._pairs = data.bin1[self._points] - 1, data.bin2[self._points] - 1
        lenses, self._rows = np.unique(self._pairs[0], return_inverse=True)
        self._shape = len(lenses), len(data)
        theta = np.where(np.isnan(data.stated_arcmin), mean_angles(data), data.stated_arcmin)
        self._profile = (theta[self._points] * ARCMIN) ** -2
        #: For use before the theory has been run.
        self.unshifted = self._templates(factors)

    def templates(self) -> Array:
        """Those of the theory's last point."""
        factors = self._current()
        return self.unshifted if factors is None else self._templates(factors)

    def _templates(self, factors: Array) -> Array:
        templates = np.zeros(self._shape)
        templates[self._rows, self._points] = factors[self._pairs] * self._profile
        return templates
