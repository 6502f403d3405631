"""A ``cobaya-run`` input, opened for study at and around its reference point."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from cobaya.model import get_model

from ..._cobaya import product_name
from ..._cobaya.internals import forget_last_state, last_state, provider_of, reference_point
from ..._distributions import Distribution, Gaussian, Marginalised
from ..._errors import EvaluationError, InputError
from ..._model import Density
from ..._survey import RedshiftDistribution
from ..._types import Array
from ...likelihoods._base import XiLikelihood
from ...theories import SpectraTheory
from .inputs import Source, choose, load_input

__all__ = ["Analysis", "Pipeline", "Source", "describe_point"]

_HALF_TURN_ARCMIN = 10800.0
_BLOCKS = (
    *("theory", "likelihood", "params", "prior", "auto_params"),
    *("packages_path", "debug", "stop_at_error"),
)


class Pipeline:
    """The Cobaya model of a YAML file or dictionary. ``at`` moves its reference point."""

    def __init__(self, source: Source, *, at: Mapping[str, float] | None = None) -> None:
        self.info = load_input(source)
        blocks: Any = {name: self.info[name] for name in _BLOCKS if name in self.info}
        if not blocks.get("params"):
            # Cobaya fails on an empty block.
            blocks.pop("params", None)
        self.model = get_model(blocks)
        self._reference = reference_point(self.model.prior)
        self._reference = self.point(**(at or {}))

    @property
    def reference(self) -> dict[str, float]:
        """Each sampled parameter at its ``ref``, or at the median of its ``ref`` or prior."""
        return dict(self._reference)

    def point(self, **params: float) -> dict[str, float]:
        """The reference point, with ``params`` changed."""
        if unknown := set(params) - set(self._reference):
            raise InputError(
                f"{', '.join(sorted(unknown))} is not sampled in the input. Choose from "
                f"{', '.join(self._reference) or 'none: give a parameter a prior'}."
            )
        return {**self._reference, **params}

    def loglikes(self, **params: float) -> dict[str, float]:
        """Every log-likelihood at that point. ``EvaluationError`` if a theory rejects it."""
        point = self.point(**params)
        likelihoods = self.model.likelihood
        for likelihood in likelihoods.values():
            forget_last_state(likelihood)
        values: Any = self.model.loglikes(point, return_derived=False)
        if any(last_state(likelihood) is None for likelihood in likelihoods.values()):
            raise EvaluationError(
                f"The theory has no spectra at {describe_point(point)}. Check these values; "
                "`stop_at_error: true` in the input shows the cause."
            )
        return dict(zip(likelihoods, map(float, values), strict=True))


class Analysis(Pipeline):
    """A model with one of our likelihoods. ``likelihood`` names one where there are several."""

    def __init__(
        self,
        source: Source,
        *,
        likelihood: str | None = None,
        at: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(source, at=at)
        ours = {k: v for k, v in self.model.likelihood.items() if isinstance(v, XiLikelihood)}
        self.likelihood: XiLikelihood = ours[choose(list(ours), likelihood)]

    @property
    def options(self) -> dict[str, Any]:
        """The likelihood's options, with defaults filled in."""
        return dict(self.likelihood.options)

    def move_to(self, **params: float) -> None:
        """Run the theories at the reference point, with ``params`` changed.

        Raises ``EvaluationError`` if a theory rejects the point.
        """
        self.loglikes(**params)

    def spectra(self, ell: Array) -> Array:
        """The spectra of the data's fields, at the point last moved to."""
        return self.likelihood.spectra(ell)

    @property
    def theory(self) -> SpectraTheory | None:
        """The theory that gives the likelihood its spectra, if it is one of ours."""
        theory = provider_of(self.model.provider, product_name(self.likelihood.survey))
        return theory if isinstance(theory, SpectraTheory) else None

    def require_multipoles(self, ell: Array) -> None:
        """Announce that spectra will be read at ``ell``, as accurately as the likelihood has them.

        Otherwise the theory warns that its k_max was not chosen for them. Call this on every
        MPI process.
        """
        if self.theory is not None:
            product = product_name(self.likelihood.survey)
            # No small angle means no higher k_max, which would change the spectra.
            widest = dict.fromkeys(self.likelihood.data.statistics, _HALF_TURN_ARCMIN)
            request = XiLikelihood.get_requirements(self.likelihood)[product]
            request = {**request, "ell": ell, "theta_min_arcmin": widest}
            self.model.add_requirements({product: request})

    @property
    def has_point_mass(self) -> bool:
        """Whether the likelihood marginalises over one, at the point last moved to."""
        return _marginalised_part(self.likelihood.distribution()) is not None

    def without_point_mass(self) -> Distribution:
        """A distribution with the likelihood's mean, and its covariance for no point mass."""
        return without_point_mass(self.likelihood.distribution())

    def redshift_distributions(self) -> tuple[RedshiftDistribution, ...] | None:
        """The n(z) of all source bins, if this survey's theory has them."""
        return self.theory.redshift_distributions() if self.theory else None

    def density(self, kind: str, **changes: Any) -> Density:
        """The density "copula", "gaussian" or "joint", with some options changed."""
        return self.likelihood.other_density(kind, **changes)


def without_point_mass(whole: Distribution) -> Distribution:
    """A distribution with the same mean, and the covariance for no point mass."""
    if (part := _marginalised_part(whole)) is None:
        return whole
    # A covariance from mocks is inflated after the point mass is added.
    inflation = np.trace(whole.cov) / np.trace(part.cov)
    return Gaussian(whole.mean, inflation * part.base.cov)


def _marginalised_part(distribution: Distribution | None) -> Marginalised | None:
    while not (distribution is None or isinstance(distribution, Marginalised)):
        distribution = getattr(distribution, "base", None)
    return distribution


def describe_point(point: dict[str, float]) -> str:
    """Parameter values, for messages."""
    values = ", ".join(f"{name} = {value:.6g}" for name, value in point.items())
    return values or "the fixed parameters"
