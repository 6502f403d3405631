"""Notice that an emulator is used on another model than it was trained on."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from cobaya.model import Model
from cobaya.theories.cosmo import BoltzmannBase

from ..._cobaya.internals import stored_in_post, unused_parameters
from ..._errors import InputError
from ..results import from_a_row, largest_change
from ..stored import StoredEmulator
from .code import BoltzmannCode
from .internals import input_value

RETRAIN = "Make the change in the original input, and train again with `xicopula emulate`."
# These change no result.
_OF_THE_RUN = ("version", "speed", "stop_at_error", "cache_dir")
# Where the code is found. Whether it is the same code is checked by running it.
_PLACES = ("path", "python_path")
# Cobaya fills these in, or they are described elsewhere.
_FILLED_IN = ("input_params", "output_params", "params", "prior", "external", "class")
# Relative changes of the code's results: one that passes without a word, and one that is refused.
# Planck measures its spectra some three times better than any survey its own.
UNCHANGED = 3e-5
_CHANGED, _CHANGED_WITH_CMB = 1e-3, 3e-4
# Early files hold no exact results, and the regression stands in for them.
_CHANGED_FROM_REGRESSION = 1e-2
CHECKED_CALLS = 2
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
        was, now = (_options(plain(block[name]), ()) for block in (old, blocks))
        for option in {**was, **now}:
            if was.get(option) != now.get(option):
                raise InputError(
                    f"The emulator was trained with {option}: {was.get(option)} for {name}, "
                    f"which is now {now.get(option)}. {RETRAIN}"
                )


def check_requests(
    product: str, trained: Mapping[str, Any], requests: Sequence[Mapping[str, Any]]
) -> None:
    """Refuse tables other than the trained ones.

    Each likelihood may raise k_max, so the largest counts. Larger angles need less than there is.
    """
    wanted = max(requests, key=lambda request: request["k_max"])
    for key in {**trained, **wanted}:
        # A later release may have keys that are off for the tables of an earlier one.
        was, now = trained.get(key) or False, plain(wanted.get(key)) or False
        if isinstance(was, float) and isinstance(now, int | float):
            has_more = key == "k_max" and now < was and not wanted["k_max_is_chosen"]
            if has_more or math.isclose(was, now, rel_tol=1e-6):
                continue
        elif was == now:
            continue
        raise InputError(
            f"The emulator was trained for {product} with {key} = {was}, but now {now} is needed. "
            "The n(z), the angles, an option of the spectra or the release has changed. "
            f"{RETRAIN}"
        )


def check_code(trained: StoredEmulator, code: BoltzmannCode) -> str | None:
    """Refuse a code that no longer gives what was learned, and return a warning of small changes.

    Running it also shows an edit to its source, or to a file that it reads.
    """
    fit, exact = trained.fit, trained.checked_results
    rows, limit = trained.checked_calls, _CHANGED_WITH_CMB if trained.replaced.cmb else _CHANGED
    if exact is None:
        leverage = np.where(fit.failed, np.inf, fit.region.leverage(fit.calls))
        rows, limit = np.argsort(leverage)[:CHECKED_CALLS].tolist(), _CHANGED_FROM_REGRESSION
    names, changes = " and ".join(trained.replaced.theory), []
    for number, row in enumerate(rows):
        inputs = dict(zip(trained.replaced.inputs, trained.inputs[row].tolist(), strict=True))
        was = fit.fine(fit.with_features(fit.calls[row], inputs))
        was = was if exact is None else from_a_row(exact[number], was)
        if not (now := code(inputs)):
            raise InputError(
                f"{names} now fails at a point on which the emulator was trained "
                f"({code.why_it_fails(inputs)}). The emulator needs it outside the trained region. "
                "Restore what it needs, or run `xicopula emulate` again."
            )
        changes.append(largest_change(was, {key: now[key] for key in was if key in now}))
    change, name = max(changes)
    found = (
        f"{names} no longer gives what the emulator has learned: {name} differs by {change:.2g}."
    )
    if change > limit:
        raise InputError(
            f"{found} Its settings, its version, its source or a file that it reads has changed. "
            "Undo that, or run `xicopula emulate` on the original input again."
        )
    if change > UNCHANGED and exact is not None:
        return f"{found} Check the chain with `xicopula verify`, or train again."
    return None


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
    known_already = (*replaced.inputs, *trained.sampled, *stored_in_post(model.provider))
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
        settings.update(
            {f"{key} of {name}": value for key, value in _options(block, _FILLED_IN).items()}
        )
    for name, likelihood in model.likelihood.items():
        settings[f"the class of {name}"] = type(likelihood).__name__
        # Ours put digests of their files into their version: 0.1.0+data.1f0c….mask.9b2e…
        words = str(likelihood.get_version()).partition("+")[2].split(".")
        for kind, digest in zip(words[::2], words[1::2], strict=False):
            settings[f"the contents of the {kind} of {name}"] = digest
    return {key: json.dumps(plain(value), sort_keys=True) for key, value in settings.items()}


def _options(block: Any, ignored: Sequence[str]) -> dict[str, Any]:
    left_out = (*_OF_THE_RUN, *_PLACES, *ignored)
    return {key: value for key, value in (block or {}).items() if key not in left_out}


def _plain_leaf(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
