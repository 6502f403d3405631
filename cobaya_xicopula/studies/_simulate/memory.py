"""The memory that simulations take, and how many workers it has room for."""

from cobaya import mpi

from ..._coupling.mask import Mask
from ..._coupling.memory import mask_spectra_gb
from ..._memory import free_memory_gb, require_memory
from ..._survey import Survey
from ..._threads import thread_count
from .request import SimulationRequest

# Bytes for each nside².
_PATTERNS = 200
_MAPS, _COEFFICIENTS_OF_A_BIN, _OBSERVED_PIXELS = 400, 216, 600
_LOGNORMAL_MAPS, _LOGNORMAL_BIN = 600, 72


def worker_gb(survey: Survey, nside: int, *, lognormal: bool) -> float:
    """The maps, coefficients and buffers of one worker."""
    bins = len(survey.lenses) + len(survey.sources)
    observed = max((f.weights > 0).mean() for f in (survey.footprint, survey.lens_footprint) if f)
    size = _MAPS + bins * _COEFFICIENTS_OF_A_BIN + observed * _OBSERVED_PIXELS
    return float(size + lognormal * (_LOGNORMAL_MAPS + bins * _LOGNORMAL_BIN)) * nside**2 / 1e9


def choose_workers(survey: Survey, points: int, nside: int, request: SimulationRequest) -> int:
    """The workers that were asked for, or else as many as have a core and memory."""
    mask = Mask(survey.footprint.weights, str(survey.mask_kind), survey.estimator == "map")
    each = worker_gb(survey, nside, lognormal=request.field == "lognormal")
    # The results exist in pieces, joined, and on their way to the file.
    common = (_PATTERNS * nside**2 + 3 * 8 * points * request.simulations) / 1e9
    room = (free_memory_gb(on_each_rank=True) - common) / each
    workers = request.workers or int(max(1, min(thread_count() if mpi.size() == 1 else 1, room)))
    require_memory(
        common + max(min(workers, request.simulations) * each, mask_spectra_gb(mask)),
        f"Simulating {len(survey.lenses) + len(survey.sources)} bins at nside {nside}"
        + f" with {workers} workers" * (workers > 1),
        "Use " + "fewer --workers, " * (workers > 1) + "a lower nside or fewer bins.",
    )
    return workers
