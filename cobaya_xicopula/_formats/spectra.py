"""Tables of shear spectra: a column of ℓ, then the pairs 1-1, 1-2, …, 2-2, …"""

import logging
import math
import re

import numpy as np

from .._errors import InputError
from .._types import Array
from .files import PathLike, atomic_output, input_path, reading
from .text_tables import Table, read_table, write_table

log = logging.getLogger("xicopula")


def read_spectra(path: PathLike) -> tuple[Array, Array]:
    """Ascending multipoles, and the spectra with shape (len(ell), n_bins, n_bins)."""
    file = input_path(path, "The spectra table")
    with reading(file):
        table = read_table(file)
        numbers = table.numbers()
        n_bins = (math.isqrt(8 * (table.width - 1) + 1) - 1) // 2
        if n_bins == 0 or n_bins * (n_bins + 1) // 2 != table.width - 1:
            raise InputError(
                f"It has {table.width} columns. A spectra table has ℓ and then one column for each "
                "pair of bins (1-1, 1-2, …, 2-2, …): 2, 4, 7, 11, 16, … columns."
            )
        if np.any(np.diff(numbers[:, 0]) < 0) and any(map(str.isdecimal, table.words(0))):
            table.refuse_thousands([0])  # 998, 999, 1.000
        numbers = numbers[np.argsort(numbers[:, 0])]
        first, second = _pairs(table, n_bins)
        ell, cl = numbers[:, 0].copy(), np.empty((len(numbers), n_bins, n_bins))
        cl[:, first, second] = cl[:, second, first] = numbers[:, 1:]
        _check(ell, cl)
    autos = np.einsum("lii->li", cl)
    if np.any(cl**2 > 1.02 * autos[:, :, None] * autos[:, None, :]):
        log.warning(
            "%s: a cross-spectrum exceeds √(C_ii C_jj), which no field allows. Check that the "
            "columns run 1-1, 1-2, …, 2-2, …",
            file,
        )
    return ell, cl


def write_spectra(path: PathLike, ell: Array, cl: Array, *, force: bool = False) -> None:
    """Write the table that `read_spectra` reads."""
    ell, cl = np.asarray(ell), np.asarray(cl, dtype=float)
    if ell.ndim != 1 or cl.ndim != 3 or cl.shape != (ell.size, cl.shape[2], cl.shape[2]):
        raise InputError(f"The spectra have shape {cl.shape}. Give (len(ell), n_bins, n_bins).")
    _check(ell, cl)
    first, second = np.triu_indices(cl.shape[1])
    names = " ".join(f"{i + 1}-{j + 1}" for i, j in zip(first, second, strict=True))
    rows = zip(ell.tolist(), *cl[:, first, second].T.tolist(), strict=True)
    with atomic_output(path, force=force) as temporary:
        write_table(temporary, f"ell {names}", rows)


def _pairs(table: Table, n_bins: int) -> tuple[Array, Array]:
    """The bins of each column, from 0: as the header names them, or else in the usual order."""
    for names in table.headers:
        found = [re.findall(r"\d+", name) for name in names]
        found = [list(n[0]) if len(n) == 1 and len(n[0]) == 2 else n for n in found]  # "cl12"
        if not all(len(numbers) == 2 for numbers in found[1:]):
            if sum(len(numbers) == 2 for numbers in found) == len(names) - 1:
                raise InputError(f"Its first column is {names[0]!r}. Put ℓ first.")
            continue
        labels = np.sort(np.array(found[1:], dtype=int), axis=1)
        bins, pairs = np.unique(labels, return_inverse=True)
        pairs = pairs.reshape(labels.shape)
        if len(bins) != n_bins or len(np.unique(pairs, axis=0)) != len(pairs):
            raise InputError(
                f"Its header names the pairs {' '.join(names[1:])}. Give every pair of bins "
                "once; 1-2 and 2-1 are the same pair."
            )
        return pairs[:, 0], pairs[:, 1]
    first, second = np.triu_indices(n_bins)
    return first, second


def _check(ell: Array, cl: Array) -> None:
    broken = ~(np.isfinite(ell) & np.isfinite(cl).all(axis=(1, 2)))
    if broken.any():
        raise InputError(
            f"The spectra are NaN or infinite at ℓ = {ell[broken][0]:g}. Remove or repair the row."
        )
    if ell.size < 2 or ell[0] < 0 or np.any(np.diff(ell) <= 0):
        raise InputError("The spectra need at least two multipoles, none negative or repeated.")
    negative = np.argwhere(np.einsum("lii->li", cl) < 0)
    if negative.size:
        row, index = negative[0]
        raise InputError(
            f"The auto-spectrum {index + 1}-{index + 1} is negative at ℓ = {ell[row]:g}. Check "
            "that the columns run 1-1, 1-2, …, 2-2, …"
        )
