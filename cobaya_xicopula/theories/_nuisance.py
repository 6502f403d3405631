"""The nuisance parameters of lenses and sources: their names, labels and values."""

from collections.abc import Collection, Iterator, Mapping
from itertools import chain

import numpy as np

from .._spectra import Alignments, Nuisance
from .._spectra.alignments import MODELS, SCALED_AMPLITUDES
from .._types import Array
from ._galaxies import Galaxies

# The parameters that each bin has, without the bin's number.
_OF_SOURCES = "dz", "m", "A_IA", "stretch"
_OF_LENSES = "b", "lens_dz", "lens_stretch", "magnification"
# Any n(z) is resolved with room for the first of these stretches. Few priors reach the second.
_STRONG_SQUEEZE, _LEAST_STRETCH = 0.6, 0.05


class NuisanceParameters:
    """The parameters of a theory whose names start with ``prefix``."""

    def __init__(
        self, prefix: str, lenses: Galaxies, sources: Galaxies, ia_model: str, pivot_redshift: float
    ) -> None:
        self._prefix, self._pivot_redshift = prefix, pivot_redshift
        self._alignments = {prefix + name: field for name, field in MODELS[ia_model].items()}
        self._lenses, self._sources = range(lenses.n_bins), range(sources.n_bins)
        counts = dict.fromkeys(_OF_SOURCES, sources.n_bins) | dict.fromkeys(
            _OF_LENSES, lenses.n_bins
        )
        counts |= {"nz_mode": sources.n_modes, "lens_nz_mode": lenses.n_modes}
        self._names = {
            stem: [f"{prefix}{stem}_{i + 1}" for i in range(count)]
            for stem, count in counts.items()
        }
        self._shifts = self._names["lens_dz"] + self._names["dz"]
        self._stretches = list(enumerate(self._names["lens_stretch"] + self._names["stretch"]))
        self.names = [*self._alignments, *chain.from_iterable(self._names.values())]

    def values(self, params: Mapping[str, float]) -> Nuisance:
        """The nuisance model at a point, where any parameter may be absent."""

        def row(stem: str, absent: float = 0.0) -> Array:
            return np.array([params.get(name, absent) for name in self._names[stem]])

        alignments = Alignments(
            **{field: params.get(name, 0.0) for name, field in self._alignments.items()},
            a1_by_bin=row("A_IA"),
            pivot_redshift=self._pivot_redshift,
        )
        modes: dict[int, Array] = {}
        if self._names["lens_nz_mode"]:
            modes |= dict.fromkeys(self._lenses, row("lens_nz_mode"))
        if self._names["nz_mode"]:
            modes |= dict.fromkeys((len(self._lenses) + i for i in self._sources), row("nz_mode"))
        return Nuisance(
            dz=np.array([params.get(name, 0.0) for name in self._shifts]),
            m=row("m"),
            alignments=alignments,
            bias=row("b", 1.0),
            magnification=row("magnification"),
            stretch={index: params[name] for index, name in self._stretches if name in params},
            modes=modes,
        )

    def strong_squeezes(self, lowest: Mapping[str, float]) -> dict[int, float]:
        """For the index of each bin that can become much narrower, its least stretch."""
        return {
            index: max(lowest[name], _LEAST_STRETCH)
            for index, name in self._stretches
            if lowest.get(name, 1) < _STRONG_SQUEEZE
        }

    def doubts(
        self,
        given: Collection[str],
        constants: Mapping[str, float],
        varied: Collection[str],
        used_bins: Mapping[str, Collection[int]],
    ) -> Iterator[str]:
        """Warnings of parameters that cannot act, or are missing.

        ``used_bins`` has the labels that the data use, for each kind that a request has named.
        """
        acting = [name for name in given if constants.get(name) != 0]
        for name, amplitude in SCALED_AMPLITUDES.items():
            name, amplitude = self._prefix + name, self._prefix + amplitude
            if name in varied and not any(other.startswith(amplitude) for other in acting):
                yield (
                    f"The sampled parameter {name} has no effect while {amplitude} is 0. Fix the "
                    "one, or free the other."
                )
        for kind, stems in ("source", _OF_SOURCES), ("lens", _OF_LENSES):
            idle = [
                name
                for stem in stems
                for label, name in enumerate(self._names[stem], 1)
                if name in varied and kind in used_bins and label not in used_bins[kind]
            ]
            if idle:
                yield f"Sampling {', '.join(idle)} has no effect: the data use no such {kind} bin."
        biases = [self._names["b"][label - 1] for label in sorted(used_bins.get("lens", ()))]
        if missing := [name for name in biases if name not in given]:
            yield f"The galaxy bias is taken as 1, since params lacks {', '.join(missing)}."
