"""``xicopula simulate``."""

import argparse
from typing import Any

from cobaya import mpi

from ._arguments import add_command, add_input, add_output, add_seed, whole_number


def register(subparsers: Any) -> None:
    parser = add_command(
        subparsers,
        "simulate",
        _run,
        """Simulate the data vector on the survey's footprint.

        It draws correlated maps of the shear and of the lenses at the YAML's reference point, adds
        their noise, and measures them with the YAML's estimator. Run the same command again to
        resume it, or with more simulations to extend it. Start it with mpiexec to spread it over
        nodes.
        """,
    )
    add_input(parser)
    add_output(parser, "FILE", "the .npz file to write; one with the same set-up is continued")
    add_simulation_options(parser, default_count=1000)


def add_simulation_options(parser: argparse.ArgumentParser, *, default_count: int) -> None:
    """The arguments that ``simulation_options`` reads."""
    parser.add_argument(
        "-n",
        "--simulations",
        metavar="N",
        type=whole_number(1),
        default=default_count,
        help="how many simulations in all (default: %(default)s)",
    )
    add_seed(parser)
    parser.add_argument(
        "--field",
        choices=("gaussian", "lognormal"),
        default="gaussian",
        help="the kind of field; lognormal needs GLASS (default: gaussian)",
    )
    parser.add_argument(
        "--shifts",
        metavar="SHIFT",
        type=float,
        nargs="+",
        help="the lognormal shift of each source bin (default: from its mean redshift)",
    )
    parser.add_argument(
        "--nside",
        type=whole_number(1),
        help="resolution of the maps for estimator: pairs, of which only the points that "
        "they resolve are kept (default: enough for all points, but at most 256)",
    )
    parser.add_argument(
        "-j",
        "--workers",
        type=whole_number(1),
        help="threads in each process; the result does not depend on them (default: all cores "
        "or OMP_NUM_THREADS, and 1 under MPI)",
    )


def simulation_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords that ``simulate`` and ``validate`` share."""
    names = ("simulations", "seed", "field", "shifts", "nside", "workers", "likelihood", "force")
    return {name: getattr(args, name) for name in names}


def _run(args: argparse.Namespace) -> None:
    from ..studies import simulate

    count, points = simulate(args.yaml, args.output, **simulation_options(args)).values.shape
    if mpi.is_main_process():
        print(f"{count} simulations of {points} points are in {args.output}.")
