"""``xicopula fetch``."""

import argparse
from typing import Any

from ._arguments import add_command, add_output


def register(subparsers: Any) -> None:
    parser = add_command(
        subparsers,
        "fetch",
        _run,
        """Download a survey's published files.

        They come from a public repository at a fixed commit, and are kept only if their checksums
        are the expected ones. Give their folder to the survey's likelihood as `path`.
        """,
    )
    parser.add_argument(
        "survey",
        metavar="SURVEY",
        help="kids1000, kids_legacy, des_y1_3x2pt, des_y3, des_y3_3x2pt or hsc_y3",
    )
    add_output(
        parser,
        "PATH",
        "the folder for them (default: the survey's name, where its example looks), or a name "
        "with a suffix for the file of the data vector alone",
        required=False,
    )


def _run(args: argparse.Namespace) -> None:
    from ..studies import fetch

    fetch(args.survey, output=args.output, force=args.force)
