"""Check that the installed Cobaya behaves as we assume where it documents nothing.

Some of those assumptions would fail without a word: a cache that is not emptied, or a prior that is
not replaced. So each is tried on a model of one parameter, once in a process.
"""

import logging
from functools import cache
from typing import Any

import cobaya
from cobaya.input import update_info
from cobaya.likelihood import Likelihood
from cobaya.log import LoggedError, get_logger
from cobaya.model import Model
from cobaya.prior import ExternalPrior
from cobaya.theory import Theory

TESTED_COBAYA = "3.6.2"


def unsupported_cobaya(finding: str) -> LoggedError:
    """The error at which Cobaya stops, wherever it is raised."""
    return LoggedError(
        get_logger("xicopula"),
        "%s",
        f"cobaya_xicopula cannot work with Cobaya {cobaya.__version__}: {finding}. Upgrade "
        f"cobaya_xicopula, or run `pip install cobaya=={TESTED_COBAYA}`.",
    )


@cache
def check_cobaya() -> None:
    """Raise the error of `unsupported_cobaya` if an assumption does not hold."""
    before = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        broken = _first_broken()
    finally:
        logging.disable(before)
    if broken:
        raise unsupported_cobaya(f"it has changed {broken}")


class _Double(Theory):
    runs = 0

    def get_can_support_params(self) -> list[str]:
        return ["x"]

    def get_can_provide(self) -> list[str]:
        return ["double"]

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> None:
        self.runs += 1
        state["double"] = 2 * params["x"]


class _Reader(Likelihood):
    def get_requirements(self) -> dict[str, Any]:
        return {"double": {"option": 1}}

    def initialize_with_provider(self, provider: Any) -> None:
        super().initialize_with_provider(provider)
        self.was_built = hasattr(provider.model, "overhead")

    def logp(self, **params_values: Any) -> float:
        return float(self.provider.get_result("double"))


def _first_broken() -> str | None:
    given: Any = {
        "theory": {"double": {"external": _Double}},
        "likelihood": {"reader": {"external": _Reader}},
        "params": {"x": {"prior": {"min": 0, "max": 1}}, "y": {"value": "lambda x: 3 * x"}},
        "prior": {"extra": "lambda y: 0"},
    }
    info, claim = update_info(given), "how a model is built"
    try:
        model = Model(info["params"], info["likelihood"], info["prior"], info["theory"])
        model.logposterior([0.5])
        for claim, holds in _ASSUMPTIONS.items():
            if not holds(model, model.theory["double"], model.likelihood["reader"]):
                return claim
    except (AttributeError, LookupError, TypeError, LoggedError):
        return claim
    return None


def _graph(model: Any, theory: Any, reader: Any) -> bool:
    return (
        model.provider.model is model
        and model.provider.requirement_providers["double"] is theory
        and model._dependencies[reader] == {theory}
        and list(model._component_order) == [theory, reader]
        and list(map(set, model._params_of_dependencies)) == [set(), {"x"}]
        and list(map(tuple, model._must_provide[theory])) == [("double", {"option": 1})]
        and not theory._helpers
        and hasattr(model, "overhead") != reader.was_built
    )


def _states(model: Any, theory: Any, reader: Any) -> bool:
    theory.current_state["params"] = None
    model.logposterior([0.5])
    theory._states.clear()
    model.logposterior([0.5])
    is_current = reader._current_state is reader.current_state
    reader._current_state = None
    return theory.runs == 3 and is_current and reader.current_state is None


def _parameters(model: Any, theory: Any, reader: Any) -> bool:
    loglikes, _ = model._loglikes_input_params({"x": 2, "y": 6}, return_output_params=True)
    return (
        list(loglikes) == [4]
        and model.provider.params == {"x": 2, "y": 6}
        and list(model.parameterization._input_args["y"]) == ["x"]
    )


def _priors(model: Any, theory: Any, reader: Any) -> bool:
    model.prior.external["extra"] = ExternalPrior(lambda x: -x, ["x"])
    return list(model.logpriors([0.25])) == [0, -0.25]


_ASSUMPTIONS = {
    "how a model records the dependencies of its components": _graph,
    "how a component keeps its results": _states,
    "how a model is evaluated at input parameters": _parameters,
    "how it keeps external priors": _priors,
}
