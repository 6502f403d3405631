"""The likelihood blocks that a comparison sets side by side."""

import functools
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from cobaya.log import logger_setup

from ..._errors import InputError
from ..._log import each_once
from ...likelihoods import CLASSES, XiGaussian
from ...likelihoods._loading.data import load_uncut_data
from .._shared.analysis import Pipeline
from .._shared.inputs import Info, block_class, block_options, with_blocks
from .._spectra import spectra

Variants = Sequence[str] | Mapping[str, Mapping[str, Any] | None]

_CLASSES = {cls.__name__: cls for cls in CLASSES.values()}
# What stands for a fixed covariance in the likelihoods that cannot hold one.
_VARYING = {"data": "anchored", "fiducial": "computed"}


class Opened(NamedTuple):
    """One model with all variants, the key of each in it by label, and notes for the report.

    ``joint`` is the key of the input's block as a joint density, if that was asked for.
    """

    pipeline: Pipeline
    keys: dict[str, str]
    joint: str | None
    notes: list[str]


@contextmanager
def opened_variants(
    info: Info,
    name: str,
    variants: Variants | None,
    at: Mapping[str, float] | None,
    *,
    with_joint: bool = False,
) -> Iterator[Opened]:
    """The input with the variants in place of its block ``name``. They share one theory."""
    # Every likelihood reads the same files. Cobaya's handler must exist before it can be filtered.
    logger_setup(info.get("debug"))
    with each_once(), tempfile.TemporaryDirectory() as scratch:

        @functools.cache
        def reference_table() -> str:
            spectra(info, Path(scratch, "reference.txt"), at=at, likelihood=name)
            return str(Path(scratch, "reference.txt"))

        blocks = variant_blocks(info, name, variants, reference_table)
        # Cobaya would read a dot in a user's label as the path of a module.
        keys = {label: f"compared_{index + 1}" for index, label in enumerate(blocks)}
        renamed = {keys[label]: block for label, block in blocks.items()}
        joint = None
        if with_joint:
            (own,) = variant_blocks(info, name, ["XiJoint"], reference_table).values()
            joint = next((key for key, block in renamed.items() if block == own), "drawing")
            renamed[joint] = own
        covariances = ", ".join(f"{label} {block['covariance']}" for label, block in blocks.items())
        notes = [f"Covariances: {covariances}."]
        if reference_table.cache_info().currsize:
            notes.append("The fiducial spectra are those of the reference point.")
        yield Opened(Pipeline(with_blocks(info, name, renamed), at=at), keys, joint, notes)


def variant_blocks(
    info: Info, name: str, variants: Variants | None, reference_table: Callable[[], str]
) -> dict[str, Info]:
    """Each variant as the block ``name`` with its changes, and with ``covariance`` resolved.

    ``reference_table`` gives the file that stands in for those of ``covariance: fiducial``.
    """
    variants = list(_CLASSES) if variants is None else variants
    if isinstance(variants, str) or len(set(variants)) != len(variants) or len(variants) == 0:
        raise InputError(f"The likelihoods are {variants!r}. List one or more, each once.")
    changes = variants if isinstance(variants, Mapping) else dict.fromkeys(variants)
    own_gaussian = issubclass(block_class(info, name), XiGaussian)
    own_options, blocks = block_options(info, name), {}
    for label, change in changes.items():
        change = dict(change or {})
        cls = _CLASSES.get(str(change.pop("class", label)).rpartition(".")[2])
        if cls is None:
            raise InputError(
                f"The likelihood {label!r} has no class of ξ±. Choose {', '.join(_CLASSES)}, by "
                "its name or by the key 'class'."
            )
        defaults: Any = cls.get_defaults()
        if unknown := set(change) - set(defaults):
            raise InputError(
                f"{label}: there is no option {', '.join(sorted(map(str, unknown)))}. "
                f"`cobaya-doc cobaya_xicopula.{cls.__name__}` lists them."
            )
        options = {**defaults, **own_options, **change}
        if cls is not XiGaussian and "mocks_correction" not in change:
            options["mocks_correction"] = defaults["mocks_correction"]
        if change.get("covariance") is None:
            options["covariance"] = _covariance(options, cls is XiGaussian, own_gaussian)
        if options["covariance"] == "fiducial" and not options["fiducial_spectra"]:
            options["fiducial_spectra"] = reference_table()
        blocks[label] = {**options, "external": cls}
    return blocks


def _covariance(options: Info, gaussian: bool, own_gaussian: bool) -> str:
    """XiGaussian is the standard analysis, with a fixed covariance, unless the input says not."""
    chosen = options["covariance"] if own_gaussian or not gaussian else None
    if chosen is None and (gaussian or own_gaussian):
        chosen = "fiducial" if load_uncut_data(options).covariance is None else "data"
    chosen = chosen or "computed"
    return str(chosen if gaussian else _VARYING.get(chosen, chosen))
