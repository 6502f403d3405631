"""What an input asks of its Boltzmann code, and the same input with that code replaced."""

from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from cobaya.input import update_info
from cobaya.model import Model
from cobaya.theories.cosmo import BoltzmannBase
from cobaya.theory import Theory
from scipy import stats

from ..._cobaya.internals import provider_of
from ..._errors import InputError
from ..._types import Array
from ..numerics import Box
from ..stored import CMB_PRODUCTS, FUNCTIONS_OF_REDSHIFT, ReplacedTheories
from ..theory.checks import plain
from ..theory.code import THETAS
from ..theory.emulator import emulators_in
from ..theory.internals import dependencies_of, helpers_of, requirements_of, requirements_on
from .spares import with_spares

Info = dict[str, Any]

EMULATOR = "cobaya_xicopula.Emulator"
# In standard deviations, for a prior without bounds.
_REACH = 6.0


@dataclass(frozen=True, eq=False)
class TrainingTask:
    """``info`` is the input without the replaced theories. ``sampled`` starts with the cosmology.

    ``priors`` holds the distribution of each sampled parameter. The search starts in the ``box``,
    and may go on to the ``limits`` of those priors. The ``fast`` cosmological parameters need no
    new transfer functions. ``with_spares`` is what a call asks for, so that it can be reused.
    """

    info: Info
    replaced: ReplacedTheories
    with_spares: ReplacedTheories
    sampled: list[str]
    priors: list[Any]
    box: Box
    limits: Box
    fast: Array

    def base(self, box: Box) -> list[Any]:
        """The distribution of each sampled parameter from which a search in this box starts."""
        uniform = map(stats.uniform, box.low, box.high - box.low)
        return [*uniform, *self.priors[len(self.fast) :]]

    def with_emulator(self, block: Any) -> Info:
        return {**self.info, "theory": {EMULATOR: block, **self.info["theory"]}}


def task_of(info: Info, model: Model) -> TrainingTask:
    """Raises ``InputError`` if the model of this input cannot be emulated."""
    spectra: list[Any] = [
        theory for theory in model.theory.values() if hasattr(theory, "tables_request")
    ]
    if emulators_in(model):
        raise InputError("The input already uses an emulator. Give the one that it was made from.")
    if not spectra:
        raise InputError(
            "The input has no ShearSpectra, so there is no Boltzmann code to emulate. Run it as "
            "it is."
        )
    tables = {helper for theory in spectra for helper in helpers_of(theory)}
    codes = {code for table in tables for code in dependencies_of(model, table)}
    blocks = [name for name in info["theory"] if model.theory[name] in codes]
    if codes != {
        c for name in blocks for c in (model.theory[name], *helpers_of(model.theory[name]))
    }:
        raise InputError(
            "The matter power spectrum depends on a component outside the theory block, which an "
            "emulator cannot replace. Run the input as it is."
        )
    replaced = [component for component in model.components if component in codes | tables]
    inputs = _inputs_of(replaced)
    cosmology = _sampled_behind(model, inputs)
    if not cosmology:
        raise InputError(
            "No sampled parameter reaches the Boltzmann code, so it runs only once, and an "
            "emulator would gain nothing. Run the input as it is."
        )
    derived = {name for component in replaced for name in component.output_params}
    transfers = provider_of(model.provider, "CAMB_transfers")
    slow = cosmology
    if transfers is not None:
        slow = _sampled_behind(model, _inputs_of([transfers, *dependencies_of(model, transfers)]))
        derived |= {"H0"} if set(inputs) & set(THETAS) else set()
    agnostic = any(code.get_allow_agnostic() for code in codes)
    supported = {name for code in codes for name in code.get_can_support_params()}
    priors = dict(zip(model.prior.params, model.prior.pdf, strict=True))
    theories = ReplacedTheories(
        theory={name: plain(info["theory"][name]) for name in blocks},
        versions={name: str(model.theory[name].get_version()) for name in blocks},
        cosmology=cosmology,
        inputs=inputs,
        supported=[] if agnostic else sorted(supported),
        requests={t.tables_product: plain(t.tables_request()) for t in spectra},
        derived=sorted(derived),
        redshifts={},
    )
    for name, options in _other_needs(model, replaced, spectra):
        theories = theories.also_asked_for(name, options)
    box = Box(*np.transpose([prior_range(priors[name]) for name in cosmology]))
    sampled = cosmology + [name for name in priors if name not in cosmology]
    return TrainingTask(
        _without_codes(info, model, blocks, spectra),
        theories,
        with_spares(theories, model),
        sampled=sampled,
        priors=[priors[name] for name in sampled],
        # The CMB's posterior is narrow, and its ridges are straight in such parameters as τ.
        box=replace(box, linear=bool(theories.cmb)),
        limits=Box(*np.transpose([priors[name].support() for name in cosmology])),
        fast=np.array([name not in slow for name in cosmology]),
    )


