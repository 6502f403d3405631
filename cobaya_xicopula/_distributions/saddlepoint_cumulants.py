"""The cumulant generating function of a sum of Wishart matrices and a Gaussian."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from .._errors import EvaluationError
from .._types import Array
from .covariance import column_major
from .layout import Layout, Traces

# Rounding in a log-determinant grows with the multiplicity. Beyond this, modes are merged into
# fewer of the same variance: their skewness, below 1e-3, changes nothing.
_MOST_MULTIPLICITY = 1e7
# The elimination does not pivot. If it departs this far from the solver's value, it has failed.
_MOST_CORRECTION = 1e-6


def _sweep(matrices: Array) -> Array:
    """Turn the symmetric ``matrices[i, j, ...]`` into minus their inverses, in place.

    Returns the pivots ``[i, ...]``, which are all positive for a positive definite matrix.
    For hundreds of small matrices, sweeping them together is several times faster than LAPACK.
    """
    pivots = np.empty(matrices.shape[1:])
    for k, row in enumerate(matrices):
        pivots[k] = row[k]
        row[k] = -1.0
        scaled = row / pivots[k]
        matrices -= row[:, None] * scaled
        matrices[k] = matrices[:, k] = scaled
    return pivots


def _log_det_beyond_trace(b: Array) -> Array:
    """``log det(1 − B) + tr B`` for each ``b[i, j, ...]``, by Gaussian elimination in place."""
    trace = b.trace()
    for k in range(len(b) - 1):
        b[k + 1 :, k + 1 :] += b[k + 1 :, k, None] * (b[k, k + 1 :] / (1 - b[k, k]))
    diagonal = b.diagonal().T
    return np.log1p(np.maximum(-diagonal, diagonal - 2)).sum(axis=0) + trace


class Tilted(NamedTuple):
    """``K(t)`` for several t, +inf outside its domain, and the modes' covariances there."""

    value: Array  # [vector]
    covariances: Array  # [vector, pair, mode]


class WhiteNoise(NamedTuple):
    """So many modes of independent components that their sum is Gaussian."""

    power: Array  # [component]
    products: Array  # Σ ν κ κ, as [form, form]


class ModeWeights:
    """The part of K that no spectrum changes: ``weights`` κ as ``[mode, form]``, ν and noise.

    Modes with the same label in ``bands`` have the same covariance, until they are tilted.
    """

    def __init__(
        self,
        layout: Layout,
        weights: Array,
        multiplicity: Array,
        noise: WhiteNoise | None = None,
        bands: Array | None = None,
    ) -> None:
        self.layout = layout
        self.noise = noise = noise or WhiteNoise(
            np.zeros(layout.components), np.zeros((layout.forms, layout.forms))
        )
        self.noise_covariance = np.diag(noise.power)[layout.triangle][:, None]
        self.noise_by_point = noise.power[layout.first] * noise.power[layout.second]
        self.multiplicity = np.minimum(multiplicity, _MOST_MULTIPLICITY)
        self.weights = np.ascontiguousarray(weights.T * np.sqrt(multiplicity / self.multiplicity))
        self.summed = np.ascontiguousarray((self.weights * self.multiplicity).T)
        self.products = self.band_products = self._products(None)
        self.first_of_band = np.arange(len(weights))
        if bands is not None:
            distinct, self.first_of_band = np.unique(bands, return_index=True)
            self.band_products = self._products(np.equal.outer(distinct, bands))
        size = layout.components
        # Where each point lies in an array [i, j, form], and in its mirror image [j, i, form].
        self.places = (layout.first * size + layout.second) * layout.forms + layout.form
        self.mirrored = (layout.second * size + layout.first) * layout.forms + layout.form
        self.upper = layout.triangle[0] * size + layout.triangle[1]
        self.symmetrise = np.where(layout.first == layout.second, 2.0, 1.0)

    def _products(self, members: Array | None) -> list[Traces]:
        """ν κ κ for each block, summed over ``members[band, mode]``, and then the noise's."""
        traces = []
        for a, b in (block.forms for block in self.layout.blocks):
            rows = self.summed[:, a] * self.weights[b].T
            rows = rows if members is None else members @ rows
            traces.append(Traces.of(np.vstack([rows, self.noise.products[a, b]])))
        return traces


