"""Several redshift distributions as the columns of one table."""

from collections.abc import Sequence

import numpy as np

from ..._errors import InputError
from ..._survey import RedshiftDistribution
from ..._types import Array


def common_grid(nz: Sequence[RedshiftDistribution]) -> tuple[Array, list[Array]]:
    """One set of redshifts on which every distribution keeps its shape."""
    if not nz:
        raise InputError("There is no n(z) to write. Give at least one distribution.")
    z = np.unique(np.concatenate([one.z for one in nz]))
    # A distribution that ends inside the grid drops to zero there, not over the next interval.
    steps = [one.z[0] - 1e-9 for one in nz if one.z[0] - 1e-9 > z[0] and one.density[0]]
    steps += [one.z[-1] + 1e-9 for one in nz if one.z[-1] + 1e-9 < z[-1] and one.density[-1]]
    z = np.union1d(z, steps)
    return z, [np.interp(z, one.z, one.density, left=0, right=0) for one in nz]


def shared_cells(nz: Sequence[RedshiftDistribution]) -> tuple[Array, list[Array]] | None:
    """The edges and the densities, if all are histograms with the same cells."""
    cells = [one.cells for one in nz if one.cells is not None]
    if not cells or len(cells) < len(nz):
        return None
    edges = cells[0][0]
    same = len(edges) > 2 and all(np.array_equal(other, edges) for other, _ in cells)
    return (edges, [density for _, density in cells]) if same else None


def edges_around(z: Array) -> Array:
    """The edges that a 2pt FITS file must have, for samples that have none."""
    return np.r_[max(0, 1.5 * z[0] - z[1] / 2), (z[1:] + z[:-1]) / 2, 1.5 * z[-1] - z[-2] / 2]


def nz_columns(nz: Sequence[RedshiftDistribution]) -> dict[str, Array]:
    """The columns of the n(z) extension of a 2pt FITS file. Only a histogram has DZ."""
    if cells := shared_cells(nz):
        edges, densities = cells
        z, widths = (edges[1:] + edges[:-1]) / 2, {"DZ": np.diff(edges)}
    else:
        z, densities = common_grid(nz)
        edges, widths = edges_around(z), {}
    columns = {"Z_LOW": edges[:-1], "Z_MID": z, "Z_HIGH": edges[1:]}
    return columns | {f"BIN{label}": n for label, n in enumerate(densities, start=1)} | widths
