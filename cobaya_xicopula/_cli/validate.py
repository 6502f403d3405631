"""``xicopula validate``."""

import argparse
from typing import Any

from cobaya import mpi

from ._arguments import add_command, add_input, add_output
from .simulate import add_simulation_options, simulation_options


def register(subparsers: Any) -> None:
    parser = add_command(
        subparsers,
        "validate",
        _run,
        """Test each likelihood on simulations of the survey.

        It simulates at the YAML's reference point, as `xicopula simulate` does, and writes PNG
        figures and one HTML page: marginals, the covariance ratio, bias, width and coverage, the
        goodness of fit, and a verdict. Simulations already in DIR are resumed or reused.
        """,
    )
    add_input(parser)
    add_output(parser, "DIR", "the folder for index.html, the figures and simulations.npz")
    parser.add_argument(
        "-p",
        "--parameters",
        metavar="NAME",
        nargs="+",
        default=(),
        help="sampled parameters to fit, one at a time, besides the amplitude of the spectra",
    )
    add_simulation_options(parser, default_count=4000)


def _run(args: argparse.Namespace) -> None:
    from ..studies import validate

    result = validate(
        args.yaml, args.output, parameters=args.parameters, **simulation_options(args)
    )
    if mpi.is_main_process():
        print(result)