def _inputs_of(components: list[Theory]) -> list[str]:
    return sorted({name for component in components for name in component.input_params})


def _sampled_behind(model: Model, inputs: list[str]) -> list[str]:
    """The sampled parameters that set any of these inputs."""
    dependence = model.parameterization.sampled_input_dependence()
    return [name for name, sets in dependence.items() if {name, *sets} & set(inputs)]


def prior_range(prior: Any) -> tuple[float, float]:
    """The bounds of a prior, or where it has become small."""
    low, high = prior.support()
    below, centre, above = prior.ppf(stats.norm.cdf([-1, 0, 1]))
    return max(low, centre - _REACH * (centre - below)), min(
        high, centre + _REACH * (above - centre)
    )


def _other_needs(
    model: Model, replaced: list[Theory], spectra: list[Theory]
) -> list[tuple[str, Any]]:
    """What the rest of the model requires of the replaced theories, besides the tables."""
    needs: list[tuple[str, Any]] = []
    for component in model.components:
        if component in replaced or component in spectra:
            continue
        if isinstance(component, BoltzmannBase):
            raise InputError(
                f"{component.get_name()} does not serve the shear spectra, and would still run at "
                "every step. Use one Boltzmann code."
            )
        parameters = [(name, None) for name in sorted(component.input_params_extra)]
        for name, options in parameters + _all_requirements(model, component):
            if provider_of(model.provider, name) not in replaced:
                continue
            if name not in (*component.input_params_extra, *FUNCTIONS_OF_REDSHIFT, *CMB_PRODUCTS):
                raise InputError(
                    f"{component.get_name()} needs {name} from the Boltzmann code. An emulator "
                    "gives only the shear spectra, derived parameters, and "
                    f"{', '.join((*CMB_PRODUCTS, *FUNCTIONS_OF_REDSHIFT))}. Run the input as it "
                    "is, or emulate it without that likelihood."
                )
            needs.append((name, options))
    return needs


def _all_requirements(model: Model, component: Theory) -> list[tuple[str, Any]]:
    """Cobaya does not record who made a conditional requirement, so they are asked again."""
    found = requirements_of(component.get_requirements())
    for name, options in requirements_on(model, component):
        found += requirements_of(component.must_provide(**{name: options}))
    return found


def _without_codes(info: Info, model: Model, blocks: list[str], spectra: list[Theory]) -> Info:
    new = deepcopy(info)
    new["theory"] = {name: block for name, block in new["theory"].items() if name not in blocks}
    for kind in ("theory", "likelihood"):
        for name, block in new[kind].items():
            # A survey's likelihood passes the option on to spectra that are named after it.
            if any(f"{theory.get_name()}.".startswith(f"{name}.") for theory in spectra):
                new[kind][name] = {**(block or {}), "emulated": True}
    # A replaced theory takes the parameters and priors among its defaults with it.
    before, after = update_info(info), update_info(new)  # type: ignore[type-var]
    defaults = [before["theory"][name] for name in blocks]
    for kind in ("params", "prior"):
        for name, value in (before.get(kind) or {}).items():
            if name not in (after.get(kind) or {}) or any(
                name in (d.get(kind) or ()) for d in defaults
            ):
                new[kind] = {**(new.get(kind) or {}), name: value}
    return new
