"""Arguments that several subcommands take."""

import argparse
import inspect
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
