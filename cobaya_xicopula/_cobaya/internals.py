"""Uses of what Cobaya does not document, where it has no public route.

``compatibility.py`` checks them in every run, and ``test_cobaya_internals.py`` guards each.
"""

import inspect
import math
from collections.abc import Iterable
from functools import cache
from typing import Any

from cobaya.component import CobayaComponent
from cobaya.likelihood import AbsorbUnusedParamsLikelihood
from cobaya.model import Model
from cobaya.post import post
from cobaya.prior import ExternalPrior, Prior
from cobaya.run import run
from cobaya.theory import HelperTheory, Provider, Theory
from cobaya.tools import get_external_function

from .compatibility import check_cobaya, unsupported_cobaya
from .frames import is_running, variable_of


def provider_of(provider: Provider, product: str) -> Theory | None:
    """The component that Cobaya has chosen to compute ``product``."""
    # Each of our components asks this as it is set up.
    check_cobaya()
    return provider.requirement_providers.get(product)


def last_state(component: Theory) -> dict[str, Any] | None:
    """The state of the point evaluated last; None before the first, where Cobaya would raise."""
    return getattr(component, "_current_state", None)


def forget_last_state(component: Theory) -> None:
    """After a rejection, Cobaya's components would still answer for the point before."""
    component._current_state = None


def may_change_at_resume(cls: type[CobayaComponent], *options: str) -> None:
    """Let a chain resume although these options of the class have changed.

    Should Cobaya drop this list, it would refuse such a change with a message of its own.
    """
    cls._at_resume_prefer_new = [*getattr(cls, "_at_resume_prefer_new", ()), *options]


def do_not_fetch_as_parameters(component: Theory, names: Iterable[str]) -> None:
    """Cobaya takes a requirement for a parameter wherever a theory has one of that name."""
    component.input_params_extra.difference_update(names)


def unused_parameters(provider: Provider) -> list[str]:
    """Inputs that reach no component: Cobaya accepts them if a prior names them, or with `one`."""
    check_cobaya()
    model = provider.model
    used: set[str] = set()
    for component in model.components:
        if not isinstance(component, AbsorbUnusedParamsLikelihood):
            used.update(component.input_params, component.input_params_extra)
    for sources in model.parameterization.input_dependencies.values():
        used.update(sources)
    return [name for name in model.input_params if name not in used]


@cache
def as_helper(cls: type[Theory]) -> type[Theory]:
    """``cls`` as a helper theory, which Cobaya leaves out of the input that it records."""
    return type(cls.__name__, (HelperTheory, cls), {"__module__": cls.__module__})


def lacks_theory_block() -> bool:
    """Whether the model being built has none. Cobaya then crashes on a likelihood's helpers."""
    return variable_of(Model.__init__, "info_theory", outside=True) is None


def reference_point(prior: Prior) -> dict[str, float]:
    """Each sampled parameter at its ``ref``, or at the median of its ``ref`` or prior."""
    point = {}
    for name, pdf, ref in zip(prior.params, prior.pdf, prior.ref_pdf, strict=True):
        centre = ref.median() if hasattr(ref, "median") else ref
        point[name] = float(pdf.median() if math.isnan(centre) else centre)
    return point


def run_theories_of(component: Theory, provider: Provider) -> bool:
    """Compute what ``component`` depends on at the reference point, while the model is built.

    Returns False if one of those theories rejects the point.
    """
    model = provider.model
    values = model.parameterization.to_input(reference_point(model.prior))
    provider.set_current_input_params(values)
    needed = model._dependencies[component]
    for theory in needed:
        theory.initialize_with_provider(provider)
    for theory, earlier in zip(model._component_order, model._params_of_dependencies, strict=True):
        if theory in needed:
            own = {name: values[name] for name in theory.input_params}
            if not theory.check_cache_and_compute(own, [values[p] for p in earlier], True):
                return False
    return True


def replace_external_prior(provider: Provider, name: str, function: str) -> None:
    """Put the text of a lambda in place of the external prior ``name``, if the run has it."""
    model = provider.model
    if name in model.prior.external:
        logp = get_external_function(function, name=name)
        model.prior.external[name] = ExternalPrior(logp, inspect.getfullargspec(logp).args)


def version_when_chain_began(component: Theory) -> object:
    """What ``get_version`` gave to the chain that is being resumed, if there is one.

    Cobaya hands it back as the option ``version``, but not with ``--allow-changes``.
    """
    output = None if is_running(post) else variable_of(run, "out", outside=None)
    if output and output.is_resuming():
        blocks = (output.get_updated_info(use_cache=True) or {}).get("likelihood") or {}
        return (blocks.get(component.get_name()) or {}).get("version")
    return component.version


def stored_in_post(provider: Provider) -> set[str]:
    """The derived parameters that ``cobaya post`` takes from the chain. It fixes them at NaN."""
    constants = provider.model.parameterization.constant_params()
    return {name for name, value in constants.items() if math.isnan(value)}


def recompute_in_post(likelihood: Theory, provider: Provider) -> None:
    """Have ``cobaya post`` take from ``likelihood`` the derived parameters of a removed one.

    Otherwise it copies their old values, unless the user removes and adds each by name.
    """
    stored = stored_in_post(provider)
    # To minimise, it builds a whole model instead.
    if not is_running(post) or "one" not in provider.model.likelihood:
        if stored.intersection(likelihood.get_can_provide_params()):
            raise unsupported_cobaya("it has changed how `post` builds its model")
        return
    combined = variable_of(post, "out_combined", outside=None)
    blocks = combined["likelihood"].values()
    still_provided = {name for block in blocks for name in block.get("output_params") or ()}
    orphans = set(combined["params"]) - still_provided - set(provider.model.output_params)
    stale = [name for name in likelihood.get_can_provide_params() if name in orphans]
    if not stored.issuperset(stale):
        raise unsupported_cobaya("it has changed how `post` keeps derived parameters")
    likelihood.output_params = [*likelihood.output_params, *stale]
    provider.model.output_params.extend(stale)
