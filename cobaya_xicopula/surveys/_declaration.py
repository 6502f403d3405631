"""A survey's declared options, fitted to those that the user has given."""

import re
from collections.abc import Mapping
from typing import Any

from .._errors import InputError
from .._survey.statistics import STATISTICS, XI, Kind

Options = Mapping[str, Any]

# A variant adds to these, and replaces any other option.
_ADDED_TO = ("files", "params", "prior_correlations")
# The option that selects the bins of each kind, and those that have a value for each kept bin.
_SELECTION: dict[Kind, str] = {"source": "bins", "lens": "lens_bins"}
_PER_BIN: dict[Kind, tuple[str, ...]] = {
    "source": ("n_eff_per_arcmin2", "sigma_e_per_component"),
    "lens": ("lens_n_per_arcmin2",),
}


def variants_of(declared: Options) -> list[Options]:
    """The option ``variants``, checked."""
    variants = declared["variants"] or []
    for variant in variants:
        if not (isinstance(variant, Mapping) and isinstance(variant.get("when"), Mapping)):
            raise InputError(
                f"variants has {variant!r}. Give a list, in which each entry has a condition such "
                "as when: {statistics: [cosebis]}, and then its options."
            )
        if unknown := {*variant, *variant["when"]} - {*declared, "when"}:
            raise InputError(f"variants names {unknown.pop()!r}, which is not an option.")
    return list(variants)


def declaration_for(declared: Options, given: Options) -> dict[str, Any]:
    """The declaration with those of its variants in force whose conditions ``given`` meets."""
    options, result = {**declared, **given}, dict(declared)
    for variant in variants_of(options if "variants" in given else declared):
        if all(_as_set(options[name]) == _as_set(value) for name, value in variant["when"].items()):
            for name in set(variant) - {"when"}:
                value = variant[name]
                result[name] = {**(result[name] or {}), **value} if name in _ADDED_TO else value
    return result


def fitted_options(declared: Options, given: Options) -> dict[str, Any]:
    """All options. What the survey declares for bins and statistics that are left out is not."""
    options = {name: given.get(name, value) for name, value in declared.items()}
    changes: dict[str, Any] = {}
    if options["disc_area_deg2"] is not None:
        changes["mask"] = None
    for kind, names in _PER_BIN.items():
        before, after = (_labels(o[_SELECTION[kind]]) for o in (declared, options))
        for name in names:
            if after and isinstance(values := declared[name], list):
                by_bin = dict(zip(before or range(1, len(values) + 1), values, strict=False))
                changes[name] = [by_bin[label] for label in after if label in by_bin]
    if not _measures(options, "lens"):
        changes |= dict.fromkeys(("lens_bins", "lens_mask", *_PER_BIN["lens"]))
    if "gammat" not in _statistics(options):
        changes["point_mass"] = False
    if bins_in_use(options, "lens") == set():
        changes["lens_nz"] = None
    return options | {k: v for k, v in changes.items() if options[k] == declared[k]}


def bins_in_use(options: Options, kind: Kind) -> set[int] | None:
    """The bins of a kind that the data vector or the shear ratios use. None stands for all."""
    labels = set(_labels(options[_SELECTION[kind]])) if _measures(options, kind) else set()
    if _measures(options, kind) and not labels:
        return None
    if options["shear_ratios"] and options["ratio_definition"]:
        if kind == "source":
            return None
        pairs = options["ratio_definition"].get("ranges_arcmin") or ()
        labels |= {_labels(str(pair).partition("-")[0])[0] for pair in pairs}
    return labels


def _statistics(options: Options) -> set[str]:
    return _as_set(options["statistics"] or list(XI))


def _measures(options: Options, kind: Kind) -> bool:
    """A name that is no statistic's is left for the likelihood to refuse."""
    return any(
        kind in STATISTICS.get(name, STATISTICS["xip"]).kinds for name in _statistics(options)
    )


def _labels(selection: Any) -> list[int]:
    return sorted(map(int, re.findall(r"\d+", str(selection))))


def _as_set(value: Any) -> set[str]:
    return set(map(str, value if isinstance(value, list | tuple) else [value]))
