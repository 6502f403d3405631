"""What the three likelihoods share: all but the choice of density."""

from typing import Any

import numpy as np
from cobaya.likelihood import Likelihood
from cobaya.log import LoggedError
from scipy.special import chdtrc

from .._distributions import Distribution
from .._errors import EvaluationError, InputError
from .._model import Density
from .._survey import DataVector
from .._types import Array
from ._options import kept_bins, load_density

# A computed variance below this share of the file's is worth a warning.
_MUCH_SMALLER = 0.75


class XiLikelihood(Likelihood):
    """A likelihood of ξ± that takes its spectra from the provider."""

    # Cobaya replaces the option by what initialize() makes of it.
    data: Any
    survey: str | None

    _kind: str
    _density: Density
    _at_resume_prefer_new = [*Likelihood._at_resume_prefer_new, "cache_dir"]  # noqa: RUF012

    def initialize(self) -> None:
        self._options = {name: getattr(self, name) for name in self.get_defaults()}
        try:
            self._density = load_density(self._options, self._kind)
        except InputError as error:
            raise LoggedError(self.log, "%s", error) from None
        self.data = self._density.model.data
        self._ell = self._density.model.ell
        self._prefix = "" if self.survey is None else f"{self.survey}_"
        self._product = "shear_cl" if self.survey is None else f"shear_cl_{self.survey}"
        self._failures = 0
        self._first_point = True

    def get_requirements(self) -> dict[str, Any]:
        data: DataVector = self.data
        smallest = {
            str(name): float(data.theta_min_arcmin[data.statistic == name].min())
            for name in np.unique(data.statistic)
        }
        return {self._product: {"ell": self._ell, "bins": data.bins, "theta_min_arcmin": smallest}}

    def get_can_provide_params(self) -> list[str]:
        return [f"{self._prefix}gof_chi2", f"{self._prefix}gof_p_value"]

    @property
    def failures(self) -> int:
        """How many points got −inf because no density could be computed there."""
        return self._failures

    def distribution(self) -> Distribution:
        """The distribution of the data vector at the point that was evaluated last."""
        distribution = (self._current_state or {}).get("distribution")
        if distribution is None:
            raise LoggedError(
                self.log, "There is no distribution yet. First evaluate the model at a valid point."
            )
        return distribution

    def logp(self, _derived: dict[str, float] | None = None, **params_values: float) -> float:
        return self._evaluate({}, _derived)

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> None:
        state["derived"] = {} if want_derived else None
        state["logp"] = self._evaluate(state, state["derived"])

    def close(self, *args: Any) -> None:
        if getattr(self, "_failures", 0):
            self.log.warning("In all, %d points had no density and got -inf.", self._failures)

    def _spectra(self, ell: Array) -> Array:
        """The provider's spectra, for the source bins of the data."""
        if self.survey is None:
            cl = self.provider.get_shear_cl(ell)
        else:
            cl = self.provider.get_result(self._product, ell=ell)
        cl = np.asarray(cl)
        if cl.ndim != 3 or cl.shape[0] != len(ell) or min(cl.shape[1:]) < self.data.bins[-1]:
            raise LoggedError(
                self.log,
                f"The theory gave spectra of shape {cl.shape} for {len(ell)} multipoles, and "
                f"the data use source bin {self.data.bins[-1]}. It must give (ell, bins, bins).",
            )
        return kept_bins(cl, self.data)

    def _evaluate(self, state: dict[str, Any], derived: dict[str, float] | None) -> float:
        cl = self._spectra(self._ell)
        wanted = set(self.output_params or ()) if derived is not None else set()
        misfit = np.inf
        try:
            state["distribution"] = distribution = self._density(cl)
            logp = distribution.logpdf(self.data.values)
            if wanted:
                misfit = distribution.goodness_of_fit(self.data.values)
        except (EvaluationError, np.linalg.LinAlgError) as error:
            logp = self._fail(error)
        else:
            if self._first_point:
                self._first_point = False
                self._compare_with_file(distribution)
        if derived is not None:
            values = misfit, float(chdtrc(len(self.data), misfit))
            named = zip(self.get_can_provide_params(), values, strict=True)
            derived.update({name: value for name, value in named if name in wanted})
        return logp

    def _fail(self, error: Exception) -> float:
        self._failures += 1
        if self._failures <= 3 or np.log10(self._failures).is_integer():
            self.log.warning("%s logp is -inf at this point (failure %d).", error, self._failures)
        return -np.inf

    def _compare_with_file(self, distribution: Distribution) -> None:
        if self._density.choice.covariance not in ("computed", "fiducial"):
            return
        if self.data.covariance is None:
            return
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = distribution.cov.diagonal() / self.data.covariance.diagonal()
        if ratio.min() < _MUCH_SMALLER:
            self.log.warning(
                "At the first point evaluated, the computed variance is much smaller than the "
                "file's: %.2f of it for %s. It leaves out super-sample, connected and calibration "
                "terms. To keep them, set covariance: anchored and give fiducial_spectra.",
                ratio.min(),
                self.data.label(int(ratio.argmin())),
            )
