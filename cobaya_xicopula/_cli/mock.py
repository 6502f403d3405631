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
        covariance. For a survey without data, leave data out, and give theta_edges_arcmin, cosebis
        or bandpowers in the YAML, or --ell-edges.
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
        "--ell-edges",
        metavar="ELL",
        type=whole_number(2),
        nargs="+",
        help="the edges of the bands of pseudo-spectra, for a survey without data",
    )
    parser.add_argument(
        "--format", choices=("sacc", "2pt", "text"), help="the format (default: from the suffix)"
    )


def _run(args: argparse.Namespace) -> None:
    from ..studies import mock

    names = ("draw", "seed", "nside", "ell_edges", "format")
    options = {name: getattr(args, name) for name in names}
    mock(args.yaml, args.output, **options, **study_options(args))
