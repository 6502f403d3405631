"""Find the posterior, train on its region, test, and go on until the error is small."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np
from cobaya import mpi
from cobaya.log import get_logger

from ..._errors import EvaluationError
from ..._mpi import on_root
from ..._spectra.tables import TABLE_FAMILIES
from ..._threads import serial_blas
from ..._types import Array
from ..archives import Call
from ..numerics import (
    Particles,
    Region,
    Results,
    Surrogate,
    features,
    next_groups,
    spread_groups,
    useful_features,
    with_tails,
)
from ..stored import SurrogatePair
from ..theory.code import BoltzmannCode, derived_key
from .calls import Calls, shared_map
from .relay import RelayedModel
from .task import TrainingTask

# The trained region is that of the posterior at this temperature, which doubles its widths.
_WIDENING = 4.0
# The share of the tolerance that ends the training in each round. A test on few points is noisy,
# so the first rounds, after which more calls are cheap, ask for less than the tolerance.
_GOALS = (0.4, 0.6, 0.7, 0.8, 0.9, 1.0)
_GROWTH = 1.5
_HELD_OUT = 24
_ROUGH_GROUP = 4
_LEAST_PARTICLES = 120
_WIDE_SWEEPS = 5
_POSTERIOR_SWEEPS = 8
_SETTLING_SWEEPS = 2
_LEAST_COVERED = 0.97
_BULK = 0.7
# The largest error of a derived parameter, in its posterior's width, for each unit of tolerance.
_DERIVED_ERROR = 0.5


@dataclass(frozen=True, eq=False)
class HeldOutTest:
    """A tested fit, with the points of the posterior that the search visited."""

    fit: SurrogatePair
    inputs: Array
    draws: Array
    errors: Array
    derived_errors: dict[str, float]
    unforeseen_failures: int

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.errors**2))) if len(self.errors) else np.inf


class Training:
    """All MPI processes take the same steps. The first picks the points for all."""

    def __init__(
        self,
        task: TrainingTask,
        relayed: RelayedModel,
        code: BoltzmannCode,
        calls: Calls,
        *,
        seed: int,
    ) -> None:
        self._task, self._relayed, self._code, self._calls = task, relayed, code, calls
        self._seed, self._rng = seed, np.random.default_rng([seed, len(calls)])
        self._size = len(task.fast)
        n_fast = int(task.fast.sum())
        self._n_slow = self._size - n_fast
        # A further call with the same transfer functions costs a few per cent of the first.
        self._group_size = 1 + min(n_fast, 3) ** 2 if self._n_slow else 8 * n_fast
        self._fit: SurrogatePair | None = None

    def run(self, *, tolerance: float, temperature: float) -> HeldOutTest:
        """Raises ``EvaluationError`` if the error stays above the tolerance."""
        self._cover_prior()
        points = np.array([call.point for call in self._calls])
        self._features = mpi.share(useful_features(points, list(map(self._calls.inputs, points))))
        self._rough = self._regression(list(self._calls))
        _say("Searching the prior for the posterior.")
        count = max(_LEAST_PARTICLES, 8 * len(self._task.sampled))
        wide = Particles(self._logposts, self._task.base, self._task.box, count, self._rng)
        wide.anneal(1 / (_WIDENING * temperature))
        sweeps = max(_WIDE_SWEEPS, self._size)
        sample = with_tails(wide.sample(sweeps)[:, : self._size], self._task.box)
        groups = self._first_groups()
        for number, goal in enumerate(_GOALS, start=1):
            fit = self._train(sample, round(groups * _GROWTH ** (number - 1)), f"round {number}")
            # New draws in each round, as the fit has now seen points among the old ones.
            _say("Sampling the posterior on the emulator.")
            wide.refresh()
            wide.sample(_SETTLING_SWEEPS)
            fresh = wide.sample(sweeps)
            particles = wide.branch()
            particles.anneal(1 / temperature)
            draws = particles.sample(_POSTERIOR_SWEEPS)
            sample = with_tails(np.vstack([fresh, draws[::4]])[:, : self._size], self._task.box)
            if fit.region.contains(draws[:, : self._size]).mean() < _LEAST_COVERED and goal < 1:
                _say(f"Round {number}: the posterior reaches beyond the trained region.")
                continue
            self._fit = replace(fit, region=self._region(sample))
            test = self._test(draws, f"test {number}")
            _say(
                f"Round {number}: trained on {len(test.inputs)} calls. On "
                f"{len(test.errors)} held-out points of the posterior, logp is off by "
                f"{test.rms:.2g} rms."
            )
            if not (fault := _shortfall(test, goal * tolerance, tolerance)):
                return test
        raise EvaluationError(
            f"After {len(self._calls)} calls, {fault}. The Boltzmann code may be noisy: raise its "
            "accuracy. Or run the same command again to train on, accept a larger --tolerance, "
            "or run the input without an emulator."
        )

    def _first_groups(self) -> int:
        """More than the terms of a cubic in a few slow parameters, and enough calls in all."""
        slow = self._n_slow
        # With few parameters, the tails are a large share of the region.
        calls = 9 * self._size * max(self._size, 2)
        return max(2 + (slow + 1) * (slow + 5), calls // self._group_size, 2)

    def _cover_prior(self) -> None:
        """Calls all over the prior, with more in place of those that fail."""
        task, calls = self._task, self._calls
        size = min(self._group_size, _ROUGH_GROUP) if self._n_slow else self._group_size
        nuisance = [d.median() for d in task.base[self._size :]]
        # The search must get past a `prior` block that is zero at these nuisance parameters.
        for in_prior in (lambda x: self._relayed.in_prior(np.r_[x, nuisance]), lambda x: True):
            groups = spread_groups(task.box, task.fast, size, in_prior, self._seed)
            groups = (group for group in groups if calls.accepts(group[0]))
            wanted, good, tried = max(1 + 5 * self._n_slow, 10 * self._size // size), 0, 0
            while new := mpi.share(list(islice(groups, wanted - good))):
                calls.run(new, "calls in the prior")
                good += sum(any(calls[point].results for point in group) for group in new)
                tried += len(new)
                if good >= 0.8 * wanted:
                    return
                if good < tried / 10:
                    break
            if tried:
                break
        raise EvaluationError(
            "The Boltzmann code fails nearly everywhere in the prior. Narrow the priors to where "
            "it works. `cobaya-run` shows the cause, with `stop_at_error: true` in the input."
        )

    def _regression(self, calls: list[Call], *, fine: bool = False) -> Surrogate:
        good = [call for call in calls if call.results]
        points, results = np.array([c.point for c in good]), [c.results for c in good]
        by_log = [key for key in results[0] if key.startswith(derived_key(""))]
        box = self._task.box.with_features(len(self._features))
        families = [
            [key for key in results[0] if key.rpartition(":")[2] in names and key not in by_log]
            for names in TABLE_FAMILIES
        ]
        # The rough kernel guides the first design, which must serve all the arrays.
        apart = [*families, by_log] if fine else []
        slow = np.flatnonzero(~self._task.fast).tolist() if fine else []
        fit = partial(Surrogate.fit, by_log=by_log, apart=apart, slow=slow)
        return on_root(lambda: fit(self._embed(points), results, box))

    def _embed(self, points: Array) -> Array:
        rows = [np.r_[x, features(self._calls.inputs(x), self._features)] for x in points]
        return np.array(rows)

    def _train(self, sample: Array, groups: int, label: str) -> SurrogatePair:
        """Bring the calls in the region of this sample up to so many groups, and fit them."""
        task, calls = self._task, self._calls
        region = self._region(sample)

        def inside() -> list[Call]:
            return [c for c in calls if region.contains(c.point)]

        known = np.array([call.point for call in inside() if call.results]).reshape(-1, self._size)
        have = len(known) // self._group_size
        kernel = (self._fit.fine if self._fit else self._rough).regression.kernel
        rng = np.random.default_rng(self._rng.integers(2**63))
        count = max(groups - have, groups // 6 if self._fit else 0)
        design = partial(next_groups, fast=task.fast, count=count, size=self._group_size, rng=rng)
        visited = self._short_groups()
        # What the first round leaves is mostly at the edge, which a chain reaches more often than
        # the particles do.
        leverage = region.leverage(sample)
        probes = sample[leverage >= np.quantile(leverage, _BULK)] if self._fit else sample
        design = partial(design, embed=self._embed, visited=visited, probes=probes)
        new = on_root(lambda: design(sample, region, kernel, known))
        calls.run(new, f"calls of {label}")
        self._rough = self._regression(list(calls))
        used = [call for call in calls if call.results or calls.accepts(call.point)]
        self._inputs = np.array([call.inputs for call in used])
        self._fit = SurrogatePair(
            self._rough,
            self._regression(inside(), fine=True),
            region,
            np.array([call.point for call in used]),
            np.array([not call.results for call in used]),
            self._features,
        )
        return self._fit

    def _short_groups(self) -> Array:
        """A point of each group that can be filled up cheaply: those of the prior and the tests."""
        groups = defaultdict(list)
        for call in self._calls:
            if call.results:
                groups[call.point[~self._task.fast].tobytes()].append(call.point)
        most = min(_ROUGH_GROUP, self._group_size - 1) if self._n_slow else 0
        return np.array([points[0] for points in groups.values() if len(points) <= most])

    def _region(self, sample: Array) -> Region:
        return on_root(lambda: Region.around(sample, self._task.box))

    def _emulated(self, point: Array, inputs: Mapping[str, float]) -> Results:
        with serial_blas():
            covered = self._fit is not None and self._fit.covers(point)
            regression = self._fit.fine if self._fit and covered else self._rough
            results = regression(np.concatenate([point, features(inputs, self._features)]))
        return results if self._code.accepts(inputs, results) else {}

    def _logposts(self, points: Array) -> Array:
        return np.array(shared_map(lambda x: self._relayed.logpost(x, self._emulated), points))

    def _test(self, draws: Array, label: str) -> HeldOutTest:
        """Compare with the Boltzmann code at points that no fit has seen."""
        fit, calls, size = self._fit, self._calls, self._size
        assert fit is not None
        covered = np.array([fit.covers(draw[:size]) for draw in draws])
        distinct = self._rng.permutation(np.unique(draws[covered], axis=0))
        held_out = mpi.share([x for x in distinct if x[:size] not in calls][:_HELD_OUT])
        calls.run([draw[None, :size] for draw in held_out], f"calls of {label}")
        good = [draw for draw in held_out if calls[draw[:size]].results]

        def error(draw: Array) -> float:
            exact = self._relayed.logpost(draw, lambda point, _: calls[point].results)
            return self._relayed.logpost(draw, self._emulated) - exact

        fitted = [fit.fine(row) for row in self._embed(np.array([x[:size] for x in good]))]
        derived = {}
        for name in self._task.replaced.derived if good else ():
            exact = np.array([calls[draw[:size]].results[derived_key(name)] for draw in good])
            emulated = np.array([results[derived_key(name)] for results in fitted])
            width = max(exact.std(), 1e-4 * np.abs(exact).max(), np.finfo(float).tiny)
            derived[name] = float(np.sqrt(np.mean(((emulated - exact) / width) ** 2)))
        errors = np.array(shared_map(error, good))
        return HeldOutTest(fit, self._inputs, draws, errors, derived, len(held_out) - len(good))


def _shortfall(test: HeldOutTest, goal: float, tolerance: float) -> str | None:
    """Why this is not good enough, if it is not."""
    if test.unforeseen_failures:
        return "the Boltzmann code fails within the posterior, at points that cannot be foreseen"
    if not test.rms <= goal:
        return f"the emulator's logp is still off by {test.rms:.2g} rms, and not by {goal:.2g}"
    for name, error in test.derived_errors.items():
        if error > _DERIVED_ERROR * tolerance:
            return f"the emulator's {name} is still off by {error:.2g} of its posterior's width"
    return None


def _say(message: str) -> None:
    if mpi.is_main_process():
        get_logger("emulate").info("%s", message)
