"""What the theories share: the ``shear_cl`` product and the checks on their parameters."""

import logging
import re
from collections.abc import Callable, Mapping
from numbers import Integral
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from cobaya.log import LoggedError
from cobaya.theory import Provider, Theory
from numpy.typing import ArrayLike

from .._cobaya import logging_bad_input, parameter_prefix, product_name
from .._cobaya.labels import label_parameters
from .._cobaya.parameters import stray_parameters
from .._errors import InputError
from .._spectra import as_multipoles
from .._survey import RedshiftDistribution
from .._types import Array

_REQUEST_KEYS = ("ell", "bins", "lens_bins", "pairs", "theta_min_arcmin")
# Ours, their misspellings, and what other lensing codes call them.
_NUISANCE_NAME = (
    r"(a|eta|alpha)[12]?_?ia(_?\d+)?|ia_?(a|eta|alpha)[12]?|b(ias)?_?ta"
    r"|cl_?amp(litude)?|((d|delta)_?z|m|bias)_?s?\d+"
    r"|(lens_?)?(b|bias|(d|delta)_?z|stretch|width|mag(nification)?|(nz_?)?modes?)_?(l|lens)?_?\d+"
)

#: The name, centre, width, lower and upper limit of each parameter, and spectra(ell, *values).
StandardFamily = tuple[tuple[tuple[str, float, float, float, float], ...], Callable[..., Array]]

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
    """Base of the theories that provide ``shear_cl``, or ``shear_cl_<survey>``.

    A request for that product is None, or a dictionary with any of the keys ``ell``, ``bins`` and
    ``lens_bins`` (counted from 1), ``pairs`` (a list of statistic, first bin and second bin) and
    ``theta_min_arcmin`` (the smallest angle of each statistic).
    """

    survey: str | None
    #: The number of lens bins. They come before the source bins in all arrays of spectra.
    n_lenses: int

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

    @property
    def is_smooth(self) -> bool:
        """Whether the spectra are known to have no sharp features in ``ell``."""
        return False

    def redshift_distributions(self) -> tuple[RedshiftDistribution, ...] | None:
        """The unshifted n(z) of each source bin, or None if the theory has none."""
        return None

    def lens_distributions(self) -> tuple[RedshiftDistribution, ...] | None:
        """The unshifted n(z) of each lens bin, or None if the theory has none."""
        return None

    def contents(self) -> dict[str, tuple[Any, ...]]:
        """The arrays that were read from files, by name, so that a change can be noticed."""
        return {}

    def standard_family(self) -> StandardFamily | None:
        """Spectra that can be fitted to data without a Boltzmann code, or None.

        The first item has the name, centre, width, lower limit and upper limit of each parameter.
        The second is a function ``(ell, *values)`` that gives the spectra of all fields.
        """
        return None

    def point_mass_factors(self) -> Array | None:
        """γ_t θ² of a mass of 10¹³ M☉/h as ``[lens, source]``, or None without n(z).

        θ is in radians, and the n(z) are those of the current point.
        """
        return None

    def input_files(self) -> list[Path]:
        """The files whose contents set the result."""
        return list(self._files)

    def get_shear_cl(self, ell: ArrayLike) -> Array:
        """The E-mode spectra of the source bins, of shape ``(len(ell), n_bins, n_bins)``.

        Parameters
        ----------
        ell
            The multipoles. The spectra are zero below 2.
        """
        return self.get_angular_cl(ell)[:, self.n_lenses :, self.n_lenses :]

    def get_angular_cl(self, ell: ArrayLike) -> Array:
        """The spectra of all fields as ``[ell, field, field]``, lens bins before source bins.

        Parameters
        ----------
        ell
            The multipoles. The spectra are zero below 2, except for the dipole of the lenses.
        """
        with logging_bad_input(self.log):
            return self._spectra_at(as_multipoles(ell))

    def get_shear_cl_bb(self, ell: ArrayLike) -> Array | None:
        """The B-mode spectra of the source bins, or None if the current point has none.

        Parameters
        ----------
        ell
            The multipoles.
        """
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
        return list(self._parameter_names())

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
        with logging_bad_input(self.log):
            self._check_bins(request)
            return self._requirements_for(request)

    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        self._refuse_idle_parameters(stray_parameters(provider))
        label_parameters(provider, self.input_params)

    def _check_bins(self, request: Mapping[str, Any]) -> None:
        files = ", ".join(map(str, self.input_files()))
        kinds = ("bins", "source", self.n_bins), ("lens_bins", "lens", self.n_lenses)
        for option, kind, count in kinds:
            labels = () if request.get(option) is None else request[option]
            if not (missing := [int(i) for i in labels if not 1 <= i <= count]):
                continue
            if kind == "lens" and not count:
                raise InputError(
                    f"The data use lens bin {max(missing)}, but the theory has no lenses. Use "
                    "AngularSpectra with lens_nz, or TabulatedSpectra with n_lenses."
                )
            raise InputError(
                f"The data use {kind} bin {max(missing)}, but the number of {kind} bins in {files} "
                f"is {count}. Give the theory every bin of the data, or select some with the "
                f"likelihood's option `{option}`."
            )

    def _check_number(self, option: str, kind: type, low: float, high: float) -> None:
        value: Any = getattr(self, option)
        is_number = isinstance(value, kind) and not isinstance(value, bool)
        if not (is_number and low <= value <= high):
            number = "a whole number" if kind is Integral else "a number"
            raise InputError(f"{option} is {value!r}. Give {number} from {low} to {high}.")

    def _refuse_idle_parameters(self, unused: list[str]) -> None:
        pattern = re.compile(f"({self._prefix})?({_NUISANCE_NAME})", re.IGNORECASE)
        for name in unused:
            if pattern.fullmatch(name):
                raise LoggedError(
                    self.log, "The parameter %s would have no effect. %s", name, self._remedy(name)
                )

    def _remedy(self, idle_parameter: str) -> str:
        names = ", ".join(self.get_can_support_params())
        return f"Remove or rename it: with these bins, this theory takes {names}."

    @property
    def _product(self) -> str:
        return product_name(self.survey)

    @property
    def _prefix(self) -> str:
        return parameter_prefix(self.survey)

    def _load(self) -> list[Path]:
        """Check the options, read the files, set the numbers of bins, and return the files read."""
        raise NotImplementedError

    def _parameter_names(self) -> list[str]:
        """All parameters that the theory takes, with the survey's prefix."""
        raise NotImplementedError

    def _requirements_for(self, request: Mapping[str, Any]) -> dict[str, Any]:
        return {}

    def _b_modes_at(self, ell: Array) -> Array | None:
        return None

    def _spectra_at(self, ell: Array) -> Array:
        raise NotImplementedError
