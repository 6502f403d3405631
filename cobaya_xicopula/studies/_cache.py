"""List and clear the cache of mask couplings."""

from pathlib import Path

from .._coupling.cache import CacheEntry, cache_folder, clear_entries, list_entries


def cache(cache_dir: str | Path | None = None, *, clear: bool = False) -> list[CacheEntry]:
    """List the cached mask couplings, or remove them.

    Parameters
    ----------
    cache_dir
        The folder. By default it is ``XICOPULA_CACHE``, or else the user's cache folder.
    clear
        Remove the entries. Other files in the folder are left alone.

    Returns
    -------
    list
        The entries that were found or removed, each with its ``path``, ``size_bytes``,
        ``modified`` and ``description``.
    """
    folder = cache_folder(cache_dir)
    return clear_entries(folder) if clear else list_entries(folder)
