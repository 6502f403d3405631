"""Whether two chains have seen independent data, as far as their recorded inputs tell."""

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from ...likelihoods._contents import digests_in
from .samples import Chain

# The releases and the probes of one experiment overlap, whatever their likelihoods are called.
_EXPERIMENT = re.compile(
    r"(?:^|[._])(kids|desi|desy\d|des|hsc|planck|act|spt|sdss|pantheon)(?=[^a-z]|$|y\d|legacy|plus)"
)


def are_independent(one: Chain, other: Chain) -> bool:
    """Whether both chains record their likelihoods, and no data appear in both."""
    first, second = _data_of(one), _data_of(other)
    return bool(first and second) and not first & second


def _data_of(chain: Chain) -> set[tuple[str, str]]:
    blocks = chain.info.get("likelihood") or {}
    return {mark for name, block in blocks.items() for mark in _marks(name, block or {})}


def _marks(name: str, block: Mapping[str, Any]) -> set[tuple[str, str]]:
    """What two likelihoods have in common if their data overlap."""
    kind = str(block.get("class") or name)
    if kind == "one":
        return set()
    digest = digests_in(block.get("version")).get("data")
    marks = {("values", digest)} if digest else set()
    # The supernovae of DES are independent of its galaxies.
    if found := _EXPERIMENT.search(kind.lower()):
        probe = "sn." if kind.startswith("sn.") else ""
        marks.add(("experiment", probe + re.sub(r"y\d$", "", found[1])))
    if digest:
        # Other cuts of one file have another digest. A published file is named within its survey.
        file = str(block.get("data"))
        marks.add(("file", kind + file if file.startswith("published:") else str(PurePath(file))))
    elif isinstance(function := block.get("external"), str):
        marks.add(("function", function))
    else:
        marks.add(("name", kind))
    return marks
