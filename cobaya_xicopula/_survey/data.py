"""The labelled data vector."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations_with_replacement, pairwise, product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._types import Array
from .filters import FILTER_TYPES, Filter, TopHat
from .statistics import SPINS, STATISTICS, XI, Field, Kind

_RANKS = {name: rank for rank, name in enumerate(STATISTICS)}
_COLUMNS = ("statistic", "bin1", "bin2", "theta_min_arcmin", "theta_max_arcmin", "values")


@dataclass(frozen=True, eq=False)
class DataVector:
    """Two-point statistics, with one label of each kind for every value.

    Points may come in any order. They are stored by statistic, then by pair, then by angle, mode
    or multipole, and ``covariance`` follows them.

    Parameters
    ----------
    statistic
        For each point, one of "xip", "xim", "gammat", "wtheta", "cosebis", "bandpowers", "cl_ee",
        "cl_ge" and "cl_gg". That is also their order.
    bin1, bin2
        Its two tomographic bins. Lens and source bins each count from 1. In "gammat" and "cl_ge",
        ``bin1`` is the lens. Other pairs may come either way round, and get ``bin1 <= bin2``.
    theta_min_arcmin, theta_max_arcmin
        The edges of its angular bin. For the other filters, these become the angles they probe.
    values
        The measurements.
    covariance
        Their covariance, if it is known.
    filters
        A `Cosebi`, `BandPower` or `Window` for each point that is not in an angular bin.
        `of_filters` is the shorter way to give them.
    stated_arcmin
        The angle that the point's file states for it, such as a mean over its pairs. NaN where it
        is not known.
    """

    statistic: Array
    bin1: Array
    bin2: Array
    theta_min_arcmin: Array
    theta_max_arcmin: Array
    values: Array
    covariance: Array | None = None
    filters: Any = field(default=None, kw_only=True, repr=False)
    stated_arcmin: Any = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        types = (str, int, int, float, float, float)
        columns: dict[str, Array] = {
            n: np.array(getattr(self, n), t) for n, t in zip(_COLUMNS, types, strict=True)
        }
        size = columns["values"].size
        filters = [None] * size if self.filters is None else self.filters
        stated = np.full(size, np.nan) if self.stated_arcmin is None else self.stated_arcmin
        stated = np.array(stated, dtype=float)
        shapes = {(len(filters),), stated.shape, *(column.shape for column in columns.values())}
        if size == 0 or shapes != {(size,)}:
            raise InputError("A data vector needs at least one value, and all labels for each.")
        names, first, second, lower, upper, _ = columns.values()
        columns["stated_arcmin"] = stated
        columns["filters"] = filters = _filters(names, lower, upper, filters)
        lower[:], upper[:] = np.transpose([each.angles_arcmin for each in filters])
        swap = (first > second) & ~np.isin(names, [n for n, s in STATISTICS.items() if s.ordered])
        first[swap], second[swap] = second[swap], first[swap]
        along = [f.lower_arcmin if isinstance(f, TopHat) else f.position for f in filters]
        order = np.lexsort(np.array([along, second, first, [_RANKS.get(n, 0) for n in names]]))
        stored = {name: column[order] for name, column in columns.items()}
        if self.covariance is not None:
            covariance = np.asarray(self.covariance, dtype=float)
            if covariance.shape != (size, size):
                raise InputError(
                    f"The covariance has shape {covariance.shape}, but there are {size} data "
                    "points. Give the matrix of the whole vector, before any cuts."
                )
            stored["covariance"] = covariance[np.ix_(order, order)]
        for name, array in stored.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        self._check_labels()

    @classmethod
    def of_filters(
        cls,
        statistic: ArrayLike,
        bin1: ArrayLike,
        bin2: ArrayLike,
        filters: Sequence[Filter],
        values: ArrayLike,
        covariance: Array | None = None,
    ) -> "DataVector":
        """A data vector whose points are described by filters in place of angular edges.

        Parameters
        ----------
        statistic, bin1, bin2, values, covariance
            As for the class.
        filters
            A `Cosebi`, `BandPower` or `Window` for each point.
        """
        edges = np.reshape([each.angles_arcmin for each in filters], (-1, 2)).T
        columns = map(np.asarray, (statistic, bin1, bin2, *edges, values))
        return cls(*columns, covariance=covariance, filters=filters)  # type: ignore[misc]

    @classmethod
    def blank(
        cls,
        bins: Iterable[int],
        edges_arcmin: Iterable[float] = (),
        statistics: Iterable[str] = XI,
        *,
        lens_bins: Iterable[int] = (),
        filters: Iterable[Filter] = (),
    ) -> "DataVector":
        """Zeros for every statistic, pair and filter. Lenses are clustered within a bin only.

        Parameters
        ----------
        bins
            The source bins.
        edges_arcmin
            The edges of the angular bins, for the statistics that have them.
        statistics
            Their names.
        lens_bins
            The lens bins.
        filters
            Those of the other statistics, which each take the ones of their own type.
        """
        bins, lens_bins = list(bins), list(lens_bins)
        filters = [*(TopHat(*edges) for edges in pairwise(edges_arcmin)), *filters]
        pairs = {
            ("source", "source"): list(combinations_with_replacement(bins, 2)),
            ("lens", "source"): list(product(lens_bins, bins)),
            ("lens", "lens"): [(label, label) for label in lens_bins],
        }
        rows = []
        for name in statistics:
            own = [each for each in filters if isinstance(each, FILTER_TYPES.get(name, TopHat))]
            found = list(product(pairs[STATISTICS[name].kinds], own)) if name in STATISTICS else []
            if not found:
                raise InputError(
                    f"There is no point of {name}. Choose from {', '.join(STATISTICS)}, and give "
                    "the statistic its bins, and its edges or filters."
                )
            rows += [(name, *pair, each, 0.0) for pair, each in found]
        return cls.of_filters(*zip(*rows, strict=True))  # type: ignore[arg-type]

    def _check_labels(self) -> None:
        lower, upper = self.theta_min_arcmin, self.theta_max_arcmin
        same_pair = np.ones(len(self) - 1, bool)
        for column in (self.statistic, self.bin1, self.bin2):
            same_pair &= column[1:] == column[:-1]
        # Edges printed with few digits overlap a little.
        overlap = upper[:-1] - lower[1:] > 0.05 * (upper[:-1] - lower[:-1])
        repeated = np.where(self.in_angular_bins[1:], overlap, np.diff(self.position) == 0)
        faults = {
            f"is none of {', '.join(STATISTICS)}. Rename or remove it": ~np.isin(
                self.statistic, list(STATISTICS)
            ),
            "has a bin below 1. Count source bins from 1, and lens bins too": np.minimum(
                self.bin1, self.bin2
            )
            < 1,
            "has impossible edges. They must ascend within 0 to 10800 arcmin": ~(
                (lower >= 0) & (lower < upper) & (upper <= 10800)
            ),
            "appears twice, or overlaps the next angle. Keep one; (1, 2) and (2, 1) are the "
            "same pair, unless one bin is a lens and the other a source": same_pair & repeated,
        }
        for fault, found in faults.items():
            if found.any():
                raise InputError(f"The data point {self.label(int(np.argmax(found)))} {fault}.")

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def statistics(self) -> tuple[str, ...]:
        """The statistics that appear, in order."""
        return tuple(dict.fromkeys(self.statistic.tolist()))

    @cached_property
    def fields(self) -> tuple[Field, ...]:
        """The lens bins and then the source bins that appear: the axes of a model's spectra."""
        present = {each for pair in self._field_pairs for each in pair}
        return tuple(sorted(present, key=lambda each: (SPINS[each.kind], each.label)))

    @cached_property
    def field_indices(self) -> Array:
        """Where the two bins of each point lie among ``fields``, with the shape (2, points)."""
        index = {each: position for position, each in enumerate(self.fields)}
        return np.transpose([[index[each] for each in pair] for pair in self._field_pairs])

    @cached_property
    def bins(self) -> tuple[int, ...]:
        """The source bins that appear, in ascending order."""
        return self._labels("source")

    @cached_property
    def lens_bins(self) -> tuple[int, ...]:
        """The lens bins that appear, in ascending order."""
        return self._labels("lens")

    @property
    def in_angular_bins(self) -> Array:
        """Whether each point is an average over an angular bin."""
        return ~np.isin(self.statistic, list(FILTER_TYPES))

    @property
    def position(self) -> Array:
        """Each point's central angle in arcmin, or its mode, or its central multipole."""
        return np.array([each.position for each in self.filters])

    @property
    def stated_position(self) -> Array:
        """As `position`, but with the file's own angles where it states any."""
        return np.where(np.isnan(self.stated_arcmin), self.position, self.stated_arcmin)

    @property
    def theta_arcmin(self) -> Array:
        """Bin centres: the geometric mean of the edges, or the midpoint of a bin from zero."""
        lower, upper = self.theta_min_arcmin, self.theta_max_arcmin
        return np.where(lower > 0, np.sqrt(lower * upper), upper / 2)

    def label(self, index: int) -> str:
        """Name one point, for messages and figures.

        Parameters
        ----------
        index
            Its place in the vector, from 0.
        """
        pair = f"{self.bin1[index]}-{self.bin2[index]}"
        return f"{self.statistic[index]} {pair} at {self.filters[index]}"

    def subset(self, keep: Array) -> "DataVector":
        """Some of the points, with their covariance.

        Parameters
        ----------
        keep
            True for each point that stays.
        """
        names = (*_COLUMNS, "filters", "stated_arcmin")
        columns = {name: getattr(self, name)[keep] for name in names}
        covariance = None if self.covariance is None else self.covariance[np.ix_(keep, keep)]
        return DataVector(**columns, covariance=covariance)

    @cached_property
    def _field_pairs(self) -> list[tuple[Field, ...]]:
        rows = zip(self.statistic.tolist(), self.bin1.tolist(), self.bin2.tolist(), strict=True)
        return [tuple(map(Field, STATISTICS[name].kinds, pair)) for name, *pair in rows]

    def _labels(self, kind: Kind) -> tuple[int, ...]:
        return tuple(each.label for each in self.fields if each.kind == kind)


def _filters(names: Array, lower: Array, upper: Array, given: Sequence[Filter | None]) -> Array:
    """The filter of each point. Those of angular bins follow the edges, whatever was given."""
    filters = np.empty(len(names), object)
    for index, (name, own) in enumerate(zip(names.tolist(), given, strict=True)):
        if name not in FILTER_TYPES:
            own = TopHat(float(lower[index]), float(upper[index]))
        elif not isinstance(own, FILTER_TYPES[name]):
            raise InputError(
                f"A point of {name} has no {FILTER_TYPES[name].__name__}. Give each its filter, "
                "with DataVector.of_filters."
            )
        filters[index] = own
    return filters
