"""From the power of the masked maps to ξ±, for both estimators.

``map`` is its definition. ``pairs`` has no band limit, so the maps measure its kernel up to a
smooth cut near theirs, and the little that lies above is drawn from a Gaussian.
"""

import logging
from functools import cache

import numpy as np

from ..._coupling.kernels import Angle, Kernel
from ..._coupling.mask import Mask, taper
from ..._coupling.wigner import interval_quadrature, wigner_sums
from ..._distributions import Layout
from ..._errors import InputError
from ..._model.limits import MAX_MAP_NSIDE
from ..._spectra import interpolate_spectra
from ..._survey import DataVector, Survey
from ..._types import Array
from .harmonics import matrix_power

# A bin is resolved if the maps hold this much of its variance for white noise, the bluest field.
RESOLVED_SHARE = 0.85
_NSIDES = [2**k for k in range(3, MAX_MAP_NSIDE.bit_length())]
_AUTOMATIC_NSIDES = (64, 128, 256)
_BAND_RATIO = 1.04

_log = logging.getLogger("xicopula")


def _angles(data: DataVector) -> list[Angle]:
    signs = np.where(data.statistic == "xip", 1, -1)
    columns = (signs, data.theta_min_arcmin, data.theta_max_arcmin)
    return list(map(Angle, *(column.tolist() for column in columns)))


def _cut(ell: Array, nside: int) -> Array:
    # Above about 2.5 nside, the pixels alias.
    return taper(ell, 2 * nside, 3 * nside)


@cache
def _is_resolved(angle: Angle, nside: int) -> bool:
    """Parseval's theorem for the top hat of the bin."""
    ell = np.arange(3 * nside)
    theta, measure = interval_quadrature(*angle.edges, len(ell))
    weights = wigner_sums(np.array([measure, measure]), theta, len(ell) - 1)[angle.part]
    return bool((ell + 0.5) @ (weights * _cut(ell, nside)) ** 2 >= RESOLVED_SHARE * measure.sum())


def _needed_nside(angle: Angle) -> float:
    return next((nside for nside in _NSIDES if _is_resolved(angle, nside)), np.inf)


def choose_resolution(survey: Survey, data: DataVector, nside: int | None) -> tuple[int, Array]:
    """The nside of the maps, and a mask of the points that they resolve."""
    if survey.estimator == "map":
        if nside not in (None, survey.footprint.nside):
            raise InputError(
                f"nside is {nside}, but with estimator: map the maps have the likelihood's "
                f"nside, {survey.footprint.nside}. Leave it out, or change it in the YAML."
            )
        return survey.footprint.nside, np.ones(len(data), bool)
    if nside is not None and nside not in _NSIDES:
        raise InputError(f"nside is {nside!r}. Give a power of two from 8 to {MAX_MAP_NSIDE}.")
    needed = np.array([_needed_nside(angle) for angle in _angles(data)])
    if nside is None:
        nside = next((n for n in _AUTOMATIC_NSIDES if n >= needed.max()), _AUTOMATIC_NSIDES[-1])
    if needed.min() > nside:
        remedy = f"Set --nside {needed.min():.0f} or more."
        raise InputError(
            f"Maps of nside {nside} resolve none of the angular bins, which must be about two "
            f"pixels wide. {remedy if needed.min() < np.inf else 'Use wider bins.'}"
        )
    _log.info("%s", describe_resolution(data, needed <= nside, nside))
    return int(nside), needed <= nside


def describe_resolution(data: DataVector, resolved: Array, nside: int) -> str:
    """Which scales of a pair-count measurement the maps resolve, in words."""
    if resolved.all():
        return f"Maps of nside {nside} resolve all {len(data)} points."
    ranges = [
        f"{name} from {data.theta_min_arcmin[kept].min():.4g}′ "
        f"to {data.theta_max_arcmin[kept].max():.4g}′"
        for name in ("xip", "xim")
        if (kept := resolved & (data.statistic == name)).any()
    ]
    return (
        f"Maps of nside {nside} resolve {resolved.sum()} of the {len(data)} points: "
        f"{' and '.join(ranges)}. Bins less than about two pixels wide are left out; "
        "a higher --nside takes in more."
    )


