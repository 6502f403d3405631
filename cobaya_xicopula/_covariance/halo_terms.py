"""The halo-model terms as a function of the spectra: tables over their amplitude."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from .._coupling import Operators, Recipe, cached_arrays, entry_path
from .._distributions import Layout
from .._errors import InputError
from .._survey import Footprint, RedshiftDistribution
from .._types import Array
from .halo_model import TERMS, HaloCosmology, HaloModel, require_ccl
from .window import effective_area_sr, survey_window

# Raise this with any change to the numbers or the layout of the tables.
_VERSION = 1

_SIGMA8_FACTORS = 1.13 ** np.arange(-2, 3)
# The terms grow about as this power of the amplitude; the tables hold the rest.
_POWER = 3
# The amplitude is read around this multipole. There the spectra follow the linear power that
# drives the terms, whatever the recipe for non-linear growth and baryons.
_PIVOT_ELL = 50
# Each term's scatter of the amplitude of ξ on 1000 deg².
_ROUGH_SCATTER = {"super_sample": 0.027, "connected": 0.017}
_FAILED = (
    "covariance_terms: the halo model failed ({}). Check that the n(z) are those of galaxies, "
    "between z = 0 and 10, and check covariance_cosmology."
)


@dataclass(frozen=True, eq=False)
class HaloTerms:
    """Covariance terms that follow the amplitude ``Σ weights[ℓ, i] · cl[ℓ, i, i]``.

    ``tables[node, term]`` are positive semi-definite, and so is every mixture of them.
    """

    names: tuple[str, ...]
    weights: Array
    amplitudes: Array
    tables: Array

    def total(self, cl: Array) -> Array:
        """The sum of the terms, as a new array."""
        shares, tables = self._mixture(cl)
        flat = tables.reshape(2 * len(self.names), -1)
        return (np.repeat(shares, len(self.names)) @ flat).reshape(tables.shape[2:])

    def by_name(self, cl: Array) -> dict[str, Array]:
        """Each term on its own."""
        return dict(zip(self.names, np.tensordot(*self._mixture(cl), 1), strict=True))

    def subset(self, keep: Array) -> "HaloTerms":
        """The terms of the points where ``keep`` is true."""
        return replace(self, tables=np.ascontiguousarray(self.tables[..., keep, :][..., keep]))

    def _mixture(self, cl: Array) -> tuple[Array, Array]:
        amplitude = np.einsum("li,lii->", self.weights, cl)
        nodes = self.amplitudes
        lower = min(max(int(nodes.searchsorted(amplitude)) - 1, 0), len(nodes) - 2)
        left, right = nodes[lower : lower + 2]
        share = np.log(min(max(amplitude, left), right) / left) / np.log(right / left)
        return amplitude**_POWER * np.array([1 - share, share]), self.tables[lower : lower + 2]


def halo_terms(
    names: Sequence[str],
    distributions: Sequence[RedshiftDistribution],
    cosmology: HaloCosmology,
    recipe: Recipe,
    operators: Operators,
    layout: Layout,
    cache_dir: str | Path | None,
) -> HaloTerms:
    """The terms ``names``, from the cache if they are there. Each source bin has one n(z)."""
    key = {
        "version": _VERSION,
        "coupling": entry_path(recipe).name,
        "points": _digest(layout.form, layout.first, layout.second),
        "nz": [_digest(nz.z, nz.density) for nz in distributions],
        "cosmology": asdict(cosmology),
    }
    arrays = cached_arrays(
        key,
        lambda: _tabulate(distributions, cosmology, recipe.footprint, operators, layout),
        what="the halo-model terms",
        description=f"halo-model terms of {len(layout.form)} points on "
        f"{recipe.footprint.area_deg2:.0f} deg²",
        cache_dir=cache_dir,
    )
    chosen = tuple(name for name in TERMS if name in names)
    tables = np.stack([arrays[name] for name in chosen], axis=1)
    return HaloTerms(chosen, arrays["weights"], arrays["amplitudes"], tables)


def rough_amplitude_variance(name: str, footprint: Footprint) -> float:
    """What a term adds to the relative variance of ξ's amplitude, to a factor of about two.

    It is a fit to the halo model for discs of 30 to 15,000 deg², and sources at z ≈ 0.7.
    """
    area_deg2 = effective_area_sr(footprint) * (180 / np.pi) ** 2
    return _ROUGH_SCATTER[name] ** 2 * 1000 / area_deg2


def _tabulate(
    distributions: Sequence[RedshiftDistribution],
    cosmology: HaloCosmology,
    footprint: Footprint,
    operators: Operators,
    layout: Layout,
) -> dict[str, Array]:
    ell, window = operators.ell, survey_window(footprint)
    try:
        model = HaloModel(cosmology, distributions, window, ell, operators.mean[:, :-1], layout)
        results = [model(factor * cosmology.sigma8) for factor in _SIGMA8_FACTORS]
    except require_ccl().CCLError as error:
        raise InputError(_FAILED.format(error)) from error
    autos = np.array([result.spectra[:, np.equal(*layout.triangle)] for result in results])
    weights = _amplitude_weights(ell, autos[len(autos) // 2])
    amplitudes = np.tensordot(autos, weights)
    tables = {
        name: np.array([result.terms[name] for result in results])
        / amplitudes[:, None, None] ** _POWER
        for name in TERMS
    }
    if not all(np.isfinite(table).all() for table in tables.values()):
        raise InputError(_FAILED.format("its result is not finite"))
    tables["connected"] = np.array(list(map(_positive_part, tables["connected"])))
    return {"weights": weights, "amplitudes": amplitudes, **tables}


def _amplitude_weights(ell: Array, autos: Array) -> Array:
    """A least-squares amplitude, which the deep bins set: alignments matter least in them."""
    band = np.exp(-(np.log(ell / _PIVOT_ELL) ** 2) / 2) * np.gradient(np.log(ell))
    return (band / band.sum() / np.sum(autos**2, axis=1))[:, None] * autos


def _positive_part(matrix: Array) -> Array:
    """The nearest positive semi-definite matrix, in units of its own diagonal.

    A trispectrum alone is not one: it correlates large scales with small ones, while their
    variance lies in the Gaussian term.
    """
    size = np.sqrt(np.abs(matrix.diagonal()))
    values, axes = np.linalg.eigh(matrix / np.outer(size, size))
    root = size[:, None] * axes * np.sqrt(np.maximum(values, 0))
    return root @ root.T


def _digest(*arrays: Array) -> str:
    return hashlib.sha256(np.array(arrays, dtype=float).tobytes()).hexdigest()
