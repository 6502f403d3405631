"""A theory that stands in for the Boltzmann code."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cobaya.model import Model
from cobaya.theory import Provider

from ..._cobaya import logging_bad_input
from ..._cobaya.parameters import is_post_processing
from ..._errors import InputError
from ..._threads import serial_blas
from ..._types import Array
from ..archives import read_emulator
from ..numerics import Results
from ..stored import CMB_PRODUCTS, FUNCTIONS_OF_REDSHIFT, ReplacedTheories
from .checks import (
    RETRAIN,
    check_blocks,
    check_code,
    check_parameters,
    check_requests,
    describe_posterior,
    plain,
)
from .code import BoltzmannCode
from .internals import (
    Values,
    do_not_reuse,
    is_built,
    loglike_aside,
    model_of,
    requirements_of,
    requirements_on,
    skipped_components,
)
from .outside import OutsidePoints
from .stand_in import StandIn


class Emulator(StandIn):
    """What a Boltzmann code gave the rest of a model, as `xicopula emulate` learned it.

    Outside the trained region it runs the Boltzmann code, unless the posterior is negligible there.
    """

    file: str | None
    replaces: Any

    def initialize(self) -> None:
        with logging_bad_input(self.log):
            self._trained = read_emulator(self.file)
            check_blocks(self._trained, self.replaces)
        # The folder of the code may differ from that of the training.
        self._replaced = replace(self._trained.replaced, theory=dict(self.replaces))
        self._code = self._code_for(self._replaced)
        # `cobaya post` then skips the tables of spectra that it adds without `emulated: true`.
        self.provides = list(self._replaced.requests)
        self._aside: Results | None = None
        self._always_exact = self._is_checked = self._expects_far_points = False
        self._wants_derived = False
        self._exact_points = self._rough_points = 0

    def get_can_provide(self) -> list[str]:
        # Also what it has not learned. Cobaya's own refusal of that would name no remedy.
        return sorted({*super().get_can_provide(), *self._code.products})

    def get_can_support_params(self) -> list[str]:
        return sorted({*self._replaced.inputs, *self._replaced.supported})

    def get_can_provide_params(self) -> list[str]:
        return sorted({*self._replaced.derived, *self._code.derivable})

    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        self._model, trained = model_of(provider), self._trained
        with logging_bad_input(self.log):
            check_parameters(trained, self._model)
            self._meet_requirements()
            now = describe_posterior(self._model, self.get_name())
            changed = [key for key, was in trained.posterior.items() if now.get(key, was) != was]
            if not self._is_checked and not self._always_exact:
                self._compare_code()
                self._report(changed)
            self._is_checked = True
        # `cobaya post` has only the added likelihoods, which cannot say what is negligible.
        self._outside = None
        if not is_post_processing():
            same = "the prior block" not in changed
            self._outside = OutsidePoints(
                trained, self._model, self._loglike, same_prior_block=same
            )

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

    def expect_far_points(self) -> None:
        """Leave out the warning about extrapolated points, for a sampler of the whole prior."""
        self._expects_far_points = True

    def close(self, *args: Any) -> None:
        if self._exact_points or self._rough_points:
            self.log.info(
                "Outside the trained region, %d points ran the Boltzmann code, and %d with a "
                "negligible posterior were extrapolated.",
                *(self._exact_points, self._rough_points),
            )

    def _code_for(self, replaced: ReplacedTheories) -> BoltzmannCode:
        inputs = dict(zip(replaced.inputs, self._trained.inputs[0].tolist(), strict=True))
        return BoltzmannCode(replaced, inputs, packages_path=self.packages_path)

    def _meet_requirements(self) -> None:
        """Refuse what was not learned. In ``cobaya post``, the code gives it where it can."""
        learned, asked = self._replaced, _requirements_that_run(self._model, self)
        for product, trained in learned.requests.items():
            if requests := [options for name, options in asked if name == product]:
                check_requests(product, trained, requests)
        others = [(name, options) for name, options in asked if name not in learned.requests]
        if not (lacking := [name for name, options in others if not learned.gives(name, options)]):
            return
        possible = (*FUNCTIONS_OF_REDSHIFT, *CMB_PRODUCTS, *self.get_can_provide_params())
        if not (is_post_processing() and set(lacking) <= set(possible)):
            spectra = "Spectra that it has learned need `emulated: true`. " * ("Pk_grid" in lacking)
            raise InputError(
                f"The input now needs {', '.join(dict.fromkeys(lacking))} from the Boltzmann code, "
                f"which the emulator has not learned in this form. {spectra}{RETRAIN}"
            )
        if self._code.is_camb and not any(name in learned.requests for name, _ in asked):
            # Distances alone take little time. But CAMB takes σ8 as input only if it computes it.
            least = {"sigma8_z": [0.0]} if "sigma8" in learned.inputs else {}
            learned = replace(learned, requests={}, derived=[], redshifts=least, cmb={})
        for name, options in others:
            learned = learned.also_asked_for(name, options)
        self._replaced, self._code, self._always_exact = learned, self._code_for(learned), True
        self.mpi_info("It has not learned %s, so the Boltzmann code runs instead.", lacking[0])

    def _compare_code(self) -> None:
        trained = self._trained.replaced
        for name, version in self._code.versions.items():
            was = _release(trained.versions[name], trained.theory[name])
            if (now := _release(version, self.replaces[name])) != was:
                self.mpi_warning(
                    "The emulator has learned %s %s, but this is %s. Check the chain with "
                    "`xicopula verify`, or train again.",
                    *(name, was, now),
                )
        if warning := check_code(self._trained, self._code):
            self.mpi_warning("%s", warning)

    def _report(self, changed: list[str]) -> None:
        if changed:
            self.mpi_warning(
                "The input has changed since the emulator was trained: %s. Its error in logp was "
                "measured on another posterior, and the chain is slow wherever this one leaves "
                "the trained region. Check the chain with `xicopula verify`, or train again.",
                "; ".join(changed),
            )
        else:
            self.mpi_info("Its error in logp was %.2g rms, on held-out points.", self._trained.rms)

    def _results(self, state: dict[str, Any], point: Array, inputs: Values) -> Results:
        if self._aside is not None:
            do_not_reuse(state)
            return self._aside
        if self._always_exact:
            return self._code(inputs)
        fit = self._trained.fit
        with serial_blas():
            if fit.covers(point):
                results = fit.fine(fit.with_features(point, inputs))
                return results if self._code.accepts(inputs, results) else {}
        if not self._code.accepts(inputs):
            return {}
        if self._outside is None or not is_built(self._model):
            results, is_exact = self._code(inputs), True
        else:
            do_not_reuse(state)
            self._wants_derived = state["derived"] is not None
            results, is_exact = self._outside.results(point, inputs, self._code)
        self._count_exact() if is_exact else self._count_extrapolated()
        return results

    def _loglike(self, values: Values, results: Results) -> float:
        self._aside = results
        try:
            return loglike_aside(self._model, values, derived=self._wants_derived)
        finally:
            self._aside = None

    def _count_extrapolated(self) -> None:
        self._rough_points += 1
        if self._rough_points == 1 and not self._expects_far_points:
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


def emulators_in(model: Model) -> dict[str, Emulator]:
    """The theories of a model that stand in for a Boltzmann code, by name."""
    return {name: t for name, t in model.theory.items() if hasattr(t, "boltzmann_code")}


def _requirements_that_run(model: Model, theory: Emulator) -> list[tuple[str, Any]]:
    """What is asked of a theory, but for the requirements of skipped components."""
    idle = [
        plain(requirement)
        for component in skipped_components(model)
        for requirement in requirements_of(component.get_requirements())
    ]
    return [item for item in requirements_on(model, theory) if plain(item) not in idle]


def _release(version: str, block: Mapping[str, Any] | None) -> str:
    path = (block or {}).get("path")
    return f"{version} in {path}" if path else version
