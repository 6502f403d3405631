"""Checked values of single options."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from ..._errors import InputError

Options = Mapping[str, Any]


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def number(options: Options, name: str) -> float:
    if not is_number(options[name]):
        raise InputError(f"{name} is {options[name]!r}. Give a number.")
    return float(options[name])


def flag(options: Options, name: str) -> bool:
    if not isinstance(options[name], bool):
        raise InputError(f"{name} is {options[name]!r}. Give true or false.")
    return options[name]


def per_bin(
    options: Options, name: str, bins: tuple[int, ...], kind: str = "source"
) -> list[float]:
    value = options[name]
    values = list(value) if isinstance(value, list | tuple | np.ndarray) else [value] * len(bins)
    if len(values) == 1:
        values *= len(bins)
    if len(values) != len(bins) or not all(map(is_number, values)):
        found = "missing" if value is None else f"{value!r}"
        raise InputError(
            f"{name} is {found}. Give one number, or one for each of the {len(bins)} {kind} bins "
            f"that are kept: {list(bins)}."
        )
    return [float(number) for number in values]
