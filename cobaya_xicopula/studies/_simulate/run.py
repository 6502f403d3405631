"""``xicopula simulate``: run what is missing, and store it as it comes."""

import hashlib
import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from cobaya import mpi

from ..._errors import InputError
from ..._formats.data_vectors.simulations import (
    LABELS,
    Simulations,
    load_simulations,
    no_simulations,
    write_simulations,
)
from ..._mpi import everywhere, on_root
from ..._progress import progress
from ..._spectra import interpolate_spectra
from ..._survey import DataVector, Survey
from ..._types import Array
from .._shared.analysis import Analysis, Source
from .memory import choose_workers
from .request import SimulationRequest
from .resolution import choose_resolution
from .simulator import Simulator
from .workers import in_order

# Raise this with any change to what a seed gives, so that a resumed file is never a mixture.
_GENERATOR_VERSION = 1
# Fields times pixels in one worker's batch: a few tenths of a second.
_BATCH_PIXELS = 2**23
_SECONDS_BETWEEN_SAVES = 5.0
# Boltzmann codes differ by this much from one machine to the next.
_SPECTRA_TOLERANCE = 1e-4
_NEGLIGIBLE_SIGMA = 1e-6

_log = logging.getLogger("xicopula")


def simulate(
    source: Source,
    output: str | Path | None = None,
    *,
    simulations: int = 1000,
    seed: int = 0,
    field: str = "gaussian",
    shifts: float | Sequence[float] | None = None,
    nside: int | None = None,
    workers: int | None = None,
    likelihood: str | None = None,
    force: bool = False,
) -> Simulations:
    """Simulate the data vector of a Cobaya input at its reference point.

    Under MPI, call it on every process: they share the work, and each gets the result.

    Parameters
    ----------
    source
        The YAML file that ``cobaya-run`` takes, or its dictionary.
    output
        A ``.npz`` file for `load_simulations`. One with the same set-up is continued.
    simulations, seed
        Simulation k depends on the seed and on k alone.
    field
        "gaussian", or "lognormal", which needs GLASS.
    shifts
        The lognormal shift of each source bin. By default it is that of Hilbert et al. (2011) at
        the bin's mean redshift. Lenses have the shift 1.
    nside
        The resolution of the maps for ``estimator: pairs``. Only the points that they resolve
        are simulated.
    workers
        Threads in this process. By default all that it may use, or one under MPI.
    likelihood
        The name of the likelihood block, if there are several.
    force
        Replace an ``output`` that holds anything else.

    Returns
    -------
    Simulations
        The vectors, with the labels of the points that the maps resolve.
    """
    request = SimulationRequest(simulations, seed, field, shifts, nside, workers, force)
    analysis = Analysis(source, likelihood=likelihood)
    on_root(partial(_warn_of_offset, analysis))
    return simulate_analysis(analysis, output, request)[0]


def _warn_of_offset(analysis: Analysis) -> None:
    analysis.move_to()
    likelihood = analysis.likelihood
    if not likelihood.failures and (offset := likelihood.offset()) is not None:
        sharp = likelihood.reading(likelihood.density.model)[1]
        left_out = offset if sharp is None else offset - sharp
        shift = np.max(np.abs(left_out) / np.sqrt(analysis.without_point_mass().cov.diagonal()))
        if shift > _NEGLIGIBLE_SIGMA:
            _log.warning(
                "The simulations hold the fields and their noise alone. B modes, additive terms "
                "and what else the likelihood adds to its mean, up to %.2g σ, are left out.",
                shift,
            )


