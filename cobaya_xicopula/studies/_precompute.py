"""Fill, list and clear the cache of mask couplings."""

from pathlib import Path

from .._coupling.cache import (
    CacheEntry,
    cache_folder,
    clear_entries,
    entry_path,
    list_entries,
    load_entry,
)
from .._errors import InputError
from ..likelihoods._base import XiLikelihood
from ._analysis import Pipeline, Source


def precompute(source: Source) -> list[Path]:
    """Check a Cobaya input and cache the mask coupling of each of its likelihoods of ξ±.

    Nothing is sampled, and no Boltzmann code runs. Returns the cache entries.
    """
    paths = [
        entry_path(likelihood._density.model._recipe, likelihood._options["cache_dir"])
        for likelihood in Pipeline(source).model.likelihood.values()
        if isinstance(likelihood, XiLikelihood)
    ]
    if not paths:
        raise InputError("The input has no XiCopula, XiGaussian or XiJoint to compute for.")
    for path in paths:
        if load_entry(path) is None:
            raise InputError(
                f"The mask coupling could not be saved in {path.parent}. Set cache_dir or "
                "XICOPULA_CACHE to a writable folder with free space."
            )
    return list(dict.fromkeys(paths))


def cache(cache_dir: str | Path | None = None, *, clear: bool = False) -> list[CacheEntry]:
    """The entries of the cache, each with ``path``, ``size_bytes``, ``modified``, ``description``.

    With ``clear``, remove them and return those removed. Other files in the folder are left alone.
    """
    folder = cache_folder(cache_dir)
    return clear_entries(folder) if clear else list_entries(folder)
