"""The data vector, and its cuts."""

import logging

import numpy as np

from ..._errors import InputError
from ..._formats import read_data
from ..._survey import DataVector, check_finite, select
from ..._types import Array
from .values import Options

READING = (
    *("theta_edges_arcmin", "theta_unit", "data_source_bins"),
    *("covariance_file", "covariance_order"),
)
CUTS = ("statistics", "bins", "xip_range_arcmin", "xim_range_arcmin", "scale_cuts")

_log = logging.getLogger("xicopula")


def load_uncut_data(options: Options) -> DataVector:
    """The data vector as the file holds it."""
    if options["data"] is None:
        raise InputError("The option data is missing. Give the file that holds ξ±.")
    return read_data(options["data"], **{name: options[name] for name in READING})


def cut_data(whole: DataVector, options: Options) -> DataVector:
    """The data vector after cuts."""
    data = select(whole, **{name: options[name] for name in CUTS})
    check_finite(data)
    _log.info("Kept %d of %d points: %s.", len(data), len(whole), _describe(data))
    return data


def kept_bins(cl: Array, data: DataVector) -> Array:
    """The spectra of the source bins that ``data`` uses."""
    if len(data.bins) == cl.shape[1]:
        return cl
    index = np.array(data.bins) - 1
    return cl[:, index[:, None], index]


def _describe(data: DataVector) -> str:
    ranges = [
        f"{kept.sum()} of {name} from {data.theta_min_arcmin[kept].min():.4g}′ to "
        f"{data.theta_max_arcmin[kept].max():.4g}′"
        for name in ("xip", "xim")
        if (kept := data.statistic == name).any()
    ]
    return f"{' and '.join(ranges)}, in the source bins {list(data.bins)}"
