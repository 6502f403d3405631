"""``xicopula mock``."""

import argparse
from typing import Any

from ._arguments import add_seed, add_study, study_options, whole_number


def register(subparsers: Any) -> None:
    parser = add_study(
        subparsers,
        "mock",
        _run,
        """Write mock data: the mean, or a realisation.

        The mock has the points that the YAML keeps, at its reference point, with its likelihood's
        covariance. For a survey without data, leave data out and give theta_edges_arcmin.
        """,
        output=("FILE", "the file to write: .sacc or .hdf5 (SACC), .fits (2pt FITS) or .txt"),
    )
    parser.add_argument(
        "--draw",
        choices=("maps", "gaussian"),
        help="a realisation, measured on simulated maps (the true, non-Gaussian distribution) or "
        "drawn from a multivariate normal (default: the mean)",
    )
    add_seed(parser)
    parser.set_defaults(seed=None)
    parser.add_argument(
        "--nside",
        type=whole_number(1),
        help="resolution of the maps for estimator: pairs, as in simulate; points that they do "
        "not resolve are normally distributed, given the others",
    )
    parser.add_argument(
        "--format", choices=("sacc", "2pt", "text"), help="the format (default: from the suffix)"
    )


def _run(args: argparse.Namespace) -> None:
    from ..studies import mock

    options = {name: getattr(args, name) for name in ("draw", "seed", "nside", "format")}
    mock(args.yaml, args.output, **options, **study_options(args))
