"""What Gaussian shear fields give for a data vector: the numerics of each evaluation."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from .._coupling import Operators
from .._distributions import Cumulants, Layout, ModeWeights, QuadraticForms, WhiteNoise
from .._errors import EvaluationError, InputError
from .._types import Array
from .contraction import Contraction
from .marginals import ModeMarginals, PaperMarginals

# Eigenvalues of a matrix of spectra, relative to its largest.
_EIGENVALUE_FLOOR = 1e-10
_NEGATIVE_TOLERANCE = 1e-3


class GaussianFields:
    """Contracts the cached ``operators`` with spectra, for the points of ``layout``.

    ``noise_power`` is the white noise of each source bin. Each method takes ``cl[ℓ, i, j]`` at
    ``operators.ell``, without noise.
    """

    def __init__(
        self, operators: Operators, layout: Layout, noise_power: Array, *, scheme: str
    ) -> None:
        self.operators, self.layout = operators, layout
        self._noise_power, self._scheme = noise_power, scheme
        self._noise = np.diag(noise_power)[layout.triangle]
        self._upper = layout.triangle[0] * layout.components + layout.triangle[1]
        self._nodes = np.append(operators.nodes, -1)
        self._marginal_builders: dict[bytes, ModeMarginals | PaperMarginals] = {}

    def subset(self, keep: Array) -> "GaussianFields":
        """The same for the points where ``keep`` is true."""
        layout = self.layout.subset(keep)
        return GaussianFields(self.operators, layout, self._noise_power, scheme=self._scheme)

    def mean(self, cl: Array) -> Array:
        """The mean, with the estimator's noise bias."""
        means = self.operators.mean @ self._packed(cl)
        return means[self.layout.form, self.layout.pair]

    def covariance(self, cl: Array) -> Array:
        """The covariance, as a new array. That of zero spectra is the pure noise term."""
        return self._contraction.covariance(self._at_nodes(cl))

    def marginals(
        self, cl: Array, mean: Array, variance: Array, exact: Array, added: Array | None = None
    ) -> QuadraticForms:
        """The marginals of the points where ``exact`` is true, scaled to ``variance``.

        ``added`` is the part of each point's variance that is an independent Gaussian.
        """
        points = np.flatnonzero(exact)
        if not points.size:
            return QuadraticForms(np.empty((0, 1)), np.empty((0, 1)), np.empty(0), np.empty(0))
        key = points.tobytes()
        if key not in self._marginal_builders:
            kind = PaperMarginals if self._scheme == "paper" else ModeMarginals
            self._marginal_builders[key] = kind(self.operators, self.layout, points)
        gaussian = np.zeros(len(points)) if added is None else added[points]
        build = self._marginal_builders[key]
        return build(self._at_nodes(cl), mean[points], variance[points], gaussian)

    def cumulants(self, cl: Array, added: Array | None = None) -> Cumulants:
        """The modes of the joint density, plus an independent Gaussian of covariance ``added``."""
        operators = self.operators
        matrices = np.concatenate([cl[operators.nodes], np.diag(self._noise_power)[None]])
        entries = _positive_definite(matrices).reshape(len(matrices), -1)
        covariances = (entries.T @ operators.joint_power.T).reshape(*cl.shape[1:], -1)
        # Without noise, B modes and multipoles beyond a band limit hold nothing.
        alive = covariances[0, 0] > 1e-30 * covariances[0, 0].max()
        if alive.all():
            modes = self._modes
        elif alive.any():
            modes, covariances = self._some_modes(alive), covariances[..., alive]
        else:
            raise EvaluationError("There is neither signal nor noise.")
        return Cumulants(modes, covariances, added)

    def _some_modes(self, keep: Array | slice) -> ModeWeights:
        weights, multiplicity = self.operators.joint_weights, self.operators.joint_multiplicity
        left_over = WhiteNoise(self._noise_power, self.operators.joint_noise)
        return ModeWeights(self.layout, weights[keep], multiplicity[keep], left_over)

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
    def _contraction(self) -> Contraction:
        return Contraction(self.operators.tensor, self.layout)

    @cached_property
    def _modes(self) -> ModeWeights:
        return self._some_modes(slice(None))


def _positive_definite(matrices: Array) -> Array:
    """Matrices of spectra, with their eigenvalues raised to a floor."""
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
