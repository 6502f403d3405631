"""Named arrays as smooth functions of the cosmological parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..._types import Array
from .region import Box
from .regression import ProcessCovariance, Regression, tuned_kernel

Results = dict[str, Array]

_MOST_COMPONENTS = 120
_SMALLEST_COMPONENT = 1e-6
# The later ones are baryon wiggles, which the projection averages out.
_COMPONENTS_TUNED_ON = 4
# An array that varies by less is zero but for its rounding.
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Surrogate:
    """A regression of the principal components of the arrays.

    Columns that are ``logged`` are fitted by their logarithm. ``others`` give further arrays.
    """

    shapes: dict[str, list[int]]
    logged: Array
    mean: Array
    basis: Array
    regression: Regression
    others: list["Surrogate"] = field(default_factory=list)

    @classmethod
    def fit(
        cls,
        points: Array,
        results: Sequence[Results],
        box: Box,
        *,
        by_log: Sequence[str] = (),
        apart: Sequence[Sequence[str]] = (),
        slow: Sequence[int] = (),
        kernel: ProcessCovariance | None = None,
    ) -> "Surrogate":
        """The arrays ``by_log`` are fitted by their logarithm where they are always positive.

        Each list of arrays in ``apart`` gets a kernel of its own, which learns what they depend on.
        Points that agree in the columns ``slow`` share their transfer functions. Without a
        ``kernel``, one is tuned.
        """
        rest = [name for name in results[0] if not any(name in names for names in apart)]
        main, *others = (
            cls._of_all(
                points, [{n: r[n] for n in names} for r in results], box, by_log, slow, kernel
            )
            for names in (rest, *apart)
            if names
        )
        return replace(main, others=others)

    @classmethod
    def _of_all(
        cls,
        points: Array,
        results: Sequence[Results],
        box: Box,
        by_log: Sequence[str],
        slow: Sequence[int],
        kernel: ProcessCovariance | None,
    ) -> "Surrogate":
        shapes = {name: list(np.shape(array)) for name, array in results[0].items()}
        blocks = [np.array([np.ravel(result[name]) for result in results]) for name in shapes]
        owners = np.repeat(list(shapes), [block.shape[1] for block in blocks])
        values = np.hstack(blocks).astype(float)
        logged = np.flatnonzero(np.isin(owners, by_log) & np.all(values > 0, axis=0))
        values[:, logged] = np.log(values[:, logged])
        mean = values.mean(axis=0)
        varies = np.ptp(values, axis=0) > 0
        values = (values - mean) * varies
        # Each array counts alike, so that a single number is not lost beside a table.
        scale = np.empty(len(mean))
        for name in shapes:
            own = owners == name
            scale[own] = max(np.linalg.norm(values[:, own]), 1e-6 * np.linalg.norm(mean[own]))
        scale = scale.clip(min=_ROUNDING)
        left, singular, right = np.linalg.svd(values / scale, full_matrices=False)
        count = min(np.sum(singular >= _SMALLEST_COMPONENT * singular[0]), _MOST_COMPONENTS)
        components = left[:, :count] * singular[:count]
        kernel = kernel or tuned_kernel(points, components[:, :_COMPONENTS_TUNED_ON], box, slow)
        regression = Regression.fit(kernel, points, components)
        # The basis is most of the stored file, and seven digits of it are plenty.
        basis = (right[:count] * scale * varies).astype(np.float32)
        return cls(shapes, logged, mean, basis, regression)

    def __call__(self, point: Array) -> Results:
        """The arrays at one point."""
        results = self._arrays(self.regression(point))
        for other in self.others:
            results.update(other(point))
        return results

    def with_likely_errors(
        self, points: Array, count: int, rng: np.random.Generator
    ) -> Callable[[int], list[Results]]:
        """For a row of the points, so many versions of its arrays, each with a likely error.

        The errors have the shapes that the fit shows when some of its nodes are left out, and the
        size that its variance gives them at that point.
        """
        parts, nodes = (self, *self.others), len(self.regression.nodes)
        misfits = [part.regression.misfits() for part in parts]
        sizes = [np.sqrt(part.regression.variance(points) / nodes) for part in parts]
        signs = rng.choice(np.array([-1, 1], dtype=np.int8), (len(points), count, nodes))

        def at(row: int) -> list[Results]:
            versions: list[Results] = [{} for _ in range(count)]
            for part, misfit, size in zip(parts, misfits, sizes, strict=True):
                components = part.regression(points[row]) + size[row] * signs[row] @ misfit
                for version, own in zip(versions, components, strict=True):
                    version.update(part._arrays(own))
            return versions

        return at

    def _arrays(self, components: Array) -> Results:
        values = self.mean + components @ self._basis
        values[self.logged] = np.exp(values[self.logged])
        return {name: values[part].reshape(shape) for name, part, shape in self._layout}

    @cached_property
    def _basis(self) -> Array:
        """A product in single precision would make logp too rough for a gradient minimiser."""
        return self.basis.astype(float)

    @cached_property
    def _layout(self) -> list[tuple[str, slice, list[int]]]:
        ends = np.cumsum([0, *(int(np.prod(shape)) for shape in self.shapes.values())])
        parts = map(slice, ends[:-1], ends[1:])
        return list(zip(self.shapes, parts, self.shapes.values(), strict=True))
