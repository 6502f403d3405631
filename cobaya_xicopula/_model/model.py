"""The distribution of a survey's data vector, given the shear spectra."""

import copy
from functools import cached_property
from pathlib import Path

import numpy as np

from .._coupling import Angle, Recipe, cached_operators, template_spectrum
from .._distributions import (
    Copula,
    Cumulants,
    Distribution,
    Gaussian,
    Layout,
    QuadraticForms,
    Saddlepoint,
)
from .._errors import EvaluationError, InputError
from .._survey import DataVector, Survey
from .._types import Array
from .limits import check_map_resolution, check_size
from .marginals import ModeMarginals, PaperMarginals

_PAPER_ELL_EXACT = 20
# Eigenvalues of a matrix of spectra, relative to its largest.
_EIGENVALUE_FLOOR = 1e-10
_NEGATIVE_TOLERANCE = 1e-3


def _recipe(
    survey: Survey, data: DataVector, scheme: str, ell_exact: int | None
) -> tuple[Recipe, Array]:
    """What the operators depend on, and the angular bin of each point."""
    if scheme not in ("accurate", "paper"):
        raise InputError(f"scheme is {scheme!r}. Choose 'accurate' or 'paper'.")
    if ell_exact is not None and not (isinstance(ell_exact, int | np.integer) and ell_exact >= 2):
        raise InputError(f"ell_exact is {ell_exact!r}. Give an integer from 2, or leave it out.")
    if len(survey.sources) != len(data.bins):
        raise InputError(
            f"The survey has {len(survey.sources)} source bins, but the data have "
            f"{len(data.bins)}: {list(data.bins)}. Give one for each bin of the data."
        )
    labels = np.column_stack(
        [data.statistic == "xim", data.theta_min_arcmin, data.theta_max_arcmin]
    )
    distinct, form = np.unique(labels, axis=0, return_inverse=True)
    check_size(len(data), len(data.bins), len(distinct))
    is_map = survey.estimator == "map"
    if is_map:
        check_map_resolution(survey.footprint.nside)
    if ell_exact is None and scheme == "paper":
        ell_exact = _PAPER_ELL_EXACT
    recipe = Recipe(
        footprint=survey.footprint,
        mask_kind=str(survey.mask_kind),
        estimator=survey.estimator,
        pixel_window=is_map and bool(survey.pixel_window),
        angles=tuple(Angle(-1 if minus else 1, *edges) for minus, *edges in distinct.tolist()),
        scheme=scheme,
        ell_exact=None if ell_exact is None else int(ell_exact),
    )
    return recipe, form.ravel()


