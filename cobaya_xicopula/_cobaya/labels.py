"""LaTeX labels for the nuisance parameters to which the input gives none."""

import re
from collections.abc import Iterable

from cobaya.theory import Provider

_SINGLE = {
    "A_IA": r"A_\mathrm{IA}",
    "eta_IA": r"\eta_\mathrm{IA}",
    "A2_IA": r"A_{2,\mathrm{IA}}",
    "eta2_IA": r"\eta_{2,\mathrm{IA}}",
    "bias_TA": r"b_\mathrm{TA}",
    "cl_amplitude": r"A_{C_\ell}",
}
# These end in the number of a bin or of a mode.
_NUMBERED = {
    "dz": r"\Delta z",
    "m": "m",
    "A_IA": r"A^\mathrm{IA}",
    "stretch": "s",
    "nz_mode": "u",
    "b": "b",
    "magnification": "C",
    "lens_dz": r"\Delta z^\mathrm{l}",
    "lens_stretch": r"s^\mathrm{l}",
    "lens_nz_mode": r"u^\mathrm{l}",
}
_NAME = re.compile(rf"(?:(\w+?)_)??(?:({'|'.join(_SINGLE)})|({'|'.join(_NUMBERED)})_(\d+))")


def default_label(name: str) -> str | None:
    """The label of a nuisance parameter, whose name may start with a survey's. Else None."""
    if not (found := _NAME.fullmatch(name)):
        return None
    survey, single, stem, number = found.groups()
    label = _SINGLE[single] if single else f"{_NUMBERED[stem]}_{{{number}}}"
    return label if survey is None else rf"{label}\,(\mathrm{{{survey.replace('_', '.')}}})"


def label_parameters(provider: Provider, names: Iterable[str]) -> None:
    """Give these parameters of the model their default labels, unless they have their own.

    The labels stay out of the input that Cobaya records, since it refuses to resume a chain whose
    labels differ from the input's. They change no number, so a Cobaya that keeps them elsewhere is
    left alone.
    """
    infos = getattr(provider.model.parameterization, "_infos", {})
    for name in names:
        if isinstance(infos.get(name), dict) and (label := default_label(name)):
            infos[name] = {"latex": label, **infos[name]}
