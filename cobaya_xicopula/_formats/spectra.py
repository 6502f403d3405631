"""Tables of spectra: a column of ℓ, then the pairs of fields 1-1, 1-2, …, 2-2, …

Lenses come before sources. A header can tell them apart: L1-L1, L1-S1, S1-S1.
"""

import logging
import math
import re
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._types import Array
from .curves import scales, upright
from .files import PathLike, atomic_output, input_path, reading
from .text_tables import Table, parse_table, read_table, write_table

log = logging.getLogger("xicopula")

_ELL = re.compile(r"l|ells?|ℓ|multipoles?")
_D_ELL = re.compile(r"d_?(?:l|ell|ℓ)(?![a-z])")
_FIELD = r"(lens|l|gal|g|source|src|s)_?(\d+)"
_NAMED_PAIR = re.compile(rf"(?:c_?(?:l|ell)?[_(])?{_FIELD}[-_,x]?{_FIELD}(?!\d)")
# Even the lensing of the CMB has C_ℓ below 3e-7. Galaxies have ℓ(ℓ + 1) C_ℓ / 2π of 1e-6 to 1e-2.
_HIGHEST_CL, _LOWEST_DL, _HIGHEST_DL = 1e-6, 3e-8, 0.3


def read_spectra(path: PathLike, n_lenses: int | None = None) -> tuple[Array, Array]:
    """Ascending multipoles, and the spectra with shape (len(ell), n_fields, n_fields)."""
    return read_field_spectra(path, n_lenses)[:2]


def read_field_spectra(path: PathLike, n_lenses: int | None = None) -> tuple[Array, Array, int]:
    """The multipoles, the spectra, and how many of the first fields are lenses.

    That number is ``n_lenses``, or else the one that the header gives, or else 0.
    """
    file = input_path(path, "The spectra table")
    with reading(file):
        table, numbers = _fitting(_a_column_a_pair(read_table(file)))
        names = next(filter(_names_the_columns, table.headers), None)
        at = next((column for column, name in enumerate(names or []) if _ELL.fullmatch(name)), 0)
        columns = [column for column in range(numbers.shape[1]) if column != at]
        if numbers.shape[1] == table.width:
            if np.any(np.diff(numbers[:, at]) < 0) and any(map(str.isdecimal, table.words(at))):
                table.refuse_thousands([at])  # 998, 999, 1.000
            numbers = numbers * scales(table, list(range(table.width)), names)
        numbers = numbers[np.argsort(numbers[:, at])]
        ell, values = numbers[:, at].copy(), numbers[:, columns]
        if names and all(_D_ELL.match(names[column]) for column in columns):
            log.info("%s: the header says D_ℓ, which is divided by ℓ(ℓ + 1)/2π.", file)
            values = values / _d_over_c(np.maximum(ell, 1))[:, None]
        n_bins = _n_bins(numbers.shape[1])
        names, named_lenses = _numbered(names, columns)
        n_lenses = _settled_lenses(n_lenses, named_lenses, n_bins)
        first, second = _pairs(names, columns, n_bins)
        cl = np.empty((len(ell), n_bins, n_bins))
        cl[:, first, second] = cl[:, second, first] = values
        _check(ell, cl)
    _warn_of_values(file, ell, cl, n_lenses)
    return ell, cl, n_lenses


def write_spectra(
    path: PathLike, ell: Array, cl: Array, *, n_lenses: int = 0, force: bool = False
) -> None:
    """Write the table that `read_spectra` reads. The first ``n_lenses`` fields are lenses."""
    ell, cl = np.asarray(ell), np.asarray(cl, dtype=float)
    if ell.ndim != 1 or cl.ndim != 3 or cl.shape != (ell.size, cl.shape[2], cl.shape[2]):
        raise InputError(f"The spectra have shape {cl.shape}. Give (len(ell), n_bins, n_bins).")
    _check(ell, cl)
    first, second = np.triu_indices(cl.shape[1])
    fields = [f"L{i + 1}" for i in range(n_lenses)]
    fields += [f"{'S' if n_lenses else ''}{i + 1}" for i in range(cl.shape[1] - n_lenses)]
    names = " ".join(f"{fields[i]}-{fields[j]}" for i, j in zip(first, second, strict=True))
    rows = zip(ell.tolist(), *cl[:, first, second].T.tolist(), strict=True)
    with atomic_output(path, force=force) as temporary:
        write_table(temporary, f"ell {names}", rows)


def _a_column_a_pair(table: Table) -> Table:
    """Turn a list with a row for each ℓ and pair of bins, as OneCovariance writes, into a table."""
    for candidate in table.readings():
        if candidate.width != 4 or any(map(candidate.is_text, range(4))):
            continue
        numbers = candidate.numbers()
        bins = np.sort(numbers[:, 1:3], axis=1)
        if not np.all((bins >= 1) & np.isfinite(bins) & (bins == np.rint(bins))):
            continue
        if np.any(np.abs(numbers[:, 3]) >= 1):  # whole numbers throughout are a toy table
            continue
        ell, row = np.unique(numbers[:, 0], return_inverse=True)
        pairs, column = np.unique(bins.astype(int), axis=0, return_inverse=True)
        cl = np.full((len(ell), len(pairs)), np.nan)
        cl[row, column.ravel()] = numbers[:, 3]
        symmetric = np.allclose(cl[row, column.ravel()], numbers[:, 3], rtol=1e-4, atol=0)
        if not symmetric or _n_bins(len(pairs) + 1) != pairs.max() or np.isnan(cl).any():
            raise InputError(
                "It lists ℓ, two bins and a spectrum, but not one value for each ℓ and each pair "
                "of the bins from 1. Give the spectra of one kind of bin with itself."
            )
        return parse_table(" ".join(map(str, line)) for line in np.c_[ell, cl].tolist())
    return table


