"""Intrinsic alignments: how strongly the shapes of galaxies follow each field."""

from dataclasses import dataclass

import numpy as np

from .._types import Array

C1_RHO_CRIT = 0.013877
# The parameters of each model, and the fields of ``Alignments`` that they set.
_NLA = {"A_IA": "a1", "eta_IA": "eta1"}
MODELS = {"nla": _NLA, "tatt": {**_NLA, "A2_IA": "a2", "eta2_IA": "eta2", "bias_TA": "bias_ta"}}
# Parameters that only modify an amplitude.
SCALED_AMPLITUDES = {"eta_IA": "A_IA", "bias_TA": "A_IA", "eta2_IA": "A2_IA"}


@dataclass(frozen=True)
class Alignments:
    """TATT (Blazek et al. 2019), which is NLA without ``a2`` and ``bias_ta``.

    The first amplitude of a source bin is ``a1`` plus its entry in ``a1_by_bin``.
    """

    a1: float = 0.0
    eta1: float = 0.0
    a2: float = 0.0
    eta2: float = 0.0
    bias_ta: float = 0.0
    a1_by_bin: Array | float = 0.0
    pivot_redshift: float = 0.62

    def responses(self, z: Array, growth: Array, omega_matter: float) -> list[Array]:
        """The factors [bin, z] of the density, and of ``tidal``'s two fields if they act."""
        scale = C1_RHO_CRIT * omega_matter / growth
        evolution = (1 + z) / (1 + self.pivot_redshift)
        amplitudes = np.reshape(self.a1 + self.a1_by_bin, (-1, 1))
        linear = -amplitudes * (scale * evolution**self.eta1)
        if self.a2 == 0 and self.bias_ta == 0:
            return [linear]
        return [linear, self.bias_ta * linear, 5 * self.a2 * scale / growth * evolution**self.eta2]