def simulate_analysis(
    analysis: Analysis, output: str | Path | None, request: SimulationRequest
) -> tuple[Simulations, Array]:
    """The simulations, and a mask of the points of the data vector that they hold."""
    model = analysis.likelihood.density.model
    survey, data = model.survey, model.data
    path = None if output is None else Path(output).expanduser()

    resolution, resolved = on_root(partial(choose_resolution, survey, data, request.nside))
    multipoles = np.arange(min(2, int(model.ell.min())), 3 * resolution)
    analysis.require_multipoles(multipoles)

    def plan() -> Simulations:
        analysis.move_to()
        smooth = analysis.likelihood.reading(model)[1] is None
        ell = model.ell if smooth else model.operators.dense_ell
        ell = np.union1d(multipoles, ell)
        lognormal = request.field == "lognormal"
        settings = {
            "generator": _GENERATOR_VERSION,
            "seed": int(request.seed),
            "field": request.field,
            "shifts": _rounded(request.lognormal_shifts(analysis)) if lognormal else None,
            "nside": resolution,
            "estimator": survey.estimator,
            "pixel_window": survey.estimator == "map" and survey.pixel_window,
            "mask": survey.footprint.digest,
            "mask_kind": survey.mask_kind,
            "noise_power": _rounded(survey.noise_power),
            "bins": list(data.bins),
            **_further_settings(survey, data.subset(resolved), data.lens_bins),
        }
        empty = no_simulations(data.subset(resolved), ell, analysis.spectra(ell), settings)
        return empty if path is None else _resume(path, empty, force=request.force)

    result = on_root(plan)
    missing = range(len(result.values), request.simulations)
    if not missing:
        return replace(result, values=result.values[: request.simulations]), resolved

    settings, spectra = result.settings, (result.ell, result.cl)
    workers = everywhere(partial(choose_workers, survey, len(data), settings["nside"], request))
    simulator = everywhere(
        partial(Simulator, model, spectra, settings["nside"], resolved, settings["shifts"])
    )
    by_cost = _BATCH_PIXELS // (12 * settings["nside"] ** 2 * len(data.fields))
    batch = max(1, min(by_cost, len(missing) // (workers * mpi.size())))
    with closing(
        in_order(partial(simulator, settings["seed"]), missing, batch, workers)
    ) as batches:
        return _record(result, batches, missing, path), resolved


def _further_settings(
    survey: Survey, points: DataVector, lens_bins: tuple[int, ...]
) -> dict[str, Any]:
    """Those of lenses and of filters. ξ± alone has none, so its older files still resume."""
    settings: dict[str, Any] = {}
    if lens_bins:
        settings["lens_bins"] = list(lens_bins)
        settings["lens_mask"] = (survey.lens_footprint or survey.footprint).digest
        settings["integral_constraint"] = bool(survey.integral_constraint)
    if not points.in_angular_bins.all():
        settings["filters"] = hashlib.sha256(repr(points.filters.tolist()).encode()).hexdigest()
    return settings


def _rounded(numbers: Array) -> list[float]:
    """Numbers that compare equal from one machine to the next."""
    return [float(f"{number:.9g}") for number in numbers]


def _resume(path: Path, empty: Simulations, *, force: bool) -> Simulations:
    """What ``path`` holds of the same set-up; or else ``empty``, written there."""
    if path.is_file():
        try:
            stored = load_simulations(path)
        except InputError as error:
            obstacle = str(error)
        else:
            if not (changed := _differences(stored, empty)):
                _log.info("%s holds %d simulations of this set-up.", path, len(stored.values))
                return stored
            obstacle = f"{path} holds simulations that differ from these in: {', '.join(changed)}."
        if not force:
            raise InputError(f"{obstacle} Choose another name, or overwrite it with --force.")
    write_simulations(path, empty, force=force)
    return empty


def _differences(stored: Simulations, wanted: Simulations) -> list[str]:
    changed = [
        name for name, value in wanted.settings.items() if stored.settings.get(name) != value
    ]
    if not all(np.array_equal(getattr(stored, name), getattr(wanted, name)) for name in LABELS):
        changed.append("points")
    if changed:
        return changed
    root = np.sqrt(np.diagonal(wanted.cl, axis1=1, axis2=2))
    lenses = len(wanted.settings.get("lens_bins", ()))
    error = np.abs(interpolate_spectra(stored.ell, stored.cl, wanted.ell, lenses) - wanted.cl)
    return (
        [] if np.all(error <= _SPECTRA_TOLERANCE * root[:, None] * root[..., None]) else ["spectra"]
    )


def _record(
    start: Simulations, batches: Iterator[Array], missing: range, path: Path | None
) -> Simulations:
    """Collect the batches, and save them every few seconds and on the way out."""
    parts, done = [start.values], missing.start
    due = time.monotonic() + _SECONDS_BETWEEN_SAVES

    def so_far() -> Simulations:
        return replace(start, values=np.concatenate(parts))

    def save(*, now: bool) -> None:
        nonlocal due
        began = time.monotonic()
        if path is not None and mpi.is_main_process() and (now or began > due):
            write_simulations(path, so_far(), force=True)
            # A large file is saved less often, so that saving takes at most 5% of the time.
            due = began + max(_SECONDS_BETWEEN_SAVES, 20 * (time.monotonic() - began))

    try:
        for index in progress(missing, "simulations") if mpi.is_main_process() else missing:
            if index == done:
                parts.append(next(batches))
                done += len(parts[-1])
                everywhere(partial(save, now=done == missing.stop))
    except BaseException:
        with suppress(InputError):
            save(now=True)
        raise
    return so_far()
