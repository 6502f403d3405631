"""What the two theories share: the ``shear_cl`` product and the checks on their parameters."""

import logging
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from cobaya.log import LoggedError
from cobaya.theory import Provider, Theory
from numpy.typing import ArrayLike

from .._cobaya import logging_bad_input, parameter_prefix, product_name
from .._cobaya.parameters import stray_parameters
from .._errors import InputError
from .._spectra import as_multipoles
from .._types import Array

_REQUEST_KEYS = ("ell", "bins", "theta_min_arcmin")
# Ours, their misspellings, and what other lensing codes call them.
_NUISANCE_NAME = (
    r"(a|eta|alpha)[12]?_?ia(_?\d+)?|ia_?(a|eta|alpha)[12]?|b(ias)?_?ta"
    r"|cl_?amp(litude)?|((d|delta)_?z|m|bias)_?s?\d+"
)

_WARNINGS: WeakKeyDictionary[object, set[str]] = WeakKeyDictionary()


def warn_once(component: Theory, message: str) -> None:
    """Warn once in a model, which may have several surveys, and may be set up again."""
    assert component.provider is not None
    given = _WARNINGS.setdefault(component.provider.model, set())
    if message not in given:
        given.add(message)
        component.mpi_warning("%s", message)


class RejectedPoints:
    """Counts the points that have no spectra, and warns at the 1st, 10th, 100th and so on."""

    def __init__(self, log: logging.Logger) -> None:
        self._log = log
        self._count = 0

    def add(self, cause: object) -> bool:
        """Count one, and return False, by which a Cobaya theory rejects a point."""
        self._count += 1
        if str(self._count).rstrip("0") == "1":
            self._log.warning("Rejected a point (%d so far): %s.", self._count, cause)
        return False


class SpectraTheory(Theory):
    """Base of the theories that provide ``shear_cl``, or ``shear_cl_<survey>``."""

    survey: str | None

    _n_bins: int

    def initialize(self) -> None:
        self._rejected = RejectedPoints(self.log)
        with logging_bad_input(self.log):
            if self.survey is not None and not re.fullmatch(r"[A-Za-z]\w*", str(self.survey)):
                raise InputError(
                    f"survey is {self.survey!r}. It becomes part of parameter names, so use "
                    "letters, digits and underscores, and start with a letter."
                )
            self._files = self._load()

    @property
    def n_bins(self) -> int:
        """The number of source bins."""
        return self._n_bins

    @property
    def may_be_indefinite(self) -> bool:
        """Whether the model can give matrices that are not positive semi-definite."""
        return False

    def input_files(self) -> list[Path]:
        """The files whose contents set the result."""
        return list(self._files)

    def get_shear_cl(self, ell: ArrayLike) -> Array:
        """E-mode spectra of shape ``(len(ell), n_bins, n_bins)``; zero below ``ell = 2``."""
        with logging_bad_input(self.log):
            return self._spectra_at(as_multipoles(ell))

    def get_shear_cl_bb(self, ell: ArrayLike) -> Array | None:
        """B-mode spectra of the same shape, or None if the current point has none."""
        with logging_bad_input(self.log):
            return self._b_modes_at(as_multipoles(ell))

    def get_result(self, result_name: str, **kwargs: Any) -> Array:
        return self.get_shear_cl(**kwargs)

    def get_can_provide(self) -> list[str]:
        return [self._product]

    def get_can_provide_methods(self) -> dict[str, Callable[..., Array]]:
        # A theory with a survey name must not compete for the plain product.
        return {}

    def get_can_support_params(self) -> list[str]:
        return [self._prefix + name for name in self._parameter_names()]

    def must_provide(self, **requirements: Any) -> Any:
        super().must_provide(**requirements)
        request = requirements.get(self._product) or {}
        if not isinstance(request, Mapping) or set(request) - set(_REQUEST_KEYS):
            raise LoggedError(
                self.log,
                "%s",
                f"{self._product} was requested with {request!r}. Give None or a dictionary with "
                f"any of the keys {', '.join(_REQUEST_KEYS)}.",
            )
        labels = request.get("bins")
        missing = [] if labels is None else [int(i) for i in labels if not 1 <= i <= self.n_bins]
        if missing:
            files = ", ".join(map(str, self.input_files()))
            raise LoggedError(
                self.log,
                "%s",
                f"The data use source bin {max(missing)}, but the number of bins in {files} is "
                f"{self.n_bins}. Give the theory every bin of the data, or select some with the "
                "likelihood's option `bins`.",
            )
        with logging_bad_input(self.log):
            return self._requirements_for(request)

    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        self._refuse_idle_parameters(stray_parameters(provider))

    def _refuse_idle_parameters(self, unused: list[str]) -> None:
        pattern = re.compile(f"({self._prefix})?({_NUISANCE_NAME})", re.IGNORECASE)
        for name in unused:
            if pattern.fullmatch(name):
                raise LoggedError(
                    self.log, "The parameter %s would have no effect. %s", name, self._remedy(name)
                )

    def _remedy(self, idle_parameter: str) -> str:
        names = ", ".join(self.get_can_support_params())
        return f"Remove or rename it: with {self.n_bins} bins, this theory takes {names}."

    @property
    def _product(self) -> str:
        return product_name(self.survey)

    @property
    def _prefix(self) -> str:
        return parameter_prefix(self.survey)

    def _load(self) -> list[Path]:
        """Check the options, read the files, set ``_n_bins``, and return the files read."""
        raise NotImplementedError

    def _parameter_names(self) -> list[str]:
        raise NotImplementedError

    def _requirements_for(self, request: Mapping[str, Any]) -> dict[str, Any]:
        return {}

    def _b_modes_at(self, ell: Array) -> Array | None:
        return None

    def _spectra_at(self, ell: Array) -> Array:
        raise NotImplementedError
