"""The first calls of a training, all over the prior."""

from itertools import islice
from typing import NoReturn

import numpy as np
from cobaya import mpi

from ..._errors import EvaluationError
from ..._types import Array
from ..numerics import spread_groups
from .learner import ROUGH_GROUP, Learner


def cover_prior(learner: Learner, seed: int) -> None:
    """Enough calls in the learner's box for a rough regression."""
    size = min(learner.group_size, ROUGH_GROUP) if learner.n_slow else learner.group_size
    wanted = max(1 + 5 * learner.n_slow, 10 * learner.size // size)
    if not spread_calls(learner, wanted, size, seed):
        fail_everywhere(learner)


def spread_calls(learner: Learner, wanted: int, size: int, seed: int) -> list[Array]:
    """So many groups over the box, with more in place of those that fail. None if most do."""
    task, calls = learner.task, learner.calls
    nuisance = [prior.median() for prior in task.priors[learner.size :]]
    # The search must get past a `prior` block that is zero at these nuisance parameters.
    for in_prior in (lambda x: learner.relayed.in_prior(np.r_[x, nuisance]), lambda x: True):
        groups = spread_groups(learner.box, task.fast, size, in_prior, seed)
        groups = (group for group in groups if calls.accepts(group[0]))
        good: list[Array] = []
        tried = 0
        while new := mpi.share(list(islice(groups, wanted - len(good)))):
            calls.run(new, "calls in the prior")
            good += [group for group in new if any(calls[point].results for point in group)]
            tried += len(new)
            if len(good) >= 0.8 * wanted:
                return good
            if len(good) < tried / 10:
                break
        if tried:
            break
    return []


def fail_everywhere(learner: Learner) -> NoReturn:
    """End a training that has too few results, with the code's own reason."""
    failed = [call.point for call in learner.calls if not call.results]
    point = failed[0] if failed else (learner.box.low + learner.box.high) / 2
    raise EvaluationError(
        "The Boltzmann code fails nearly everywhere in the prior. At one of the points, the cause "
        f"is this: {learner.calls.why_it_fails(point)}. Mend that, or narrow the priors to where "
        "the code works."
    )
