"""Progress bars for the slow steps. Setting ``TQDM_DISABLE=1`` hides them."""

import sys
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

_Item = TypeVar("_Item")


def progress(items: Iterable[_Item], label: str, *, total: int | None = None) -> Iterable[_Item]:
    """Iterate with a bar on standard error, which a log file gets only every few seconds."""
    interval = 0.1 if sys.stderr.isatty() else 5.0
    return tqdm(items, desc=f"[xicopula] {label}", total=total, leave=False, mininterval=interval)
