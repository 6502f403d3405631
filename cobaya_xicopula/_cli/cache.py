"""``xicopula cache``."""

import argparse
from typing import Any

from ._arguments import add_command


def register(subparsers: Any) -> None:
    parser = add_command(
        subparsers,
        "cache",
        _run,
        """List or clear the cached mask couplings.

        A run rebuilds any entry that it misses. Other files in the folder are left alone.
        """,
    )
    parser.add_argument(
        "action", nargs="?", choices=("list", "clear"), default="list", help="default: list"
    )
    parser.add_argument("--clear", action="store_true", help="the same as clear")
    parser.add_argument(
        "--cache-dir", metavar="DIR", help="default: XICOPULA_CACHE, or the user's cache folder"
    )


def _run(args: argparse.Namespace) -> None:
    from .._coupling.cache import cache_folder
    from ..studies import cache

    clear = args.clear or args.action == "clear"
    entries = cache(args.cache_dir, clear=clear)
    for entry in entries:
        print(
            f"{entry.path.name}  {entry.size_bytes / 1e6:6.1f} MB  "
            f"{entry.modified:%Y-%m-%d %H:%M}  {entry.description}"
        )
    count = f"{len(entries)} {'entry' if len(entries) == 1 else 'entries'}"
    size = sum(entry.size_bytes for entry in entries) / 1e6
    place = "removed from" if clear else "in"
    print(f"{count}, {size:.1f} MB, {place} {cache_folder(args.cache_dir)}")
