"""The likelihood blocks that a comparison sets side by side."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ..._errors import InputError
from ...likelihoods import CLASSES, XiGaussian
from ...likelihoods._loading.data import load_uncut_data
from .._shared.inputs import Info, block_class, block_options

Variants = Sequence[str] | Mapping[str, Mapping[str, Any] | None]

_CLASSES = {cls.__name__: cls for cls in CLASSES.values()}
# What stands for a fixed covariance in the likelihoods that cannot hold one.
_VARYING = {"data": "anchored", "fiducial": "computed"}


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
