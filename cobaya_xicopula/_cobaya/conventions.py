"""How the theories and likelihoods name things for Cobaya, and report bad input to it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from cobaya.log import LoggedError

from .._errors import InputError


def parameter_prefix(survey: str | None) -> str:
    """What the parameter names of this survey start with."""
    return "" if survey is None else f"{survey}_"


def product_name(survey: str | None) -> str:
    """The name under which this survey's spectra are required and provided."""
    return "shear_cl" if survey is None else f"shear_cl_{survey}"


@contextmanager
def logging_bad_input(log: logging.Logger) -> Iterator[None]:
    """Turn an ``InputError`` into the error at which Cobaya stops and shows the message."""
    try:
        yield
    except InputError as error:
        raise LoggedError(log, "%s", error) from None
