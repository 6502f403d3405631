"""``xicopula verify``."""

import argparse
from typing import Any

from cobaya import mpi

from .._errors import EvaluationError
from ._arguments import add_command, add_seed, whole_number


def register(subparsers: Any) -> None:
    parser = add_command(
        subparsers,
        "verify",
        _run,
        """Check an emulated chain against the Boltzmann code.

        It runs the code at points of the chain, and gives the error in logp and the shift that
        each parameter's mean would take. It fails if a shift is above 0.1 σ, or if the posterior
        goes on beyond the chain's edge. Run it from the chain's working directory. Start it with
        mpiexec to spread it over cores or nodes.
        """,
    )
    parser.add_argument(
        "chain", metavar="CHAIN", help="the chain's output prefix, or the YAML that it was run from"
    )
    parser.add_argument(
        "-n",
        "--points",
        metavar="N",
        type=whole_number(1),
        default=50,
        help="how many points of the chain (default: %(default)s)",
    )
    parser.add_argument(
        "--burn-in",
        metavar="SHARE",
        type=float,
        default=0.3,
        help="the share to drop from the start of each chain (default: %(default)s)",
    )
    add_seed(parser)


def _run(args: argparse.Namespace) -> None:
    from ..studies import verify

    result = verify(args.chain, points=args.points, burn_in=args.burn_in, seed=args.seed)
    if mpi.is_main_process():
        print(result)
    if not result.passed:
        raise EvaluationError(
            "The chain does not agree with the Boltzmann code. Train again with a smaller "
            "--tolerance and run a new chain, or run the original input."
        )
