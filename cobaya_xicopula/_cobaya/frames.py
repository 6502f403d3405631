"""What only the local variables of Cobaya's own functions can tell a component.

A release of Cobaya may rename any of them. That gives an error here, and never a wrong answer.
"""

import inspect
from collections.abc import Callable
from types import FrameType
from typing import Any

from .compatibility import unsupported_cobaya


def is_running(function: Callable[..., Any]) -> bool:
    """Whether this call comes from within that function."""
    return _frame_of(function) is not None


def variable_of(function: Callable[..., Any], name: str, *, outside: Any) -> Any:
    """A variable of that function, or ``outside`` if this call does not come from within it."""
    if (frame := _frame_of(function)) is None:
        return outside
    if name not in frame.f_locals:
        raise unsupported_cobaya(f"its function {function.__qualname__} has no variable {name}")
    return frame.f_locals[name]


def _frame_of(function: Callable[..., Any]) -> FrameType | None:
    frame, code = inspect.currentframe(), inspect.unwrap(function).__code__
    while frame is not None and frame.f_code is not code:
        frame = frame.f_back
    return frame
