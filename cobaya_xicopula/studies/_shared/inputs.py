"""Reading a ``cobaya-run`` input, and replacing the block of our likelihood."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cobaya.component import get_component_class
from cobaya.input import load_info_overrides
from cobaya.parameterization import is_fixed_or_function_param, is_sampled_param
from cobaya.yaml import InputSyntaxError, yaml_load_file
from yaml import YAMLError

from ..._errors import InputError
from ...likelihoods._base import XiLikelihood
from ...surveys import PublishedSurvey

Source = str | Path | Mapping[str, Any]
Info = dict[str, Any]

# Keys that tie a block to its class, or to derived parameters.
_NOT_OPTIONS = ("class", "external", "input_params", "output_params", "python_path", "version")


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
        except OSError as error:
            raise InputError(
                f"{source} cannot be read: {error}. The files that it names under !defaults are "
                "found from its own folder, so copy them along with it."
            ) from None
    if not isinstance(info, dict) or not isinstance(info.get("likelihood"), Mapping):
        raise InputError("The input has no likelihood block. Give one that cobaya-run takes.")
    return dict(info)


def choose(names: list[str], likelihood: str | None) -> str:
    """The one of these likelihoods that is meant. The package's name may be left out."""
    matches = [name for name in names if likelihood in (None, name, name.rpartition(".")[2])]
    if len(matches) != 1:
        raise InputError(
            f"The input has these likelihoods of cobaya_xicopula: {names}. It needs one XiCopula, "
            "XiGaussian, XiJoint or published survey; where there are several, name one with "
            "--likelihood."
        )
    return matches[0]


def block_name(info: Info, likelihood: str | None) -> str:
    """The key of our likelihood, found before any likelihood is set up."""
    names = [name for name in info["likelihood"] if _class_of(info, name) is not None]
    return choose(names, likelihood)


def block_class(info: Info, name: str) -> type[XiLikelihood]:
    """The class of a likelihood block. For a published survey, that of its density."""
    return _spelt_out(info, name)["likelihood"]["external"]


def block_options(info: Info, name: str) -> Info:
    """The options that a likelihood block sets, or that its published survey does."""
    block = _spelt_out(info, name)["likelihood"]
    return {key: value for key, value in block.items() if key not in _NOT_OPTIONS}


def with_blocks(info: Info, name: str, blocks: Mapping[str, Info]) -> Info:
    """The input with ``blocks`` in place of the likelihood ``name``, and no derived parameters.

    The theory, parameters, priors and shear ratios that a published survey brings stay.
    """
    own = _spelt_out(info, name)
    others = {key: block for key, block in info["likelihood"].items() if key != name}
    params = {
        key: param
        for key, param in (own["params"] or {}).items()
        if is_sampled_param(param) or is_fixed_or_function_param(param)
    }
    changed = {
        **info,
        "likelihood": {**others, **own.get("others", {}), **blocks},
        "params": params,
    }
    if "theory" in own:
        changed["theory"] = {**(info.get("theory") or {}), "spectra_of_survey": own["theory"]}
        changed["prior"] = {**(info.get("prior") or {}), **own["prior"]}
    return changed


def _spelt_out(info: Info, name: str) -> Info:
    cls, block = _class_of(info, name), _block(info, name)
    if cls is not None and issubclass(cls, PublishedSurvey):
        return cls.as_plain_input(block, info)
    return {"likelihood": {**block, "external": cls}, "params": info.get("params")}


def _block(info: Info, name: str) -> Mapping[str, Any]:
    block = info["likelihood"][name] or {}
    return block if isinstance(block, Mapping) else {"external": block}


def _class_of(info: Info, name: str) -> type[XiLikelihood] | None:
    block = _block(info, name)
    cls = block.get("external") or get_component_class(
        name, "likelihood", block.get("python_path"), block.get("class")
    )
    return cls if isinstance(cls, type) and issubclass(cls, XiLikelihood) else None
