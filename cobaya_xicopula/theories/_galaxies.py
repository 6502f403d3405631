"""What a theory reads about one kind of galaxy."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

from .._formats.files import input_path
from .._formats.nz_modes import read_nz_modes
from .._spectra.curves import LinearCurve, ResampledCurve, Samples
from .._survey import RedshiftDistribution


@dataclass(frozen=True)
class Galaxies:
    """The n(z) of each bin, its redshifts and modes if there are any, and the files of both."""

    distributions: tuple[RedshiftDistribution, ...] = ()
    files: Sequence[Path] = ()
    modes: Sequence[Samples] = ()
    #: Whether shifts and stretches are interpolated as CosmoSIS does.
    resampled: bool = False

    @classmethod
    def of(
        cls,
        distributions: tuple[RedshiftDistribution, ...],
        files: Sequence[Path],
        modes_file: str | None,
        option: str,
    ) -> "Galaxies":
        """With the modes in ``modes_file``, which is the value of ``option``."""
        if modes_file is None:
            return cls(distributions, files)
        file = input_path(modes_file, option)
        return cls(distributions, [*files, file], read_nz_modes(file, distributions, option))

    @property
    def n_bins(self) -> int:
        return len(self.distributions)

    @property
    def n_modes(self) -> int:
        return len(self.modes[0][1]) if self.modes else 0

    def contents(self, nz_name: str, modes_name: str) -> dict[str, tuple[Any, ...]]:
        """The arrays that were read, under these names."""
        found = {
            nz_name: tuple([nz.z, nz.density] for nz in self.distributions),
            modes_name: tuple(array for curves in self.modes for array in curves),
        }
        return {name: arrays for name, arrays in found.items() if arrays}

    def curves(self) -> list[LinearCurve]:
        """Each bin's n(z) with its modes."""
        curves: list[LinearCurve] = []
        for nz, modes in zip_longest(self.distributions, self.modes):
            if not self.resampled:
                curves.append(LinearCurve(nz.z, nz.density, modes))
            elif nz.cells is None:
                curves.append(ResampledCurve(nz.z, nz.density, modes))
            else:
                edges, density = nz.cells
                curves.append(ResampledCurve((edges[1:] + edges[:-1]) / 2, density, modes))
        return curves
