"""The shear ratios of DES Y3, which are published as a pickle.

A pickle can run code as it is loaded. So this one is parsed only if its checksum is the declared
one, and by a loader that builds nothing but arrays of numbers and plain containers.
"""

import hashlib
import io
import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._types import Array
from .files import parsing, reading

_KEYS = ("measured_ratios", "ratio_cov", "theta_data", "inv_cov_individual_ratios")


@dataclass(frozen=True, eq=False)
class MeasuredRatios:
    """Ratios of γ_t of each source bin to that of the last one, around the same lenses.

    ``pairs`` holds the lens and the source bin of each ratio. ``precision[ratio]`` is the inverse
    covariance of its values in the angular bins, whose mean angles are ``theta_arcmin``.
    """

    pairs: tuple[tuple[int, int], ...]
    reference_bin: int
    values: Array
    covariance: Array
    theta_arcmin: Array
    precision: Array


def read_shear_ratios(path: Path, sha256: str) -> MeasuredRatios:
    """The ratios in a file of DES's, whose contents must have this checksum."""
    with reading(path):
        contents = path.read_bytes()
        if hashlib.sha256(contents).hexdigest() != sha256:
            raise InputError(
                f"It is not the published file, which has the SHA-256 {sha256}, so it was not "
                "opened. Download it again."
            )
        with parsing("a pickle of shear ratios"):
            stored = _PlainLoader(io.BytesIO(contents)).load()
            values, covariance, theta, precision = (stored[key].numbers for key in _KEYS)
            lenses, sources = int(stored["nbin_lens"]), int(stored["nbin_source"])
        count = lenses * (sources - 1)
        shapes = (count,), (count, count), (theta.size,), (count, theta.size, theta.size)
        for key, shape in zip(_KEYS, shapes, strict=True):
            if stored[key].numbers.shape != shape or not np.isfinite(stored[key].numbers).all():
                raise InputError(f"Its {key} must be finite numbers of the shape {shape}.")
    pairs = tuple((i + 1, j + 1) for i, j in np.ndindex(lenses, sources - 1))
    return MeasuredRatios(pairs, sources, values, covariance, theta, precision)


class _StoredType:
    """Takes the place of a NumPy type, of which only floats and integers are admitted."""

    def __init__(self, code: str, *flags: Any) -> None:
        if code not in ("f4", "f8", "i4", "i8"):
            raise pickle.UnpicklingError(f"it holds an array of the type {code!r}")
        self.code = code

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.code = {"<": "<", ">": ">"}[state[1]] + self.code


class _StoredArray:
    """Takes the place of a NumPy array, so that the file never reaches NumPy's own loader."""

    def __init__(self, *empty_array: Any) -> None:
        self.numbers = np.empty(0)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        _, shape, kind, by_column, raw = state
        flat = np.frombuffer(raw, dtype=kind.code).astype(float)
        self.numbers = flat.reshape(shape, order="F" if by_column else "C")


_ADMITTED = {
    ("numpy", "dtype"): _StoredType,
    ("numpy", "ndarray"): _StoredArray,
    ("numpy.core.multiarray", "_reconstruct"): _StoredArray,
    ("numpy._core.multiarray", "_reconstruct"): _StoredArray,
}


class _PlainLoader(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if (module, name) not in _ADMITTED:
            raise pickle.UnpicklingError(f"it asks for {module}.{name}, which is not an array")
        return _ADMITTED[module, name]
