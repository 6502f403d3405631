"""Notice that a chain resumes on files whose contents have changed.

Cobaya compares options but no contents. It does store each component's version with the chain and
hands it back on resuming, so the digests travel there: ``0.1.0+data.1f0c….mask.9b2e…``.
"""

import hashlib
from collections.abc import Mapping
from importlib.metadata import version
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from .._model import XiModel
from .._survey import STATISTICS, Window
from ._loading.setup import Setup
from ._theory_link import TheoryLink

_NAMES = {
    "data": "the data",
    "covariance": "the data's covariance",
    "mask": "the mask",
    "lensmask": "lens_mask",
    "windows": "the data's windows",
    "fiducial": "fiducial_spectra",
    "templates": "the templates of additive_terms",
    "pairs": "pair_counts",
    "nz": "the n(z)",
    "spectra": "the table of spectra",
}
_DIGITS = 12


def content_digests(setup: Setup, link: TheoryLink, model: XiModel) -> dict[str, str]:
    """Digests of the numbers in use, so a file may be saved anew or change in what is cut."""
    data = model.data
    labels = list(map(list(STATISTICS).index, data.statistic)), data.bin1, data.bin2
    digests = {
        "data": _digest(*labels, data.theta_min_arcmin, data.theta_max_arcmin, data.values),
        "covariance": _digest([] if data.covariance is None else data.covariance),
        "mask": model.survey.footprint.digest[:_DIGITS],
    }
    if setup.table is not None:
        digests["fiducial"] = _digest(setup.table.ell, setup.table.cl)
    if (lenses := model.recipe.lens_footprint) is not None:
        digests["lensmask"] = lenses.digest[:_DIGITS]
    if windows := [each.weights for each in data.filters if isinstance(each, Window)]:
        digests["windows"] = _digest(*windows)
    if model.counted is not None:
        digests["pairs"] = _digest(model.counted.pairs)
    if terms := setup.additive_terms:
        parts = ((term.templates, term.centre, term.jacobian) for term in terms)
        digests["templates"] = _digest(*chain.from_iterable(parts))
    for name, arrays in (link.ours.contents() if link.ours else {}).items():
        digests[name.replace("_", "")] = _digest(*arrays)
    return digests


def version_with(digests: Mapping[str, str]) -> str:
    """The package's version, with the digests as its local part."""
    local = ".".join(f"{name}.{digest}" for name, digest in digests.items())
    return f"{version('cobaya_xicopula')}+{local}"


def digests_in(stored_version: object) -> dict[str, str]:
    """The inverse of ``version_with``; empty for anything that it did not make."""
    words = str(stored_version).partition("+")[2].split(".")
    return {k: v for k, v in zip(words[::2], words[1::2], strict=False) if k}


def changed_contents(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """What differs, in words."""
    return [
        _NAMES.get(name, name) for name, digest in new.items() if old.get(name, digest) != digest
    ]


def _digest(*arrays: ArrayLike) -> str:
    # Single precision hides the last digits, in which machines differ.
    numbers = b"".join(np.asarray(array, dtype="<f4").tobytes() for array in arrays)
    return hashlib.sha256(numbers).hexdigest()[:_DIGITS]
