"""``xicopula emulate``."""

import argparse
from typing import Any

from cobaya import mpi

from ._arguments import add_command, add_output, add_seed


def register(subparsers: Any) -> None:
    parser = add_command(
        subparsers,
        "emulate",
        _run,
        """Train an emulator of the Boltzmann code, and write an input that uses it.

        It finds the posterior, trains on its region, and tests itself on held-out points. The new
        input has the same parameters and priors, and runs with cobaya-run. Run the same command
        again to resume it. Start it with mpiexec to spread it over cores or nodes.
        """,
    )
    parser.add_argument("yaml", metavar="YAML", help="the input file of cobaya-run")
    add_output(parser, "FILE", "the .yaml file to write; the emulator goes beside it")
    parser.add_argument(
        "--tolerance",
        metavar="RMS",
        type=float,
        default=0.05,
        help="fail if the rms error in logp stays above this; the training aims at half of it "
        "(default: %(default)s)",
    )
    parser.add_argument(
        "--calls",
        metavar="DIR",
        help="the folder that keeps the finished calls for reuse (default: beside FILE)",
    )
    add_seed(parser)


def _run(args: argparse.Namespace) -> None:
    from ..studies import emulate

    options = {name: getattr(args, name) for name in ("tolerance", "calls", "seed", "force")}
    result = emulate(args.yaml, args.output, **options)
    if mpi.is_main_process():
        print(result)
