"""An input's theory and priors, expanded about its reference point."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..._distributions import Distribution
from ..._model import Density
from ..._progress import progress
from ..._types import Array
from .._shared.analysis import Pipeline

# A finite difference spans this share of the prior's σ on either side, or else the proposal.
_STEP = 0.05
# A term whose curvature is below this share of the prior's needs no mixed derivatives.
_NEGLIGIBLE = 0.01


@dataclass(frozen=True, eq=False)
class Response:
    """A likelihood at the reference point, with the slopes of its spectra and of its mean.

    The slopes have the sampled parameters along their first axis.
    """

    density: Density
    distribution: Distribution
    cl: Array
    cl_slopes: Array
    mean_slopes: Array


@dataclass(frozen=True, eq=False)
class Expansion:
    """The ``responses`` of the compared likelihoods, and what else is known of the parameters.

    ``precision`` is the inverse covariance of the priors and of all other likelihoods together.
    """

    responses: Mapping[str, Response]
    precision: Array


def expand(pipeline: Pipeline, keys: Mapping[str, str], ignored: Collection[str]) -> Expansion:
    """Run the theory twice for each parameter, and leave the model at its reference point.

    ``keys`` are the compared blocks, by label. The ``ignored`` ones constrain nothing.
    """
    model, names = pipeline.model, list(pipeline.reference)
    likelihoods = {label: model.likelihood[key] for label, key in keys.items()}
    centre, steps, widths = _stencil(pipeline)

    def point(offset: Array) -> dict[str, float]:
        return dict(zip(names, (centre + steps * offset).tolist(), strict=True))

    def others(offset: Array) -> float:
        values = pipeline.loglikes(**point(offset))
        return sum(value for key, value in values.items() if key not in (*keys.values(), *ignored))

    def external_priors(offset: Array) -> float:
        return float(np.sum(model.logpriors(point(offset))[1:]))  # type: ignore[index]

    def read() -> dict[str, tuple[Array, Distribution]]:
        return {
            k: (v.reading(v.density.model)[0], v.distribution()) for k, v in likelihoods.items()
        }

    axes, sides = np.eye(len(names)), np.empty((len(names), 2))
    at_centre = others(np.zeros(len(names)))
    slopes: dict[str, dict[int, tuple[Array, Array]]] = {label: {} for label in keys}
    # Parameters that rerun fewer components go first, while Cobaya still holds the centre.
    order = np.argsort([len(model.sampled_dependence[name]) for name in names], kind="stable")
    for index in progress(order.tolist(), "derivatives"):
        sides[index, 0], above = others(axes[index]), read()
        sides[index, 1], below = others(-axes[index]), read()
        for label in keys:
            (cl_up, up), (cl_down, down), span = above[label], below[label], 2 * steps[index]
            slopes[label][index] = (cl_up - cl_down) / span, (up.mean - down.mean) / span

    own = (steps / widths) ** 2
    of_priors = np.array([[external_priors(axis), external_priors(-axis)] for axis in axes])
    curvature = _curvature(external_priors, external_priors(0 * steps), of_priors, own)
    curvature += _curvature(others, at_centre, sides, own)
    values, directions = np.linalg.eigh(curvature)
    precision = np.diag(own) + (directions * np.maximum(values, 0)) @ directions.T

    pipeline.loglikes()
    responses = {}
    for label, (cl, distribution) in read().items():
        of_cl, of_mean = zip(*(slopes[label][index] for index in range(len(names))), strict=True)
        density = likelihoods[label].density
        responses[label] = Response(density, distribution, cl, np.array(of_cl), np.array(of_mean))
    return Expansion(responses, precision / np.outer(steps, steps))


def _stencil(pipeline: Pipeline) -> tuple[Array, Array, Array]:
    """The centre and the steps of the differences, inside the prior; and the prior's σ."""
    prior, infos = pipeline.model.prior, pipeline.model.parameterization.sampled_params_info()
    # A prior with long tails has no variance, but has quantiles.
    spans = np.array([np.ptp(pdf.ppf([0.05, 0.95])) for pdf in prior.pdf])
    widths = np.fmin([pdf.std() for pdf in prior.pdf], spans)
    proposals = [infos[name].get("proposal") or np.inf for name in prior.params]
    steps = np.minimum(_STEP * widths, proposals)
    low, high = prior.bounds().T
    margin = (1 + 1e-6) * steps
    return np.clip(list(pipeline.reference.values()), low + margin, high - margin), steps, widths


def _curvature(
    logp: Callable[[Array], float], at_centre: float, sides: Array, of_prior: Array
) -> Array:
    """Minus the Hessian in units of the steps. An edge beyond which logp is −inf adds nothing."""
    with np.errstate(invalid="ignore"):
        diagonal = np.nan_to_num(2 * at_centre - sides.sum(axis=1), posinf=0, neginf=0)
    curvature, axes = np.diag(diagonal), np.eye(len(diagonal))
    for i, j in combinations(np.flatnonzero(np.abs(diagonal) > _NEGLIGIBLE * of_prior), 2):
        both = 2 * at_centre - logp(axes[i] + axes[j]) - logp(-axes[i] - axes[j])
        if np.isfinite(both):
            curvature[i, j] = curvature[j, i] = (both - diagonal[i] - diagonal[j]) / 2
    return curvature
