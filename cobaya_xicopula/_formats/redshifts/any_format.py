"""Redshift distributions from any of their formats."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._survey import RedshiftDistribution
from ..._types import Array
from ..data_vectors import sacc_file
from ..detect import file_format
from ..files import PathLike, atomic_output, input_paths, natural_key, reading
from ..text_tables import Table, read_table, write_table
from . import twopoint_fits
from .common_grid import common_grid

log = logging.getLogger("xicopula")

_PREFIX = r"(?:z|bin|redshift)[_ -]?(?:bin[_ -]?)?"
_EDGE = r"[_ -]?(?:bin[_ -]?)?edges?"
_ROLES = {
    "start": rf"{_PREFIX}(?:starts?|lo|low|lower|min|left)|(?:lower|left){_EDGE}",
    "centre": rf"{_PREFIX}(?:mid|middle|midpoints?|cent(?:re|er)s?|cen|mean)",
    "end": rf"{_PREFIX}(?:ends?|hi|high|upper|max|right)|(?:upper|right){_EDGE}",
}
_REDSHIFT = re.compile(r"z|redshift|z_?(?:true|spec|phot)")
_NO_DENSITY = re.compile(r"(?:^|_)(?:err|error|sigma|std|var)(?:$|[_\d])|^(?:index|id|row|dz)$")
_SUM = re.compile(r"(?:^|_)(?:tot|total|all|sum|combined)$")


def read_nz(
    nz: Any, *, z_column: str = "auto", extension: str | None = None
) -> tuple[RedshiftDistribution, ...]:
    """The n(z) of every source bin, from one file, or from a list or glob of one file a bin.

    ``z_column`` says whether the redshifts of a table are the "start" or the "centre" of their
    bins; "auto" asks the header. ``extension`` chooses among the n(z) of a 2pt FITS file.
    """
    kind = "centre" if z_column == "center" else z_column
    if kind not in ("auto", "start", "centre"):
        raise InputError(f"nz_z_column is {z_column!r}. Choose auto, start or centre.")
    files = input_paths(nz, "nz")
    found: list[RedshiftDistribution] = []
    for file in files:
        with reading(file):
            tables = _read_file(file, kind, extension)
            if len(files) > 1 and len(tables) > 1:
                raise InputError(
                    f"It holds {len(tables)} distributions, but nz lists one file a bin. Give "
                    "this file alone, or keep only z and one density in it."
                )
            for z, density in tables:
                try:
                    found.append(RedshiftDistribution(z, density))
                except InputError as error:
                    raise InputError(f"Bin {len(found) + 1}: {error}") from None
    return tuple(found)


def write_nz(path: PathLike, nz: Sequence[RedshiftDistribution], *, force: bool = False) -> None:
    """Write a text table of redshifts and one column a bin."""
    z, densities = common_grid(nz)
    names = " ".join(f"bin{label}" for label in range(1, len(nz) + 1))
    with atomic_output(path, force=force) as temporary:
        write_table(temporary, f"z_mid {names}", np.column_stack([z, *densities]).tolist())


def _read_file(file: Path, kind: str, extension: str | None) -> list[tuple[Array, Array]]:
    form = file_format(file)
    if form == "fits":
        if kind == "start":
            raise InputError("A 2pt FITS file states its bin centres. Remove nz_z_column.")
        return twopoint_fits.read_nz(file, extension)
    if extension is not None:
        raise InputError("nz_extension is set, but this is not a 2pt FITS file. Remove it.")
    if form == "sacc":
        return [(_centres(z) if kind == "start" else z, n) for z, n in sacc_file.read_nz(file)]
    if form != "text":
        raise InputError("It holds no n(z). Give a 2pt FITS file, a SACC file or a text table.")
    return _read_text(file, read_table(file), kind)


def _read_text(file: Path, table: Table, kind: str) -> list[tuple[Array, Array]]:
    numbers = table.numbers()
    names = next((names for names in table.headers if any(map(_role, names))), None)
    if names is None:
        roles = _unnamed_roles(numbers)
        columns = [column for column in range(table.width) if column not in roles.values()]
    else:
        roles = {role: column for column, name in enumerate(names) if (role := _role(name))}
        columns = _density_columns(names)
        if len(columns) > 1:
            log.info("%s: the source bins are %s.", file, ", ".join(names[i] for i in columns))
    if not columns or len(numbers) < 2 or set(roles) == {"end"}:
        raise InputError(
            "An n(z) table needs a column of redshifts (bin starts or centres), then one column "
            "a source bin, and at least two rows."
        )
    first = min(roles.values())
    _check_redshift_column(numbers, first)
    if set(roles) == {"z"}:
        roles = {_role_in_comments(" ".join(table.preamble).lower()): first}
    numbers = numbers[np.argsort(numbers[:, first], kind="stable")]
    z = _redshifts(file, {role: numbers[:, column] for role, column in roles.items()}, kind)
    return [(z, numbers[:, column]) for column in columns]


def _role(name: str) -> str | None:
    name = re.sub(r"[\[(](.*)[\])]", r"_\1", name).strip("_")
    role = next(
        (role for role, form in _ROLES.items() if re.fullmatch(f"(?:z_)?(?:{form})", name)), None
    )
    return role or ("z" if _REDSHIFT.fullmatch(name) else None)


def _density_columns(names: list[str]) -> list[int]:
    columns = [i for i, name in enumerate(names) if not (_role(name) or _NO_DENSITY.search(name))]
    columns = [i for i in columns if not _SUM.search(names[i])] or columns
    if len({re.sub(r"\d+", "0", names[column]) for column in columns}) == 1:
        columns.sort(key=lambda column: natural_key(names[column]))
    return columns


def _unnamed_roles(numbers: Array) -> dict[str, int]:
    """Recognise leading columns of edges: each bin ends where the next starts."""
    for end, roles in ((2, ("start", "centre", "end")), (1, ("start", "end"))):
        if numbers.shape[1] > end + 1 and np.allclose(numbers[1:, 0], numbers[:-1, end], rtol=1e-4):
            return {role: column for column, role in enumerate(roles)}
    return {"z": 0}


def _role_in_comments(comments: str) -> str:
    said = [
        role
        for role, form in _ROLES.items()
        if re.search(rf"\b(?:{form})\b(?!\s*[=:]?\s*\d)", comments)
    ]
    return said[0] if said in (["start"], ["centre"]) else "z"


def _check_redshift_column(numbers: Array, column: int) -> None:
    """Refuse row numbers, and a density that a title or header has passed off as redshifts."""
    steps = np.diff(numbers, axis=0)
    ordered = np.all(steps > 0, axis=0) | np.all(steps < 0, axis=0)
    if len(steps) > 8 and np.all(steps[:, column] == 1):
        raise InputError(f"Column {column + 1} counts the rows. Remove it, so that z comes first.")
    if len(steps) > 8 and ordered.any() and not ordered[column]:
        raise InputError(
            f"Column {column + 1} should hold the redshifts, but only column "
            f"{np.argmax(ordered) + 1} is in order. Sort the rows by redshift, and name the "
            "columns in a header such as '# z bin1 bin2'."
        )


def _redshifts(file: Path, columns: dict[str, Array], kind: str) -> Array:
    if len(columns) > 1:
        if kind == "start":
            raise InputError(
                "It has several redshift columns, which fix the bins. Remove nz_z_column."
            )
        centres = columns.get("centre", columns.get("z"))
        return (columns["start"] + columns["end"]) / 2 if centres is None else centres
    ((stated, z),) = columns.items()
    if kind == "auto" and stated == "z":
        log.info(
            "%s: the redshifts are taken as bin centres or sample points. If they are bin "
            "starts, set nz_z_column: start.",
            file,
        )
    elif kind == "auto" and stated == "start":
        log.info("%s: the header says that the redshifts are bin starts.", file)
    elif kind != "auto" and stated not in ("z", kind):
        log.warning("%s: the header says bin %ss, but nz_z_column: %s is used.", file, stated, kind)
    return _centres(z) if (stated if kind == "auto" else kind) == "start" else z


def _centres(starts: Array) -> Array:
    """Centres of bins from their starts; the last bin is as wide as the one before it."""
    widths = np.diff(starts)
    return starts + np.append(widths, widths[-1:]) / 2