class XiModel:
    """Turns shear spectra into distributions of a data vector, without Cobaya.

    Only the labels of ``data`` are used. The first model of a footprint and binning computes the
    mask coupling and caches it. Each method takes ``cl`` of shape ``(len(ell), n, n)``: the
    spectra at the multipoles ``ell`` for the n source bins of the data, without noise.
    """

    def __init__(
        self,
        survey: Survey,
        data: DataVector,
        *,
        scheme: str = "accurate",
        ell_exact: int | None = None,
        cache_dir: str | Path | None = None,
    ) -> None:
        self.survey, self.data = survey, data
        self.recipe, form = _recipe(survey, data, scheme, ell_exact)
        self.operators = cached_operators(self.recipe, cache_dir)
        self._layout = Layout(form, *np.searchsorted(data.bins, [data.bin1, data.bin2]))
        self._noise = np.diag(survey.noise_power)[self._layout.triangle]
        tensor = self.operators.tensor[self._layout.form_triangle]
        self._tensor = tensor.reshape(-1, tensor.shape[-1])
        self._marginal_builders: dict[float, ModeMarginals | PaperMarginals] = {}

    @property
    def ell(self) -> Array:
        """The multipoles at which spectra are needed."""
        return self.operators.ell.copy()

    @property
    def ell_exact(self) -> int:
        """The multipole up to which the mask is treated exactly."""
        return int(self.operators.ell_exact)

    @property
    def exact_modes(self) -> int:
        """How many modes of the mask there are up to ``ell_exact``."""
        return int(self.operators.exact_modes)

    def mean(self, cl: Array) -> Array:
        """The mean of the data vector, with the estimator's noise bias."""
        means = self.operators.mean @ self._packed(cl)
        return means[self._layout.form, self._layout.pair]

    def covariance(self, cl: Array) -> Array:
        """The covariance of the data vector for Gaussian fields."""
        spectra = self._at_nodes(cl)
        half = (self._tensor @ spectra).reshape(-1, *spectra.shape)
        first, second = self._layout.pair_triangle
        return self._layout.covariance((spectra.T @ half)[:, first, second])

    def gaussian(self, cl: Array) -> Distribution:
        """The Gaussian with this mean and covariance."""
        return Gaussian(self.mean(cl), self.covariance(cl))

    def copula(
        self, cl: Array, *, gaussian_below_arcmin: float = 15, student_dof: float | None = None
    ) -> Distribution:
        """Exact marginals joined by a Gaussian copula, or a Student-t one with ``student_dof``."""
        mean, cov = self.mean(cl), self.covariance(cl)
        exact = self.data.theta_min_arcmin >= gaussian_below_arcmin
        marginals = self._marginals(cl, mean, cov, gaussian_below_arcmin)
        return Copula(mean, cov, marginals, exact, student_dof)

    def joint(self, cl: Array) -> Distribution:
        """The saddlepoint density of the whole vector."""
        cl = np.array(cl, dtype=float)
        mean, cov = self.mean(cl), self.covariance(cl)
        return Saddlepoint(
            mean, cov, self._cumulants(cl), lambda: self._marginals(cl, mean, cov, 0)
        )

    def subset(self, keep: Array) -> "XiModel":
        """The model of the points where ``keep`` is true. It takes the same spectra."""
        part = copy.copy(self)
        part.data, part._layout = self.data.subset(keep), self._layout.subset(keep)
        part._marginal_builders = {}
        vars(part).pop("_left_over_noise", None)
        return part

    def _packed(self, cl: Array) -> Array:
        """Spectra as ``[ℓ, pair]``, with the noise in the last row."""
        bins = self._layout.components
        shape = (len(self.operators.ell), bins, bins)
        cl = np.asarray(cl, dtype=float)
        if cl.shape != shape:
            raise InputError(f"cl has shape {cl.shape}. Give the spectra at model.ell, as {shape}.")
        if not np.isfinite(cl).all() or (np.diagonal(cl, axis1=1, axis2=2) < 0).any():
            raise EvaluationError("The spectra are not finite, or an auto-spectrum is negative.")
        rows, columns = self._layout.triangle
        return np.vstack([cl[:, rows, columns], self._noise])

    def _at_nodes(self, cl: Array) -> Array:
        return self._packed(cl)[np.append(self.operators.nodes, -1)]

    def _marginals(self, cl: Array, mean: Array, cov: Array, from_arcmin: float) -> QuadraticForms:
        points = np.flatnonzero(self.data.theta_min_arcmin >= from_arcmin)
        if not points.size:
            return QuadraticForms(np.empty((0, 1)), np.empty((0, 1)), np.empty(0), np.empty(0))
        if from_arcmin not in self._marginal_builders:
            kind = PaperMarginals if self.recipe.scheme == "paper" else ModeMarginals
            self._marginal_builders[from_arcmin] = kind(self.operators, self._layout, points)
        build = self._marginal_builders[from_arcmin]
        return build(self._at_nodes(cl), mean[points], cov.diagonal()[points])

    def _cumulants(self, cl: Array) -> Cumulants:
        operators = self.operators
        matrices = np.concatenate([cl[operators.nodes], np.diag(self.survey.noise_power)[None]])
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
            self._layout,
            operators.joint_weights[alive],
            operators.joint_multiplicity[alive],
            covariances[alive],
            self._left_over_noise,
        )

    @cached_property
    def _left_over_noise(self) -> Array:
        first, second = self._layout.pair_triangle
        by_angle = self.operators.joint_noise[self._layout.form_triangle]
        return self._layout.covariance(np.outer(by_angle, self._noise[first] * self._noise[second]))

    def template_spectra(self) -> Array:
        """Spectra of a realistic size and full rank, for checks before any theory is known."""
        return 1e-8 * template_spectrum(self.ell)[:, None, None] * np.eye(self._layout.components)
