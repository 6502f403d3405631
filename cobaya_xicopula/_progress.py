"""Progress bars for the slow steps. Setting ``TQDM_DISABLE=1`` hides them."""

import sys
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

_Item = TypeVar("_Item")


def progress(items: Iterable[_Item], label: str, *, total: int | None = None) -> Iterable[_Item]:
    """Iterate with a bar on standard error, if that is a terminal. A log file gets none."""
    if sys.stderr is None or not sys.stderr.isatty():
        return items
    return tqdm(items, desc=f"[xicopula] {label}", total=total, leave=False)
