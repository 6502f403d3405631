"""The user's model, with tables from any source."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from cobaya.model import LogPosterior, get_model

from ..._types import Array
from ..numerics import Results
from ..stored import ReplacedTheories
from ..theory.code import quiet
from ..theory.stand_in import StandIn
from .task import Info

ResultsAt = Callable[[Array, Mapping[str, float]], Results]

_OF_A_RUN = ("sampler", "output", "post", "resume", "force", "minimize", "test", "timing")


class RelayedModel:
    """The model of ``info``, in which the theory ``name`` passes on results from any source."""

    def __init__(
        self, info: Info, name: str, replaced: ReplacedTheories, sampled: list[str]
    ) -> None:
        self._theory = _Relay({"stop_at_error": True}, name=name)
        self._theory._replaced = replaced
        with quiet():
            theory = {**info["theory"], name: {"external": self._theory}}
            blocks: Any = {key: block for key, block in info.items() if key not in _OF_A_RUN}
            self.model = get_model({**blocks, "theory": theory})
        self._order = [sampled.index(name) for name in self.model.prior.params]

    def named(self, point: Array) -> dict[str, float]:
        """The sampled parameters, by name."""
        return dict(zip(self.model.prior.params, point[self._order].tolist(), strict=True))

    def in_prior(self, point: Array) -> bool:
        with np.errstate(all="ignore"):
            return bool(self.model.prior.logp(point[self._order]) > -np.inf)

    def logpost(self, point: Array, source: ResultsAt) -> float:
        return float(self._evaluate(point, source, derived=False).logpost)

    def logpost_and_derived(
        self, point: Array, source: ResultsAt
    ) -> tuple[float, dict[str, float]]:
        result = self._evaluate(point, source, derived=True)
        names = self.model.parameterization.derived_params()
        return float(result.logpost), dict(zip(names, result.derived, strict=False))

    def _evaluate(self, point: Array, source: ResultsAt, *, derived: bool) -> LogPosterior:
        self._theory.source = source
        # Draws from the whole prior make the likelihoods warn of points that no chain would visit.
        with quiet(), np.errstate(all="ignore"):
            return self.model.logposterior(point[self._order], return_derived=derived, cached=False)


class _Relay(StandIn):
    source: Any

    def _results(self, state: dict[str, Any], point: Array, inputs: Mapping[str, float]) -> Results:
        return self.source(point, inputs)
