"""Find the posterior, train on its region, test, and go on until the error is small."""

from dataclasses import replace

import numpy as np

from ..._errors import EvaluationError
from ..._types import Array
from ..numerics import Box, Particles, with_tails
from .calls import say
from .held_out import HeldOutTest, held_out_test
from .learner import Learner
from .peak import find_peak
from .prior import cover_prior

# The trained region is that of the posterior at this temperature, which doubles its widths.
_WIDENING = 4.0
# The test also takes points from this temperature, for the tails.
_WARM = 1.5
# The share of the tolerance that ends the training in each round. A test on few points is noisy,
# so the first rounds, after which more calls are cheap, ask for less than the tolerance.
_GOALS = (0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_GROWTH = 1.5
_LEAST_PARTICLES = 120
_WIDE_SWEEPS = 5
_WARM_SWEEPS = 3
_POSTERIOR_SWEEPS = 6
_SETTLING_SWEEPS = 2
_LEAST_COVERED = 0.97
_MOST_WIDENINGS = 8
# A derived parameter whose error falls by less than this in two rounds cannot be learned.
_LEAST_PROGRESS = 0.8


class Training:
    """The rounds of a training. They leave the emulator in ``learner.fit``."""

    def __init__(self, learner: Learner, *, seed: int, temperature: float) -> None:
        self._learner, self._seed, self._temperature = learner, seed, temperature
        self._rng = np.random.default_rng([seed, len(learner.calls)])
        self._sweeps = max(_WIDE_SWEEPS, learner.size)

    def run(self, tolerance: float) -> tuple[HeldOutTest, Array]:
        """The last test, and draws from the posterior. Raises ``EvaluationError`` if it fails."""
        learner, size = self._learner, self._learner.size
        if learner.has_cmb:
            find_peak(learner, self._seed, self._temperature)
        wide, sample = self._search()
        fault, derived_errors = "the posterior still moves out of the trained region", []
        for number, goal in enumerate(_GOALS, start=1):
            groups = round(learner.first_groups() * _GROWTH ** (number - 1))
            fit = learner.train(sample, groups, f"round {number}", self._own_rng())
            # New draws in each round, as the fit has now seen points among the old ones.
            say("Sampling the posterior on the emulator.")
            wide.refresh()
            wide.sample(_SETTLING_SWEEPS)
            fresh = wide.sample(self._sweeps)
            if (wider := self._wider_box(fresh)) is not None:
                learner.box = wider
                wide, sample = self._search()
                continue
            draws, warm, weights = self._cooled(wide.branch())
            sample = with_tails(np.vstack([fresh, draws[::4]])[:, :size], learner.box)
            if fit.region.contains(draws[:, :size]).mean() < _LEAST_COVERED and goal < 1:
                say(f"Round {number}: the posterior reaches beyond the trained region.")
                continue
            learner.fit = replace(fit, region=learner.region_of(sample))
            pool = np.vstack([draws, warm]), np.r_[np.ones(len(draws)), weights]
            test = held_out_test(learner, *pool, f"test {number}", self._own_rng())
            say(
                f"Round {number}: trained on {len(fit.calls)} calls. On {len(test.errors)} "
                f"held-out points of the posterior, logp is off by {test.rms:.2g} rms."
            )
            if in_logp := test.fault_in_logp(goal * tolerance):
                fault = in_logp
            elif poor := test.poor_derived(tolerance):
                derived_errors.append(max(poor.values()))
                stuck = (
                    len(derived_errors) > 2
                    and derived_errors[-1] > _LEAST_PROGRESS * derived_errors[-3]
                )
                if stuck or number == len(_GOALS):
                    raise EvaluationError(_cannot_learn(poor))
            else:
                return test, draws
        raise EvaluationError(
            f"After {len(learner.calls)} calls, {fault}. The Boltzmann code may be noisy: raise "
            "its accuracy. Or run the same command again to train on, accept a larger --tolerance, "
            "or run the input without an emulator. If the code has changed since the calls in "
            f"{learner.calls.folder} were made, remove that folder."
        )

    def _search(self) -> tuple[Particles, Array]:
        """Particles at the wide temperature, and a sample of the region, in a box that holds it.

        A prior without bounds is no limit: data in tension with it can pull far into its tail.
        """
        learner, task = self._learner, self._learner.task
        count = max(_LEAST_PARTICLES, 8 * len(task.sampled))
        for _ in range(_MOST_WIDENINGS):
            if not learner.has_cmb:
                cover_prior(learner, self._seed)
                learner.learn_prior()
            say("Searching the prior for the posterior.")
            wide = Particles(
                learner.logposts, task.base(learner.box), learner.box, count, self._rng
            )
            wide.anneal(1 / (_WIDENING * self._temperature))
            sample = wide.sample(self._sweeps)
            if (wider := self._wider_box(sample)) is None:
                return wide, with_tails(sample[:, : learner.size], learner.box)
            learner.box = wider
        raise EvaluationError(
            "The posterior runs ever further into the tail of a prior. Give the cosmological "
            "parameters bounds, or check that the data can be fitted."
        )

    def _wider_box(self, sample: Array) -> Box | None:
        learner = self._learner
        wider = learner.box.widened(sample[:, : learner.size], learner.task.limits)
        if wider is not None:
            say("The posterior reaches the edge of the range that was searched, which now grows.")
        return wider

    def _cooled(self, particles: Particles) -> tuple[Array, Array, Array]:
        """Draws from the posterior, and warmer ones with their weights."""
        particles.anneal(1 / (_WARM * self._temperature))
        warm = particles.weighted_sample(_WARM_SWEEPS, 1 / self._temperature)
        particles.anneal(1 / self._temperature)
        return particles.sample(_POSTERIOR_SWEEPS), *warm

    def _own_rng(self) -> np.random.Generator:
        """For a step that only some MPI processes take."""
        return np.random.default_rng(self._rng.integers(2**63))


def _cannot_learn(errors: dict[str, float]) -> str:
    name = max(errors, key=errors.__getitem__)
    return (
        f"The emulator's logp is good, but its {name} is still off by {errors[name]:.2g} of its "
        f"posterior's width. The code's {name} may be noisy or have steps. Take it out of `params` "
        "and run the same command again, which reuses the calls; or accept a larger --tolerance."
    )
