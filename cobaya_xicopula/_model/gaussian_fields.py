"""What Gaussian fields give for a data vector: the numerics of each evaluation."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from .._coupling import template_spectrum
from .._distributions import Cumulants, ModeWeights, QuadraticForms, WhiteNoise
from .._errors import EvaluationError, InputError
from .._types import Array
from .coupling import Coupling

# Eigenvalues of a matrix of spectra, relative to its largest.
_EIGENVALUE_FLOOR = 1e-10
_NEGATIVE_TOLERANCE = 1e-3


class GaussianFields:
    """Contracts a ``coupling`` with spectra and with the white ``noise_power`` of each field.

    Each method takes ``cl[ℓ, i, j]`` at ``ell``, without noise.
    """

    def __init__(self, coupling: Coupling, noise_power: Array) -> None:
        self.coupling, self.noise_power = coupling, noise_power
        self.operators, self.data = coupling.operators, coupling.data
        self.layout = layout = coupling.layout
        self._noise = np.diag(noise_power)[layout.triangle]
        self._upper = layout.triangle[0] * layout.components + layout.triangle[1]
        self._nodes = np.append(self.operators.nodes, -1)

    @property
    def ell(self) -> Array:
        return self.operators.ell.copy()

    def template_spectra(self) -> Array:
        """Spectra of a realistic size and full rank."""
        sizes = np.where(np.arange(self.layout.components) < self.layout.lenses, 1e-5, 1e-8)
        return template_spectrum(self.ell)[:, None, None] * np.diag(sizes)

    def mean(self, cl: Array) -> Array:
        """The mean, with the estimator's noise bias."""
        means = self.coupling.mean_rows @ self._packed(cl)
        return means[self.coupling.row, self.layout.pair]

    def mean_of_b_modes(self, cl_bb: Array) -> Array:
        """What B modes of the sources add to it, for their spectra ``cl_bb[ℓ, source, source]``."""
        layout = self.layout
        shear = layout.first >= layout.lenses
        means = np.tensordot(self.coupling.b_mode_rows, cl_bb, 1)
        ends = (np.where(shear, end - layout.lenses, 0) for end in (layout.first, layout.second))
        return means[self.coupling.row, *ends] * shear

    def covariance(self, cl: Array) -> Array:
        """The covariance, as a new array. That of zero spectra is the pure noise term."""
        return self.coupling.contraction.covariance(self._at_nodes(cl))

    def marginals(
        self, cl: Array, mean: Array, variance: Array, exact: Array, added: Array | None = None
    ) -> QuadraticForms:
        """The marginals of the points where ``exact`` is true, scaled to ``variance``.

        ``added`` is the part of each point's variance that is an independent Gaussian.
        """
        points = np.flatnonzero(exact)
        if not points.size:
            return QuadraticForms(np.empty((0, 1)), np.empty((0, 1)), np.empty(0), np.empty(0))
        gaussian = np.zeros(len(points)) if added is None else added[points]
        build = self.coupling.marginals(points)
        return build(self._at_nodes(cl), mean[points], variance[points], gaussian)

    def cumulants(self, cl: Array, added: Array | None = None) -> Cumulants:
        """The modes of the joint density, plus an independent Gaussian of covariance ``added``."""
        matrices = np.concatenate([cl[self.operators.nodes], np.diag(self.noise_power)[None]])
        covariances = self._of_modes(_positive_definite(matrices, self.layout.lenses))
        # Without noise, B modes and multipoles beyond a band limit hold nothing.
        power = np.einsum("iim->im", covariances)
        most = power.max(axis=1, keepdims=True)
        alive = power > 1e-30 * most
        if alive.all():
            return Cumulants(self._modes, covariances, added)
        if not most.all():
            raise EvaluationError("A bin has neither signal nor noise.")
        power += ~alive * 1e-20 * most
        keep = alive.any(axis=0)
        return Cumulants(self._some_modes(keep), covariances[..., keep], added)

    def _of_modes(self, matrices: Array) -> Array:
        """Covariances ``[i, j, mode]``. Each pair of spins has its own line of power."""
        power, lenses = self.operators.joint_power, self.layout.lenses
        if power.shape[1] == 1:
            entries = matrices.reshape(len(matrices), -1)
            return (entries.T @ power[:, 0].T).reshape(*matrices.shape[1:], -1)
        covariances = np.empty((*matrices.shape[1:], len(power)))
        kinds = slice(lenses), slice(lenses, None)
        for first, second in np.ndindex(2, 2):
            block = kinds[first], kinds[second]
            covariances[block] = np.tensordot(matrices[:, *block], power[:, first + second], (0, 1))
        return covariances

    def _some_modes(self, keep: Array | slice, bands: Array | None = None) -> ModeWeights:
        weights, multiplicity = self.operators.joint_weights, self.operators.joint_multiplicity
        left_over = WhiteNoise(self.noise_power, self.operators.joint_noise)
        return ModeWeights(self.layout, weights[keep], multiplicity[keep], left_over, bands)

    def _packed(self, cl: Array) -> Array:
        """Spectra as ``[ℓ, pair]``, with the noise in the last row."""
        bins = self.layout.components
        shape = (len(self.operators.ell), bins, bins)
        cl = np.asarray(cl, dtype=float)
        if cl.shape != shape:
            raise InputError(f"cl has shape {cl.shape}. Give the spectra at model.ell, as {shape}.")
        entries = cl.reshape(len(cl), -1)
        if not np.isfinite(entries).all() or entries[:, :: bins + 1].min() < 0:
            raise EvaluationError("The spectra are not finite, or an auto-spectrum is negative.")
        return np.concatenate([entries.take(self._upper, axis=1), self._noise[None]])

    def _at_nodes(self, cl: Array) -> Array:
        return self._packed(cl).take(self._nodes, axis=0)

    @cached_property
    def _modes(self) -> ModeWeights:
        _, bands = np.unique(self.operators.joint_power, axis=0, return_inverse=True)
        # Without noise K″ can be nearly singular. Summed in one order, rounding cancels at t = 0.
        return self._some_modes(slice(None), bands.ravel() if self.noise_power.all() else None)


def _positive_definite(matrices: Array, lenses: int) -> Array:
    """Matrices of spectra, with their eigenvalues raised to a floor.

    Lenses and sources are each judged by their own size, which differ by orders of magnitude.
    """
    if 0 < lenses < matrices.shape[1]:
        sizes = np.sqrt(np.add.reduceat(np.einsum("aii->ai", matrices), [0, lenses], axis=1))
        sizes = np.repeat(sizes, [lenses, matrices.shape[1] - lenses], axis=1)
        scale = sizes[:, :, None] * sizes[:, None]
        return scale * _positive_definite(matrices / np.where(scale > 0, scale, 1), 0)
    floor = _EIGENVALUE_FLOOR * matrices.trace(axis1=1, axis2=2)
    # Most have nothing to raise, which a factorisation shows ten times faster.
    with suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(matrices - floor[:, None, None] * np.eye(matrices.shape[1]))
        return matrices
    values, axes = np.linalg.eigh(matrices)
    if (values[:, 0] < -_NEGATIVE_TOLERANCE * values[:, -1]).any():
        raise EvaluationError("The matrix of spectra is not positive semi-definite.")
    values = np.maximum(values, _EIGENVALUE_FLOOR * values[:, -1:])
    return (axes * values[:, None]) @ axes.swapaxes(1, 2)
