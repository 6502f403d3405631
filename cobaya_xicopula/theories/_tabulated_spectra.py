"""Spectra from a table."""

import math
from functools import lru_cache
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from cobaya.typing import empty_dict

from .._cobaya import parameter_prefix
from .._cobaya.options import InheritedOptions
from .._errors import InputError
from .._formats import read_field_spectra
from .._formats.files import input_path
from .._spectra import check_table, interpolate_spectra
from .._types import Array
from ._base import SpectraTheory


class TabulatedSpectra(InheritedOptions, SpectraTheory):
    """Spectra of lenses and sources from a table, times the optional parameter ``cl_amplitude``."""

    file: str | None

    _always_recorded = frozenset({"file", "survey", "speed", "stop_at_error"})

    @classmethod
    def get_modified_defaults(cls, defaults: Any, input_options: Any = empty_dict) -> Any:
        # Cobaya refuses a component without parameters, so an absent amplitude is fixed at 1.
        survey = (input_options or {}).get("survey")
        defaults = super().get_modified_defaults(defaults, input_options)
        return {**defaults, "params": {f"{parameter_prefix(survey)}cl_amplitude": 1.0}}

    def table(self) -> tuple[Array, Array]:
        """The multipoles and spectra of the file."""
        return self._table

    def contents(self) -> dict[str, tuple[Any, ...]]:
        return {"spectra": self._table}

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> bool:
        name = self._prefix + "cl_amplitude"
        amplitude = state["amplitude"] = params.get(name, 1.0)
        if not 0 <= amplitude < math.inf:
            return self._rejected.add(f"{name} is {amplitude}, which no spectra can have")
        return True

    def _load(self) -> list[Path]:
        path = input_path(self.file, "file")
        if self.n_lenses is not None:
            self._check_number("n_lenses", Integral, 0, 1000)
        table_ell, table_cl, n_lenses = read_field_spectra(path, self.n_lenses)
        self._table, self.n_lenses = (table_ell, table_cl), n_lenses
        try:
            check_table(table_ell, table_cl)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        self._n_bins = table_cl.shape[1] - n_lenses
        self._interpolate = lru_cache(maxsize=8)(
            lambda ell_bytes: interpolate_spectra(
                table_ell, table_cl, np.frombuffer(ell_bytes), n_lenses
            )
        )
        return [path]

    def _parameter_names(self) -> list[str]:
        return [self._prefix + "cl_amplitude"]

    def _spectra_at(self, ell: Array) -> Array:
        return self.current_state["amplitude"] * self._interpolate(ell.tobytes())
