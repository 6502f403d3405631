"""The likelihood of shear ratios: of γ_t for two source bins around the same lenses.

At small angles γ_t cannot be modelled, but its ratios depend on little more than geometry and the
alignments (Sánchez, Prat et al. 2022). They count as independent of the two-point functions.
"""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from cobaya.likelihood import Likelihood
from cobaya.theory import Provider

from .._cobaya import logging_bad_input, product_name
from .._cobaya.internals import provider_of
from .._coupling import mean_rows
from .._errors import InputError
from .._formats.shear_ratios import MeasuredRatios, read_shear_ratios
from .._survey.filters import TopHat
from .._types import Array
from ._files import declared_files

_KEYS = {"file", "binned_arcmin", "ranges_arcmin"}


def pinned_definition(options: Mapping[str, Any]) -> dict[str, Any] | None:
    """The option ``ratio_definition`` with its file's checksum, if the ratios are in use."""
    wanted, definition = options["shear_ratios"], options["ratio_definition"]
    if not isinstance(wanted, bool):
        raise InputError(f"shear_ratios is {wanted!r}. Give true or false.")
    if not wanted:
        return None
    if definition is None:
        raise InputError("This survey has no shear ratios. Remove the option shear_ratios.")
    pinned = {f"published:{file.name}": file.sha256 for file in declared_files(options["files"])}
    if not (isinstance(definition, Mapping) and set(definition) == _KEYS):
        raise InputError(f"ratio_definition is {definition!r}. Give it {', '.join(sorted(_KEYS))}.")
    if not (sha256 := pinned.get(str(definition["file"]))):
        raise InputError(
            f"The file of ratio_definition is {definition['file']!r}. A pickle is opened only if "
            "its checksum is known: give published:NAME, for an entry of files with a sha256."
        )
    if options["lens_nz"] is None:
        raise InputError("The shear ratios need the n(z) of their lenses. Give lens_nz.")
    return {**definition, "sha256": sha256}


class RatioDensity:
    """A Gaussian in the ratios. ``definition`` is the resolved option ``ratio_definition``."""

    def __init__(self, definition: Mapping[str, Any], survey: str | None) -> None:
        self.measured = measured = read_shear_ratios(Path(definition["file"]), definition["sha256"])
        self._product = product_name(survey)
        low, high = definition["binned_arcmin"]
        edges = np.geomspace(low, high, len(measured.theta_arcmin) + 1)
        if np.any(np.digitize(measured.theta_arcmin, edges) != np.arange(1, len(edges))):
            raise InputError(
                f"The angles of the shear ratios do not lie in logarithmic bins from {low}′ to "
                f"{high}′. Correct binned_arcmin in ratio_definition."
            )
        weights = _angular_weights(measured, definition["ranges_arcmin"])
        used = np.flatnonzero(weights.any(axis=0))
        self._weights, self._smallest_arcmin = weights[:, used], float(edges[used[0]])
        bins = [TopHat(edges[index], edges[index + 1]) for index in used]
        self._ell, self._rows = mean_rows("gammat", bins)
        self._lenses, self._sources = np.transpose(measured.pairs) - 1
        root = np.linalg.cholesky(measured.covariance)
        self._whiten = np.linalg.inv(root)
        self._normalisation = -np.log(root.diagonal() * math.sqrt(2 * math.pi)).sum()

    def requirement(self) -> tuple[str, dict[str, Any]]:
        """The product that the ratios need, and their request."""
        lenses = sorted({lens for lens, _ in self.measured.pairs})
        sources = range(1, self.measured.reference_bin + 1)
        return self._product, {
            "ell": self._ell,
            "bins": tuple(sources),
            "lens_bins": tuple(lenses),
            "pairs": [("gammat", lens, source) for lens in lenses for source in sources],
            "theta_min_arcmin": {"gammat": self._smallest_arcmin},
        }

    def predicted(self, provider: Provider) -> Array:
        """The ratios at the point that the theory has computed last."""
        theory: Any = provider_of(provider, self._product)
        cl = theory.get_angular_cl(self._ell)[:, self._lenses, theory.n_lenses :]
        own = self._rows @ cl[:, np.arange(len(self._sources)), self._sources]
        reference = self._rows @ cl[:, :, self.measured.reference_bin - 1]
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.sum(self._weights * (own / reference).T, axis=1)

    def chi_square(self, provider: Provider) -> float:
        """Infinite where the last source bin has no signal."""
        value = float(
            np.sum((self._whiten @ (self.measured.values - self.predicted(provider))) ** 2)
        )
        return math.inf if math.isnan(value) else value

    def logp(self, provider: Provider) -> float:
        return self._normalisation - self.chi_square(provider) / 2


def _angular_weights(measured: MeasuredRatios, ranges: Mapping[str, Any]) -> Array:
    """Each ratio is a mean over its angles. As in DES's code, the inverse is cut as it stands."""
    weights, theta = np.zeros(measured.precision.shape[:2]), measured.theta_arcmin
    for row, precision, (lens, source) in zip(
        weights, measured.precision, measured.pairs, strict=True
    ):
        low, high = ranges.get(f"{lens}-{source}", (0, 0))
        if not (kept := (low < theta) & (theta <= high)).any():
            raise InputError(
                f"ratio_definition leaves no angle for the lens and source bins {lens}-{source}. "
                "Give each ratio a range under ranges_arcmin."
            )
        row[kept] = precision[np.ix_(kept, kept)].sum(axis=1)
    return weights / weights.sum(axis=1, keepdims=True)


class ShearRatios(Likelihood):
    """The ratios of a published survey on their own, for inputs in which it is spelt out."""

    ratio_definition: Any = None
    survey: str | None = None

    def initialize(self) -> None:
        with logging_bad_input(self.log):
            self._density = RatioDensity(self.ratio_definition, self.survey)

    def get_requirements(self) -> dict[str, Any]:
        return dict([self._density.requirement()])

    def logp(self, **params_values: Any) -> float:
        return self._density.logp(self.provider)
