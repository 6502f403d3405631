"""Pair counts, and the terms of the covariance beyond Gaussian fields."""

from ..._errors import InputError
from ..._model import XiModel
from ..._survey import RedshiftDistribution
from .values import Options


def check_covariance_options(options: Options) -> None:
    """Say what is wrong or missing, before the slow set-up starts."""
    for name in ("pair_counts", "covariance_terms"):
        if options[name]:
            raise InputError(f"{name} is not available yet. Leave it out.")


def completed_model(
    model: XiModel, options: Options, distributions: tuple[RedshiftDistribution, ...] | None
) -> XiModel:
    """``model`` with the pair counts and terms that the options ask for.

    ``distributions`` are the theory's n(z) of all bins, if it has them.
    """
    return model
