"""``xicopula info``."""

import argparse
from typing import Any

from ._arguments import add_study, study_options


def register(subparsers: Any) -> None:
    add_study(
        subparsers,
        "info",
        _run,
        """Show what was read and assumed.

        It lists the points kept and their edges, the area, the noise, the modes, the memory, the
        cache entry, the terms of the covariance, and the fit at the YAML's reference point.
        Run it before a chain.
        """,
        output=("DIR", "a folder for the report, and pictures of the footprint, data and terms"),
    )


def _run(args: argparse.Namespace) -> None:
    from ..studies import info

    print("\n" + info(args.yaml, args.output, **study_options(args)))
    if args.output is None:
        print("\nWith --output DIR, it also draws the footprint, the data and the covariance.")
