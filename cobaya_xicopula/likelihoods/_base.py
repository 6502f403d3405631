"""What all likelihoods share: everything but the choice of density."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from cobaya.likelihood import Likelihood
from cobaya.log import LoggedError
from cobaya.theory import Provider
from scipy.special import chdtrc

from .._cobaya import logging_bad_input, parameter_prefix, product_name
from .._cobaya.internals import (
    last_state,
    may_change_at_resume,
    recompute_in_post,
    version_when_chain_began,
)
from .._cobaya.options import InheritedOptions
from .._distributions import Distribution
from .._errors import EvaluationError, InputError
from .._model import Density, XiModel
from .._model.indefinite import IndefiniteSpectra
from .._spectra import valid_part
from .._survey import DataVector
from .._threads import cap_thread_pools, serial_blas
from .._types import Array
from ._bin_counts import check_spare_bins
from ._contents import changed_contents, content_digests, digests_in, version_with
from ._failures import Failures
from ._file_covariance import compare_with_file
from ._loading.density import build_density
from ._loading.setup import load_setup
from ._no_scatter import ScatterCheck
from ._options import FIRST_OPTIONS, shared_options
from ._screen import Screen
from ._theory_link import TheoryLink

# As many as Cobaya keeps by default.
_CACHED_STATES = 3


class XiLikelihood(InheritedOptions, Likelihood):
    """A likelihood of two-point statistics that takes its spectra from the provider."""

    bibtex_file = "xicopula.bibtex"

    # Cobaya sets each option as an attribute. This one is read once, into ``options``, and from
    # then on the attribute is the data vector after cuts.
    data: Any
    survey: str | None

    _kind: str
    _always_recorded = FIRST_OPTIONS

    @classmethod
    def get_associated_file_content(cls, ext: str, file_root: str | None = None) -> str | None:
        if cls is XiLikelihood and ext == ".yaml":
            return shared_options()
        return super().get_associated_file_content(ext, file_root)

    def initialize(self) -> None:
        cap_thread_pools()
        with logging_bad_input(self.log):
            self._options = self._read_options()
            self._setup = load_setup(self._options, self._kind)
        self.data = self._setup.coupling.data
        self._ell = self._setup.coupling.operators.ell.copy()
        self._prefix = parameter_prefix(self.survey)
        self._failures = Failures(self.log)
        self.scatter_check = ScatterCheck(len(self.data), self.log)
        self._first_point = True
        # What a sampler of the whole prior may put in place of the distribution and its logp.
        self._screen: Screen | None = None
        self._digests: dict[str, str] = {}

    def initialize_with_params(self) -> None:
        super().initialize_with_params()
        if missing := [p for p in self.get_can_support_params() if p not in self.input_params]:
            raise LoggedError(
                self.log,
                "additive_terms needs %s. Give each a value or a prior under params.",
                ", ".join(missing),
            )

    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        with logging_bad_input(self.log):
            self._link = TheoryLink(self, provider, self.survey, self.data)
            if self._link.ours:
                self._check_bin_counts()
            # Cobaya comes here again whenever requirements are added.
            if not self._digests:
                density, self._fields_model = build_density(self._setup, self._link)
                #: The function from spectra to the distribution of the data.
                self.density = density
                self._read = self._link.reader(density.model)
                self._split = IndefiniteSpectra(density.model)
                self._compare_contents()
        recompute_in_post(self, provider)

    def get_version(self) -> str:
        return version_with(self._digests)

    @classmethod
    def compare_versions(cls, version_a: str, version_b: str, equal: bool = True) -> bool:
        releases = (str(version).partition("+")[0] for version in (version_a, version_b))
        return super().compare_versions(*releases, equal=equal)

    def get_requirements(self) -> dict[str, Any]:
        data: DataVector = self.data
        smallest = {
            name: float(data.theta_min_arcmin[data.statistic == name].min())
            for name in data.statistics
        }
        request = {"ell": self._ell, "bins": data.bins, "theta_min_arcmin": smallest}
        if data.lens_bins:
            pairs = zip(
                data.statistic.tolist(), data.bin1.tolist(), data.bin2.tolist(), strict=True
            )
            request |= {"lens_bins": data.lens_bins, "pairs": list(dict.fromkeys(pairs))}
        return {product_name(self.survey): request}

    def get_can_support_params(self) -> list[str]:
        terms = self._setup.additive_terms
        return list(dict.fromkeys(name for term in terms for name in term.parameters))

    def get_can_provide_params(self) -> list[str]:
        return [f"{self._prefix}gof_chi2", f"{self._prefix}gof_p_value"]

    @property
    def options(self) -> dict[str, Any]:
        """The options in force, with the defaults filled in."""
        return self._options

    @property
    def fields_model(self) -> XiModel:
        """The model of Gaussian fields alone, without pair counts or further covariance terms."""
        return self._fields_model

    @property
    def failures(self) -> int:
        """How many points got −inf because no density could be computed there."""
        return self._failures.count

    def distribution(self) -> Distribution:
        """The distribution of the data vector at the point that was evaluated last."""
        return self._last_point()["distribution"]

    def offset(self) -> Array | None:
        """What B modes, additive terms and all that ``spectra`` lacks add to its mean, if any."""
        return self._last_point()["offset"]

    def spectra(self, ell: Array) -> Array:
        """The provider's spectra for the bins of the data, as real fields can have them.

        Parameters
        ----------
        ell
            The multipoles.
        """
        with logging_bad_input(self.log):
            return self._valid(self._link.spectra(ell))

    def reading(self, model: XiModel) -> tuple[Array, Array | None]:
        """Return the spectra at ``model.ell``, and a correction to the mean or None.

        The correction comes from features of the spectra between those multipoles.

        Parameters
        ----------
        model
            A model of this likelihood's data, such as `fields_model`.
        """
        with logging_bad_input(self.log):
            cl, sharp = self._link.reader(model)()
        return self._valid(cl), sharp

    def other_density(self, kind: str, **changes: Any) -> Density:
        """Another density of the same data and theory.

        Parameters
        ----------
        kind
            "copula", "gaussian" or "joint".
        **changes
            Options to change.
        """
        return build_density(load_setup({**self._options, **changes}, kind), self._link)[0]

    def logp(self, _derived: dict[str, float] | None = None, **params_values: float) -> float:
        return self._evaluate({}, _derived, params_values)

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> None:
        state["derived"] = {} if want_derived else None
        state["logp"] = self._evaluate(state, state["derived"], params)

    def close(self, *args: Any) -> None:
        if self.failures:
            self.log.warning("In all, %d points had no density and got -inf.", self.failures)

    def _use_screen(self, screen: Screen | None) -> None:
        """Values from before are forgotten, so that Cobaya's cache cannot give a guide's."""
        self._screen = screen
        self.set_cache_size(_CACHED_STATES)

    def _valid(self, cl: Array) -> Array:
        return valid_part(cl, len(self.data.lens_bins)) if self._link.may_be_indefinite else cl

    def _read_options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.get_defaults()}

    def _last_point(self) -> dict[str, Any]:
        state = last_state(self) or {}
        if "distribution" not in state:
            raise LoggedError(
                self.log, "There is no distribution yet. First evaluate the model at a valid point."
            )
        return state

    def _compare_contents(self) -> None:
        self._digests = content_digests(self._setup, self._link, self.density.model)
        at_start = digests_in(version_when_chain_began(self))
        if changed := changed_contents(at_start, self._digests):
            self.log.warning(
                "The contents of %s have changed since this chain began, so its old and new "
                "samples would come from different posteriors. Restore the files, or start again "
                "with another output or --force.",
                " and of ".join(changed),
            )
            # Every later restart warns too.
            self._digests.update(at_start)

    def _check_bin_counts(self) -> None:
        check_spare_bins("The theory", self._link.n_lenses, self._link.n_bins or 0, self._setup)
        if (table := self._setup.table) is not None:
            check_spare_bins("fiducial_spectra", table.n_lenses, table.n_bins, self._setup)

    def _evaluate(
        self, state: dict[str, Any], derived: dict[str, float] | None, params: Mapping[str, float]
    ) -> float:
        try:
            with serial_blas(len(self.data)):
                logp, misfit = self._logp_and_misfit(state, params)
        except (EvaluationError, np.linalg.LinAlgError) as error:
            self._failures.no_density(error)
            logp, misfit = -math.inf, math.inf
        except LoggedError:
            raise
        except InputError as error:
            raise LoggedError(self.log, "%s", error) from None
        except Exception as error:
            # Cobaya would turn it into -inf without a word, and so cut the posterior.
            raise LoggedError(self.log, "The evaluation failed: %r", error) from error
        if derived is not None and self.output_params:
            values = misfit, float(chdtrc(len(self.data), misfit))
            named = zip(self.get_can_provide_params(), values, strict=True)
            derived.update({name: value for name, value in named if name in self.output_params})
        return logp

    def _logp_and_misfit(
        self, state: dict[str, Any], params: Mapping[str, float]
    ) -> tuple[float, float]:
        cl, sharp = self._read()
        if self._first_point and not self._link.ours:
            self._check_bin_counts()
        parts = [term(params) for term in self._setup.additive_terms]
        if sharp is not None:
            parts.append(sharp)
        if (cl_bb := self._link.b_modes(self._ell)) is not None:
            parts.append(self.density.model.mean_of_b_modes(cl_bb))
        if self._link.may_be_indefinite:
            cl, excess = self._split(cl)
            parts.append(excess)
        state["offset"] = offset = np.sum(parts, axis=0) if parts else None
        density = self.density.guide if self._screen and self._screen.searching else self.density
        state["distribution"] = distribution = density(cl, offset)
        score = self._screen or type(distribution).logpdf_and_misfit
        logp, misfit = score(distribution, self.data.values)
        if not logp < math.inf:
            raise EvaluationError(f"The log-density is {logp}.")
        if logp == -math.inf:
            self._failures.zero_density(self.data, distribution)
        else:
            self._failures.finite()
        if self._first_point:
            self._first_point = False
            compare_with_file(self.density, cl, offset, self.log)
        self.scatter_check(self.density, cl, misfit)
        return logp, misfit


may_change_at_resume(XiLikelihood, "cache_dir")
