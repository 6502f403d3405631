"""``xicopula init``."""

import argparse
import shlex
from typing import Any

from ._arguments import add_command, add_force


def register(subparsers: Any) -> None:
    parser = add_command(
        subparsers,
        "init",
        _run,
        """Write the examples and their data into a folder.

        They run with that folder as the working directory. The KiDS-1000 example also needs
        `xicopula fetch kids1000`.
        """,
    )
    parser.add_argument("directory", metavar="DIR", help="the folder, which is made if need be")
    add_force(parser)


def _run(args: argparse.Namespace) -> None:
    from ..studies import init

    written = init(args.directory, force=args.force)
    enter = "" if args.directory == "." else f"cd {shlex.quote(args.directory)} && "
    print(f"Wrote {len(written)} files. Start with:\n  {enter}cobaya-run quickstart.yaml")
