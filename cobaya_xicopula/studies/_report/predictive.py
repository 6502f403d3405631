"""The data against the best fit, and against replicas drawn at points of the posterior."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np
from cobaya.model import Model

from ..._distributions import Distribution
from ..._errors import EvaluationError
from ..._progress import progress
from ..._types import Array
from ...likelihoods._base import XiLikelihood
from ...likelihoods._loading.data import load_uncut_data
from .._shared.analysis import without_point_mass
from .results import DataFit, PredictiveCheck

REPLICAS = 5


def data_fits(
    model: Model, best: Array, points: Array, rng: np.random.Generator
) -> dict[str, DataFit]:
    """For each of our likelihoods. ``points`` are draws from the posterior of the whole model."""
    ours = {name: each for name, each in model.likelihood.items() if isinstance(each, XiLikelihood)}
    if not ours:
        return {}
    found: dict[str, list[Array]] = {name: [] for name in ours}
    for point in progress(points, "replicas"):
        if np.isfinite(model.logposterior(point, return_derived=False).logpost):
            for name, likelihood in ours.items():
                found[name].append(misfits(likelihood.distribution(), likelihood.data.values, rng))
    model.logposterior(best, return_derived=False)
    return {name: _data_fit(likelihood, found[name]) for name, likelihood in ours.items()}


def misfits(distribution: Distribution, values: Array, rng: np.random.Generator) -> Array:
    """The misfit of the data, and then that of each replica. It is infinite without a density."""
    vectors = [values, *distribution.sample(REPLICAS, seed=rng)]
    found = np.full(len(vectors), np.inf)
    for index, vector in enumerate(vectors):
        with suppress(EvaluationError):
            found[index] = distribution.goodness_of_fit(vector)
    return found


def predictive_check(rows: Iterable[Array]) -> PredictiveCheck | None:
    """From the ``misfits`` at each point. One point would give no error."""
    table = np.array(list(rows))
    return PredictiveCheck(table[:, 0], table[:, 1:]) if len(table) > 1 else None


def _data_fit(likelihood: XiLikelihood, rows: list[Array]) -> DataFit:
    data, distribution = likelihood.data, likelihood.distribution()
    covariance = without_point_mass(distribution).cov
    # The part of the deviation that is noise: all of it, but for what point masses account for.
    residuals = covariance @ distribution.solve(data.values - distribution.mean)
    return DataFit(
        data=data,
        whole=load_uncut_data(likelihood.options),
        prediction=data.values - residuals,
        errors=np.sqrt(covariance.diagonal()),
        misfit=float(distribution.goodness_of_fit(data.values)),
        predictive=predictive_check(rows),
    )
