"""What the reference describes. The site is built from this, and a test checks its docstrings."""

import inspect
from functools import cached_property

from cobaya.component import CobayaComponent
from cobaya.likelihoods.base_classes import InstallableLikelihood

import cobaya_xicopula
from cobaya_xicopula import studies

#: Classes that public functions return, and that users do not import.
_RESULTS = (
    "_distributions.base.Distribution",
    "_formats.data_vectors.simulations.Simulations",
    "studies._thresholds.Sweep",
    "studies._validate.run.Validation",
    "studies._validate.checks.Check",
)


def sections():
    """The dotted paths in each section."""
    return {
        "Classes": [f"cobaya_xicopula.{name}" for name in cobaya_xicopula.__all__],
        "Commands": [f"cobaya_xicopula.studies.{name}" for name in studies.__all__],
        "Results": [f"cobaya_xicopula.{path}" for path in _RESULTS],
    }


def is_component(member):
    """Whether it is a class that Cobaya sets up from options, and not from arguments."""
    return inspect.isclass(member) and issubclass(member, CobayaComponent)


def public_methods(cls):
    """The documented methods and properties of a class, other than those that Cobaya calls."""
    ours = [parent for parent in cls.__mro__ if parent.__module__.startswith("cobaya_xicopula")]
    others = [InstallableLikelihood] * is_component(cls)
    others += [parent for parent in cls.__mro__ if parent not in ours]
    names = (
        name
        for parent in ours
        for name, value in vars(parent).items()
        if not name.startswith("_")
        and (
            inspect.isfunction(value) or isinstance(value, classmethod | property | cached_property)
        )
        and value.__doc__
        and not any(hasattr(other, name) for other in others)
    )
    return list(dict.fromkeys(names))
