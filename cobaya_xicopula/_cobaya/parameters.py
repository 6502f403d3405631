"""Which parameters a run varies and uses, and CAMB's settings: none of it documented by Cobaya.

``tests/test_theories_idle.py`` guards each function.
"""

from typing import Any

from cobaya.post import post
from cobaya.theories.camb import CAMB
from cobaya.theory import Provider, Theory

from .frames import is_running, variable_of
from .internals import unused_parameters


def is_post_processing() -> bool:
    """Whether ``cobaya post`` is building the model."""
    return is_running(post)


def stray_parameters(provider: Provider) -> list[str]:
    """Inputs that nothing uses.

    ``cobaya post`` builds only the likelihoods that it adds, so the parameters of the chain may
    belong to one that is absent.
    """
    unused = unused_parameters(provider)
    required = set().union(*provider.model._params_of_dependencies)
    of_the_chain = variable_of(post, "params_in", outside=())
    return [p for p in unused if p not in required and p not in of_the_chain]


def varied_parameters(provider: Provider) -> set[str]:
    """Those that are sampled, or are functions of sampled ones."""
    dependence = provider.model.parameterization.sampled_input_dependence()
    return set(dependence).union(*dependence.values())


def constant_parameters(provider: Provider) -> dict[str, float]:
    """Those that are fixed to a number."""
    return provider.model.parameterization.constant_params()


def exclusive_inputs(code: Theory, provider: Provider) -> list[str]:
    """The inputs of a theory and its helpers that no other component takes."""
    own = [code, *code._helpers.values()]
    others = {p for c in provider.model.components if c not in own for p in c.input_params}
    return [p for p in code.get_attr_list_with_helpers("input_params") if p not in others]


def camb_settings(code: CAMB) -> dict[str, Any]:
    """``extra_args`` as given: Cobaya moves those of the non-linear model elsewhere."""
    return {**code.extra_args, **code.nonlin_args}