def _n_bins(width: int) -> int:
    """The source bins of a table with so many columns, or 0 if there is no such table."""
    n_bins = (math.isqrt(8 * (width - 1) + 1) - 1) // 2
    return n_bins if n_bins * (n_bins + 1) // 2 == width - 1 else 0


def _fitting(table: Table) -> tuple[Table, Array]:
    """The table with or without its index, and its numbers with a row for each multipole."""
    for candidate in table.readings():
        if _n_bins(candidate.width) or candidate.width > len(table.rows):
            numbers = candidate.numbers()
            numbers = (
                numbers if any(map(_names_the_columns, candidate.headers)) else upright(numbers)
            )
            if _n_bins(numbers.shape[1]):
                return candidate, numbers
    raise InputError(
        f"It has {table.width} columns. A spectra table has ℓ and then one column for each "
        "pair of bins (1-1, 1-2, …, 2-2, …): 2, 4, 7, 11, 16, … columns."
    )


def _labels(name: str) -> list[str]:
    """The bins in a column's name: 1-2, C_1_2, C(1,2) or cl12."""
    found = re.findall(r"\d+", re.sub(r"[\[(][^\[(]*\d[e^*⁻].*", "", name))
    return list(found[0]) if len(found) == 1 and len(found[0]) == 2 else found


def _names_the_columns(names: list[str]) -> bool:
    pairs = sum(len(_labels(name)) == 2 for name in names)
    return pairs >= len(names) - 1 or any(map(_ELL.fullmatch, names))


def _numbered(names: list[str] | None, columns: list[int]) -> tuple[list[str] | None, int | None]:
    """Names such as L1-S2 as the numbers of their fields, and the number of lenses among them."""
    found = [_NAMED_PAIR.match(names[column]) for column in columns] if names else [None]
    if names is None or not all(found):
        return names, None
    pairs = [[(m[i].startswith("s"), int(m[i + 1])) for i in (1, 3)] for m in found if m]
    fields = sorted({field for pair in pairs for field in pair})
    numbered = list(names)
    for column, pair in zip(columns, pairs, strict=True):
        numbered[column] = "-".join(str(fields.index(field) + 1) for field in pair)
    # Without any source, a "g" may as well stand for the shear γ.
    if all(m[1] == m[3] == "g" for m in found if m):
        return numbered, None
    return numbered, sum(not is_source for is_source, _ in fields)


def _settled_lenses(given: int | None, named: int | None, n_fields: int) -> int:
    if given is None:
        return named or 0
    if named not in (None, given):
        raise InputError(
            f"Its header names {named} lens bins, but {given} are expected. Correct n_lenses, or "
            "give the table that belongs to these lenses."
        )
    if given > n_fields:
        raise InputError(
            f"It has the spectra of {n_fields} fields, but {given} lens bins are expected. Give a "
            "column for every pair of lens and source bins, with the lenses first."
        )
    return given


def _pairs(names: list[str] | None, columns: list[int], n_bins: int) -> tuple[Array, Array]:
    """The bins of each column, from 0: as the header names them, or else in the usual order."""
    found = [_labels(names[column]) for column in columns] if names else [[]]
    if names and all(len(labels) == 2 for labels in found):
        labels = np.sort(np.array(found, dtype=int), axis=1)
        bins, pairs = np.unique(labels, return_inverse=True)
        pairs = pairs.reshape(labels.shape)
        if len(bins) != n_bins or len(np.unique(pairs, axis=0)) != len(pairs):
            raise InputError(
                f"Its header names the pairs {' '.join(names[column] for column in columns)}. Give "
                "every pair of bins once; 1-2 and 2-1 are the same pair."
            )
        return pairs[:, 0], pairs[:, 1]
    if names and columns[0] == 1 and len(_labels(names[0])) == 2:
        raise InputError(f"Its first column is {names[0]!r}. Put ℓ first.")
    first, second = np.triu_indices(n_bins)
    return first, second


def _d_over_c(ell: Array) -> Array:
    return ell * (ell + 1) / (2 * np.pi)


def _warn_of_values(file: Path, ell: Array, cl: Array, n_lenses: int) -> None:
    autos = np.einsum("lii->li", cl)
    if np.any(cl**2 > 1.02 * autos[:, :, None] * autos[:, None, :]):
        log.warning(
            "%s: a cross-spectrum exceeds √(C_ii C_jj), which no field allows. Check that the "
            "columns run 1-1, 1-2, …, 2-2, …",
            file,
        )
    largest = autos[:, n_lenses:].max(axis=1, initial=0) * (ell >= 2)
    variance = largest * _d_over_c(ell)
    too_high = largest.max() > _HIGHEST_CL or variance.max() > _HIGHEST_DL
    if too_high or (0 < variance.max() < _LOWEST_DL and ell[-1] >= 100):
        row = np.argmax(variance)
        log.warning(
            "%s: C_ℓ is %.2g at ℓ = %g, far %s any cosmic shear, which has about 1e-9 at ℓ = 100. "
            "Give the shear's C_ℓ in steradians, without noise or a factor of ℓ(ℓ + 1)/2π. If "
            "the first fields are lenses, set n_lenses or name the columns L1-L1, …, L1-S1, ….",
            *(file, largest[row], ell[row], "above" if too_high else "below"),
        )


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
