"""The numbers of a report."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..._survey import DataVector
from ..._types import Array
from ...samplers._evidence import Evidence


@dataclass(frozen=True)
class Constraint:
    """One parameter's posterior. ``limits`` are GetDist's at 68% and 95%, in LaTeX."""

    latex: str
    mean: float
    sigma: float
    limits: tuple[str, str]


@dataclass(frozen=True)
class BestFit:
    """The highest point of the posterior that was found, with the derived parameters there.

    It is the chain's best sample unless it is ``maximised``.
    """

    params: Mapping[str, float]
    loglikes: Mapping[str, float]
    logpost: float
    maximised: bool


@dataclass(frozen=True, eq=False)
class PredictiveCheck:
    """Misfits at points of the posterior: the data's [point], and replicas' [point, replica]."""

    observed: Array
    replicated: Array

    @property
    def p_value(self) -> float:
        """The share of the replicas that fit worse than the data."""
        return float(self._shares.mean())

    @property
    def error(self) -> float:
        """The Monte Carlo error of the p-value."""
        return float(self._shares.std(ddof=1) / np.sqrt(len(self._shares)))

    @property
    def _shares(self) -> Array:
        return np.mean(self.replicated >= self.observed[:, None], axis=1)


@dataclass(frozen=True, eq=False)
class DataFit:
    """One likelihood's data against the best fit. ``whole`` is the vector before the cuts.

    ``prediction`` includes the best point masses, and ``errors`` leave their variance out.
    """

    data: DataVector
    whole: DataVector
    prediction: Array
    errors: Array
    misfit: float
    predictive: PredictiveCheck | None


@dataclass(frozen=True, eq=False)
class ChainSummary:
    """All that is reported of one chain. ``fits`` is keyed by likelihood.

    ``dimensions`` is twice the variance of ln L: the number of parameters that the data constrain
    (Handley & Lemos 2019). It and ``mean_loglike`` are None if the chain does not record ln L.
    """

    constraints: Mapping[str, Constraint]
    effective_samples: float
    best_fit: BestFit
    fits: Mapping[str, DataFit]
    evidence: Evidence | None
    mean_loglike: float | None
    dimensions: float | None


@dataclass(frozen=True)
class Tension:
    """How far two independent chains differ in some parameters, as two-sided normal deviates.

    ``gaussian`` uses the means and covariances. ``whole_shape`` uses the density of the difference,
    and is None for more than two parameters, or where the samples are too few to reach zero.
    """

    chains: tuple[str, str]
    params: tuple[str, ...]
    gaussian: float
    whole_shape: float | None


@dataclass(frozen=True)
class Agreement:
    """Two chains against a third that has the data of both (Handley & Lemos 2019).

    ``sigma`` is None if the two share too few constrained parameters for a probability.
    """

    chains: tuple[str, str]
    combined: str
    log_ratio: float | None
    log_suspiciousness: float
    dimensions: float
    sigma: float | None