class MapEstimator:
    """``ξ± = Σ_ℓ K_ℓ Σ_m Re(E E* ± B B*)`` for the points ``data``, of the source ``bins``."""

    def __init__(self, survey: Survey, data: DataVector, bins: tuple[int, ...]) -> None:
        angles = _angles(data)
        index = {angle: position for position, angle in enumerate(dict.fromkeys(angles))}
        self._form = np.array([index[angle] for angle in angles])
        self._first, self._second = np.searchsorted(bins, [data.bin1, data.bin2])
        mask = Mask(survey.footprint.weights, str(survey.mask_kind), survey.estimator == "map")
        self._kernels = [Kernel(angle, mask) for angle in index]
        self._signs = np.array([angle.sign for angle in index])
        lmax = max(kernel.lmax for kernel in self._kernels)
        self._weights = _padded([kernel.weights for kernel in self._kernels], lmax)

    def __call__(self, sums: Array, rng: np.random.Generator) -> Array:
        """``sums`` are those over m, as ``[ℓ, (E, B), i, j]``."""
        e, b = np.tensordot(self._weights, sums, 1)[self._form, :, self._first, self._second].T
        return e + self._signs[self._form] * b


class PairEstimator(MapEstimator):
    """Pair counting on maps with the patterns ``signal`` (W) and ``noise`` (its variance)."""

    def __init__(
        self,
        survey: Survey,
        data: DataVector,
        bins: tuple[int, ...],
        spectra: tuple[Array, Array],
        patterns: tuple[Array, Array],
    ) -> None:
        super().__init__(survey, data, bins)
        signal, noise = patterns
        nside = round(np.sqrt(signal.size / 12))
        lmax = max(self._weights.shape[1], 3 * nside) - 1
        ell = np.arange(lmax + 1)
        cl, cut = interpolate_spectra(*spectra, ell), _cut(ell, nside)
        self._weights = (_padded(list(self._weights), lmax) * cut)[:, : 3 * nside]
        noise_power = np.diag(survey.noise_power)

        above = _padded([kernel.mean()[0] for kernel in self._kernels], lmax) * (1 - cut)
        # A galaxy makes no pair with itself, but a pixel does.
        self_pairs = (1 + self._signs) * (self._weights @ (2 * ell[: 3 * nside] + 1))
        offset = np.tensordot(above, cl, 1)
        offset -= np.multiply.outer(self_pairs * noise.mean(dtype=float), noise_power)
        self._offset = offset[self._form, self._first, self._second]

        cl *= np.mean(signal**2, dtype=float) / noise.mean(dtype=float)
        cov = self._covariance_above(cut, cl, noise_power)
        sigma = np.sqrt(cov.diagonal().clip(np.finfo(float).tiny))
        self._root = sigma[:, None] * matrix_power(cov / sigma / sigma[:, None], 0.5)

    def _covariance_above(self, cut: Array, cl: Array, noise_power: Array) -> Array:
        """The covariance that the cut leaves out, on scales where the sky is as good as full."""
        layout = Layout(self._form, self._first, self._second)
        first, second = layout.pair_triangle

        def products(matrix: Array) -> Array:
            packed = matrix[layout.triangle]
            return packed[first] * packed[second]

        modes = 2 * np.arange(len(cut)) + 1
        rows = _padded([kernel.seen_through("noise") for kernel in self._kernels], len(cut) - 1)
        whole = np.array([[a.noise_trace(b) for b in self._kernels] for a in self._kernels])
        below = (rows * modes * cut**2) @ rows.T * (1 + np.outer(self._signs, self._signs))
        noise_alone = products(noise_power)
        total = np.outer((whole - below)[layout.form_triangle], noise_alone)
        start = int(np.argmax(cut < 1))
        while start < len(cut):
            band = slice(start, min(int(_BAND_RATIO * start) + 1, len(cut)))
            trace = (rows[:, band] * (modes * (1 - cut**2))[band]) @ rows[:, band].T
            with_signal = products(cl[band].mean(axis=0) + noise_power) - noise_alone
            total += np.outer(trace[layout.form_triangle], with_signal)
            start = band.stop
        return layout.covariance(total)

    def __call__(self, sums: Array, rng: np.random.Generator) -> Array:
        above = self._offset + self._root @ rng.standard_normal(len(self._offset))
        return super().__call__(sums, rng) + above


def _padded(rows: list[Array], lmax: int) -> Array:
    return np.array([np.pad(row, (0, lmax + 1 - len(row))) for row in rows])
