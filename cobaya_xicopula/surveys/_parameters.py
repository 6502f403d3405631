"""The nuisance parameters of a survey's declaration, once the user's options are known."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._cobaya import parameter_prefix
from .._spectra.alignments import MODELS
from ..likelihoods._loading.additive import additive_parameters

Params = Mapping[str, Any]


def parameters_in_use(declared: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """The declared parameters that still have an effect, under the name of ``survey``."""
    idle = {name for model in MODELS.values() for name in model}
    idle |= set(additive_parameters(declared["additive_terms"]))
    idle -= {*MODELS.get(options["ia_model"], ()), *additive_parameters(options["additive_terms"])}
    bins = re.findall(r"\d+", str(options["bins"]))
    params = {}
    for full_name, info in (declared.get("params") or {}).items():
        name = full_name.removeprefix(parameter_prefix(declared["survey"]))
        of_bin = re.fullmatch(r"(?:dz|m|A_IA)_(\d+)", name)
        if name not in idle and not (of_bin and bins and of_bin[1] not in bins):
            params[parameter_prefix(options["survey"]) + name] = info
    return params


def correlation_priors(
    options: Mapping[str, Any], declared: Params, actual: Params
) -> dict[str, str]:
    """External priors that turn normal priors of single parameters into correlated ones.

    A parameter whose prior in ``actual`` is not the declared one leaves its set.
    """
    prefix, priors = parameter_prefix(options["survey"]), {}
    for label, block in (options["prior_correlations"] or {}).items():
        names = [prefix + name for name in block["parameters"]]
        kept = [
            name in declared and _prior(actual.get(name)) == _prior(declared[name])
            for name in names
        ]
        normals = {n: declared[n]["prior"] for n, keep in zip(names, kept, strict=True) if keep}
        correlation = np.array(block["correlation"], dtype=float)[np.ix_(kept, kept)]
        priors[prefix + label] = _gaussian_copula(normals, correlation)
    return priors


def _prior(info: Any) -> Any:
    return info.get("prior") if isinstance(info, Mapping) else None


def _gaussian_copula(normals: Params, correlation: np.ndarray) -> str:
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
