"""How large a problem may be, checked before anything is allocated."""

from .._errors import InputError
from .._memory import require_memory
from .._survey import STATISTICS, DataVector

MAX_POINTS = 8000
MAX_BINS = 20
MAX_FORMS = 160
MAX_MAP_NSIDE = 2048


def evaluation_memory_gb(data: DataVector, forms: int) -> float:
    """Roughly the peak memory of an evaluation: a dozen matrices over points, and the products."""
    most_bins = max(len(data.bins), len(data.lens_bins))
    pairs = most_bins * (most_bins + 1) // 2
    of_one_kind = forms / len({STATISTICS[name].kinds for name in data.statistics})
    return 8 * (12 * len(data) ** 2 + (of_one_kind * pairs) ** 2 + 3 * (forms * 60) ** 2) / 1e9


def check_size(data: DataVector, forms: int) -> None:
    """Refuse a data vector beyond the stated limits, or beyond the memory of this process."""
    memory_gb, cut = (
        evaluation_memory_gb(data, forms),
        "Apply scale cuts, keep fewer bins, or rebin.",
    )
    for count, limit, what, remedy in (
        (len(data), MAX_POINTS, "points", cut),
        (len(data.bins), MAX_BINS, "source bins", "Keep fewer with the option bins."),
        (len(data.lens_bins), MAX_BINS, "lens bins", "Keep fewer with the option lens_bins."),
        (
            forms,
            MAX_FORMS,
            "distinct angular bins, modes or bands (each statistic counts separately)",
            "Rebin, or give all pairs the same edges with theta_edges_arcmin.",
        ),
    ):
        if count > limit:
            raise InputError(
                f"The data vector has {count} {what}, and the limit is {limit}: it would need "
                f"about {memory_gb:.1f} GB of memory. {remedy}"
            )
    require_memory(memory_gb, f"A likelihood of {len(data)} points in {len(data.fields)} bins", cut)


def check_map_resolution(nside: int) -> None:
    """Refuse a map whose mask spectrum, to six times nside, would not fit."""
    if nside > MAX_MAP_NSIDE:
        raise InputError(
            f"estimator: map at nside {nside} would need about {1.2e-6 * nside**2:.0f} GB of "
            f"memory, and the limit is nside {MAX_MAP_NSIDE}. Set nside to that of the map on "
            "which the data were measured."
        )
