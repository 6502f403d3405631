"""Euclid's n(z): a FITS table with a row for each bin, whose histogram fills one cell."""

import logging
from pathlib import Path

import numpy as np

from ..._errors import InputError
from ..data_vectors.twopoint_tables import float_column
from ..detect import column_names, open_fits
from .grids import RedshiftColumns

log = logging.getLogger("xicopula")

# The format fixes the cells, and the file does not record them.
_EDGES = np.linspace(0, 6, 3001)
_SAME_MEAN = 0.005


def read_columns(path: Path, extension: str | None) -> RedshiftColumns | None:
    """The histograms in the order of their bins, if the file is in this layout."""
    with open_fits(path) as hdus:
        tables = [hdu for hdu in hdus if {"bin_id", "n_z"} <= set(column_names(hdu))]
        tables = [hdu for hdu in tables if str(extension or hdu.name).lower() == hdu.name.lower()]
        if not tables:
            return None
        if len(tables) > 1:
            raise InputError(f"Set nz_extension to one of {[hdu.name for hdu in tables]}.")
        labels, counts = (float_column(tables[0], name) for name in ("bin_id", "n_z"))
        stated = "mean_redshift" in column_names(tables[0])
        means = float_column(tables[0], "mean_redshift") if stated else np.nan * labels
    if counts.shape[1:] != (len(_EDGES) - 1,):
        raise InputError(
            f"Its column N_Z has {counts[0].size} values for each bin, where Euclid's has "
            f"{len(_EDGES) - 1} from z = 0 to 6. Give a table with a column of redshifts."
        )
    order = np.argsort(labels)
    if labels.min() > 1 or np.any(np.diff(labels[order]) != 1):
        raise InputError(
            f"Its BIN_ID are {labels.astype(int).tolist()}. Give every bin from 1, each once."
        )
    with np.errstate(all="ignore"):
        found = counts @ (_EDGES[1:] + _EDGES[:-1]) / 2 / counts.sum(axis=1)
    if np.any(off := (np.abs(found - means) > _SAME_MEAN) & (means > 0)):
        log.warning(
            "%s: bin %d has MEAN_REDSHIFT %.3f, but its N_Z has a mean of %.3f on Euclid's cells "
            "from z = 0 to 6. Check that it is on those cells.",
            *(path, labels[off][0], means[off][0], found[off][0]),
        )
    if labels.min() < 1:
        log.warning("%s counts its bins from %d. They become 1, 2, …", path, labels.min())
    return RedshiftColumns({"start": _EDGES[:-1], "end": _EDGES[1:]}, counts[order].T)
