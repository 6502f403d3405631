"""Opening a SACC file, and which of its tracers are the source bins and the lens bins."""

import contextlib
import io
import json
import re
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._survey import STATISTICS
from ..._survey.statistics import XI
from ..._types import Array
from ..files import container, natural_key, open_binary, parsing

TYPES = {
    "xip": "galaxy_shear_xi_plus",
    "xim": "galaxy_shear_xi_minus",
    "gammat": "galaxy_shearDensity_xi_t",
    "wtheta": "galaxy_density_xi",
    "cosebis": "galaxy_shear_cosebi_ee",
    "bandpowers": "galaxy_shear_bandpower_ee",
    "cl_ee": "galaxy_shear_cl_ee",
    "cl_ge": "galaxy_shearDensity_cl_e",
    "cl_gg": "galaxy_density_cl",
}
QUANTITIES = {"source": "galaxy_shear", "lens": "galaxy_density"}
#: The metadata in which a tracer without data points keeps its n(z), as JSON.
SPARE_NZ = "xicopula_nz"

_STATISTICS = {name: statistic for statistic, name in TYPES.items()}
# These types tell only the spins, so they may be of the CMB or of clusters too.
_BY_SPINS = {
    **{"xi_plus_re": "xip", "xi_minus_re": "xim", "xi_00": "wtheta", "cl_00": "cl_gg"},
    **{"xi_0e": "gammat", "xi_e0": "gammat", "cl_0e": "cl_ge", "cl_e0": "cl_ge", "cl_ee": "cl_ee"},
}
_NAMES = {"source": r"src|source|wl|shear", "lens": r"lens(?!ing)|gc|pos|clust(?!er_)"}


def load(path: Path) -> Any:
    import sacc

    kind = container(path)
    # The library trusts a file's suffix, and prints remarks on old files.
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
    ):
        copy = Path(folder, f"content.{kind}")
        with open_binary(path) as source, copy.open("wb") as target:
            shutil.copyfileobj(source, target)
        with parsing("SACC"):
            return (sacc.Sacc.load_hdf5 if kind == "hdf5" else sacc.Sacc.load_fits)(str(copy))


def read_nz(path: Path, kind: str) -> list[tuple[Array, Array]]:
    """Redshifts and densities of the source or lens tracers, in the order of their bin labels."""
    content = load(path)
    with parsing("SACC"):
        found = [_distribution(content.tracers.get(name)) for name in Bins(content).names[kind]]
    if not found or None in found:
        fault = f"Its {kind} tracers carry no n(z)" if found else f"It has no {kind} tracers"
        raise InputError(f"{fault}. Give {'lens_' * (kind == 'lens')}nz another file.")
    return list(filter(None, found))


class Bins:
    """The statistic of each point of a file, and ``names``: the tracers of each kind from bin 1.

    The numbers do not depend on which statistics are read. Siblings of the tracers with data count
    too, so that cutting a bin does not renumber the rest.
    """

    def __init__(self, content: Any) -> None:
        self._tracers = content.tracers
        combinations = {(point.data_type, tuple(point.tracers)) for point in content.data}
        self._statistics = {each: self._statistic(*each) for each in combinations}
        # Tracers that are correlated with their own kind leave no doubt.
        self._sure: dict[str, set[str]] = {kind: set() for kind in QUANTITIES}
        for (_, names), statistic in self._statistics.items():
            if statistic and not STATISTICS[statistic].ordered:
                self._sure[STATISTICS[statistic].kinds[0]].update(names)
        used = {kind: set(names) for kind, names in self._sure.items()}
        for each, statistic in self._statistics.items():
            if statistic and STATISTICS[statistic].ordered:
                for kind, name in zip(("lens", "source"), self._lens_first(*each), strict=True):
                    used[kind].add(name)
        with_xi = {name for (_, own), s in self._statistics.items() if s in XI for name in own}
        self.names = {
            "source": self._numbered("source", with_xi, used["source"], used["lens"]),
            "lens": self._numbered("lens", set(), used["lens"], used["source"]),
        }

    def statistic(self, point: Any) -> str | None:
        return self._statistics[point.data_type, tuple(point.tracers)]

    def pair(self, point: Any) -> list[int]:
        """The two bins of a point, with any lens first."""
        statistic, names = STATISTICS[self.statistic(point) or ""], tuple(point.tracers)
        if statistic.ordered:
            names = self._lens_first(point.data_type, names)
        return [self.names[k].index(n) + 1 for k, n in zip(statistic.kinds, names, strict=True)]

    def _statistic(self, data_type: str, names: tuple[str, ...]) -> str | None:
        if len(names) != 2:
            return None
        of_galaxies = all(
            hasattr(tracer := self._tracers.get(name), "nz")
            and tracer.quantity in ("generic", *QUANTITIES.values())  # type: ignore[union-attr]
            for name in names
        )
        return _STATISTICS.get(data_type) or (_BY_SPINS.get(data_type) if of_galaxies else None)

    def _is(self, kind: str, name: str) -> bool:
        """Whether a tracer's quantity, or else its name, is of this kind."""
        quantity = getattr(self._tracers.get(name), "quantity", None)
        if quantity in QUANTITIES.values():
            return bool(quantity == QUANTITIES[kind])
        return bool(re.match(_NAMES[kind], name.lower()))

    def _lens_first(self, data_type: str, names: tuple[str, ...]) -> tuple[str, ...]:
        """By the tracers' other statistics, then their quantities and names, then the type."""

        def evidence(name: str) -> tuple[int, int]:
            lens, source = (name in self._sure[kind] for kind in ("lens", "source"))
            return lens - source, self._is("lens", name) - self._is("source", name)

        first, second = map(evidence, names)
        in_order = data_type.endswith("_0e") if first == second else first > second
        return names if in_order else names[::-1]

    def _numbered(self, kind: str, leading: set[str], used: set[str], other: set[str]) -> list[str]:
        if not used:
            used = {name for name in self._tracers if self._is(kind, name)} - other
        names: list[str] = []
        for group in (leading, used):
            families = {re.sub(r"\d+", "0", name) for name in group}
            siblings = {
                name
                for name, tracer in self._tracers.items()
                if re.sub(r"\d+", "0", name) in families
                and tracer.quantity not in set(QUANTITIES.values()) - {QUANTITIES[kind]}
            }
            names += sorted(map(str, (group | (siblings - other)) - set(names)), key=natural_key)
        return names


def _distribution(tracer: Any) -> tuple[Array, Array] | None:
    if hasattr(tracer, "nz"):
        return np.array(tracer.z, float), np.array(tracer.nz, float)
    if spare := getattr(tracer, "metadata", {}).get(SPARE_NZ):
        z, density = np.array(json.loads(spare), float)
        return z, density
    return None
