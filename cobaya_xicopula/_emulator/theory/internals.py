"""What the emulator needs of Cobaya's internals. ``test_emulator_cobaya.py`` guards each."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from cobaya.model import Model, as_requirement_list
from cobaya.theory import Provider, Theory

Values = Mapping[str, float]


def model_of(provider: Provider) -> Model:
    return provider.model


def is_built(model: Model) -> bool:
    """False while its components are still being set up, when some may already run."""
    return hasattr(model, "overhead")


def current_values(provider: Provider) -> dict[str, float]:
    """Every input parameter of the point being evaluated, the dropped ones too."""
    return dict(provider.params)


def dependencies_of(model: Model, component: Theory) -> set[Theory]:
    """The components from which this one takes anything, directly or not."""
    return set(model._dependencies[component])


def requirements_of(requirements: Any) -> list[tuple[str, Any]]:
    """Names and options, from any of the forms in which a component may state its requirements."""
    return [tuple(item) for item in as_requirement_list(requirements or {})]


def requirements_on(model: Model, component: Theory) -> list[tuple[str, Any]]:
    """The names and options that a component has been told to provide."""
    return [tuple(item) for item in model._must_provide[component]]


def skipped_components(model: Model) -> list[Theory]:
    """The theories that ``cobaya post`` does not run, since no added likelihood needs them."""
    return [component for component in model.components if component not in model._component_order]


def helpers_of(component: Theory) -> list[Theory]:
    return list(component._helpers.values())


def input_value(model: Model, name: str, known: Values) -> float:
    """An input parameter, given some others. ``KeyError`` names a sampled one that it lacks.

    Unlike Cobaya's ``to_input``, this leaves the point that is being evaluated alone.
    """
    parameterization = model.parameterization
    if name in known:
        return known[name]
    if name in parameterization._input_args:
        arguments = {
            arg: input_value(model, arg, known) for arg in parameterization._input_args[name]
        }
        return parameterization.get_input_func(name, **arguments)
    return parameterization.constant_params()[name]


def outputs_at(model: Model, inputs: Values) -> dict[str, float] | None:
    """Evaluate a model at input parameters. None if it rejects them."""
    loglikes, outputs = model._loglikes_input_params(
        dict(inputs), return_derived=False, return_output_params=True, as_dict=True
    )
    return outputs if np.isfinite(list(loglikes.values())).all() else None


def log_prior(model: Model, inputs: Values) -> float:
    """The sum of all the priors, at input parameters."""
    logp = float(model.prior.logps_internal(np.array([inputs[n] for n in model.prior.params])))
    return logp if logp == -np.inf else logp + sum(model.prior.logps_external(inputs))


def loglike_aside(model: Model, inputs: Values, *, derived: bool = False) -> float:
    """The log-likelihood at any input parameters, in the midst of another evaluation.

    Each component is left in the state of these inputs, and with that one alone in its cache.
    """
    forget_states(model)
    outer = model.provider.params
    try:
        result: Any = model._loglikes_input_params(
            dict(inputs), return_derived=False, return_output_params=derived
        )
    finally:
        model.provider.set_current_input_params(outer)
    return float(np.sum(result[0] if derived else result))


def forget_states(model: Model) -> None:
    """Empty the cache of every component."""
    for component in model.components:
        component._states.clear()


def do_not_reuse(state: dict[str, Any]) -> None:
    """Keep a state from being taken out of its component's cache."""
    state["params"] = None


def camb_accepts(transfers: Any, inputs: Values) -> bool:
    """Whether CAMB lets these inputs of ``camb.transfers`` pass, before it computes anything."""
    return bool(transfers.cobaya_camb.set(dict(inputs), {}))


def camb_h0_range(transfers: Any) -> tuple[float, float]:
    """Where CAMB looks for the H0 that gives a sampled θ."""
    low, high = transfers.cobaya_camb.extra_args.get("theta_H0_range", (10, 100))
    return low, high
