"""Templates of additive terms as functions of angle, and the prior of their coefficients."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._types import Array
from .files import parsing, reading
from .text_tables import read_table
from .units import angle_scale, split_unit


def read_templates(path: Path, arrays: Sequence[str] | None) -> tuple[Array, Array]:
    """Ascending angles in arcmin, and the templates, whose last axis runs over those.

    A text table has the angle and then a column for each template. Of a NumPy archive,
    ``arrays`` names the angles and then the arrays to add up.
    """
    with reading(path):
        if arrays is None:
            if _is_archive(path):
                raise InputError(
                    "It is a NumPy archive. Under arrays, name its angles and then its templates, "
                    f"from {list(_archive(path))}."
                )
            table = read_table(path)
            unit = split_unit(table.headers[0][0])[1] if table.headers else None
            columns = table.numbers().T
            theta, templates = columns[0] * angle_scale(path, unit, None), columns[1:]
        else:
            theta, *parts = _named(path, arrays)
            if not parts or len({part.shape for part in parts}) > 1:
                raise InputError("Under arrays, name the angles and then arrays of one shape.")
            templates = np.atleast_2d(sum(parts))
        if theta.size < 2 or templates.shape[-1:] != theta.shape or not templates.size:
            raise InputError(
                f"It has {theta.size} angles and templates of shape {templates.shape}. Give at "
                "least two angles, and each template at all of them."
            )
        order = np.argsort(theta)
        theta, templates = theta[order], templates[..., order]
        finite = np.isfinite(theta).all() and np.isfinite(templates).all()
        if not (finite and theta[0] > 0 and np.all(np.diff(theta) > 0)):
            raise InputError(
                "Its angles must be positive and distinct, and all its numbers finite. Put the "
                "angles first, and remove rows without a value."
            )
    return theta, templates


def read_coefficient_prior(path: Path) -> tuple[Array, Array]:
    """``center`` and ``jacobian`` of a NumPy archive; or of a table, its first column and rest."""
    with reading(path):
        if _is_archive(path):
            centre, jacobian = _named(path, ("center", "jacobian"))
        else:
            rows = read_table(path).numbers()
            centre, jacobian = rows[:, 0], rows[:, 1:]
        if not (np.isfinite(centre).all() and np.isfinite(jacobian).all()):
            raise InputError("It holds NaN or infinite values. Repair them.")
    return centre, jacobian


def _is_archive(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(4) == b"PK\x03\x04"


def _archive(path: Path) -> dict[str, Array]:
    with parsing("a NumPy archive"), np.load(path, allow_pickle=False) as archive:
        return dict(archive)


def _named(path: Path, names: Sequence[str]) -> list[Array]:
    archive = _archive(path)
    if missing := [name for name in names if name not in archive]:
        raise InputError(f"It has no array {missing[0]!r}. Choose from {list(archive)}.")
    with parsing("numbers"):
        return [np.asarray(archive[name], dtype=float) for name in names]
