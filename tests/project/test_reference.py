"""The reference is built from docstrings, so each must describe every parameter."""

import inspect
import re
import runpy
from importlib import import_module
from pathlib import Path

import pytest

NAMES = runpy.run_path(str(Path(__file__).resolve().parents[2] / "docs/_site/public_names.py"))


def described(docstring):
    """The names that have a description in the section "Parameters"."""
    section = re.search(r"^Parameters\n-+\n(.*?)(?=^\w+\n-+$|\Z)", docstring, re.DOTALL | re.M)
    entries = re.findall(r"^([\w*][\w*, ]*)(?::.*)?\n +\S", section[1] if section else "", re.M)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


def callables():
    paths = [path for names in NAMES["sections"]().values() for path in names]
    for path in paths:
        module, _, name = path.rpartition(".")
        member = getattr(import_module(module), name)
        if not NAMES["is_component"](member):
            yield pytest.param(member, id=name)
        if inspect.isclass(member):
            for method in NAMES["public_methods"](member):
                if callable(function := getattr(member, method)):
                    yield pytest.param(function, id=f"{name}.{method}")


def test_a_parameter_needs_words_of_its_own():
    text = "Parameters\n---\na, b : int\n    Two.\nc\n**d\n    More.\n\nReturns\n---\ne\n    No."
    assert described(text) == {"a", "b", "d"}


@pytest.mark.parametrize("function", list(callables()))
def test_every_parameter_is_described(function):
    assert (docstring := inspect.getdoc(function))
    is_error = inspect.isclass(function) and issubclass(function, Exception)
    names = set() if is_error else set(inspect.signature(function).parameters)
    assert described(docstring) == {name for name in names - {"self"} if name[0] != "_"}
