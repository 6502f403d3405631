"""Every use of what Cobaya does not document. ``tests/test_cobaya_internals.py`` guards each."""

from collections.abc import Iterable
from typing import Any

from cobaya.component import CobayaComponent
from cobaya.likelihood import AbsorbUnusedParamsLikelihood
from cobaya.theory import Provider, Theory


def provider_of(provider: Provider, product: str) -> Theory | None:
    """The component that Cobaya has chosen to compute ``product``."""
    return provider.requirement_providers.get(product)


def last_state(component: Theory) -> dict[str, Any] | None:
    """The state of the point evaluated last; None before the first, where Cobaya would raise."""
    return getattr(component, "_current_state", None)


def forget_last_state(component: Theory) -> None:
    """After a rejection, Cobaya's components would still answer for the point before."""
    component._current_state = None


def may_change_at_resume(cls: type[CobayaComponent], *options: str) -> None:
    """Let a chain resume although these options of the class have changed."""
    cls._at_resume_prefer_new = [*cls._at_resume_prefer_new, *options]


def do_not_fetch_as_parameters(component: Theory, names: Iterable[str]) -> None:
    """Cobaya takes a requirement for a parameter wherever a theory has one of that name."""
    component.input_params_extra.difference_update(names)


def unused_parameters(provider: Provider) -> list[str]:
    """Inputs that reach no component: Cobaya accepts them if a prior names them, or with `one`."""
    model = provider.model
    used: set[str] = set()
    for component in model.components:
        if not isinstance(component, AbsorbUnusedParamsLikelihood):
            used.update(component.input_params, component.input_params_extra)
    for sources in model.parameterization.input_dependencies.values():
        used.update(sources)
    return [name for name in model.input_params if name not in used]
