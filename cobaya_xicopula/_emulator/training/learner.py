"""The regressions of a training so far, and the posterior that they give."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from math import comb

import numpy as np
from cobaya import mpi

from ..._mpi import on_root
from ..._spectra.tables import TABLE_FAMILIES
from ..._threads import serial_blas
from ..._types import Array
from ..archives import Call
from ..numerics import (
    Box,
    ProcessCovariance,
    Region,
    Results,
    Surrogate,
    features,
    next_groups,
    useful_features,
)
from ..numerics.physical import CMB_NAMES, NAMES
from ..results import are_finite, best_by_log, is_of_cmb
from ..stored import NEAR, SurrogatePair
from ..theory.code import BoltzmannCode
from .calls import Calls, shared_map
from .relay import RelayedModel
from .task import TrainingTask

ROUGH_GROUP = 4
_BULK = 0.7
# In standard deviations of the trained region: how far the CMB's spectra are extrapolated linearly.
_LINEAR_REACH = 8.0


class Learner:
    """All MPI processes take the same steps. The first picks the points for all.

    The spectra of the CMB oscillate, and cannot be learned over a wide prior. With them, the rough
    regression is a linear one about the posterior.
    """

    def __init__(
        self, task: TrainingTask, relayed: RelayedModel, code: BoltzmannCode, calls: Calls
    ) -> None:
        self.task, self.relayed, self.calls, self._code = task, relayed, calls, code
        self.box = task.box
        self.fit: SurrogatePair | None = None
        self.has_cmb = bool(task.replaced.cmb)
        self.size, n_fast = len(task.fast), int(task.fast.sum())
        self.n_slow = self.size - n_fast
        # A further call with the same transfer functions costs a few per cent of the first, or a
        # fifth with the CMB.
        more = min(n_fast, 3) ** (1 if self.has_cmb else 2)
        self.group_size = 1 + more if self.n_slow else 8 * n_fast
        self._features: list[str] = []

    def first_groups(self) -> int:
        """How many groups of calls the first round has in the region."""
        slow, size = self.n_slow, self.size
        if self.has_cmb:
            # Three times the terms of a quadratic, in the slow parameters and in all.
            return 2 + 3 * max(comb(slow + 2, 2), comb(size + 2, 2) // self.group_size)
        # More than the terms of a cubic in a few slow parameters. With few parameters, the tails
        # are a large share of the region.
        return max(2 + (slow + 1) * (slow + 5), 9 * size * max(size, 2) // self.group_size, 2)

    def learn_prior(self) -> None:
        """Fit the rough regression to all the calls."""
        if self.fit is None:
            self._choose_features(np.array([call.point for call in self.calls]))
        self._rough = self._surrogate(list(self.calls))

    def learn_slopes(self, calls: list[Call], centre: Array, scale: Array) -> None:
        """Make the rough regression a linear one through these calls."""
        unused = np.full(len(self._features), np.inf)
        kernel = ProcessCovariance.linear(np.r_[centre, np.ones(len(unused))], np.r_[scale, unused])
        rough = self._surrogate(calls, kernel=kernel)
        self._rough = replace(rough, regression=replace(rough.regression, reach=_LINEAR_REACH))

    def train(
        self, sample: Array, groups: int, label: str, rng: np.random.Generator
    ) -> SurrogatePair:
        """Bring the calls in the region of this sample up to so many groups, and fit them."""
        calls, region = self.calls, self.region_of(sample)

        def inside() -> list[Call]:
            return [call for call in calls if region.contains(call.point)]

        if self.fit:
            kernel = self.fit.fine.regression.kernel
        elif self.has_cmb:
            self._choose_features(sample)
            embedded = self.embed(sample)
            kernel = ProcessCovariance.initial(embedded, np.ones(embedded.shape[1]))
        else:
            kernel = self._rough.regression.kernel
        known = np.array([call.point for call in inside() if call.results]).reshape(-1, self.size)
        count = max(groups - len(known) // self.group_size, groups // 6 if self.fit else 0)
        # What the first round leaves is mostly at the edge, which a chain reaches more often than
        # the particles do.
        leverage = region.leverage(sample)
        probes = sample[leverage >= np.quantile(leverage, _BULK)] if self.fit else sample
        design = partial(
            next_groups, fast=self.task.fast, count=count, size=self.group_size, rng=rng
        )
        design = partial(design, embed=self.embed, visited=self._short_groups(), probes=probes)
        calls.run(on_root(lambda: design(sample, region, kernel, known)), f"calls of {label}")
        if self.has_cmb:
            self.learn_slopes(inside(), sample.mean(axis=0), sample.std(axis=0))
        else:
            self._rough = self._surrogate(list(calls))
        used = [call for call in calls if call.results or calls.accepts(call.point)]
        self.fit = SurrogatePair(
            self._rough,
            self._surrogate(inside(), fine=True),
            region,
            np.array([call.point for call in used]),
            np.array([not call.results for call in used]),
            self._features,
        )
        return self.fit

    def region_of(self, sample: Array) -> Region:
        return on_root(lambda: Region.around(sample, self.box))

    def embed(self, points: Array) -> Array:
        """What the regressions take, for points in rows."""
        return np.array([np.r_[x, features(self.calls.inputs(x), self._features)] for x in points])

    def emulated(self, point: Array, inputs: Mapping[str, float]) -> Results:
        """The best results so far at a point, or none where the code would refuse it."""
        fit, regression = self.fit, self._rough
        with serial_blas():
            if fit and (fit.covers(point) or (self.has_cmb and fit.region.distance(point) < NEAR)):
                regression = fit.fine
            results = regression(np.concatenate([point, features(inputs, self._features)]))
        return results if are_finite(results) and self._code.accepts(inputs, results) else {}

    def logposts(self, points: Array) -> Array:
        """The emulated log-posterior, at points in rows."""
        return np.array(shared_map(lambda x: self.relayed.logpost(x, self.emulated), points))

    def _choose_features(self, points: Array) -> None:
        inputs, names = list(map(self.calls.inputs, points)), CMB_NAMES if self.has_cmb else NAMES
        self._features = mpi.share(useful_features(points, inputs, names))

    def _surrogate(
        self, calls: list[Call], *, fine: bool = False, kernel: ProcessCovariance | None = None
    ) -> Surrogate:
        good = [call for call in calls if call.results]
        points, results = np.array([c.point for c in good]), [c.results for c in good]
        box: Box = self.box.with_features(len(self._features))
        # The rough kernel guides the first design, which must serve all the arrays.
        apart = _families(results[0]) if fine else []
        slow = np.flatnonzero(~self.task.fast).tolist() if fine else []
        fit = partial(Surrogate.fit, by_log=best_by_log(results[0]), apart=apart, slow=slow)
        return on_root(lambda: fit(self.embed(points), results, box, kernel=kernel))

    def _short_groups(self) -> Array:
        """A point of each group that can be filled up cheaply: those of the prior and the tests."""
        groups = defaultdict(list)
        for call in self.calls:
            if call.results:
                groups[call.point[~self.task.fast].tobytes()].append(call.point)
        are_kept = self.n_slow and not self.has_cmb
        most = min(ROUGH_GROUP, self.group_size - 1) if are_kept else 0
        return np.array([points[0] for points in groups.values() if len(points) <= most])


def _families(results: Results) -> list[list[str]]:
    """The arrays with kernels of their own. The rest guide the design: P(k), or the CMB."""
    derived = [key for key in results if key.startswith(":")]
    tables = [key for key in results if key not in derived and not is_of_cmb(key)]
    families = [[key for key in tables if key.partition(":")[2] in f] for f in TABLE_FAMILIES]
    if any(map(is_of_cmb, results)):
        families.append([key for key in tables if not any(key in f for f in families)])
    return [*families, derived]
