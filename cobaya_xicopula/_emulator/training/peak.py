"""Find a posterior that fills a tiny part of its prior, as one with the CMB does.

This is the Gauss–Newton method. The results of the Boltzmann code are taken as linear about the
best point so far, and the likelihoods as they are. A step is limited by how much it changes them.
"""

import numpy as np
from cobaya import mpi
from scipy.optimize import least_squares
from scipy.stats import qmc

from ..._cobaya.internals import reference_point
from ..._errors import EvaluationError
from ..._types import Array
from ..archives import Call
from ..numerics import Box
from ..numerics.newton import Quadratic
from ..numerics.physical import STANDARD_INPUTS
from ..results import largest_change
from .calls import say, shared_map
from .learner import Learner
from .prior import fail_everywhere, spread_calls
from .task import prior_range

_MOST_STEPS = 25
_DAMPINGS = (0.0, *np.geomspace(1e-4, 1e4, 17))
# The rms relative change of any result in a step: at first, at most, and when the search gives up.
_FIRST_CHANGE, _LARGEST_CHANGE, _LEAST_CHANGE = 0.5, 2.0, 1e-3
# The training follows the posterior from within so much of its peak in logp.
_NEAR_ENOUGH = 5.0
# The differences that give the slopes: at first in units of the prior's range, and later in units
# of each parameter's σ, which lifts them well above the code's noise.
_FIRST_DIFFERENCE, _LARGEST_DIFFERENCE, _DIFFERENCE_IN_SIGMA = 1e-3, 0.05, 4.0
_BOX_IN_SIGMA = 12.0
# For each parameter of which neither a `ref` nor the standard model tells the place, and in all.
_SPREAD_STARTS, _MOST_SPREAD_STARTS = 4, 16


def find_peak(learner: Learner, seed: int, temperature: float) -> None:
    """Leave the learner with a box about the peak, and a linear regression within it."""
    task, size = learner.task, learner.size
    low, high = np.transpose([prior_range(prior) for prior in task.priors])
    ranges, first = high - low, _FIRST_DIFFERENCE * (high - low)
    # The peak may lie far out in a prior without bounds.
    bounds = np.transpose([prior.support() for prior in task.priors])
    box = Box(np.maximum(bounds[0], low - 2 * ranges), np.minimum(bounds[1], high + 2 * ranges))
    point, logpost = _best_start(learner, seed)
    differences, allowed = first, _FIRST_CHANGE
    for number in range(_MOST_STEPS):
        say(f"Climbing to the peak of the posterior: logp is {logpost:.1f}.")
        stencil = _stencil(learner, point[:size], differences[:size], box)
        # In far larger units, the differences would be lost in the regression's nugget.
        learner.learn_slopes(stencil, point[:size], np.minimum(300 * differences, ranges)[:size])
        model = Quadratic.of(learner.logposts, point, differences / 50, box)
        wanted = (_DIFFERENCE_IN_SIGMA * model.conditional_widths).clip(
            max=_LARGEST_DIFFERENCE * ranges
        )
        differences = mpi.share(wanted)
        better, logpost, allowed = _step(learner, model, logpost, allowed)
        if number and better is None:
            break
        point = point if better is None else better
    widths = model.marginal_widths[:size] * temperature**0.5
    reach, centre = _BOX_IN_SIGMA * widths, model.centre[:size]
    ends = np.maximum(centre - reach, box.low[:size]), np.minimum(centre + reach, box.high[:size])
    learner.box = mpi.share(Box(*ends, linear=True))
    learner.learn_slopes(stencil, centre, 2 * widths)


def _step(
    learner: Learner, model: Quadratic, logpost: float, allowed: float
) -> tuple[Array | None, float, float]:
    """A better point, its logp, and the change allowed next. None, if there is little to gain."""
    calls, size = learner.calls, learner.size
    here = calls[model.centre[:size]].results

    def change(point: Array) -> float:
        results = learner.emulated(point[:size], calls.inputs(point[:size]))
        # Some derived parameters pass through zero, so only the spectra count.
        spectra = [{k: x for k, x in r.items() if k[0] != ":"} for r in (here, results)]
        return largest_change(*spectra)[0]

    candidates = mpi.share(np.array([model.peak(damping) for damping in _DAMPINGS]))
    changes = np.array(shared_map(change, candidates))
    candidates, changes = candidates[changes <= allowed], changes[changes <= allowed]
    gains = learner.logposts(candidates) - logpost
    while allowed > _LEAST_CHANGE and np.any(
        hopeful := (changes <= allowed) & (gains > _NEAR_ENOUGH)
    ):
        best = np.argmax(np.where(hopeful, gains, -np.inf))
        gain = _exact_logposts(learner, candidates[[best]])[0] - logpost
        if gain > gains[best] / 10:
            factor = 3 if gain > 0.7 * gains[best] else 1
            allowed = min(max(factor * changes[best], allowed / 2), _LARGEST_CHANGE)
            return candidates[best], logpost + gain, allowed
        allowed = changes[best] / 2
    return None, logpost, _FIRST_CHANGE


