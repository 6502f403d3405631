"""Fill the cache of mask couplings."""

from pathlib import Path

from .._coupling.cache import (
    entry_path,
    load_entry,
)
from .._errors import InputError
from ..likelihoods._base import XiLikelihood
from ._shared.analysis import Pipeline, Source


def precompute(source: Source) -> list[Path]:
    """Check a Cobaya input, and cache the mask coupling of each of its likelihoods.

    Nothing is sampled, and no Boltzmann code runs.

    Parameters
    ----------
    source
        The YAML file that ``cobaya-run`` takes, or its dictionary.

    Returns
    -------
    list
        The paths of the cache entries.
    """
    paths = [
        entry_path(likelihood.density.model.recipe, likelihood.options["cache_dir"])
        for likelihood in Pipeline(source).model.likelihood.values()
        if isinstance(likelihood, XiLikelihood)
    ]
    if not paths:
        raise InputError("The input has no XiCopula, XiGaussian, XiJoint or survey to compute for.")
    for path in paths:
        if load_entry(path) is None:
            raise InputError(
                f"The mask coupling could not be saved in {path.parent}. Set cache_dir or "
                "XICOPULA_CACHE to a writable folder with free space."
            )
    return list(dict.fromkeys(paths))
