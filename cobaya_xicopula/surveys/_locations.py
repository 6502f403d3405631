"""Paths in place of the names ``published:NAME`` and ``shipped:NAME`` in a survey's options."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._shipped import shipped_folder
from ._files import declared_files, found_files


def with_paths(
    options: Mapping[str, Any], survey: Any, packages_path: str | None
) -> dict[str, Any]:
    """Only the files that the options name have to be there. ``survey`` is the survey's class."""
    in_force = {name: value for name, value in options.items() if name != "variants"}
    paths = {
        f"shipped:{name}": shipped_folder("data") / name
        for name in _names_after("shipped:", in_force)
    }
    files = {file.name: file for file in declared_files(options["files"])}
    if wanted := sorted(_names_after("published:", in_force)):
        if unknown := set(wanted) - set(files):
            raise InputError(f"There is no published:{unknown.pop()}. Choose from {list(files)}.")
        folder, remedy = _folder_and_remedy(survey, options["path"], packages_path)
        if not {files[name] for name in wanted} <= set(survey.published_files()):
            remedy = "Give their folder as path."
        found = found_files([files[name] for name in wanted], folder, remedy)
        paths |= {f"published:{name}": path for name, path in found.items()}
    return {**options, **_replaced(in_force, paths)}


def _folder_and_remedy(survey: Any, path: Any, packages_path: str | None) -> tuple[Path, str]:
    install = f"`cobaya-install {survey.get_qualified_class_name()}"
    fetch = f"`xicopula fetch {survey.short_name()}"
    if path is not None:
        folder = Path(str(path)).expanduser()
        return folder, f"Check the option path, or run {fetch} --output {folder}/`."
    if packages_path:
        remedy = f"Run {install} -p {packages_path}`, or give their folder as path."
        return Path(survey.get_path(packages_path)), remedy
    remedy = f"Run {install} -p FOLDER` or {fetch}`, or give their folder as path."
    return Path(survey.short_name()), remedy


def _replaced(value: Any, paths: Mapping[str, Path]) -> Any:
    """``value`` with every string that is a key of ``paths`` replaced, at any depth."""
    if isinstance(value, Mapping):
        return {key: _replaced(item, paths) for key, item in value.items()}
    if isinstance(value, list):
        return [_replaced(item, paths) for item in value]
    return str(paths[value]) if isinstance(value, str) and value in paths else value


def _names_after(prefix: str, value: Any) -> set[str]:
    """What follows ``prefix`` in the strings of ``value``, at any depth."""
    if isinstance(value, Mapping | list):
        items = value.values() if isinstance(value, Mapping) else value
        return set().union(*(_names_after(prefix, item) for item in items))
    return {value.removeprefix(prefix)} if str(value).startswith(prefix) else set()
