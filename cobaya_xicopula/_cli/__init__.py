"""The command ``xicopula``. Each subcommand is a module with ``register(subparsers)``."""

import argparse
import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.metadata import version

from cobaya import log, mpi

from .._errors import EvaluationError, InputError

# In the order of --help.
_COMMANDS = (
    *(
        "init",
        "fetch",
        "info",
        "emulate",
        "verify",
        "report",
        "compare",
        "spectra",
        "export",
        "mock",
    ),
    *("simulate", "validate", "thresholds", "precompute", "cache"),
)
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand, and return the exit status."""
    args = _parser().parse_args(argv)
    try:
        with _cobaya_log():
            args.run(args)
    except (InputError, EvaluationError, log.LoggedError, OSError) as error:
        print(f"xicopula {args.command}: error: {error}", file=sys.stderr, flush=True)
        # Ranks that did not fail would wait for this one forever.
        if not mpi.time_out_barrier():
            mpi.abort_if_mpi()
        return 1
    except KeyboardInterrupt:
        print(f"xicopula {args.command}: interrupted", file=sys.stderr)
        return _INTERRUPTED
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="xicopula",
        description="Set up, test and compare likelihoods of the cosmic-shear ξ±. Most commands "
        "read the YAML that cobaya-run takes.",
        epilog="`xicopula COMMAND --help` describes one command.",
    )
    parser.add_argument("--version", action="version", version=version("cobaya_xicopula"))
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        import_module(f"{__name__}.{name}").register(subparsers)
    return parser


@contextmanager
def _cobaya_log() -> Iterator[None]:
    """Log as cobaya-run does, but for the text of a LoggedError, which ``main`` prints once."""

    def is_not_exception(record: logging.LogRecord) -> bool:
        return (record.pathname, record.funcName) != (log.__file__, "__init__")

    before = list(logging.root.handlers)
    log.logger_setup()
    added = [handler for handler in logging.root.handlers if handler not in before]
    for handler in added:
        handler.addFilter(is_not_exception)
    try:
        yield
    finally:
        for handler in added:
            logging.root.removeHandler(handler)
