"""``xicopula export``."""

import argparse
from typing import Any

from ._arguments import add_study, study_options


def register(subparsers: Any) -> None:
    parser = add_study(
        subparsers,
        "export",
        _run,
        """Write the mean and the covariance, term by term.

        The file holds the likelihood's mean and whole covariance at the YAML's reference point,
        after the cuts, and the theory's n(z). Each term goes into a file of its own beside it.
        """,
        output=("FILE", "the file to write: .fits (2pt), .sacc or .hdf5 (SACC), or .txt"),
    )
    parser.add_argument(
        "--measured", action="store_true", help="write the data's values in place of the mean"
    )
    parser.add_argument(
        "--format", choices=("2pt", "sacc", "text"), help="the format, if the suffix is not to tell"
    )


def _run(args: argparse.Namespace) -> None:
    from ..studies._export import export, term_path

    choices = {"measured": args.measured, "format": args.format}
    for name in export(args.yaml, args.output, **choices, **study_options(args)):
        print(f"Wrote {term_path(args.output, name)}: {name.replace('_', ' ')}.")
