"""Options that are written once, shown in full by ``cobaya-doc``, and safe to add to."""

import re
from collections.abc import Collection, Mapping
from copy import deepcopy
from functools import cache
from typing import Any

from cobaya.component import CobayaComponent, HasDefaults
from cobaya.typing import empty_dict

# Comments, the options that they describe with their indented values, and blank lines.
_PARAGRAPH = re.compile(r"((?:#.*\n)*)((?:[^#\n].*\n|\n(?= ))*)(\n*)")
_ENTRY = re.compile(r"^(\w+):.*\n(?:(?: .*)?\n)*", re.MULTILINE)


def without_options(text: str, names: Collection[str]) -> str:
    """The text of a YAML file less these options, and less the comments on them alone."""
    kept = []
    for comments, entries, gap in _PARAGRAPH.findall(text):
        left = "".join(found[0] for found in _ENTRY.finditer(entries) if found[1] not in names)
        kept.append((comments + left if left or not entries else "") + gap)
    return re.sub(r"\n{3,}", "\n\n", "".join(kept))


def _own_yaml(cls: Any) -> str:
    return (issubclass(cls, HasDefaults) and cls.get_associated_file_content(".yaml")) or ""


class InheritedOptions(CobayaComponent):
    """Mix in before a Cobaya class, to show inherited options and to keep old chains resumable.

    Cobaya resumes a chain only if the same options are recorded. So of those that a class has
    gained since ``_always_recorded`` was written down, only the ones in the input are recorded.
    """

    _always_recorded: frozenset[str]

    @classmethod
    def get_defaults(
        cls, return_yaml: bool = False, yaml_expand_defaults: bool = True, input_options: Any = None
    ) -> Any:
        options = empty_dict if input_options is None else input_options
        if not return_yaml:
            return super().get_defaults(False, yaml_expand_defaults, options)
        text = ""
        for base in cls.__mro__:
            if own := _own_yaml(base):
                text += without_options(own, _ENTRY.findall(text)).strip("\n") + "\n\n"
        return text.rstrip("\n") + "\n"

    @classmethod
    def get_modified_defaults(cls, defaults: Any, input_options: Any = empty_dict) -> Any:
        if input_options is empty_dict:
            return defaults
        unrecorded = cls._later_defaults()
        return {
            name: value
            for name, value in defaults.items()
            if name in input_options or name not in unrecorded or value != unrecorded[name]
        }

    def set_instance_defaults(self) -> None:
        super().set_instance_defaults()
        for name, value in self._later_defaults().items():
            setattr(self, name, value)

    @classmethod
    def _later_defaults(cls) -> Mapping[str, Any]:
        owner = next(base for base in cls.__mro__ if "_always_recorded" in vars(base))
        return deepcopy(_unrecorded_defaults(owner))


@cache
def _unrecorded_defaults(owner: Any) -> Mapping[str, Any]:
    own, defaults = _ENTRY.findall(_own_yaml(owner)), owner.get_defaults()
    return {name: defaults[name] for name in own if name not in owner._always_recorded}
