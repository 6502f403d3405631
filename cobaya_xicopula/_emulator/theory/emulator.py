"""A theory that stands in for the Boltzmann code."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from cobaya.theory import Provider
from scipy.special import chdtri

from ..._cobaya import logging_bad_input
from ..._threads import serial_blas
from ..._types import Array
from ..archives import read_emulator
from ..numerics import Region, Results
from ..stored import ReplacedTheories
from .checks import (
    check_blocks,
    check_parameters,
    describe_posterior,
)
from .code import BoltzmannCode
from .internals import (
    current_values,
    do_not_reuse,
    input_value,
    logpost_aside,
    model_of,
    within_bounds,
)
from .stand_in import StandIn

# A point is far out if a normal posterior would have less than this share below its logp.
_NEGLIGIBLE_SHARE = 1e-4
# Allows for the error of the rough regression in logp.
_ROUGH_ERROR = 2.0
_FAR_TAIL = 1e-7


class Emulator(StandIn):
    """The tables of ShearSpectra and the derived parameters, as `xicopula emulate` learned them.

    Outside the trained region it runs the Boltzmann code, unless the point is far out in logp.
    """

    file: str | None
    replaces: Any

    def initialize(self) -> None:
        with logging_bad_input(self.log):
            self._trained = read_emulator(self.file)
            check_blocks(self._trained, self.replaces)
        # The folder of the code may differ from that of the training.
        self._replaced = replace(self._trained.replaced, theory=dict(self.replaces))
        self._judging = False
        self._exact_points = self._rough_points = 0

    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        self._model, trained = model_of(provider), self._trained
        with logging_bad_input(self.log):
            check_parameters(trained, self._model)
        inputs = dict(zip(self._replaced.inputs, trained.inputs[0].tolist(), strict=True))
        self._code = BoltzmannCode(self._replaced, inputs, packages_path=self.packages_path)
        now = describe_posterior(self._model, self.get_name())
        changed = [key for key, was in trained.posterior.items() if now.get(key, was) != was]
        for name, version in self._code.versions.items():
            was = _release(trained.replaced.versions[name], trained.replaced.theory[name])
            if (now_in_use := _release(version, self.replaces[name])) != was:
                self.mpi_warning(
                    "The emulator has learned %s %s, but this is %s. Check the chain with "
                    "`xicopula verify`, or train again.",
                    *(name, was, now_in_use),
                )
        if changed:
            self.mpi_warning(
                "The input has changed since the emulator was trained: %s. Its error in logp was "
                "measured on another posterior, and the chain is slow wherever this one leaves "
                "the trained region. Check the chain with `xicopula verify`, or train again.",
                "; ".join(changed),
            )
        else:
            rms = np.sqrt(np.mean(trained.errors**2))
            self.mpi_info("Its error in logp was %.2g rms, on held-out points.", rms)

    @property
    def boltzmann_code(self) -> BoltzmannCode:
        """The replaced theories."""
        return self._code

    @property
    def replaced(self) -> ReplacedTheories:
        """What was asked of them."""
        return self._replaced

    @property
    def points_outside(self) -> dict[str, int]:
        """How many points outside the trained region were "exact", and how many "extrapolated"."""
        return {"exact": self._exact_points, "extrapolated": self._rough_points}

    def close(self, *args: Any) -> None:
        if self._exact_points or self._rough_points:
            self.log.info(
                "Outside the trained region, %d points ran the Boltzmann code, and %d far out in "
                "logp were extrapolated.",
                *(self._exact_points, self._rough_points),
            )

    def _results(self, state: dict[str, Any], point: Array, inputs: Mapping[str, float]) -> Results:
        fit = self._trained.fit
        with serial_blas():
            if fit.covers(point):
                results = fit.fine(fit.with_features(point, inputs))
                return results if self._code.accepts(inputs, results) else {}
            if self._judging:
                return self._rough(point, inputs)
        if not self._code.accepts(inputs):
            return {}
        # Whether the point matters also depends on the nuisance parameters.
        do_not_reuse(state)
        if self._can_judge(point) and self._is_far_out():
            self._count_extrapolated()
            return self._rough(point, inputs)
        self._count_exact()
        return self._code(inputs)

    def _rough(self, point: Array, inputs: Mapping[str, float]) -> Results:
        fit = self._trained.fit
        nearest = point.clip(fit.region.box.low, fit.region.box.high)
        return fit.rough(fit.with_features(nearest, inputs))

    def _can_judge(self, point: Array) -> bool:
        """Whether the calls over the prior reach this point. They do not if it was widened."""
        box = self._trained.fit.region.box
        nearest = point.clip(box.low, box.high)
        return bool(self._searched.contains(np.where(self._is_all_in_box, nearest, point)))

    @cached_property
    def _searched(self) -> Region:
        fit = self._trained.fit
        return Region.around(fit.calls, fit.region.box)

    @cached_property
    def _is_all_in_box(self) -> list[bool]:
        """For each cosmological parameter: whether the trained range holds all but a far tail."""
        box, prior = self._trained.fit.region.box, self._model.prior
        pdfs = dict(zip(prior.params, prior.pdf, strict=True))
        return [
            name in pdfs and pdfs[name].cdf(low) + pdfs[name].sf(high) < _FAR_TAIL
            for name, low, high in zip(self._replaced.cosmology, box.low, box.high, strict=True)
        ]

    def _is_far_out(self) -> bool:
        """Whether the rough regression gives this point a negligible posterior."""
        values = current_values(self.provider)
        # No chain asks for a point outside its prior, so someone wants its likelihood.
        if not within_bounds(self._model, values):
            return False
        self._judging = True
        try:
            # In this order, the other components end in the state of this point.
            lowest = self._lowest_logpost
            return logpost_aside(self._model, values) < lowest
        finally:
            self._judging = False

    @cached_property
    def _lowest_logpost(self) -> float:
        """From the stored draws. If the posterior has moved away from them, it is only lower."""
        model, trained = self._model, self._trained
        names = model.prior.params
        medians = {name: float(d.median()) for name, d in zip(names, model.prior.pdf, strict=True)}
        logposts = []
        for draw in trained.draws:
            known = medians | dict(zip(trained.sampled, draw.tolist(), strict=True))
            known = {name: known[name] for name in names}
            every = model.parameterization.input_params()
            logposts.append(logpost_aside(model, {n: input_value(model, n, known) for n in every}))
        finite = [logpost for logpost in logposts if np.isfinite(logpost)]
        depth = (chdtri(len(names), _NEGLIGIBLE_SHARE) - len(names)) / 2 + _ROUGH_ERROR
        return float(np.median(finite)) - depth * trained.temperature if finite else -np.inf

    def _count_extrapolated(self) -> None:
        self._rough_points += 1
        if self._rough_points == 1:
            self.log.warning(
                "Extrapolated at a point outside the trained region, where the posterior is "
                "negligible. A chain proposes and rejects such points now and then, and needs no "
                "more. To study their logp, use the original input."
            )

    def _count_exact(self) -> None:
        self._exact_points += 1
        if self._exact_points == 1:
            self.log.info("A point outside the trained region goes to the Boltzmann code.")
        elif self._exact_points >= 100 and str(self._exact_points).rstrip("0") == "1":
            self.log.warning(
                "%d points outside the trained region have gone to the Boltzmann code. The chain "
                "is right, but slow. If the input has changed, train again.",
                self._exact_points,
            )


def _release(version: str, block: Mapping[str, Any] | None) -> str:
    path = (block or {}).get("path")
    return f"{version} in {path}" if path else version
