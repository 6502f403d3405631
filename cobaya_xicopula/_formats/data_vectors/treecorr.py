"""The output of TreeCorr's GG, NG or NN correlation, or a table like it: one pair of bins."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..._errors import InputError
from ..._survey import ARCMIN
from ..._survey.statistics import XI
from ..._types import Array
from ..text_tables import Table
from ..units import arcmin_per_unit
from .columns import CENTRE_KINDS, Columns
from .grids import Grid, infer
from .matrices import read_matrix
from .raw_points import unknown

_SETTING = re.compile(r"(\w+)'?\s*[:=]\s*(?:np\.\w+\()?['(\[]?([\w.+-]+)")
_SECTION = re.compile(r"\s*(?:\w+_pp_\d+|cov)\s*")
# Arcs exceed chords by less than this share below 168′, where the round limits are then kept.
_NEGLIGIBLE = 1e-4
_VALUES = (XI, ("gammat",), ("wtheta",))
_UNCHANGED = "Give TreeCorr's output unchanged."


@dataclass(frozen=True)
class Measurement:
    """The rows of one file, by ascending angle.

    ``nominal`` has the edges in arcmin as TreeCorr was given them, with shape (n, 2); bins of no
    width could not be inferred. ``xi`` and ``variances`` have a column for each of ``statistics``.
    ``weight`` is each row's share in a wider bin, and ``means`` its mean separation, or NaN.
    """

    statistics: tuple[str, ...]
    nominal: Array
    chords: bool
    xi: Array
    variances: Array | None
    counts: dict[str, Array]
    weight: Array | None
    means: Array
    settings: dict[str, str]
    unit_assumed: bool
    grid: Grid | None

    def arcs(self, nominal: Array) -> Array:
        """Angles on the sky for separations in TreeCorr's metric, both in arcmin."""
        if not self.chords:
            return nominal
        return np.minimum(2 * np.arcsin(np.minimum(nominal * ARCMIN / 2, 1)) / ARCMIN, 10800)


def pair_columns(table: Table) -> Columns | None:
    """The columns of a table of one pair of bins, without the sections that follow it."""
    end = next((number for number, line in table.remarks if _SECTION.fullmatch(line)), math.inf)
    main = replace(table, rows=tuple(row for row in table.rows if row[0] < end))
    for columns in map(Columns.of, main.readings()):
        # Without randoms, NN has counts alone. It is taken here so that its refusal says so.
        known = statistics_of(columns) or {"dd", "npairs"} <= set(columns.names)
        if known and not columns.has("bin1", "bin2"):
            return columns if columns.angles else None
    return None


def statistics_of(columns: Columns) -> tuple[str, ...]:
    """Those that a table of one pair holds."""
    return next((names for names in _VALUES if _value_roles(columns, names)), ())


def _value_roles(columns: Columns, statistics: tuple[str, ...]) -> list[str]:
    if columns.has(*statistics):
        return list(statistics)
    return ["value"] * (statistics == ("wtheta",) and columns.has("value", "random_pairs"))


def read_measurement(columns: Columns, theta_unit: str | None) -> Measurement:
    statistics = statistics_of(columns)
    roles = _value_roles(columns, statistics)
    settings = dict(_SETTING.findall(" ".join(columns.table.preamble).lower()))
    _check_settings(settings, theta_unit)
    units = [columns.angle_unit(role, theta_unit) for role in columns.angles]
    default = _default_unit(settings)
    scales = [arcmin_per_unit(unit or default, theta_unit) for unit in units]
    angles = np.column_stack(list(map(columns.numbers, columns.angles))) * scales
    if not np.all(np.isfinite(angles) & (angles[:, -1:] > 0)):
        raise InputError(f"It has NaN or non-positive separations. {_UNCHANGED}")
    order = np.argsort(angles[:, 0], kind="stable")
    nominal, grid = angles[order], None
    chords = settings.get("metric") == "euclidean" and settings.get("coords") in ("spherical", "3d")
    if len(scales) == 1:
        centres, kind = nominal[:, 0], CENTRE_KINDS[columns.angles[0]]
        stated = _stated_edges(centres, settings, scales[0], columns.has("nominal"))
        if stated is None:
            grid = infer(centres, np.zeros(len(centres), int), kind)
            chords &= columns.has("nominal")  # TreeCorr turns its means into arcs itself
        nominal = stated if stated is not None else grid.edges if grid else np.c_[centres, centres]
    else:
        chords = False
    chords &= (nominal.max() * ARCMIN) ** 2 / 24 > _NEGLIGIBLE
    variances = columns.variances(roles)
    counts = {name: column[order] for name, column in columns.counts().items()}
    weight = counts.get("weight", counts.get("npairs"))
    if columns.has("random_pairs"):  # the estimator of w(θ) divides by these
        weight = columns.numbers("random_pairs")[order]
    means = unknown(len(order))
    if role := next(filter(columns.has, ("mean", "centre")), None):
        unit = columns.angle_unit(role, theta_unit) or default
        means = columns.numbers(role, blanks=True)[order] * arcmin_per_unit(unit, theta_unit)
    found = Measurement(
        statistics,
        nominal,
        chords,
        columns.measured(roles)[order],
        None if variances is None else variances[order],
        counts,
        weight,
        means,
        settings,
        not any([*units, default, theta_unit]),
        grid,
    )
    if found.weight is not None:
        if not np.all(found.weight >= 0):
            raise InputError(f"Its weights are negative or NaN. {_UNCHANGED}")
        found.xi[found.weight == 0] = np.nan  # TreeCorr writes 0 for a bin without pairs
    return found


