"""Reading a ``cobaya-run`` input, and replacing its likelihood of ξ±."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cobaya.input import load_info_overrides
from cobaya.parameterization import is_fixed_or_function_param, is_sampled_param
from cobaya.yaml import InputSyntaxError, yaml_load_file
from yaml import YAMLError

from ..._errors import InputError

Source = str | Path | Mapping[str, Any]
Info = dict[str, Any]

# Keys that tie a block to its class, or to derived parameters.
_NOT_OPTIONS = ("class", "external", "output_params", "version")


def load_input(source: Source) -> Info:
    """A copy of the input."""
    info: Any
    if isinstance(source, Mapping):
        info = dict(load_info_overrides(dict(source)))  # type: ignore[arg-type]
    else:
        path = Path(source).expanduser()
        if not path.is_file() or path.suffix.lower() not in (".yaml", ".yml"):
            raise InputError(f"{source} is not a .yaml file. Give the input that cobaya-run takes.")
        try:
            info = yaml_load_file(str(path))
        except (InputSyntaxError, YAMLError, UnicodeError) as error:
            raise InputError(f"{source} cannot be read as a Cobaya input: {error}") from None
    if not isinstance(info, dict) or not isinstance(info.get("likelihood"), Mapping):
        raise InputError("The input has no likelihood block. Give one that cobaya-run takes.")
    return dict(info)


def choose(names: list[str], likelihood: str | None) -> str:
    """The one of these likelihoods of ξ± that is meant. The package's name may be left out."""
    matches = [name for name in names if likelihood in (None, name, name.rpartition(".")[2])]
    if len(matches) != 1:
        raise InputError(
            f"The input has these likelihoods of ξ±: {names}. It needs one XiCopula, "
            "XiGaussian or XiJoint; where there are several, name one with --likelihood."
        )
    return matches[0]


def block_name(info: Info, likelihood: str | None) -> str:
    """The key of the likelihood of ξ±, found before any class is loaded."""
    names = [
        name
        for name, block in info["likelihood"].items()
        if _class_name(name, block) in ("XiCopula", "XiGaussian", "XiJoint")
        or (isinstance(block, Mapping) and "sigma_e_per_component" in block)
    ]
    return choose(names, likelihood)


def class_name(info: Info, name: str) -> str:
    """The class of a likelihood block, without its package."""
    return _class_name(name, info["likelihood"][name])


def _class_name(name: str, block: Any) -> str:
    block = block if isinstance(block, Mapping) else {}
    named = block.get("external") or block.get("class") or name
    return str(getattr(named, "__name__", named)).rpartition(".")[2]


def block_options(info: Info, name: str) -> Info:
    """The options that a likelihood block sets."""
    block = info["likelihood"][name] or {}
    return {key: value for key, value in block.items() if key not in _NOT_OPTIONS}


def with_blocks(info: Info, name: str, blocks: Mapping[str, Info]) -> Info:
    """The input with ``blocks`` in place of the likelihood ``name``, and no derived parameters."""
    others = {key: block for key, block in info["likelihood"].items() if key != name}
    params = {
        key: param
        for key, param in (info.get("params") or {}).items()
        if is_sampled_param(param) or is_fixed_or_function_param(param)
    }
    return {**info, "likelihood": {**others, **blocks}, "params": params}
