"""What the three likelihoods share: all but the choice of density."""

import math
from typing import Any

import numpy as np
from cobaya.likelihood import Likelihood
from cobaya.log import LoggedError
from cobaya.theory import Provider
from scipy.special import chdtrc

from .._cobaya import logging_bad_input, parameter_prefix, product_name
from .._cobaya.internals import last_state, may_change_at_resume, provider_of
from .._distributions import Distribution
from .._errors import EvaluationError
from .._formats import read_spectra
from .._model import Density
from .._survey import DataVector
from .._threads import cap_thread_pools, serial_blas
from .._types import Array
from ..theories import SpectraTheory
from ._bin_counts import check_spare_bins
from ._contents import changed_contents, content_digests, digests_in, version_with
from ._failures import Failures
from ._file_covariance import compare_with_file
from ._loading.data import kept_bins
from ._loading.density import load_density
from ._options import shared_options


class XiLikelihood(Likelihood):
    """A likelihood of ξ± that takes its spectra from the provider."""

    bibtex_file = "xicopula.bibtex"

    # initialize() replaces the option by the data vector after cuts.
    data: Any
    survey: str | None

    _kind: str
    _density: Density

    @classmethod
    def get_associated_file_content(cls, ext: str, file_root: str | None = None) -> str | None:
        """A class's own YAML goes on with the shared options, so `cobaya-doc` shows them all."""
        own = super().get_associated_file_content(ext, file_root)
        if own is None or ext != ".yaml" or cls.__module__ != __package__:
            return own
        return f"{own}\n{shared_options()}"

    def initialize(self) -> None:
        self._options = {name: getattr(self, name) for name in self.get_defaults()}
        cap_thread_pools()
        with logging_bad_input(self.log):
            self._density = load_density(self._options, self._kind)
        self.data = self._density.model.data
        self._ell = self._density.model.ell
        self._prefix = parameter_prefix(self.survey)
        self._product = product_name(self.survey)
        self._failures = Failures(self.log)
        self._first_point = True
        self._bins_checked = False
        self._digests: dict[str, str] = {}

    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        theory = provider_of(provider, self._product)
        # Any other theory shows its bins only with its first spectra.
        if isinstance(theory, SpectraTheory):
            self._check_bin_counts(theory.n_bins)
        self._digests = content_digests(self._density.model, self._options, theory)
        at_start = digests_in(self.version)
        if changed := changed_contents(at_start, self._digests):
            self.log.warning(
                "The contents of %s have changed since this chain began, so its old and new "
                "samples would come from different posteriors. Restore the files, or start again "
                "with another output or --force.",
                " and of ".join(changed),
            )
            # Every later restart warns too.
            self._digests.update(at_start)

    def get_version(self) -> str:
        return version_with(self._digests)

    @classmethod
    def compare_versions(cls, version_a: str, version_b: str, equal: bool = True) -> bool:
        releases = (str(version).partition("+")[0] for version in (version_a, version_b))
        return super().compare_versions(*releases, equal=equal)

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
    def options(self) -> dict[str, Any]:
        """The options as given, with the defaults filled in."""
        return self._options

    @property
    def density(self) -> Density:
        """The function from spectra to the distribution of the data."""
        return self._density

    @property
    def failures(self) -> int:
        """How many points got −inf because no density could be computed there."""
        return self._failures.count

    def distribution(self) -> Distribution:
        """The distribution of the data vector at the point that was evaluated last."""
        distribution = (last_state(self) or {}).get("distribution")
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
        if self.failures:
            self.log.warning("In all, %d points had no density and got -inf.", self.failures)

    def _check_bin_counts(self, n_bins: int) -> None:
        with logging_bad_input(self.log):
            check_spare_bins("The theory", n_bins, self.data, self._options)
            if (table := self._options["fiducial_spectra"]) is not None:
                n_fiducial = read_spectra(table)[1].shape[1]
                check_spare_bins("fiducial_spectra", n_fiducial, self.data, self._options)
        self._bins_checked = True

    def spectra(self, ell: Array) -> Array:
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
        if not self._bins_checked:
            self._check_bin_counts(cl.shape[1])
        return kept_bins(cl, self.data)

    def _evaluate(self, state: dict[str, Any], derived: dict[str, float] | None) -> float:
        wanted = set(self.output_params or ()) if derived is not None else set()
        try:
            with serial_blas(len(self.data)):
                logp, misfit = self._logp_and_misfit(state, want_misfit=bool(wanted))
        except (EvaluationError, np.linalg.LinAlgError) as error:
            self._failures.no_density(error)
            logp, misfit = -math.inf, math.inf
        except LoggedError:
            raise
        except Exception as error:
            # Cobaya would turn it into -inf without a word, and so cut the posterior.
            raise LoggedError(self.log, "The evaluation failed: %r", error) from error
        if derived is not None:
            values = misfit, float(chdtrc(len(self.data), misfit))
            named = zip(self.get_can_provide_params(), values, strict=True)
            derived.update({name: value for name, value in named if name in wanted})
        return logp

    def _logp_and_misfit(self, state: dict[str, Any], *, want_misfit: bool) -> tuple[float, float]:
        state["distribution"] = distribution = self._density(cl := self.spectra(self._ell))
        logp = distribution.logpdf(self.data.values)
        if not logp < math.inf:
            raise EvaluationError(f"The log-density is {logp}.")
        misfit = distribution.goodness_of_fit(self.data.values) if want_misfit else math.inf
        if logp == -math.inf:
            self._failures.zero_density(self.data, distribution)
        else:
            self._failures.finite()
        if self._first_point:
            self._first_point = False
            compare_with_file(self._density, cl, distribution, self.log)
        return logp, misfit


may_change_at_resume(XiLikelihood, "cache_dir")
