"""Notice that an emulator is used on another model than it was trained on."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from cobaya.model import Model
from cobaya.theories.cosmo import BoltzmannBase

from ..._cobaya.internals import stored_in_post, unused_parameters
from ..._errors import InputError
from ..stored import StoredEmulator
from .internals import input_value

RETRAIN = "Make the change in the original input, and run `xicopula emulate` on that again."
# These change no result, or Cobaya sets them.
_BOOKKEEPING = (
    *("version", "speed", "stop_at_error", "input_params", "output_params", "params", "prior"),
    *("path", "python_path", "cache_dir", "external", "class"),
)
_POINTS_COMPARED = 20


def plain(value: Any) -> Any:
    """The value as JSON would give it back."""
    return json.loads(json.dumps(value, default=_plain_leaf))


def check_blocks(trained: StoredEmulator, blocks: Any) -> None:
    """Refuse settings of the Boltzmann code other than those of the training."""
    old = trained.replaced.theory
    if not isinstance(blocks, Mapping) or set(blocks) != set(old):
        raise InputError(f"replaces is {blocks!r}, but the emulator replaces {old}. {RETRAIN}")
    for name in old:
        was, now = (_options(plain(block[name])) for block in (old, blocks))
        for option in {**was, **now}:
            if was.get(option) != now.get(option):
                raise InputError(
                    f"The emulator was trained with {option}: {was.get(option)} for {name}, "
                    f"which is now {now.get(option)}. {RETRAIN}"
                )


def check_request(product: str, trained: Mapping[str, Any], wanted: Mapping[str, Any]) -> None:
    """Refuse tables other than the trained ones. A smaller k_max may be on its way up."""
    for key in {**trained, **wanted}:
        was, now = trained.get(key), wanted.get(key)
        if isinstance(was, float) and isinstance(now, int | float):
            if math.isclose(was, now, rel_tol=1e-6) or (key == "k_max" and now < was):
                continue
        elif was == now:
            continue
        raise InputError(
            f"The emulator was trained for {product} with {key} = {was}, but now {now} is needed. "
            "The n(z), the angles, an option of the spectra or the release has changed. "
            f"{RETRAIN}"
        )


def check_parameters(trained: StoredEmulator, model: Model) -> None:
    """Refuse a model that would give the Boltzmann code other inputs at the trained points."""
    replaced = trained.replaced
    for theory in model.theory.values():
        if isinstance(theory, BoltzmannBase):
            raise InputError(
                f"The theory block has both the emulator and {theory.get_name()}, which would "
                "run at every step. Remove it, or run the original input."
            )
    if missing := [name for name in replaced.inputs if name not in model.input_params]:
        raise InputError(f"The emulator needs the parameter {missing[0]}. {RETRAIN}")
    unused = unused_parameters(model.provider)
    known_already = (*replaced.inputs, *trained.sampled, *stored_in_post())
    for name in model.input_params:
        is_new = name not in known_already
        if is_new and (name in replaced.supported or (name in unused and not replaced.supported)):
            raise InputError(f"The emulator was trained without the parameter {name}. {RETRAIN}")
    if lost := set(replaced.cosmology) - set(model.parameterization.input_params()):
        raise InputError(f"The emulator needs the parameter {min(lost)}. {RETRAIN}")
    rows = np.linspace(0, len(trained.inputs) - 1, _POINTS_COMPARED).astype(int)
    for point, inputs in zip(trained.fit.calls[rows], trained.inputs[rows], strict=True):
        known = dict(zip(replaced.cosmology, point, strict=True))
        for name, was in zip(replaced.inputs, inputs, strict=True):
            try:
                now = input_value(model, name, known)
            except KeyError as error:
                raise InputError(
                    f"The emulator was trained with {error.args[0]} not sampled. {RETRAIN}"
                ) from None
            if not math.isclose(was, now, rel_tol=1e-9):
                raise InputError(
                    f"The parameter {name} has changed: it is {now:.8g} where the emulator was "
                    f"trained with {was:.8g}. {RETRAIN}"
                )


def describe_posterior(model: Model, emulator: str) -> dict[str, str]:
    """Each setting that moves the posterior, under a name that suits a message."""
    info = model.info()
    components = {**info["theory"], **info["likelihood"]}
    components.pop(emulator)
    varied = {
        name: [param.get("prior"), param.get("value")]
        for name, param in info["params"].items()
        if "prior" in param or "value" in param
    }
    settings = {
        "the list of likelihoods": sorted(info["likelihood"]),
        "the list of parameters": sorted(varied),
        "the prior block": info.get("prior") or {},
        **{f"the prior or value of {name}": value for name, value in varied.items()},
    }
    for name, block in components.items():
        settings.update({f"{key} of {name}": value for key, value in _options(block).items()})
    for name, likelihood in model.likelihood.items():
        settings[f"the class of {name}"] = type(likelihood).__name__
        # Ours put digests of their files into their version: 0.1.0+data.1f0c….mask.9b2e…
        words = str(likelihood.get_version()).partition("+")[2].split(".")
        for kind, digest in zip(words[::2], words[1::2], strict=False):
            settings[f"the contents of the {kind} of {name}"] = digest
    return {key: json.dumps(plain(value), sort_keys=True) for key, value in settings.items()}


def _options(block: Any) -> dict[str, Any]:
    return {key: value for key, value in (block or {}).items() if key not in _BOOKKEEPING}


def _plain_leaf(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
