"""What one run of the Boltzmann code gives, as a dictionary of arrays that are easy to learn."""

from collections.abc import Mapping

import numpy as np

from .._types import Array
from .numerics import Results
from .stored import CMB_PRODUCTS

FIRAS_KELVIN = 2.7255
# The temperature that the code assumes, over that of FIRAS.
TEMPERATURE_KEY = ":temperature over FIRAS"
_SPECTRA = ("tt", "ee", "bb", "pp", "te", "tb", "eb", "pt", "pe")
# Smaller numbers are zeros but for their rounding.
_ROUNDING = 1e-13


def table_key(product: str, name: str) -> str:
    """The key in `Results` of one array of a survey's tables, or of one spectrum of the CMB."""
    return f"{product}:{name}"


def derived_key(name: str) -> str:
    """The key in `Results` of a derived parameter, or of a function of redshift."""
    return f":{name}"


def is_of_cmb(key: str) -> bool:
    return key.partition(":")[0] in CMB_PRODUCTS


def best_by_log(results: Results) -> list[str]:
    """The arrays that are not logarithms or ratios already."""
    return [key for key in results if key[0] == ":" or (is_of_cmb(key) and key[-1] == key[-2])]


def are_finite(results: Results) -> bool:
    return all(np.isfinite(array).all() for array in results.values())


def packed_cmb(spectra: Mapping[str, Array], ell_max: int) -> Results:
    """The spectra with Cobaya's ``ell_factor``, but each cross spectrum as a correlation.

    That does not change with the amplitude, and the others have a logarithm.
    """
    packed = {
        name: np.array(spectra[given][: ell_max + 1], dtype=float)
        for name in _SPECTRA
        for given in (name[::-1], name)
        if given in spectra
    }
    for name, array in packed.items():
        if (norm := _norm(name, packed)) is not None:
            packed[name] = np.divide(array, norm, out=np.zeros_like(array), where=norm > 0)
    return packed


def unpacked_cmb(packed: Results, *, ell_factor: bool, unit_mu_k: float) -> Results:
    """What ``get_Cl`` of Cobaya's Boltzmann codes returns, with temperatures in this unit."""
    ell = np.arange(len(next(iter(packed.values()))))
    spectra: Results = {"ell": ell}
    for name, array in packed.items():
        norm, potentials = _norm(name, packed), name.count("p")
        spectrum: Array = array * (1 if norm is None else norm) / unit_mu_k ** (2 - potentials)
        if not ell_factor:
            spectrum[1:] *= 2 * np.pi / (ell[1:] * (ell[1:] + 1.0)) ** (1 + potentials / 2)
        spectra[name] = spectra[name[::-1]] = spectrum
    return spectra


def _norm(name: str, spectra: Results) -> Array | None:
    first, second = 2 * name[0], 2 * name[1]
    if first == second or first not in spectra or second not in spectra:
        return None
    return np.sqrt(np.abs(spectra[first] * spectra[second]))


def largest_change(old: Results, new: Results) -> tuple[float, str]:
    """The rms relative change of the array that has changed most, and its name."""
    return max((_change(key, old.get(key), new.get(key)), key.lstrip(":")) for key in old | new)


def _change(key: str, old: Array | None, new: Array | None) -> float:
    if old is None or new is None or old.shape != new.shape or not np.isfinite(new).all():
        return np.inf
    size = np.abs(old) if np.all(old >= 0) else np.abs(old).max()
    scale = 1 if ":ln_" in key else np.maximum(size, max(_ROUNDING, 1e-6 * np.abs(old).max()))
    return float(np.sqrt(np.mean(((new - old) / scale) ** 2)))


def in_a_row(results: Results) -> Array:
    """All the arrays, in the order of their names."""
    return np.concatenate([np.ravel(results[key]) for key in sorted(results)])


def from_a_row(row: Array, like: Results) -> Results:
    """The inverse of `in_a_row`, for arrays of these names and shapes."""
    keys = sorted(like)
    parts = np.split(row, np.cumsum([like[key].size for key in keys])[:-1])
    return {key: part.reshape(like[key].shape) for key, part in zip(keys, parts, strict=True)}
