"""What the settings of the Boltzmann code mean for its parameters, and for k_max.

CAMB accepts parameters that its chosen models ignore. CLASS refuses them by itself.
"""

import re
from collections.abc import Mapping
from typing import Any

from cobaya.theories.camb import CAMB
from cobaya.theory import Provider, Theory

from .._cobaya.parameters import (
    camb_settings,
    constant_parameters,
    exclusive_inputs,
    is_post_processing,
    varied_parameters,
)
from .._errors import InputError

_SMOOTH_HALOFIT_FROM = (2, 0, 3)
_HALOFIT_FITS = ("takahashi", "original", "bird", "peacock", "casarini")
_HMCODE_2016 = ("mead2016", "mead", "mead2015")
_HALOFIT_VERSIONS = {
    "HMCode_A_baryon": _HMCODE_2016,
    "HMCode_eta_baryon": _HMCODE_2016,
    "HMCode_logT_AGN": ("mead2020_feedback",),
}
_SPK_RELATIONS = {
    **dict.fromkeys(["SPk_fb_a", "SPk_fb_pow", "SPk_fb_pivot"], (1,)),
    **dict.fromkeys(["SPk_alpha", "SPk_beta", "SPk_gamma"], (2, 3)),
    **dict.fromkeys(["SPk_epsilon", "SPk_m_pivot"], (3,)),
}
_CMB_PARAMETERS = {
    *("tau", "zrei", "deltazrei", "r", "At", "nt", "ntrun", "Alens"),
    *("tau_reio", "z_reio", "n_t", "alpha_t", "A_L"),
}
_CMB_PRODUCTS = {"Cl", "unlensed_Cl", "lensed_scal_Cl", "source_Cl", "CAMBdata"}


def check_idle_inputs(code: Theory, provider: Provider) -> list[str]:
    """Refuse a varied parameter that the code ignores, and return warnings of milder cases."""
    varied, inputs = varied_parameters(provider), exclusive_inputs(code, provider)
    warnings = []
    if isinstance(code, CAMB):
        given = camb_settings(code)
        constants = constant_parameters(provider)
        # NaN stands for a value that is not known yet.
        settings = given | {name: constants.get(name, float("nan")) for name in inputs}
        for name in [*inputs, *given]:
            if remedy := _why_camb_ignores(name, settings):
                complaint = f"{name} has no effect: {remedy}, or remove {name}."
                if name in varied and not is_post_processing():
                    raise InputError(f"The sampled parameter {complaint}")
                warnings.append(complaint)
    # Their posterior is rightly their prior, and a CMB likelihood may be added by `cobaya post`.
    for_cmb = sorted(varied.intersection(inputs, _CMB_PARAMETERS))
    if for_cmb and hasattr(code, "requested") and _CMB_PRODUCTS.isdisjoint(code.requested()):
        warnings.append(
            f"Sampling {', '.join(for_cmb)} has no effect, or next to none, since no likelihood "
            "uses CMB spectra. A fixed value makes the chain faster."
        )
    return warnings


def check_external_boost(code: Theory) -> None:
    """Cobaya asks for the boost before it rescales CAMB's spectrum to ``sigma8``."""
    if getattr(code, "use_non_linear_ratio", False) and "sigma8" in code.input_params:
        raise InputError(
            "camb has use_non_linear_ratio, and sigma8 as an input. Cobaya then computes the ratio "
            "for another amplitude than that of sigma8, which changes the spectra by 10% or more. "
            "Give As in its place, and list sigma8 as a derived parameter."
        )


def rough_halofit_warnings(code: Theory) -> list[str]:
    """Old CAMB ends halofit's search for the non-linear scale when σ is within 0.001 of 1."""
    if not isinstance(code, CAMB):
        return []
    release = tuple(map(int, re.findall(r"\d+", str(code.get_version()))))
    version = _halofit_version(camb_settings(code))
    if release >= _SMOOTH_HALOFIT_FROM or version not in _HALOFIT_FITS:
        return []
    return [
        f"In CAMB {code.get_version()}, P(k) of halofit_version: {version} jumps by up to 0.5% as "
        "the cosmology changes. That adds noise to logp, which troubles minimisers and emulators "
        "more than chains. CAMB 2.0.3 and later are smooth, and so is HMcode."
    ]


def has_feedback(code: Theory | None, provider: Provider) -> bool:
    """Whether the non-linear model has gas and stars, whose small scales are unlike halofit's."""
    if isinstance(code, CAMB):
        settings = constant_parameters(provider) | camb_settings(code)
        return "feedback" in _halofit_version(settings) or bool(settings.get("SPk_feedback"))
    return "feedback" in str(getattr(code, "extra_args", {}).get("hmcode_version"))


def _why_camb_ignores(name: str, settings: Mapping[str, Any]) -> str | None:
    if name in _HALOFIT_VERSIONS:
        version, needed = _halofit_version(settings), _HALOFIT_VERSIONS[name]
        if version not in needed:
            return (
                f"CAMB's non-linear model {version} ignores it. Set halofit_version: {needed[0]} "
                "in the extra_args of camb"
            )
    if name in _SPK_RELATIONS:
        kinds = _SPK_RELATIONS[name]
        if not settings.get("SPk_feedback") or settings.get("SPk_relation_kind", 1) not in kinds:
            return (
                "CAMB's SP(k) model is off, or uses another relation. Set SPk_feedback: true and "
                f"SPk_relation_kind: {' or '.join(map(str, kinds))} in the extra_args of camb"
            )
    if name == "cs2" and _is_cosmological_constant(settings):
        return "a cosmological constant has no perturbations. Give w another value than -1"
    return None


def _halofit_version(settings: Mapping[str, Any]) -> str:
    return str(settings.get("halofit_version", "mead2020"))


def _is_cosmological_constant(settings: Mapping[str, Any]) -> bool:
    is_w_wa = settings.get("dark_energy_model", "fluid") in ("fluid", "ppf")
    return is_w_wa and settings.get("w", -1) == -1 and settings.get("wa", 0) == 0
