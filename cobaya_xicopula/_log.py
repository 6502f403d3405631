"""Keeping the log from saying a thing twice."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def each_once() -> Iterator[None]:
    """Within the block, drop a record whose text has been logged already, by whichever logger."""
    first: dict[tuple[int, str], logging.LogRecord] = {}

    def is_new(record: logging.LogRecord) -> bool:
        key = record.levelno, record.getMessage()
        return record.levelno >= logging.ERROR or first.setdefault(key, record) is record

    # Our logger may have no handler yet, and the components' loggers are not yet made.
    places: list[logging.Filterer] = [logging.getLogger("xicopula"), *logging.root.handlers]
    for place in places:
        place.addFilter(is_new)
    try:
        yield
    finally:
        for place in places:
            place.removeFilter(is_new)
