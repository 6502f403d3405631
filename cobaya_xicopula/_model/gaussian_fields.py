"""What Gaussian shear fields give for a data vector: the numerics of each evaluation."""

from functools import cached_property

import numpy as np

from .._coupling import Operators
from .._distributions import Cumulants, Layout, QuadraticForms
from .._errors import EvaluationError, InputError
from .._types import Array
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
        spectra = self._at_nodes(cl)
        half = (self._tensor @ spectra).reshape(-1, *spectra.shape)
        first, second = self.layout.pair_triangle
        return self.layout.covariance((spectra.T @ half)[:, first, second])

    def marginals(self, cl: Array, mean: Array, variance: Array, exact: Array) -> QuadraticForms:
        """The marginals of the points where ``exact`` is true, scaled to ``variance``."""
        points = np.flatnonzero(exact)
        if not points.size:
            return QuadraticForms(np.empty((0, 1)), np.empty((0, 1)), np.empty(0), np.empty(0))
        key = points.tobytes()
        if key not in self._marginal_builders:
            kind = PaperMarginals if self._scheme == "paper" else ModeMarginals
            self._marginal_builders[key] = kind(self.operators, self.layout, points)
        return self._marginal_builders[key](self._at_nodes(cl), mean[points], variance[points])

    def cumulants(self, cl: Array, added: Array | None = None) -> Cumulants:
        """The modes of the joint density, plus an independent Gaussian of covariance ``added``."""
        operators = self.operators
        matrices = np.concatenate([cl[operators.nodes], np.diag(self._noise_power)[None]])
        values, axes = np.linalg.eigh(matrices)
        if (values[:, 0] < -_NEGATIVE_TOLERANCE * values[:, -1]).any():
            raise EvaluationError("The matrix of spectra is not positive semi-definite.")
        values = np.maximum(values, _EIGENVALUE_FLOOR * values[:, -1:])
        matrices = (axes * values[:, None]) @ axes.swapaxes(1, 2)
        covariances = np.tensordot(operators.joint_power, matrices, 1)
        # Without noise, B modes and multipoles beyond a band limit hold nothing.
        alive = covariances[:, 0, 0] > 1e-30 * covariances[:, 0, 0].max()
        if not alive.any():
            raise EvaluationError("There is neither signal nor noise.")
        return Cumulants(
            self.layout,
            operators.joint_weights[alive],
            operators.joint_multiplicity[alive],
            covariances[alive],
            self._left_over_noise if added is None else self._left_over_noise + added,
        )

    def _packed(self, cl: Array) -> Array:
        """Spectra as ``[ℓ, pair]``, with the noise in the last row."""
        bins = self.layout.components
        shape = (len(self.operators.ell), bins, bins)
        cl = np.asarray(cl, dtype=float)
        if cl.shape != shape:
            raise InputError(f"cl has shape {cl.shape}. Give the spectra at model.ell, as {shape}.")
        if not np.isfinite(cl).all() or (np.diagonal(cl, axis1=1, axis2=2) < 0).any():
            raise EvaluationError("The spectra are not finite, or an auto-spectrum is negative.")
        rows, columns = self.layout.triangle
        return np.vstack([cl[:, rows, columns], self._noise])

    def _at_nodes(self, cl: Array) -> Array:
        return self._packed(cl)[np.append(self.operators.nodes, -1)]

    @cached_property
    def _tensor(self) -> Array:
        tensor = self.operators.tensor[self.layout.form_triangle]
        return tensor.reshape(-1, tensor.shape[-1])

    @cached_property
    def _left_over_noise(self) -> Array:
        first, second = self.layout.pair_triangle
        by_angle = self.operators.joint_noise[self.layout.form_triangle]
        return self.layout.covariance(np.outer(by_angle, self._noise[first] * self._noise[second]))
