"""Posteriors of several likelihoods on one grid of parameters."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._errors import EvaluationError, InputError
from ..._formats import atomic_output
from ..._formats.text_tables import write_table
from ..._progress import progress
from ..._types import Array
from .._shared.analysis import Pipeline, describe_point
from .._shared.inputs import Source, block_name, load_input
from .._shared.plots import parameter_label
from .._shared.report import check_folder
from .figures import FILES, write_comparison
from .grid import cut_ends, grid_posterior, too_coarse
from .posterior import Comparison
from .variants import Variants, opened_variants

_GRID_FILE = "grid.txt"
# Two splines of different degree need this many points.
_FEWEST_POINTS = 5


def compare(
    source: Source,
    grid: Mapping[str, ArrayLike],
    output: str | Path | None = None,
    *,
    likelihoods: Variants | None = None,
    at: Mapping[str, float] | None = None,
    likelihood: str | None = None,
    force: bool = False,
) -> Comparison:
    """Compare posteriors on a grid. The theory runs once at each point, for all likelihoods.

    Parameters
    ----------
    source
        The YAML file of ``cobaya-run``, or its dictionary. Its priors and its other likelihoods
        are part of each posterior.
    grid
        Ascending values of one or two sampled parameters. The log-posterior is interpolated
        between them. The other parameters stay at the reference point, or at ``at``.
    output
        A folder for the table, the figure and the log-posteriors.
    likelihoods
        Class names, by default XiGaussian, XiCopula and XiJoint. Or labels with the options to
        change: ``{"XiGaussian": {}, "paper": {"class": "XiCopula", "scheme": "paper"}}``.
        The first is the baseline.
    at
        Sampled parameters to move from the reference point.
    likelihood
        The block whose options they take, if the input has several of our likelihoods.
    force
        Whether to overwrite files in ``output``.
    """
    axes = _checked_axes(grid)
    check_folder(output, (*FILES, _GRID_FILE), force=force)
    info = load_input(source)
    name = block_name(info, likelihood)
    with opened_variants(info, name, likelihoods, at) as (pipeline, keys, _, notes):
        bounds = _prior_bounds(pipeline, axes)
        logp, rejected = _evaluate(pipeline, keys, axes, bounds)
    fixed = {k: v for k, v in pipeline.reference.items() if k not in axes}

    posteriors = {label: grid_posterior(axes, values) for label, values in logp.items()}
    if fixed:
        notes.append(f"Held fixed: {describe_point(fixed)}.")
    notes += _no_scatter({label: pipeline.model.likelihood[key] for label, key in keys.items()})
    warnings = [f"The theory rejected {rejected} points of the grid."] if rejected else []
    for label, posterior in posteriors.items():
        if failures := pipeline.model.likelihood[keys[label]].failures:
            warnings.append(f"{label} could not be computed at {failures} points of the grid.")
        if too_coarse(axes, logp[label], posterior):
            warnings.append(f"The grid is too coarse for {label}. Narrow it, or add points.")
        warnings += [
            f"The grid cuts off {label} at {parameter} = {end:g}. Widen it."
            for parameter in axes
            for end in cut_ends(posterior, parameter, bounds[parameter])
        ]
    latex = pipeline.model.parameterization.labels()
    labels = {parameter: parameter_label(parameter, latex[parameter]) for parameter in axes}
    comparison = Comparison(posteriors, labels, tuple(notes), tuple(warnings))
    if output is not None:
        _write_grid(Path(output, _GRID_FILE), axes, logp, force)
        write_comparison(comparison, Path(output), force=force)
    return comparison


def _no_scatter(likelihoods: Mapping[str, Any]) -> list[str]:
    """What data without scatter do to the last of the likelihoods that they bias."""
    found = {k: text for k, v in likelihoods.items() if (text := v.scatter_check.finding)}
    if not found:
        return []
    label, text = found.popitem()
    return [f"Do not take these shifts for those of real data. With {label}: {text}"]


def _checked_axes(grid: Mapping[str, ArrayLike]) -> dict[str, Array]:
    if len(grid) not in (1, 2):
        raise InputError(f"The grid has {len(grid)} parameters. Give one or two, or run chains.")
    axes = {name: np.asarray(values, dtype=float) for name, values in grid.items()}
    for name, x in axes.items():
        if x.ndim != 1 or x.size < _FEWEST_POINTS or not np.all(np.isfinite(x) & _ascends(x)):
            raise InputError(
                f"The grid of {name} is {np.array2string(x, threshold=8)}. Give at least "
                f"{_FEWEST_POINTS} values, from low to high."
            )
    return axes


def _ascends(x: Array) -> Array:
    return np.diff(x, prepend=-np.inf) > 0


def _prior_bounds(pipeline: Pipeline, axes: Mapping[str, Array]) -> dict[str, Array]:
    pipeline.point(**dict.fromkeys(axes, 0.0))
    prior = pipeline.model.prior
    bounds = dict(zip(prior.params, prior.bounds(), strict=True))
    for name, x in axes.items():
        low, high = bounds[name]
        slack = 1e-12 * np.ptp(x)
        if x[0] < low - slack or x[-1] > high + slack:
            raise InputError(
                f"The grid of {name} runs from {x[0]:g} to {x[-1]:g}, beyond its prior, "
                f"{low:g} to {high:g}. Keep it inside."
            )
        # Cobaya keeps the ends of a prior as a location and a scale, so they have been rounded.
        bounds[name] = np.array([low, high]) + np.array([slack, -slack])
    return bounds


def _evaluate(
    pipeline: Pipeline,
    keys: Mapping[str, str],
    axes: Mapping[str, Array],
    bounds: Mapping[str, Array],
) -> tuple[dict[str, Array], int]:
    """The log-posteriors, and how many points the theory rejected."""
    model = pipeline.model
    names, shape = list(axes), tuple(len(x) for x in axes.values())
    # The parameter that reruns more components changes least often, so Cobaya's caches serve.
    slow = int(np.argmax([len(model.sampled_dependence[name]) for name in names]))
    order = sorted(np.ndindex(shape), key=lambda index: index[slow])
    logp = {label: np.full(shape, -np.inf) for label in keys}
    inside = {name: np.clip(x, *bounds[name]) for name, x in axes.items()}
    rejected = 0
    for index in progress(order, "grid"):
        moved = {name: float(inside[name][i]) for name, i in zip(names, index, strict=True)}
        point: Any = pipeline.point(**moved)
        if (log_prior := model.logprior(point)) == -np.inf:
            continue
        try:
            loglikes = pipeline.loglikes(**point)
        except EvaluationError:
            rejected += 1
            continue
        shared = log_prior + sum(v for key, v in loglikes.items() if key not in keys.values())
        for label, key in keys.items():
            logp[label][index] = shared + loglikes[key]
    for label, values in logp.items():
        if np.isnan(values).any() or not np.isfinite(values).any():
            raise EvaluationError(
                f"{label} has no posterior on this grid: it is NaN, or zero everywhere. Check the "
                "grid and the priors; `xicopula info` shows the fit at the reference point."
            )
    return logp, rejected


def _write_grid(
    path: Path, axes: Mapping[str, Array], logp: Mapping[str, Array], force: bool
) -> None:
    columns = [*np.meshgrid(*axes.values(), indexing="ij"), *logp.values()]
    header = " ".join([*axes, *("logpost_" + "_".join(label.split()) for label in logp)])
    with atomic_output(path, force=force) as temporary:
        write_table(temporary, header, np.column_stack([c.ravel() for c in columns]).tolist())
