"""Whether spectra with more source bins than the data use can belong to those data."""

import logging

from .._errors import InputError
from ._loading.setup import Setup

_log = logging.getLogger("xicopula")


def check_spare_bins(origin: str, n_lenses: int, n_bins: int, setup: Setup) -> None:
    """Refuse ``n_bins`` from ``origin`` if the data file has bins 1 to k, for a smaller k.

    Such a file may be another survey's, or hold renumbered bins, and either gives a wrong result
    without any sign. The option ``bins`` confirms the labels, and so do labels with a gap.
    """
    lenses = setup.lens_bins_in_file
    if lenses and n_lenses > lenses[-1] and setup.options["lens_bins"] is None:
        _log.warning(
            "%s has %d lens bins, but the data file has %s. Bins are matched by their number; "
            "confirm that with the option lens_bins.",
            *(origin, n_lenses, list(lenses)),
        )
    listed, in_file = setup.options["bins"] is not None, setup.bins_in_file
    if not in_file or n_bins <= in_file[-1] or (listed and in_file == setup.coupling.data.bins):
        return
    found = f"{origin} has {n_bins} source bins, but the data file has the bins {list(in_file)}."
    if listed or len(in_file) < in_file[-1]:
        _log.warning("%s Bins are matched by their number; check that this is meant.", found)
    else:
        raise InputError(
            f"{found} Give files of the same survey. If these are indeed its first bins, confirm "
            f"that with the likelihood's option bins: {list(in_file)}."
        )
