"""Which points outside the trained region can do without the Boltzmann code.

Samplers try many points that they then reject, and running the code for each would undo the
emulator's gain. But an extrapolation must not fence a chain in. So a point is passed over only if
every regression that has a say finds its posterior negligible, by a margin. Whenever the code does
run, it is compared with them, and the margin grows to several times their error. A chain that
leaves the region thus finds the margin ahead of it.
"""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
from cobaya.model import Model
from scipy.special import chdtri

from ..._threads import serial_blas
from ..._types import Array
from ..numerics import Region, Results
from ..results import are_finite
from ..stored import NEAR, StoredEmulator
from .internals import Values, current_values, forget_states, input_value, log_prior

# A point is negligible if a normal posterior would have less than this share below its logp.
_NEGLIGIBLE_SHARE = 1e-4
_LEAST_MARGIN = 2.0
_MARGIN_PER_ERROR = 3.0
_FAR_TAIL = 1e-7
# In standard deviations of the calls: how far a regression over the prior may be extrapolated.
_FARTHEST = 6.0


class OutsidePoints:
    """``loglike`` evaluates the model at input parameters, with given results of the code."""

    def __init__(
        self,
        trained: StoredEmulator,
        model: Model,
        loglike: Callable[[Values, Results], float],
        *,
        same_prior_block: bool,
    ) -> None:
        self._trained, self._fit, self._model = trained, trained.fit, model
        self._loglike, self._same_prior_block = loglike, same_prior_block
        self._margin = _LEAST_MARGIN

    def results(
        self, point: Array, inputs: Values, code: Callable[[Values], Results]
    ) -> tuple[Results, bool]:
        """The results at the point that is being evaluated, and whether they are the code's."""
        # Whether a point matters also depends on the nuisance parameters, so what the other
        # components remember of this cosmology may be of the other kind.
        forget_states(self._model)
        values = current_values(self._model.provider)
        embedded = self._fit.with_features(point, inputs)
        caution = self._caution(point, embedded)
        # No sampler asks for a point outside its prior, so someone wants its likelihood.
        if caution is None or (prior := log_prior(self._model, values)) == -np.inf:
            return code(inputs), True
        typical, distance = self._typical_logpost, self._fit.region.distance(point)
        with serial_blas(), np.errstate(all="ignore"):
            guesses = [self._fit.rough(embedded)]
            guesses += [self._fit.fine(embedded)] if distance < NEAR else []
        if not all(map(are_finite, guesses)):
            forget_states(self._model)
            return code(inputs), True
        logposts = [prior + self._loglike(values, guess) for guess in guesses]
        best = int(np.argmax(logposts))
        if logposts[best] < typical - caution * self._depth - self._margin:
            # The other components keep what they computed for the last guess.
            if best != len(guesses) - 1:
                forget_states(self._model)
            return guesses[best], False
        exact = code(inputs)
        if exact and (logpost := prior + self._loglike(values, exact)) > typical - self._depth:
            # Not much further out, the rough regression will be on its own.
            guessed = logposts[best if distance < (1 + NEAR) / 2 else 0]
            self._margin = max(self._margin, _MARGIN_PER_ERROR * (logpost - guessed))
        return exact, True

    def _caution(self, point: Array, embedded: Array) -> int | None:
        """How many times the usual depth a guess must lie below the posterior, if any will do."""
        if self._trained.replaced.cmb:
            return 1
        if np.abs(self._fit.rough.regression.kernel.standardised(embedded)).max() > _FARTHEST:
            return None
        box = self._fit.region.box
        nearest = np.where(self._is_all_in_box, point.clip(box.low, box.high), point)
        if self._searched.contains(nearest):
            return 1
        # A corner of the prior, beyond the calls; but not a part by which the prior was widened.
        return 2 if self._same_prior_block and box.contains(nearest) else None

    @cached_property
    def _searched(self) -> Region:
        return Region.around(self._fit.calls, self._fit.region.box)

    @cached_property
    def _is_all_in_box(self) -> list[bool]:
        """For each cosmological parameter: whether the trained range holds all but a far tail."""
        box, prior = self._fit.region.box, self._model.prior
        pdfs = dict(zip(prior.params, prior.pdf, strict=True))
        names = self._trained.replaced.cosmology
        return [
            name in pdfs and pdfs[name].cdf(low) + pdfs[name].sf(high) < _FAR_TAIL
            for name, low, high in zip(names, box.low, box.high, strict=True)
        ]

    @cached_property
    def _depth(self) -> float:
        """How far a negligible logp is below a typical one."""
        count = len(self._model.prior.params)
        return float(chdtri(count, _NEGLIGIBLE_SHARE) - count) / 2 * self._trained.temperature

    @cached_property
    def _typical_logpost(self) -> float:
        """From the stored draws. If the posterior has moved away from them, it is only lower."""
        model, trained, fit = self._model, self._trained, self._fit
        names = model.prior.params
        medians = {name: float(d.median()) for name, d in zip(names, model.prior.pdf, strict=True)}
        logposts = []
        for draw in trained.draws:
            drawn = medians | dict(zip(trained.sampled, draw.tolist(), strict=True))
            values = _all_inputs(model, {name: drawn[name] for name in names})
            point = np.array([values[name] for name in trained.replaced.cosmology])
            if (prior := log_prior(model, values)) > -np.inf:
                surrogate = fit.fine if fit.region.distance(point) < NEAR else fit.rough
                inputs = {name: values[name] for name in trained.replaced.inputs}
                results = surrogate(fit.with_features(point, inputs))
                logposts.append(prior + self._loglike(values, results))
        # The components that have had their turn must answer for the present point again.
        self._loglike(current_values(model.provider), {})
        finite = [logpost for logpost in logposts if np.isfinite(logpost)]
        return float(np.median(finite)) if finite else -np.inf


def _all_inputs(model: Model, sampled: Mapping[str, float]) -> dict[str, float]:
    return {n: input_value(model, n, sampled) for n in model.parameterization.input_params()}