def _stencil(learner: Learner, centre: Array, differences: Array, box: Box) -> list[Call]:
    """The call at the centre, and one beside it for each parameter, on a side where that works."""
    calls, fast, size = learner.calls, learner.task.fast, learner.size
    found: dict[int, Call] = {}
    for factor in (1, -1, 0.1, -0.1):
        points = centre + factor * np.diag(differences)
        inside = Box(box.low[:size], box.high[:size]).contains(points)
        wanted = [i for i in range(size) if i not in found and inside[i]]
        sharing = np.vstack([centre, *(points[i] for i in wanted if fast[i])])
        calls.run([sharing, *(points[[i]] for i in wanted if not fast[i])], "calls for the slopes")
        found |= {i: calls[points[i]] for i in wanted if calls[points[i]].results}
    if len(found) < size:
        fail_everywhere(learner)
    return [calls[centre], *found.values()]


def _best_start(learner: Learner, seed: int) -> tuple[Array, float]:
    """The best of the reference point, the standard model, and if need be points over the prior."""
    task, size, prior = learner.task, learner.size, learner.relayed.model.prior
    reference = np.array([reference_point(prior)[name] for name in task.sampled])
    standard, is_set = _standard_model(learner, reference[:size])
    params = learner.relayed.model.parameterization.sampled_params_info()
    is_known = is_set | [params[name].get("ref") is not None for name in task.replaced.cosmology]
    points = [reference[:size], standard]
    if not is_known.all():
        count, box = _SPREAD_STARTS * int(np.sum(~is_known)), task.box
        unit = qmc.Halton(size, seed=seed).random(min(count, _MOST_SPREAD_STARTS))
        points += list(np.where(is_known, standard, box.low + unit * (box.high - box.low)))
    starts = mpi.share(np.array([np.r_[point, reference[size:]] for point in points]))
    if not np.isfinite(logposts := _exact_logposts(learner, starts)).any():
        groups = spread_calls(learner, _MOST_SPREAD_STARTS, 1, seed)
        starts = np.vstack([starts, *(np.r_[group[0], reference[size:]] for group in groups)])
        logposts = _exact_logposts(learner, starts)
    if not any(call.results for call in learner.calls):
        fail_everywhere(learner)
    if not np.isfinite(logposts).any():
        raise EvaluationError(
            "The posterior is zero at the reference point, and at all others that were tried. Give "
            "each sampled parameter a `ref` at which it is finite."
        )
    return starts[np.argmax(logposts)], float(logposts.max())


def _standard_model(learner: Learner, start: Array) -> tuple[Array, Array]:
    """The point with the most usual inputs of the code, and which parameters those decide."""
    box = learner.task.box
    names = [name for name in learner.task.replaced.inputs if name in STANDARD_INPUTS]
    ranges, unit_start = box.high - box.low, (start - box.low) / (box.high - box.low)

    def departures(unit: Array) -> Array:
        inputs = learner.calls.inputs(box.low + unit * ranges)
        usual = [(inputs[n] - STANDARD_INPUTS[n][0]) / STANDARD_INPUTS[n][1] for n in names]
        # The last terms hold what the others leave free.
        return np.r_[np.arcsinh(usual), 1e-3 * (unit - unit_start)]

    try:
        with np.errstate(all="ignore"):
            found = least_squares(
                departures, unit_start.clip(1e-3, 1 - 1e-3), bounds=(1e-4, 1 - 1e-4)
            )
    except (ArithmeticError, ValueError):
        return start, np.zeros(len(start), dtype=bool)
    is_set = np.any(found.jac[: len(names)] != 0, axis=0)
    return np.where(is_set, box.low + found.x * ranges, start), is_set


def _exact_logposts(learner: Learner, points: Array) -> Array:
    calls, relayed = learner.calls, learner.relayed
    calls.run([x[None, : learner.size] for x in points if relayed.in_prior(x)], "calls on the way")
    logposts = shared_map(lambda x: relayed.logpost(x, lambda at, _: calls[at].results), points)
    return np.nan_to_num(logposts, nan=-np.inf, neginf=-np.inf)
