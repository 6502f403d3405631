"""``xicopula thresholds``."""

import argparse
from typing import Any

from ._arguments import add_study, study_options, whole_number


def register(subparsers: Any) -> None:
    parser = add_study(
        subparsers,
        "thresholds",
        _run,
        """Test the choice of gaussian_below_arcmin and ell_exact.

        It evaluates the likelihood of the data at the YAML's reference point for a threshold at
        each bin edge, and for several ell_exact. "shift" is how far the best amplitude of the
        spectra moves from that of the most exact setting, in σ and to first order.
        """,
        output=("DIR", "a folder for the tables and the figure"),
    )
    parser.add_argument(
        "--ell-exact",
        metavar="ELL",
        type=whole_number(2),
        nargs="*",
        help="the values to try, each at the cost of a set-up of the mask; none to leave this "
        "sweep out (default: 0.25 to 1.25 times the YAML's)",
    )


def _run(args: argparse.Namespace) -> None:
    from ..studies import thresholds

    sweeps = thresholds(args.yaml, args.output, ell_exact=args.ell_exact, **study_options(args))
    print("", *sweeps.values(), sep="\n\n")
