"""How large a problem may be, checked before anything is allocated."""

from .._errors import InputError
from .._memory import require_memory

MAX_POINTS = 8000
MAX_BINS = 20
MAX_ANGLES = 128
MAX_MAP_NSIDE = 2048


def evaluation_memory_gb(points: int, bins: int, angles: int) -> float:
    """Roughly the peak memory of an evaluation: a dozen matrices over points, and the products."""
    pairs = bins * (bins + 1) // 2
    return 8 * (12 * points**2 + (angles * pairs) ** 2 + 3 * (angles * 60) ** 2) / 1e9


def check_size(points: int, bins: int, angles: int) -> None:
    """Refuse a data vector beyond the stated limits, or beyond the memory of this process."""
    for count, limit, what, remedy in (
        (points, MAX_POINTS, "points", "Apply scale cuts, keep fewer bins, or rebin."),
        (bins, MAX_BINS, "source bins", "Keep fewer with the option bins."),
        (
            angles,
            MAX_ANGLES,
            "distinct angular bins (xip and xim count separately)",
            "Rebin, or give all pairs the same edges with theta_edges_arcmin.",
        ),
    ):
        if count > limit:
            raise InputError(
                f"The data vector has {count} {what}, and the limit is {limit}: it would need "
                f"about {evaluation_memory_gb(points, bins, angles):.1f} GB of memory. {remedy}"
            )
    require_memory(
        evaluation_memory_gb(points, bins, angles),
        f"A likelihood of {points} points in {bins} source bins",
        "Apply scale cuts, keep fewer bins, or rebin.",
    )


def check_map_resolution(nside: int) -> None:
    """Refuse a map whose mask spectrum, to six times nside, would not fit."""
    if nside > MAX_MAP_NSIDE:
        raise InputError(
            f"estimator: map at nside {nside} would need about {1.2e-6 * nside**2:.0f} GB of "
            f"memory, and the limit is nside {MAX_MAP_NSIDE}. Set nside to that of the map on "
            "which the data were measured."
        )