class Cumulants:
    """``K(t) = −½ Σ_m ν_m log det(1 − 2 T_m C_m) − t · mean + ½ tᵀ R t``, with mean zero.

    ``T_m`` is the symmetric matrix over components with ``xᵀ T_m x = Σ_q t_q κ_mq x_i x_j``.
    ``covariances`` is C as ``[i, j, mode]``. R is the white noise's covariance, plus ``added``.
    """

    def __init__(self, modes: ModeWeights, covariances: Array, added: Array | None = None) -> None:
        self.layout, self.multiplicity, self._modes = modes.layout, modes.multiplicity, modes
        self._covariances = covariances
        self._added = None if added is None else column_major(added)
        swept = covariances.copy()
        with np.errstate(all="ignore"):
            _sweep(swept)
            self._precisions = -(swept + swept.swapaxes(0, 1)) / 2
            # K vanishes exactly at t = 0 if C goes through the same rounding as at any other t.
            swept = self._precisions.copy()
            self._pivots = _sweep(swept)
        if not self._pivots.min() > 0:
            raise EvaluationError("The covariance of a mode is not positive definite.")
        self.swept_at_zero = swept.reshape(-1, self.modes)
        self._untilted = self.packed(self.swept_at_zero)[None]
        #: The mean of the Wishart sum, which K leaves out.
        self.offset = -self.swept_at_zero.dot(modes.summed).take(modes.places)

    @property
    def modes(self) -> int:
        return len(self.multiplicity)

    def stiffened(self, extra: float) -> "Cumulants":
        """The same with every multiplicity raised by ``extra``: a stronger barrier at the edge."""
        weights, noise = self._modes.weights.T, self._modes.noise
        modes = ModeWeights(self.layout, weights, self.multiplicity + extra, noise)
        return Cumulants(modes, self._covariances, self._added)

    def packed(self, swept: Array) -> Array:
        """Covariances ``[pair, ...]`` from their negatives ``[ij, ...]``."""
        return -swept.take(self._modes.upper, axis=0)

    def at_zero(self, count: int) -> Tilted:
        return Tilted(np.zeros(count), np.repeat(self._untilted, count, axis=0))

    def at(self, tilt: Array) -> Tilted:
        """Evaluate at ``tilt[vector, q]``."""
        modes, size, count = self._modes, self.layout.components, len(tilt)
        by_entry = self.doubled(tilt).swapaxes(0, 1)
        shift = by_entry.reshape(-1, self.layout.forms) @ modes.weights
        with np.errstate(all="ignore"):
            matrices = self._precisions[:, :, None] - shift.reshape(size, size, count, -1)
            pivots = _sweep(matrices)
            inside = (pivots > 0).all(axis=(0, 2))
            value = -0.5 * np.log((pivots / self._pivots[:, None]).prod(axis=0)) @ self.multiplicity
            value += np.einsum("vq,vq->v", tilt, self.gaussian_mean(tilt) / 2 - self.offset)
        covariances = self.packed(matrices.reshape(size * size, count, -1)).swapaxes(0, 1).copy()
        return Tilted(np.where(inside & np.isfinite(value), value, np.inf), covariances)

    def at_one(self, tilt: Array) -> tuple[float, Array, Array] | None:
        """K, its gradient and the argument of ``packed`` for one t; None outside the domain.

        Its cost is that of the calls to NumPy, so it makes as few as it can. The caller silences
        floating-point warnings.
        """
        modes, forms = self._modes, self.layout.forms
        doubled = np.zeros(len(self.swept_at_zero) * forms)
        doubled[modes.places] = doubled[modes.mirrored] = tilt * modes.symmetrise
        by_entry = doubled.reshape(-1, forms)
        swept = by_entry.dot(modes.weights)
        matrices = swept.reshape(self._precisions.shape)
        np.subtract(self._precisions, matrices, out=matrices)
        pivots = _sweep(matrices)
        if not pivots.min() > 0:
            return None
        pivots /= self._pivots
        log_det = np.log(np.multiply.reduce(pivots)).dot(self.multiplicity)
        gradient = by_entry.dot(modes.noise.products).take(modes.places) * modes.noise_by_point
        if self._added is not None:
            gradient += blas.dsymv(1.0, self._added, tilt, lower=True)
        value = (tilt.dot(gradient) - log_det) / 2 - tilt.dot(self.offset)
        gradient += (self.swept_at_zero - swept).dot(modes.summed).take(modes.places)
        return value, gradient, swept

    def precise_exponent(self, tilt: Array, x: Array, rough: float) -> float:
        """``K(t) − t·x``, which a solver has found to be ``rough``, as finite differences need it.

        The solvers take each mode's log-determinant as the logarithm of a number near 1, and
        multiply its rounding error by up to 10⁷ modes. That leaves a noise of 10⁻⁹ in logp, which
        is a gradient of 0.1 to a minimiser with steps of 10⁻⁸. Here the 1 is never added, and the
        noise is below 10⁻¹².
        """
        size = self.layout.components
        shift = self.doubled(tilt[None])[0].dot(self._modes.weights)
        product = np.einsum("ikm,kjm->ijm", shift.reshape(size, size, -1), self._covariances)
        with np.errstate(all="ignore"):
            of_modes = _log_det_beyond_trace(product).dot(self.multiplicity)
        exponent = tilt.dot(self.gaussian_mean(tilt[None])[0] / 2 - x) - of_modes / 2
        return exponent if abs(exponent - rough) < _MOST_CORRECTION else rough

    def gradient(self, tilt: Array, covariances: Array) -> Array:
        """The mean of the tilted distributions, as ``[vector, q]``."""
        layout = self.layout
        sums = (covariances - self._untilted).reshape(-1, self.modes) @ self._modes.summed
        by_point = sums.reshape(len(tilt), layout.pairs, -1)[:, layout.pair, layout.form]
        return by_point + self.gaussian_mean(tilt)

    def hessian(self, covariances: Array) -> Array:
        """The lower triangle of K″, column-major, from the ``covariances[pair, mode]`` at t."""
        return self._wick(covariances, self._modes.products)

    def hessian_at_zero(self) -> Array:
        """The same at t = 0, where a band's modes count as one."""
        modes = self._modes
        return self._wick(self._untilted[0].take(modes.first_of_band, axis=1), modes.band_products)

    def _wick(self, covariances: Array, products: list[Traces]) -> Array:
        covariances = np.concatenate([covariances, self._modes.noise_covariance], axis=1)
        return self.layout.lower_triangle(self.layout.wick(covariances, products), self._added)

    def doubled(self, tilt: Array) -> Array:
        """2 T for each form, as ``[vector, ij, form]``."""
        modes, forms = self._modes, self.layout.forms
        doubled = np.zeros((len(tilt), self.layout.components**2 * forms))
        doubled[:, modes.places] = doubled[:, modes.mirrored] = tilt * modes.symmetrise
        return doubled.reshape(len(tilt), -1, forms)

    def gaussian_mean(self, tilt: Array) -> Array:
        """R t, as ``[vector, q]``."""
        modes = self._modes
        by_entry = self.doubled(tilt).reshape(-1, self.layout.forms) @ modes.noise.products
        mean = by_entry.reshape(len(tilt), -1)[:, modes.places] * modes.noise_by_point
        return mean if self._added is None else mean + tilt @ self._added
