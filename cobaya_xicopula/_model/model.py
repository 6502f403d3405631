"""The distribution of a survey's data vector, given the shear spectra."""

import copy
from pathlib import Path

import numpy as np

from .._coupling import Angle, Recipe, cached_operators, template_spectrum
from .._covariance import CountedPairs, HaloTerms
from .._distributions import Copula, Distribution, Gaussian, Layout, QuadraticForms, Saddlepoint
from .._errors import InputError
from .._survey import DataVector, Survey
from .._types import Array
from .gaussian_fields import GaussianFields
from .limits import check_map_resolution, check_size

_PAPER_ELL_EXACT = 20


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
        layout = Layout(form, *np.searchsorted(data.bins, [data.bin1, data.bin2]))
        self._fields = GaussianFields(self.operators, layout, survey.noise_power, scheme=scheme)
        self.counted: CountedPairs | None = None
        self.halo_terms: HaloTerms | None = None

    @property
    def layout(self) -> Layout:
        """The angular bin and the pair of source bins of each point."""
        return self._fields.layout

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
        mean = self._fields.mean(cl)
        return mean if self.counted is None else self.counted.reweight(mean, cl, self.layout)

    def covariance(self, cl: Array) -> Array:
        """The covariance of the data vector: for Gaussian fields, unless it was ``completed``."""
        return self._covariance_and_added(cl)[0]

    def covariance_terms(self, cl: Array) -> dict[str, Array]:
        """The parts of the covariance, by name. They add up to it."""
        cl = np.asarray(cl, dtype=float)
        # For Gaussian fields it is a quadratic in the amplitude of the spectra.
        noise, once, twice = (self._fields.covariance(factor * cl) for factor in range(3))
        signal = (twice - 2 * once + noise) / 2
        gaussian = {"sample_variance": signal, "mixed": once - signal - noise}
        further = {} if self.halo_terms is None else self.halo_terms.by_name(cl)
        return {"shape_noise": self._with_counted_noise(noise), **gaussian, **further}

    def gaussian(self, cl: Array) -> Distribution:
        """The Gaussian with this mean and covariance."""
        return Gaussian(self.mean(cl), self.covariance(cl))

    def copula(
        self, cl: Array, *, gaussian_below_arcmin: float = 15, student_dof: float | None = None
    ) -> Distribution:
        """Exact marginals joined by a Gaussian copula, or a Student-t one with ``student_dof``."""
        mean, (cov, added) = self.mean(cl), self._covariance_and_added(cl)
        exact = self.data.theta_min_arcmin >= gaussian_below_arcmin
        marginals = self._marginals(cl, mean, cov, added, exact)
        return Copula(mean, cov, marginals, exact, student_dof)

    def joint(self, cl: Array) -> Distribution:
        """The saddlepoint density of the whole vector."""
        cl = np.array(cl, dtype=float)
        mean, (cov, added) = self.mean(cl), self._covariance_and_added(cl)
        return Saddlepoint(
            mean,
            cov,
            self._fields.cumulants(cl, added),
            lambda: self._marginals(cl, mean, cov, added, np.ones(len(mean), bool)),
        )

    def subset(self, keep: Array) -> "XiModel":
        """The model of the points where ``keep`` is true. It takes the same spectra."""
        part = copy.copy(self)
        part.data, part._fields = self.data.subset(keep), self._fields.subset(keep)
        part.counted = self.counted and self.counted.subset(keep)
        part.halo_terms = self.halo_terms and self.halo_terms.subset(keep)
        return part

    def completed(self, counted: CountedPairs | None, halo_terms: HaloTerms | None) -> "XiModel":
        """The model with measured pair counts, and with terms that add an independent Gaussian."""
        whole = copy.copy(self)
        whole.counted, whole.halo_terms = counted, halo_terms
        return whole

    def template_spectra(self) -> Array:
        """Spectra of a realistic size and full rank, for checks before any theory is known."""
        identity = np.eye(self.layout.components)
        return 1e-8 * template_spectrum(self.ell)[:, None, None] * identity

    def _covariance_and_added(self, cl: Array) -> tuple[Array, Array | None]:
        cov = self._with_counted_noise(self._fields.covariance(cl))
        if self.halo_terms is None:
            return cov, None
        added = self.halo_terms.total(cl)
        cov += added
        return cov, added

    def _marginals(
        self, cl: Array, mean: Array, cov: Array, added: Array | None, exact: Array
    ) -> QuadraticForms:
        gaussian_part = None if added is None else added.diagonal()
        return self._fields.marginals(cl, mean, cov.diagonal(), exact, gaussian_part)

    def _with_counted_noise(self, cov: Array) -> Array:
        if self.counted is not None:
            cov.flat[:: len(cov) + 1] += self.counted.variance_change
        return cov
