"""The nuisance parameters of a survey's declaration, once the user's options are known."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._cobaya import parameter_prefix
from .._errors import InputError
from .._spectra.alignments import MODELS
from .._survey.statistics import Kind
from .._types import Array
from ..likelihoods._loading.additive import additive_parameters
from ._declaration import Options, bins_in_use, declaration_for

Params = Mapping[str, Any]

_FUNCTIONS = ("value", "derived")
_OF_A_BIN: dict[Kind, str] = {
    "source": r"(?:dz|m|A_IA|stretch)_(\d+)",
    "lens": r"(?:b|lens_dz|lens_stretch|magnification)_(\d+)",
}


def parameters_in_use(declared: Options, options: Options) -> dict[str, Any]:
    """The declared parameters that still have an effect, under the name of ``survey``.

    ``declared`` is the survey's declaration before any variant, and ``options`` those in force.
    """
    idle = {name for model in MODELS.values() for name in model}
    if bins_in_use(options, "source") != set():
        idle -= set(MODELS.get(options["ia_model"], ()))
    idle |= set(additive_parameters(declared["additive_terms"]))
    declared = declaration_for(declared, options)
    idle |= set(additive_parameters(declared["additive_terms"]))
    idle -= set(additive_parameters(options["additive_terms"]))
    old, new = parameter_prefix(declared["survey"]), parameter_prefix(options["survey"])
    all_params = declared.get("params") or {}
    renamed = {name: new + name.removeprefix(old) for name in all_params}
    params = {
        renamed[name]: _with_names(info, renamed)
        for name, info in all_params.items()
        if name.removeprefix(old) not in idle and _bin_is_used(name.removeprefix(old), options)
    }
    # A dropped parameter acts only through functions, which may have gone with their bins.
    gone = _arguments(_with_names(info, renamed) for info in all_params.values())
    gone -= _arguments(params.values())
    params = {k: v for k, v in params.items() if not (k in gone and _entry(v, "drop"))}
    for label, block in _groups(options, whitened=True).items():
        params |= _whitened(params, new, label, block)
    return params


def correlation_priors(options: Options, declared: Params, actual: Params) -> dict[str, str]:
    """External priors that turn normal priors of single parameters into correlated ones.

    A parameter whose prior in ``actual`` is not the declared one leaves its set.
    """
    prefix, priors = parameter_prefix(options["survey"]), {}
    unchanged = {
        name: info
        for name, info in declared.items()
        if _entry(actual.get(name), "prior") == _entry(info, "prior")
    }
    for label, block in _groups(options, whitened=False).items():
        priors[prefix + label] = _gaussian_copula(*_members(unchanged, prefix, label, block))
    for label in _groups(options, whitened=True):
        # Cobaya refuses a unit normal that nothing names, as when its parameter is fixed.
        units = [name for name in declared if re.fullmatch(rf"{prefix}{label}_u\d+", name)]
        priors[prefix + label] = f"lambda {', '.join(units)}: 0.0"
    return priors


def _bin_is_used(name: str, options: Options) -> bool:
    for kind, pattern in _OF_A_BIN.items():
        if found := re.fullmatch(pattern, name):
            used = bins_in_use(options, kind)
            return used is None or int(found[1]) in used
    return True


def _entry(info: Any, key: str) -> Any:
    return info.get(key) if isinstance(info, Mapping) else None


def _with_names(info: Any, names: Mapping[str, str]) -> Any:
    """A parameter's declaration, with other names for the parameters in its functions."""
    if isinstance(info, Mapping):
        return {k: _with_names(v, names) if k in _FUNCTIONS else v for k, v in info.items()}
    if isinstance(info, str):
        return re.sub(r"\w+", lambda word: names.get(word[0], word[0]), info)
    return info


def _arguments(infos: Iterable[Any]) -> set[str]:
    texts = (text for info in infos for text in (info, *(_entry(info, k) for k in _FUNCTIONS)))
    return {word for text in texts if isinstance(text, str) for word in re.findall(r"\w+", text)}


def _groups(options: Options, *, whitened: bool) -> dict[str, Options]:
    groups = options["prior_correlations"] or {}
    return {k: v for k, v in groups.items() if bool(_entry(v, "whitened")) == whitened}


def _members(params: Params, prefix: str, label: str, block: Options) -> tuple[Params, Array]:
    """The normal priors of those of a group's parameters that are in use, and their correlation."""
    try:
        names = [prefix + name for name in block["parameters"]]
        correlation = np.array(block["correlation"], dtype=float).reshape(len(names), len(names))
        np.linalg.cholesky(correlation)
        valid = np.allclose(correlation, correlation.T) and np.allclose(correlation.diagonal(), 1)
    except (KeyError, TypeError, ValueError):
        valid = False
    if not valid:
        raise InputError(
            f"In prior_correlations, {label} needs its parameters and their correlation: a "
            "symmetric, positive definite matrix with a row for each, and 1 on its diagonal."
        )
    normals = {name: _entry(params[name], "prior") for name in names if name in params}
    for name, prior in normals.items():
        if _entry(prior, "dist") != "norm" or not {"loc", "scale"} <= set(prior):
            raise InputError(
                f"In prior_correlations, {label} has {name}, whose prior is {prior!r}. Declare it "
                "with dist: norm, a loc and a scale."
            )
    kept = [name in normals for name in names]
    return normals, correlation[np.ix_(kept, kept)]


def _whitened(params: Params, prefix: str, label: str, block: Options) -> dict[str, Any]:
    """Unit normals to sample, and the group's parameters as linear functions of them.

    No sampler has to follow the thin ridge of a nearly singular prior then.
    """
    normals, correlation = _members(params, prefix, label, block)
    units = [f"{prefix}{label}_u{k}" for k in range(1, len(normals) + 1)]
    changed: dict[str, Any] = {
        unit: {
            "prior": {"dist": "norm", "loc": 0, "scale": 1},
            "proposal": 1,
            "drop": True,
            "latex": rf"u_{{{k}}}^\mathrm{{{label.replace('_', ' ')}}}",
        }
        for k, unit in enumerate(units, 1)
    }
    # Rounded, so that a chain resumes on another machine.
    root = np.round(np.linalg.cholesky(correlation), 7)
    for (name, prior), row in zip(normals.items(), root, strict=True):
        factors = {unit: factor for unit, factor in zip(units, row, strict=True) if factor}
        score = " + ".join(f"{factor:.7f} * {unit}" for unit, factor in factors.items())
        value = f"lambda {', '.join(factors)}: {prior['loc']} + {prior['scale']} * ({score})"
        kept = {k: v for k, v in params[name].items() if k not in ("prior", "ref", "proposal")}
        changed[name] = {"value": value, **kept}
    return changed


def _gaussian_copula(normals: Params, correlation: Array) -> str:
    """The log of the joint normal density over the product of its marginals, as a lambda.

    Its numbers are rounded, so that a chain resumes on another machine.
    """
    if not normals:
        return "lambda: 0.0"
    scores = ", ".join(f"({n} - {p['loc']}) / {p['scale']}" for n, p in normals.items())
    excess = np.round(np.linalg.inv(correlation) - np.eye(len(normals)), 7) + 0.0
    constant = -np.linalg.slogdet(correlation)[1] / 2
    form = f"(lambda z: z @ np.array({excess.tolist()}) @ z)(np.array([{scores}]))"
    return f"lambda {', '.join(normals)}: {constant:.7f} - {form} / 2"
