"""``xicopula fetch``."""

import argparse
from typing import Any

from ._arguments import add_command, add_output


def register(subparsers: Any) -> None:
    parser = add_command(
        subparsers,
        "fetch",
        _run,
        """Download a survey's published data file.

        The file holds ξ±, their covariance and the n(z). It comes from the collaboration's
        repository at a fixed commit, and is kept only if its SHA-256 is the expected one.
        """,
    )
    parser.add_argument("survey", metavar="SURVEY", help="kids1000")
    add_output(
        parser,
        "PATH",
        "the file to write, or a folder for it (default: kids1000/xipm.fits, where the example "
        "looks)",
        required=False,
    )


def _run(args: argparse.Namespace) -> None:
    from ..studies._fetch import fetch

    fetch(args.survey, output=args.output, force=args.force)
