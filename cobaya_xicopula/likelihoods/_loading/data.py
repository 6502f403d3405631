"""The data vector, and its cuts."""

import logging
import os

from ..._errors import InputError
from ..._formats import read_data
from ..._formats.cosmosis_cuts import read_cosmosis_cuts
from ..._survey import STATISTICS, DataVector, check_finite, select
from .values import Options

READING = (
    *("theta_edges_arcmin", "theta_unit", "data_source_bins"),
    *("covariance_file", "covariance_order"),
    *("cosebis", "bandpowers", "mixing_matrices"),
)
CUTS = (
    *("statistics", "bins", "lens_bins", "xip_range_arcmin", "xim_range_arcmin"),
    *("ell_range", "cosebis", "scale_cuts"),
)

_log = logging.getLogger("xicopula")


def load_uncut_data(options: Options) -> DataVector:
    """The chosen statistics as the file holds them."""
    if options["data"] is None:
        raise InputError("The option data is missing. Give the file that holds the measurements.")
    return read_data(options["data"], **{name: options[name] for name in (*READING, "statistics")})


def cut_data(whole: DataVector, options: Options) -> DataVector:
    """The data vector after cuts."""
    cuts = {name: options[name] for name in CUTS}
    if isinstance(ini := cuts["scale_cuts"], str | os.PathLike):
        cuts["scale_cuts"] = read_cosmosis_cuts(ini, whole, options["data"])
    data = select(whole, **cuts)
    check_finite(data)
    _log.info("Kept %d of %d points: %s.", len(data), len(whole), _describe(data))
    return data


def _describe(data: DataVector) -> str:
    ranges = []
    for name in data.statistics:
        kept = data.statistic == name
        low, high = data.position[kept].min(), data.position[kept].max()
        extent = {
            "theta": f"{data.theta_min_arcmin[kept].min():.4g}′ to "
            f"{data.theta_max_arcmin[kept].max():.4g}′",
            "mode": f"mode {low:g} to {high:g}",
            "ell": f"ℓ = {low:.5g} to {high:.5g}",
        }[STATISTICS[name].axis]
        ranges.append(f"{kept.sum()} of {name} from {extent}")
    kinds = {"source": data.bins, "lens": data.lens_bins}
    bins = [f"the {kind} bins {list(own)}" for kind, own in kinds.items() if own]
    return f"{' and '.join(ranges)}, in {' and '.join(bins)}"
