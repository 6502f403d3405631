"""``xicopula precompute``."""

import argparse
from typing import Any

from ._arguments import add_command


def register(subparsers: Any) -> None:
    parser = add_command(
        subparsers,
        "precompute",
        _run,
        """Check an input and put its mask coupling into the cache.

        Run it on a login node, so that no job spends its time on the set-up. The job must see
        the same cache_dir or XICOPULA_CACHE, and needs only to read it.
        """,
    )
    parser.add_argument("yaml", metavar="YAML", help="the input file of cobaya-run")


def _run(args: argparse.Namespace) -> None:
    from ..studies import precompute

    for path in precompute(args.yaml):
        print(f"Ready: {path}")
