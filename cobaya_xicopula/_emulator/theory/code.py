"""The theories that an emulator replaces, run in a Cobaya model of their own."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from numbers import Real
from typing import Any

import numpy as np
from cobaya.input import update_info
from cobaya.likelihood import Likelihood
from cobaya.model import Model
from cobaya.theories.cosmo import BoltzmannBase

from ..._cobaya.internals import provider_of
from ...theories._boltzmann import TablesTheory
from ..numerics import Results
from ..results import TEMPERATURE_KEY, derived_key, packed_cmb, table_key
from ..stored import ReplacedTheories
from .internals import camb_accepts, camb_h0_range, outputs_at

# The inputs from which CAMB finds H0 by a search, which takes longer than a likelihood.
THETAS = ("cosmomc_theta", "thetastar")
# Far more than the error of an emulated H0.
_H0_MARGIN = 0.02


class BoltzmannCode:
    """Gives all that an emulator provides, exactly. ``inputs`` are those of any one point."""

    def __init__(
        self,
        replaced: ReplacedTheories,
        inputs: Mapping[str, float],
        *,
        packages_path: str | None,
    ) -> None:
        self._replaced = replaced
        theory = {
            name: {**(block or {}), "stop_at_error": False}
            for name, block in replaced.theory.items()
        }
        for product, request in replaced.requests.items():
            tables = TablesTheory(product, product=product, request=request)
            theory[product] = {"external": tables}
        needs = {**replaced.requests, **{k: {"z": z} for k, z in replaced.redshifts.items()}}
        needs |= replaced.cmb
        info: Any = {
            "theory": theory,
            "likelihood": {"emulator": {"external": _Consumer, "needs": deepcopy(needs)}},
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

    @property
    def products(self) -> set[str]:
        """All that the replaced theories could provide, but for parameters."""
        theories = [self._model.theory[name] for name in self._replaced.theory]
        return {
            name for t in theories for name in (*t.get_can_provide(), *t.get_can_provide_methods())
        }

    @property
    def derivable(self) -> set[str]:
        """All the parameters that they could provide."""
        theories = [self._model.theory[name] for name in self._replaced.theory]
        return {name for theory in theories for name in theory.get_can_provide_params()}

    @property
    def is_camb(self) -> bool:
        return self._transfers is not None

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
        # Some theories give more parameters than they are asked for.
        results: dict[str, Any] = {
            derived_key(n): x for n, x in outputs.items() if isinstance(x, Real)
        }
        results |= {derived_key(name): outputs[name] for name in self._replaced.derived}
        for name, z in self._replaced.redshifts.items():
            results[derived_key(name)] = getattr(provider, f"get_{name}")(z)
        for product in self._replaced.requests:
            tables = provider.get_result(product)
            results.update({table_key(product, name): array for name, array in tables.items()})
        for product, last in self._replaced.cmb.items():
            get = getattr(provider, f"get_{product}")
            spectra = get(ell_factor=True)
            for name, array in packed_cmb(spectra, max(last.values())).items():
                results[table_key(product, name)] = array
            results.setdefault(TEMPERATURE_KEY, 1.0)
            if isinstance(provider_of(provider, product), BoltzmannBase) and "tt" in spectra:
                own = get(ell_factor=True, units="muK2")["tt"][2]
                results[TEMPERATURE_KEY] = round(np.sqrt(own / spectra["tt"][2]), 12)
        return {key: np.asarray(value, dtype=float) for key, value in results.items()}

    def why_it_fails(self, inputs: Mapping[str, float]) -> str:
        """The error that Cobaya passes over at a point without finite results."""
        theories = self._model.theory.values()
        before = [theory.stop_at_error for theory in theories]
        for theory in theories:
            theory.stop_at_error = True
        try:
            with quiet(logging.ERROR):
                results = self(inputs)
        except Exception as error:
            return f"{type(error).__name__}: {' '.join(str(error).split())}"
        finally:
            for theory, setting in zip(theories, before, strict=True):
                theory.stop_at_error = setting
        odd = [key.lstrip(":") for key, array in results.items() if not np.isfinite(array).all()]
        return f"{odd[0]} is not finite" if odd else "it rejects the point without a message"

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
def quiet(up_to: int = logging.WARNING) -> Iterator[None]:
    """Keep a second model from repeating what the first has logged."""
    before = logging.root.manager.disable
    logging.disable(up_to)
    try:
        yield
    finally:
        logging.disable(before)
