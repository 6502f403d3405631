"""List and clear the cache of mask couplings."""

from pathlib import Path

from .._coupling.cache import CacheEntry, cache_folder, clear_entries, list_entries


def cache(cache_dir: str | Path | None = None, *, clear: bool = False) -> list[CacheEntry]:
    """The entries of the cache, each with ``path``, ``size_bytes``, ``modified``, ``description``.

    With ``clear``, remove them and return those removed. Other files in the folder are left alone.
    """
    folder = cache_folder(cache_dir)
    return clear_entries(folder) if clear else list_entries(folder)
