"""The scales for which spectra were requested, and the k_max that they need."""

import math
from collections.abc import Mapping
from typing import Any

from .._spectra import as_multipoles
from .._spectra.request import ell_reach, k_max_per_mpc
from .._types import Array


class RequestedScales:
    """The multipoles and angles of all requests so far."""

    def __init__(self) -> None:
        #: Whether the non-linear model has gas and stars, and so needs a larger k_max.
        self.has_feedback = False
        self._ell: set[float] = set()
        self._limits: list[dict[str, Any]] = []
        self._warned = False

    def __bool__(self) -> bool:
        return bool(self._limits)

    def add(self, request: Mapping[str, Any]) -> None:
        ell = as_multipoles([] if request.get("ell") is None else request["ell"])
        self._ell.update(ell.tolist())
        ell_max = float(ell.max()) if ell.size else math.inf
        self._limits.append(
            {"ell_max": ell_max, "theta_min_arcmin": request.get("theta_min_arcmin")}
        )

    def k_max(self) -> float:
        """The wavenumber that serves them all, in 1/Mpc."""
        needed = (k_max_per_mpc(**limits, feedback=self.has_feedback) for limits in self._limits)
        return max(needed, default=0.0)

    def warning(self, ell: Array, k_max: float, product: str) -> str | None:
        """What to say, once, if multipoles are read that nobody requested and ``k_max`` misses."""
        reach = math.inf if self._warned else ell_reach(k_max, feedback=self.has_feedback)
        if not (beyond := set(ell[ell > reach].tolist()) - self._ell):
            return None
        self._warned = True
        return (
            f"Spectra are read up to ell = {max(beyond):g}, but P(k) was requested only to k = "
            f"{k_max:.3g}/Mpc, which serves ell up to {reach:.0f}. Beyond that they follow the "
            "shape of Takahashi's halofit, and other non-linear models can be off by 10% or more. "
            f"Raise k_max_per_mpc, or require {product} with these ell."
        )
