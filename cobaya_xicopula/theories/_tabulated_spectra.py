"""Shear spectra from a table."""

import math
import os
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._formats import read_spectra
from .._spectra import check_table, interpolate_spectra
from .._types import Array
from ._base import SpectraTheory, parameter_prefix


class TabulatedSpectra(SpectraTheory):
    """Shear spectra from a table, times the optional parameter ``cl_amplitude``."""

    file: str | None

    @classmethod
    def get_modified_defaults(cls, defaults: Any, input_options: Any = None) -> Any:
        # Cobaya refuses a component without parameters, so an absent amplitude is fixed at 1.
        survey = (input_options or {}).get("survey")
        return {**defaults, "params": {f"{parameter_prefix(survey)}cl_amplitude": 1.0}}

    def input_files(self) -> list[Path]:
        return [self._path]

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> bool:
        state["amplitude"] = params.get(self._prefix + "cl_amplitude", 1.0)
        return 0 <= state["amplitude"] < math.inf

    def _load(self) -> None:
        if not isinstance(self.file, str | os.PathLike):
            raise InputError(
                f"The option `file` is {self.file!r}. Give the path of a table with the columns "
                "ell, 1-1, 1-2, ..., 2-2, ..."
            )
        self._path = Path(self.file).expanduser()
        table_ell, table_cl = read_spectra(self._path)
        try:
            check_table(table_ell, table_cl)
        except InputError as error:
            raise InputError(f"{self._path}: {error}") from None
        self._n_bins = table_cl.shape[1]
        self._interpolate = lru_cache(maxsize=8)(
            lambda ell_bytes: interpolate_spectra(table_ell, table_cl, np.frombuffer(ell_bytes))
        )

    def _parameter_names(self) -> list[str]:
        return ["cl_amplitude"]

    def _spectra_at(self, ell: Array) -> Array:
        return self.current_state["amplitude"] * self._interpolate(ell.tobytes())
