"""Angular spectra from the tables of a cosmology.

The radial kernels are sharp, and P(ell / distance, z) is smooth. So for Limber's integrals the
products of kernels are summed on a fine line of sight against the spline basis of a few redshifts,
and only those sums meet the power spectrum.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from .._errors import EvaluationError
from .._types import Array
from .alignments import Alignments
from .grid import ELL_NODES, LENS_ELL_NODES, to_lens_multipoles
from .lens_power import LensPower
from .line_of_sight import Corrections, LineOfSight
from .node_spectra import NodeSpectra
from .non_limber import BeyondLimber
from .tables import Tables
from .tidal import B_MODE_PAIRS, DENSITY, E_MODE_PAIRS, tidal_power
from .tracers import Bessel, Term, Tracer

_LOG_WAVENUMBERS = np.log(ELL_NODES + 0.5)
_LENS_LOG_WAVENUMBERS = np.log(LENS_ELL_NODES + 0.5)


@dataclass(frozen=True)
class Nuisance:
    """All that is not cosmology.

    ``dz`` runs over lenses and then sources, and the keys of ``stretch`` and ``modes`` index it.
    ``m`` is for each source bin, and ``bias`` and ``magnification`` are for each lens bin.
    """

    dz: Array
    m: Array
    alignments: Alignments = field(default_factory=Alignments)
    bias: Array = field(default_factory=lambda: np.ones(1))
    magnification: Array = field(default_factory=lambda: np.zeros(1))
    stretch: Mapping[int, float] = field(default_factory=dict)
    modes: Mapping[int, Array] = field(default_factory=dict)


class Projection:
    """A line of sight in one cosmology."""

    def __init__(
        self, line: LineOfSight, tables: Tables, corrections: Corrections | None = None
    ) -> None:
        z = line.bins.z
        log_hubble, log_growth = tables["ln_hubble"], tables["ln_growth"]
        logs = np.array([log_hubble[1:], tables["ln_distance"], log_growth])
        hubble, distance_per_z, self._growth = np.exp(logs @ line.spline.T)
        self._line, self._corrections = line, corrections
        self._omega_matter = float(np.exp(tables["ln_omega_m"][0]))
        cell_mpc = line.bins.z_widths / hubble
        # For any curvature, f(chi' - chi) / f(chi') = f(chi) [cot(chi) - cot(chi')], cot = f' / f.
        cot = hubble * (1 / z + line.spline_slope @ tables["ln_distance"])
        self._cot_steps = cot[:-1] - cot[1:]
        poisson = 1.5 * self._omega_matter * np.exp(2 * log_hubble[0])
        root_weight = self._growth * np.sqrt(cell_mpc)
        self._lensing = (root_weight * poisson * (1 + z) * (distance_per_z * z) ** 2)[:-1]
        self._per_galaxy = root_weight / cell_mpc

        # What is splined in z is P / (distance growth)^2, which varies least.
        log_distance = (tables["ln_distance"] + np.log(line.table_z))[:, None]
        self._power = np.exp(tables["ln_power"] - 2 * (log_distance + log_growth[:, None]))
        if "ln_tidal" in tables:
            log_k = _LOG_WAVENUMBERS - log_distance
            self._tidal = tidal_power(tables["ln_tidal"], tables["tidal_ratios"], log_k)
            self._tidal *= np.exp(2 * (log_growth[:, None] - log_distance))
        if line.bins.n_lenses:
            self._prepare_lenses(tables, distance_per_z * z, cell_mpc)

    def _prepare_lenses(self, tables: Tables, distance_mpc: Array, cell_mpc: Array) -> None:
        line, z = self._line, self._line.bins.z
        assert line.power_z is not None
        power = LensPower(tables, line.power_z)
        log_distance = (line.to_lens_z @ tables["ln_distance"] + np.log(line.lens_z))[:, None]
        log_growth = (line.to_lens_z @ tables["ln_growth"])[:, None]
        log_power = power(line.lens_z, _LENS_LOG_WAVENUMBERS - log_distance)
        self._lens_power = np.exp(log_power - 2 * (log_distance + log_growth))
        if self._corrections is None:
            return

        def without_growth(typical: Array, log_k: Array) -> Array:
            return power(typical, log_k) - 2 * np.log(np.interp(typical, z, self._growth))[:, None]

        self._growth_rate = -(1 + z) * (line.spline_slope @ tables["ln_growth"])
        self._beyond = BeyondLimber(
            self._corrections.filters, distance_mpc, cell_mpc, without_growth
        )

    def spectra(self, nuisance: Nuisance) -> NodeSpectra:
        """The fast step."""
        bins = self._line.bins
        shares = bins.shares_behind(nuisance.dz, nuisance.stretch, nuisance.modes)
        behind = shares.copy()
        behind[bins.n_lenses :] *= 1 + nuisance.m[:, None]
        galaxies = (behind[:, :-1] - behind[:, 1:]) * self._per_galaxy
        lensing = np.zeros_like(galaxies)
        efficiency = (behind[:, 1:-1] * self._cot_steps)[:, ::-1].cumsum(axis=1)[:, ::-1]
        np.multiply(self._lensing, efficiency, out=lensing[:, :-1])

        sources = self._sources(galaxies[bins.n_lenses :], lensing[bins.n_lenses :], nuisance)
        e_modes, b_modes = self._source_integrals(sources.limber_kernels)
        with_lenses = None
        if bins.n_lenses:
            lenses = self._lenses(galaxies[: bins.n_lenses], lensing[: bins.n_lenses], nuisance)
            with_lenses = self._lens_integrals(lenses.limber_kernels, sources.limber_kernels)
            self._correct(with_lenses, e_modes, lenses, sources)
        if not all(x is None or np.isfinite(x).all() for x in (e_modes, b_modes, with_lenses)):
            raise EvaluationError("the spectra are not finite at these nuisance parameters")
        return NodeSpectra(shares, e_modes, b_modes, with_lenses)

    def _sources(self, galaxies: Array, lensing: Array, nuisance: Nuisance) -> Tracer:
        z = self._line.bins.z
        responses = nuisance.alignments.responses(z, self._growth, self._omega_matter)
        kernels = [response * galaxies for response in responses]
        kernels[DENSITY] += lensing
        return Tracer(tuple(Term(k, Bessel.SHEAR, index) for index, k in enumerate(kernels)))

    def _lenses(self, galaxies: Array, lensing: Array, nuisance: Nuisance) -> Tracer:
        terms = [
            Term(nuisance.bias[:, None] * galaxies, Bessel.PLAIN),
            Term(nuisance.magnification[:, None] * lensing, Bessel.CONVERGENCE),
        ]
        if self._corrections is not None and self._corrections.rsd:
            terms.append(Term(self._growth_rate * galaxies, Bessel.VELOCITY))
        return Tracer(tuple(terms))

    def _source_integrals(self, kernels: Array) -> tuple[Array, Array | None]:
        pairs, spline = self._line.source_pairs, self._line.spline
        first, second = kernels.take(pairs.first, axis=1), kernels.take(pairs.second, axis=1)

        if len(kernels) == 1:
            e_modes = (first[DENSITY] * second[DENSITY]) @ spline @ self._power
            return e_modes.T.take(pairs.index, axis=1), None
        fields = (DENSITY, DENSITY), *E_MODE_PAIRS
        products = np.empty((len(fields), *first.shape[1:]))
        for product, (a, b) in zip(products, fields, strict=True):
            np.multiply(first[a], second[b], out=product)
            if a != b:
                product += first[b] * second[a]
        sums = (products.reshape(-1, len(spline)) @ spline).reshape(
            len(fields), -1, spline.shape[1]
        )
        e_modes, weights = sums[0] @ self._power, sums[1:]
        e_modes += (weights @ self._tidal[: len(weights)]).sum(axis=0)
        b_modes = (weights[-len(B_MODE_PAIRS) :] @ self._tidal[len(weights) :]).sum(axis=0)
        return e_modes.T.take(pairs.index, axis=1), b_modes.T.take(pairs.index, axis=1)

    def _lens_integrals(self, lenses: Array, sources: Array) -> Array:
        """[node, lens, field]. With a linear bias, lenses trace the density alone."""
        line, pairs = self._line, self._line.lens_pairs
        kernels = np.vstack([lenses[DENSITY], sources[DENSITY]])
        products = kernels[pairs.first]
        products *= kernels[pairs.second]
        sums = line.lens_coefficients @ (line.lens_basis @ products.T)
        integrals = (self._lens_power.T @ sums).take(pairs.index, axis=1)
        if len(sources) > 1 and line.n_sources:
            products = lenses[DENSITY][:, None] * sources[1:, None]
            sums = products.reshape(-1, len(line.spline)) @ line.spline
            # The first rows of the tidal table pair the density with each other field.
            sums = sums.reshape(len(products), -1, sums.shape[1]) @ self._tidal[: len(products)]
            tidal = to_lens_multipoles() @ sums.sum(axis=0).T
            integrals[:, :, -line.n_sources :] += tidal.reshape(len(tidal), -1, line.n_sources)
        return integrals

    def _correct(self, with_lenses: Array, e_modes: Array, lenses: Tracer, sources: Tracer) -> None:
        """Add to Limber's integrals what they lack."""
        if (wanted := self._corrections) is None:
            return
        terms = [t for t in lenses.terms if wanted.lensing or t.bessel is not Bessel.CONVERGENCE]
        tracers = [[Term(term.kernel[wanted.lenses], term.bessel) for term in terms]]
        if wanted.lensing:
            tracers.append([term for term in sources.terms if term.field == DENSITY])
        change, count = self._beyond(tracers), len(wanted.lenses)
        rows, columns = np.ix_(wanted.lenses, wanted.filters.rows)
        with_lenses[:, rows, columns] += np.tensordot(wanted.to_lens_nodes, change[:, :count], 1)
        if wanted.lensing:
            e_modes += np.tensordot(wanted.to_source_nodes, change[:, count:, count:], 1)
