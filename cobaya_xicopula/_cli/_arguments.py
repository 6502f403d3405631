"""Arguments that several subcommands take."""

import argparse
import contextlib
import inspect
import math
from collections.abc import Callable
from typing import Any


def add_command(
    subparsers: Any, name: str, run: Callable[[argparse.Namespace], object], description: str
) -> argparse.ArgumentParser:
    """A subcommand. The first line of ``description`` is its entry in ``xicopula --help``."""
    description = inspect.cleandoc(description)
    parser = subparsers.add_parser(
        name,
        help=description.splitlines()[0],
        description=description,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(run=run)
    return parser


def add_study(
    subparsers: Any,
    name: str,
    run: Callable[[argparse.Namespace], object],
    description: str,
    *,
    output: tuple[str, str],
) -> argparse.ArgumentParser:
    """A subcommand that works at the YAML's reference point. It needs a FILE, but no DIR."""
    parser = add_command(subparsers, name, run, description)
    add_input(parser)
    add_point(parser)
    add_output(parser, *output, required=output[0] == "FILE")
    return parser


def add_input(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    """``args.yaml`` and ``args.likelihood``, for ``Analysis``."""
    parser.add_argument(
        "yaml",
        metavar="YAML",
        nargs=None if required else "?",
        help="the input file of cobaya-run",
    )
    parser.add_argument(
        "--likelihood", metavar="NAME", help="which likelihood block, if the YAML has several of ξ±"
    )


def add_point(parser: argparse.ArgumentParser) -> None:
    """``args.at``, a list of parameters with their values."""
    parser.add_argument(
        "--at",
        metavar="NAME=VALUE",
        type=_assignment,
        nargs="+",
        action="extend",
        default=[],
        help="move sampled parameters from the reference point, which is the centre of each "
        "one's ref, or else of its prior",
    )


def study_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of ``add_input``, ``add_point`` and ``add_output``."""
    return {"likelihood": args.likelihood, "at": dict(args.at), "force": args.force}


def _assignment(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    with contextlib.suppress(ValueError):
        if math.isfinite(float(value)):
            return name, float(value)
    raise argparse.ArgumentTypeError(f"{text!r} is not a name and a number, such as S8=0.8")


def add_output(
    parser: argparse.ArgumentParser, metavar: str, help: str, *, required: bool = True
) -> None:
    """``args.output`` and ``args.force``."""
    parser.add_argument("-o", "--output", metavar=metavar, required=required, help=help)
    add_force(parser)


def add_force(parser: argparse.ArgumentParser) -> None:
    """``args.force``."""
    parser.add_argument("-f", "--force", action="store_true", help="overwrite existing files")


def add_seed(parser: argparse.ArgumentParser) -> None:
    """``args.seed``."""
    parser.add_argument(
        "--seed", type=whole_number(0), default=0, help="seed of the random draws (default: 0)"
    )


def whole_number(lowest: int) -> Callable[[str], int]:
    """An argument type for integers from ``lowest``."""

    def convert(text: str) -> int:
        if not text.isdecimal() or int(text) < lowest:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {lowest}")
        return int(text)

    return convert
