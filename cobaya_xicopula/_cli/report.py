"""``xicopula report``."""

import argparse
from pathlib import Path
from typing import Any

from cobaya import mpi

from .._errors import InputError
from ._arguments import add_command, add_output, add_seed, whole_number


def register(subparsers: Any) -> None:
    parser = add_command(
        subparsers,
        "report",
        _run,
        """Write a paper's tables and figures from finished chains.

        It gives the constraints, the best fit, the data against it, a posterior predictive
        p-value, the evidence, and the tension between chains of independent data. They go on one
        page, DIR/index.html, with each table as LaTeX and each figure as PDF beside it. Run it
        from the chains' working directory.

        example:
          xicopula report chains/kids chains/des --output paper
        """,
    )
    parser.add_argument("chains", metavar="CHAIN", nargs="+", help="the output prefix of each run")
    add_output(parser, "DIR", "a folder for the page, the tables and the figures", required=False)
    parser.add_argument("--labels", metavar="TEXT", nargs="+", help="a name for each chain")
    parser.add_argument(
        "--params",
        metavar="NAME",
        nargs="+",
        help="for the triangle plot and the tension (default: S8 and omegam, or else the first "
        "four that all chains sample)",
    )
    parser.add_argument(
        "--burn-in",
        metavar="SHARE",
        type=float,
        default=0.3,
        help="to drop from each Markov chain that still has one (default: %(default)s)",
    )
    parser.add_argument(
        "--draws",
        metavar="N",
        type=whole_number(0),
        default=200,
        help="points of the posterior for the predictive p-value, or 0 (default: %(default)s)",
    )
    parser.add_argument(
        "--maximise",
        action=argparse.BooleanOptionalAction,
        help="search for the best fit, or take the best sample (default: search if that takes a "
        "few minutes at most)",
    )
    parser.add_argument(
        "--independent",
        action=argparse.BooleanOptionalAction,
        help="whether the chains have independent data, and so a tension (default: if their "
        "likelihoods share no data)",
    )
    add_seed(parser)


def _run(args: argparse.Namespace) -> None:
    from ..studies import report
    from ..studies._report.run import PAGE

    if mpi.more_than_one_process():
        raise InputError("A report is the work of one process. Start it without mpiexec.")
    chains = args.chains
    if args.labels:
        if not len(set(args.labels)) == len(args.labels) == len(chains):
            raise InputError(f"--labels needs {len(chains)} different names, one for each chain.")
        chains = dict(zip(args.labels, chains, strict=True))
    options = ("params", "burn_in", "draws", "maximise", "independent", "seed", "force")
    result = report(chains, args.output, **{name: getattr(args, name) for name in options})
    print(f"\n{result}")
    if args.output:
        print(f"\nThe report is {Path(args.output, PAGE)}.")
