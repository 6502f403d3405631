"""The points of a survey that has no data yet, from the options of its likelihood."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..._errors import InputError
from ..._formats import write_data
from ..._formats.data_vectors.edges import edges_option
from ..._formats.data_vectors.filter_columns import filters_of_option, takes_windows
from ..._survey import STATISTICS, DataVector, Filter, Window
from ..._survey.cuts import statistic_names
from ..._survey.filters import FILTER_TYPES
from ..._survey.statistics import XI
from .._spectra import bin_counts
from .inputs import Info, block_options

_HIGHEST_ELL = 100_000
# What these options say holds for a file that is not there.
_FILE_OPTIONS = (
    *("covariance_file", "covariance_order", "data_source_bins"),
    *("mixing_matrices", "fiducial_spectra"),
)


def lacks_data(options: Info, target: Path | None) -> bool:
    """Whether the likelihood names no data, or only the file ``target`` that is yet to be made."""
    data = options.get("data")
    if target is not None and isinstance(data, str | Path) and not target.exists():
        return Path(data).expanduser().resolve() == target.resolve()
    return data is None


def give_blank_data(info: Info, name: str, path: Path, ell_edges: Sequence[int] | None) -> None:
    """Point the likelihood ``name`` at a file of zeros for every pair of the theory's bins."""
    options = block_options(info, name)
    edges = edges_option(options.get("theta_edges_arcmin"))
    statistics = statistic_names(options.get("statistics"))
    statistics = statistics or _default_statistics(options, ell_edges)
    if edges is None and not set(statistics) <= set(FILTER_TYPES):
        raise InputError(
            "There is no data file from which to take the angular bins. Give one as data, or "
            "list the edges in theta_edges_arcmin."
        )
    filters = _bands(ell_edges, [each for each in statistics if takes_windows(each)])
    for statistic in statistics:
        if statistic in FILTER_TYPES and not takes_windows(statistic):
            filters += filters_of_option(statistic, options.get(statistic))
    lenses, sources = bin_counts(info, name)
    if not lenses and (needy := [each for each in statistics if STATISTICS[each].has_lens]):
        raise InputError(
            f"statistics has {needy[0]}, but the theory has no lenses. Use AngularSpectra with "
            "lens_nz, or TabulatedSpectra with n_lenses."
        )
    blank = DataVector.blank(
        range(1, sources + 1),
        () if edges is None else edges,
        dict.fromkeys(statistics),
        lens_bins=range(1, lenses + 1),
        filters=filters,
    )
    write_data(path, blank)
    changes = {**dict.fromkeys(_FILE_OPTIONS), "data": str(path), "covariance": "computed"}
    info["likelihood"][name] = {**info["likelihood"][name], **changes}


def _default_statistics(options: Info, ell_edges: Sequence[int] | None) -> tuple[str, ...]:
    """As for a file: ξ± if it has angular bins, and otherwise its statistic of the shear."""
    if options.get("theta_edges_arcmin") is None:
        described = [name for name in FILTER_TYPES if options.get(name) is not None]
        described += ["cl_ee"] * (ell_edges is not None)
        if len(described) > 1:
            raise InputError(
                f"The mock could hold {' or '.join(described)}. Choose with the option statistics."
            )
        return tuple(described) or XI
    return XI


def _bands(ell_edges: Sequence[int] | None, statistics: list[str]) -> list[Filter]:
    """Plain averages from each edge to just below the next."""
    if ell_edges is None and statistics:
        raise InputError(
            f"There is no data file from which to take the bands of {statistics[0]}. Give one as "
            "data, or list their edges with --ell-edges."
        )
    if ell_edges is None:
        return []
    if not statistics:
        raise InputError(
            "ell_edges has no effect without pseudo-spectra. Leave it out, or name cl_ee, cl_ge or "
            "cl_gg in the option statistics."
        )
    edges = np.atleast_1d(ell_edges)
    if not (
        edges.ndim == 1
        and len(edges) > 1
        and np.isin(edges, np.arange(2, _HIGHEST_ELL + 1)).all()
        and np.all(np.diff(edges) > 0)
    ):
        raise InputError(
            f"ell_edges is {ell_edges!r}. Give two or more whole numbers that ascend from at least "
            f"2 to at most {_HIGHEST_ELL}."
        )
    return [
        Window((low + high - 1) / 2, (np.arange(high) >= low) / (high - low))
        for low, high in pairwise(edges.astype(int).tolist())
    ]
