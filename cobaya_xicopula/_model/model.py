"""The distribution of a survey's data vector, given the spectra of its fields."""

import copy
from pathlib import Path

import numpy as np

from .._covariance import CountedPairs, HaloTerms
from .._distributions import Copula, Distribution, Gaussian, Layout, QuadraticForms, Saddlepoint
from .._errors import InputError
from .._survey import DataVector, Survey, Window
from .._types import Array
from .coupling import Coupling
from .gaussian_fields import GaussianFields

# A pseudo-C_ℓ of few modes has a hard lower edge, which the mask blurs in ways that its window does
# not record. So this share of its covariance is taken to be an independent Gaussian.
_SOFT_EDGE = 0.02


class XiModel:
    """Turns spectra into distributions of a data vector, without Cobaya.

    The first model of a footprint and binning computes the mask coupling and caches it. The methods
    take ``cl`` of shape ``(len(ell), n, n)``: the spectra at the multipoles `ell`, without noise,
    for the n bins of ``data.fields``. Those are the lens bins and then the source bins.

    Parameters
    ----------
    survey
        The footprint, the galaxies and the estimator.
    data
        The points to model. Only their labels are used.
    scheme
        "accurate", or "paper" for the approximations of Oehl & Tröster (2026).
    ell_exact
        The multipole up to which the mask is treated exactly. By default, that of about 600 modes.
    cache_dir
        The folder for the mask coupling, in place of the usual one.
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
        for kind, galaxies, labels in (
            ("source", survey.sources, data.bins),
            ("lens", survey.lenses, data.lens_bins),
        ):
            if len(galaxies) != len(labels):
                raise InputError(
                    f"The survey has {len(galaxies)} {kind} bins, but the data have "
                    f"{len(labels)}: {list(labels)}. Give one for each bin of the data."
                )
        coupling = Coupling.of(
            survey, data, scheme=scheme, ell_exact=ell_exact, cache_dir=cache_dir
        )
        self._start(survey, coupling, None, None)

    @classmethod
    def _of(cls, survey: Survey, coupling: Coupling) -> "XiModel":
        """The model of a coupling that is loaded already."""
        model = cls.__new__(cls)
        model._start(survey, coupling, None, None)
        return model

    def _start(
        self,
        survey: Survey,
        coupling: Coupling,
        counted: CountedPairs | None,
        halo_terms: HaloTerms | None,
    ) -> None:
        self.survey, self.data = survey, coupling.data
        self.recipe, self.operators = coupling.recipe, coupling.operators
        self.counted, self.halo_terms = counted, halo_terms
        self.noise_power = survey.noise_power
        self._fields = GaussianFields(coupling, self.noise_power)
        soft = np.array([isinstance(each, Window) for each in self.data.filters])
        self._softness = _SOFT_EDGE * np.outer(soft, soft) if soft.any() else None
        angles = self.data.theta_min_arcmin, self.data.theta_max_arcmin
        self._scale_arcmin = np.where(self.data.in_angular_bins, *angles)

    @property
    def layout(self) -> Layout:
        """The filter and the pair of fields of each point."""
        return self._fields.layout

    @property
    def ell(self) -> Array:
        """The multipoles at which spectra are needed."""
        return self._fields.ell

    @property
    def ell_exact(self) -> int:
        """The multipole up to which the mask is treated exactly."""
        return int(self.operators.ell_exact)

    @property
    def exact_modes(self) -> int:
        """How many modes of the mask there are up to ``ell_exact``."""
        return int(self.operators.exact_modes)

    def mean(self, cl: Array) -> Array:
        """The mean of the data vector, with the estimator's noise bias.

        Parameters
        ----------
        cl
            The spectra.
        """
        mean = self._fields.mean(cl)
        return mean if self.counted is None else self.counted.reweight(mean, cl, self.layout)

    def mean_of_b_modes(self, cl_bb: Array) -> Array:
        """What B modes add to the mean.

        Parameters
        ----------
        cl_bb
            Their spectra, for the source bins alone.
        """
        return self._fields.mean_of_b_modes(cl_bb)

    def covariance(self, cl: Array) -> Array:
        """The covariance of the data vector: for Gaussian fields, unless it was `completed`.

        Parameters
        ----------
        cl
            The spectra.
        """
        return self._covariance_and_added(cl)[0]

    def covariance_terms(self, cl: Array) -> dict[str, Array]:
        """The parts of the covariance, by name. They add up to it.

        Parameters
        ----------
        cl
            The spectra.
        """
        cl = np.asarray(cl, dtype=float)
        # For Gaussian fields it is a quadratic in the amplitude of the spectra.
        noise, once, twice = (self._fields.covariance(factor * cl) for factor in range(3))
        signal = (twice - 2 * once + noise) / 2
        gaussian = {"sample_variance": signal, "mixed": once - signal - noise}
        further = {} if self.halo_terms is None else self.halo_terms.by_name(cl)
        return {"shape_noise": self._with_counted_noise(noise), **gaussian, **further}

    def gaussian(self, cl: Array) -> Distribution:
        """The Gaussian with this mean and covariance.

        Parameters
        ----------
        cl
            The spectra.
        """
        return Gaussian(self.mean(cl), self.covariance(cl))

    def copula(
        self, cl: Array, *, gaussian_below_arcmin: float = 15, student_dof: float | None = None
    ) -> Distribution:
        """Exact marginals joined by a copula (Oehl & Tröster 2026).

        Parameters
        ----------
        cl
            The spectra.
        gaussian_below_arcmin
            Angular bins that start below this get Gaussian marginals, and so do other points
            that probe only smaller angles.
        student_dof
            The degrees of freedom of a Student-t copula. Without them, the copula is Gaussian.
        """
        mean, (cov, added) = self.mean(cl), self._covariance_and_gaussian_part(cl)
        exact = self._scale_arcmin >= gaussian_below_arcmin
        marginals = self._marginals(cl, mean, cov, added, exact)
        return Copula(mean, cov, marginals, exact, student_dof)

    def joint(self, cl: Array) -> Distribution:
        """The saddlepoint density of the whole vector.

        Parameters
        ----------
        cl
            The spectra.
        """
        cl = np.array(cl, dtype=float)
        mean, (cov, added) = self.mean(cl), self._covariance_and_gaussian_part(cl)
        return Saddlepoint(
            mean,
            cov,
            self._fields.cumulants(cl, added),
            lambda: self._marginals(cl, mean, cov, added, np.ones(len(mean), bool)),
        )

    def subset(self, keep: Array) -> "XiModel":
        """The model of some of the points. It takes the same spectra.

        Parameters
        ----------
        keep
            True for each point that stays.
        """
        part = copy.copy(self)
        counted = self.counted and self.counted.subset(keep)
        halo_terms = self.halo_terms and self.halo_terms.subset(keep)
        part._start(self.survey, self._fields.coupling.subset(keep), counted, halo_terms)
        part.data = self.data.subset(keep)
        return part

    def completed(self, counted: CountedPairs | None, halo_terms: HaloTerms | None) -> "XiModel":
        """The model with what the options ``pair_counts`` and ``covariance_terms`` add.

        Parameters
        ----------
        counted
            Measured pair counts.
        halo_terms
            Terms that add an independent Gaussian.
        """
        whole = copy.copy(self)
        whole.counted, whole.halo_terms = counted, halo_terms
        return whole

    def template_spectra(self) -> Array:
        """Spectra of a realistic size and full rank, for checks before any theory is known."""
        return self._fields.template_spectra()

    def _covariance_and_added(self, cl: Array) -> tuple[Array, Array | None]:
        cov = self._with_counted_noise(self._fields.covariance(cl))
        if self.halo_terms is None:
            return cov, None
        added = self.halo_terms.total(cl)
        cov += added
        return cov, added

    def _covariance_and_gaussian_part(self, cl: Array) -> tuple[Array, Array | None]:
        cov, added = self._covariance_and_added(cl)
        if self._softness is None:
            return cov, added
        return cov, self._softness * cov if added is None else added + self._softness * (
            cov - added
        )

    def _marginals(
        self, cl: Array, mean: Array, cov: Array, added: Array | None, exact: Array
    ) -> QuadraticForms:
        gaussian_part = None if added is None else added.diagonal()
        return self._fields.marginals(cl, mean, cov.diagonal(), exact, gaussian_part)

    def _with_counted_noise(self, cov: Array) -> Array:
        if self.counted is not None:
            cov.flat[:: len(cov) + 1] += self.counted.variance_change
        return cov
