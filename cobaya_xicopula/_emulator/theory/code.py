"""The theories that an emulator replaces, run in a Cobaya model of their own."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from cobaya.input import update_info
from cobaya.likelihood import Likelihood
from cobaya.model import Model

from ..._cobaya.internals import provider_of
from ...theories._boltzmann import TablesTheory
from ..numerics import Results
from ..stored import ReplacedTheories
from .internals import camb_accepts, camb_h0_range, outputs_at

# The inputs from which CAMB finds H0 by a search, which takes longer than a likelihood.
THETAS = ("cosmomc_theta", "thetastar")
# Far more than the error of an emulated H0.
_H0_MARGIN = 0.02


def table_key(product: str, name: str) -> str:
    """The key in `Results` of one array of a survey's tables."""
    return f"{product}:{name}"


def derived_key(name: str) -> str:
    """The key in `Results` of a derived parameter, or of a function of redshift."""
    return f":{name}"


class BoltzmannCode:
    """Gives all that an emulator provides, exactly. ``inputs`` are those of any one point."""

    def __init__(
        self,
        replaced: ReplacedTheories,
        inputs: Mapping[str, float],
        *,
        packages_path: str | None,
        stop_at_error: bool = False,
    ) -> None:
        self._replaced = replaced
        theory = {
            name: {**(block or {}), "stop_at_error": stop_at_error}
            for name, block in replaced.theory.items()
        }
        for product, request in replaced.requests.items():
            tables = TablesTheory(product, product=product, request=request)
            theory[product] = {"external": tables}
        needs = {**replaced.requests, **{k: {"z": z} for k, z in replaced.redshifts.items()}}
        info: Any = {
            "theory": theory,
            "likelihood": {"emulator": {"external": _Consumer, "needs": needs}},
            "params": {**inputs, **dict.fromkeys(replaced.derived)},
        }
        with quiet():
            info = update_info(info)
            self._model = Model(
                info["params"], info["likelihood"], None, info["theory"], packages_path
            )
        self._transfers = provider_of(self._model.provider, "CAMB_transfers")

    @property
    def versions(self) -> dict[str, str]:
        return {name: str(self._model.theory[name].get_version()) for name in self._replaced.theory}

    def keep_transfers(self, count: int) -> None:
        """Have CAMB hold on to so many sets of transfer functions, for later calls to share."""
        if self._transfers is not None:
            self._transfers.set_cache_size(count)

    def __call__(self, inputs: Mapping[str, float]) -> Results:
        """The results, or none if the code fails. CAMB keeps its last transfer functions."""
        outputs = outputs_at(self._model, inputs)
        if outputs is None:
            return {}
        provider = self._model.provider
        results = {derived_key(name): outputs[name] for name in self._replaced.derived}
        for name, z in self._replaced.redshifts.items():
            results[derived_key(name)] = getattr(provider, f"get_{name}")(z)
        for product in self._replaced.requests:
            tables = provider.get_result(product)
            results.update({table_key(product, name): array for name, array in tables.items()})
        return {key: np.asarray(value, dtype=float) for key, value in results.items()}

    def accepts(self, inputs: Mapping[str, float], emulated: Results | None = None) -> bool:
        """False where CAMB refuses the parameters themselves, such as w + wa > 0.

        An emulator would go smoothly past such a limit. Its H0 spares the search for θ.
        """
        if self._transfers is None or self._transfers.input_params_extra:
            return True
        own = {name: inputs[name] for name in self._transfers.input_params}
        if emulated and own.keys() & THETAS:
            low, high = camb_h0_range(self._transfers)
            h0 = float(emulated[derived_key("H0")])
            if low * (1 + _H0_MARGIN) < h0 < high * (1 - _H0_MARGIN):
                own = {name: x for name, x in own.items() if name not in THETAS} | {"H0": h0}
        return camb_accepts(self._transfers, own)


class _Consumer(Likelihood):
    needs: dict[str, Any]

    def get_requirements(self) -> dict[str, Any]:
        return self.needs

    def logp(self, **params_values: Any) -> float:
        return 0.0


@contextmanager
def quiet() -> Iterator[None]:
    """Keep a second model from repeating what the first has logged."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(before)