def own_covariance(path: Path, found: Measurement) -> Array | None:
    """The matrix that ``write_cov`` adds to a file. That of ξ+ comes before ξ−."""
    if "cov_shape" not in found.settings:
        return None
    matrix = read_matrix(path, [found.xi.size])
    # Rows that were removed by hand leave it without a meaning.
    return matrix if matrix.shape == (found.xi.size,) * 2 else None


def _check_settings(settings: dict[str, str], theta_unit: str | None) -> None:
    """Refuse what has the columns of our statistics, but is something else."""
    if re.fullmatch(r"(?!nn)[nkzvtq]{2}|kg", settings.get("corr", "")):
        raise InputError(
            f"It holds TreeCorr's {settings['corr'].upper()}Correlation, which is not of shears "
            "or galaxy counts. Give a GGCorrelation, NGCorrelation or NNCorrelation."
        )
    if settings.get("bin_type") == "twod":
        raise InputError("Its bins are cells of a plane (TwoD). Measure with Log or Linear bins.")
    metric = settings.get("metric", "")
    # Unit vectors are three-dimensional too, and then the user can say so.
    chords = metric == "euclidean" and str(theta_unit).startswith("rad")
    if settings.get("coords") == "3d" and metric != "arc" and not chords:
        raise InputError(
            f"Its separations are distances in space (metric {metric}), not angles. Measure "
            "without distances, or with metric='Arc'. If x, y, z were unit vectors, set "
            "theta_unit: rad."
        )


def _default_unit(settings: dict[str, str]) -> str | None:
    """Radians on the sphere. Old versions wrote no binning, nor their sep_units."""
    complete = {"min_sep", "max_sep"} & set(settings)
    return "rad" if complete and settings.get("coords") in ("spherical", "3d") else None


def _stated_edges(
    centres: Array, settings: dict[str, str], scale: float, nominal: bool
) -> Array | None:
    """The bins of the rows, from any three of min_sep, max_sep, nbins and bin_size."""
    linear = settings.get("bin_type") == "linear"
    warp, unwarp = (np.asarray, np.asarray) if linear else (np.log, np.exp)
    try:
        low, high, count, size = (
            float(settings.get(key, "nan")) for key in ("min_sep", "max_sep", "nbins", "bin_size")
        )
    except ValueError:
        return None
    with np.errstate(all="ignore"):
        if math.isnan(count):
            count = np.ceil((warp(high) - warp(low)) / size) if size > 0 else len(centres)
        low = float(unwarp(warp(high) - count * size)) if math.isnan(low) else low
        high = float(unwarp(warp(low) + count * size)) if math.isnan(high) else high
    if not (0 <= low < high < math.inf and (linear or low > 0) and len(centres) <= count < 1e7):
        return None
    edges = (np.linspace if linear else np.geomspace)(low * scale, high * scale, int(count) + 1)
    index = np.arange(len(centres))
    if len(centres) < count:  # rows were removed
        index = np.searchsorted(edges[1:-1], centres)
    bounds = np.column_stack([edges[index], edges[index + 1]])
    middles = unwarp(warp(bounds).mean(axis=1))
    # Three digits are the fewest that anyone prints.
    slack = 6e-3 * centres + (0 if nominal else np.diff(bounds)[:, 0] / 2)
    return bounds if np.all(np.abs(middles - centres) <= slack) else None
