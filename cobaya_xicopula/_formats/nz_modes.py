"""Linear modes of redshift distributions: densities that are added to the normalised n(z)."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._survey import RedshiftDistribution
from .._types import Array
from .files import PathLike, container, input_path, parsing, reading
from .text_tables import read_table

log = logging.getLogger("xicopula")


def read_nz_modes(
    path: PathLike, nz: Sequence[RedshiftDistribution], option: str = "nz_modes"
) -> list[tuple[Array, Array]]:
    """For each bin of ``nz``, the redshifts and the modes as [mode, z].

    The file is NumPy's, with the array ``U`` as [mode, bin, z] and optionally ``z`` and ``perbin``,
    or a table with z and then a column for each bin of the first mode, of the second, and so on.
    """
    file = input_path(path, option)
    with reading(file):
        z, modes = _read_arrays(file) if container(file) == "npy" else _read_text(file, len(nz))
        if modes.ndim != 3 or modes.shape[1] != len(nz) or not modes.size:
            raise InputError(
                f"Its modes have the shape {modes.shape}, and the n(z) has {len(nz)} bins. Give "
                "an array of the shape (modes, bins, redshifts)."
            )
        if not np.isfinite(modes).all():
            raise InputError("The modes hold NaN or infinite values. Put 0 in their place.")
        if z is None:
            return [_on_rows_of(one, modes[:, index]) for index, one in enumerate(nz)]
        if z.shape != modes.shape[2:] or len(z) < 2 or not (z[0] >= 0 and all(np.diff(z) > 0)):
            raise InputError(
                f"Give {modes.shape[2]} ascending redshifts, one for each value of a mode."
            )
        return [(z, modes[:, index]) for index in range(len(nz))]


def _read_arrays(file: Path) -> tuple[Array | None, Array]:
    with parsing("NumPy arrays"), file.open("rb") as stream:
        stored = np.load(stream, allow_pickle=False)
        if isinstance(stored, np.ndarray):
            return None, stored.astype(float)
        if "U" not in stored:
            raise InputError(f"It holds {', '.join(stored.files)}. Name the array of modes U.")
        modes = stored["U"].astype(float)
        if "g_convention" in stored:
            log.warning(
                "%s has a table that turns normal variables into coefficients. It is not applied: "
                "the parameters are the coefficients themselves, so give them its distribution.",
                file,
            )
        if "perbin" in stored and bool(stored["perbin"]) and modes.ndim == 3:
            # Each bin has coefficients of its own: all those of the first, then of the second.
            count, n_bins, n_z = modes.shape
            modes = np.einsum("kiz,ij->ikjz", modes, np.eye(n_bins)).reshape(
                count * n_bins, -1, n_z
            )
        return stored["z"].astype(float) if "z" in stored else None, modes


def _read_text(file: Path, n_bins: int) -> tuple[Array, Array]:
    numbers = read_table(file).numbers()
    if numbers.shape[1] < 2 or (numbers.shape[1] - 1) % n_bins:
        raise InputError(
            f"It has {numbers.shape[1]} columns. Give z, and then {n_bins} columns for each mode, "
            "one for each bin of the n(z)."
        )
    return numbers[:, 0], numbers[:, 1:].T.reshape(-1, n_bins, len(numbers))


def _on_rows_of(nz: RedshiftDistribution, modes: Array) -> tuple[Array, Array]:
    """Modes that have a value for each row of the file of ``nz``."""
    rows = len(nz.z if nz.cells is None else nz.cells[1])
    if modes.shape[1] != rows:
        raise InputError(
            f"Each mode has {modes.shape[1]} values, but the n(z) has {rows} redshifts. Save the "
            "redshifts of the modes beside them, as the array z."
        )
    if nz.cells is None:
        return nz.z, modes
    edges = nz.cells[0]
    z = np.r_[edges[0], (edges[1:] + edges[:-1]) / 2, edges[-1]]
    return z, np.pad(modes, [(0, 0), (1, 1)], mode="edge")
