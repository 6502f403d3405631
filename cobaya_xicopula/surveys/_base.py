"""A likelihood that brings its files, its theory and its nuisance parameters."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cobaya.input import merge_params_info
from cobaya.log import get_logger
from cobaya.theory import Provider, Theory
from cobaya.tools import resolve_packages_path
from cobaya.typing import empty_dict

from .._cobaya.internals import (
    as_helper,
    lacks_theory_block,
    may_change_at_resume,
    replace_external_prior,
)
from .._cobaya.options import without_options
from .._errors import InputError
from ..likelihoods import CLASSES
from ..likelihoods._base import XiLikelihood
from ..theories import AngularSpectra, ShearSpectra
from ._declaration import declaration_for, fitted_options, variants_of
from ._files import PublishedFile, declared_files, fill_folder
from ._locations import with_paths
from ._parameters import correlation_priors, parameters_in_use
from ._shear_ratios import RatioDensity, ShearRatios, pinned_definition

# Cobaya's own options, which the likelihood has for itself.
_NOT_FOR_THE_THEORY = ("survey", "speed", "stop_at_error")
# The options that surveys had in the second release, beyond the likelihood's. Never add to them:
# see `InheritedOptions`.
_FIRST_OPTIONS = frozenset(
    """
    density covariance path folder files prior_correlations params nz nz_z_column nz_extension
    ia_model ia_b_modes ia_pivot_redshift k_max_per_mpc n_redshifts emulated
    """.split()  # noqa: SIM905
)


class PublishedSurvey(XiLikelihood):
    """Base of the surveys. A subclass needs only a YAML of its own name, with its options."""

    # initialize_with_provider() replaces the option by the density that it names.
    density: Any
    params: dict[str, Any]

    @classmethod
    def get_associated_file_content(cls, ext: str, file_root: str | None = None) -> str | None:
        own = super().get_associated_file_content(ext, file_root)
        if cls is PublishedSurvey and ext == ".yaml":
            theory: Any = AngularSpectra.get_defaults(return_yaml=True)
            return f"{own}\n{without_options(theory, _NOT_FOR_THE_THEORY)}"
        return own

    @classmethod
    def get_bibtex(cls) -> str | None:
        """The survey's references, and then the method's."""
        own, method = super().get_bibtex(), XiLikelihood.get_bibtex()
        return own if own == method else f"{own}\n{method}"

    @classmethod
    def get_modified_defaults(cls, defaults: Any, input_options: Any = empty_dict) -> Any:
        varied = declaration_for(defaults, input_options)
        options = {**varied, **input_options}
        params = parameters_in_use(defaults, options)
        priors = correlation_priors(options, params, params)
        defaults = {**varied, "params": params, **({"prior": priors} if priors else {})}
        return super().get_modified_defaults(defaults, input_options)

    @classmethod
    def short_name(cls) -> str:
        """The name of its folder, and its name for ``xicopula fetch``."""
        return str(cls._declaration()["folder"] or cls.__name__.lower())

    @classmethod
    def published_files(cls) -> list[PublishedFile]:
        """The files of all its analyses."""
        declared = cls._declaration()
        blocks = [block.get("files") for block in (declared, *variants_of(declared))]
        return list(
            {file.name: file for block in blocks for file in declared_files(block)}.values()
        )

    @classmethod
    def get_path(cls, path: str) -> str:
        """Its folder within Cobaya's packages path."""
        return str(Path(path, "data", cls.short_name()))

    @classmethod
    def is_installed(cls, path: str, data: bool = True, **kwargs: Any) -> bool:
        """For ``cobaya-install``, which passes the result of ``get_path``."""
        try:
            return not data or all(file.find(Path(path)) for file in cls.published_files())
        except InputError:
            return False  # `install` reports it

    @classmethod
    def install(cls, path: str, data: bool = True, force: bool = False, **kwargs: Any) -> bool:
        """For ``cobaya-install``, which passes the packages path."""
        try:
            if data:
                cls._fill(Path(cls.get_path(path)), force=force)
        except InputError as error:
            get_logger(cls.__name__).error("%s", error)
            return False
        return True

    @classmethod
    def _fill(cls, folder: Path, *, force: bool) -> list[Path]:
        """Download all its files, and return those of its main analysis, which must succeed."""
        files, names = cls.published_files(), cls._declaration()["files"] or {}
        main = [file for file in files if file.name in names] or files
        found = fill_folder(main, folder, force=force)
        try:
            if others := [file for file in files if not (file in main or file.find(folder))]:
                fill_folder(others, folder, force=force)
        except InputError as error:
            get_logger(cls.__name__).warning("Its other analyses still lack files. %s", error)
        return found

    @classmethod
    def resolved_options(
        cls, given: Mapping[str, Any], packages_path: str | None
    ) -> dict[str, Any]:
        """All options, with paths for the names of files, and fitted to what the user changed.

        Parameters
        ----------
        given
            The survey's block in an input.
        packages_path
            Cobaya's folder of installed packages, if one is set.
        """
        declared = declaration_for(cls._declaration(), given)
        options = fitted_options(declared, given)
        if options["density"] not in list(CLASSES):
            raise InputError(f"density is {options['density']!r}. Choose {', '.join(CLASSES)}.")
        if options["covariance"] is None:
            options["covariance"] = "data" if options["density"] == "gaussian" else "anchored"
        options["ratio_definition"] = pinned_definition(options)
        return with_paths(options, cls, packages_path)

    @classmethod
    def as_plain_input(cls, given: Mapping[str, Any], info: Mapping[str, Any]) -> dict[str, Any]:
        """The survey spelt out: its ``theory`` and ``likelihood`` blocks, ``params`` and ``prior``.

        ``others`` holds further likelihoods by name: the shear ratios, if they are in use.

        Parameters
        ----------
        given
            The survey's block in the input.
        info
            The input, whose own ``params`` are merged in.
        """
        options = cls.resolved_options(given, resolve_packages_path(info))
        declared = parameters_in_use(cls._declaration(), options)
        params = merge_params_info([declared, info.get("params") or {}], default_derived=False)
        plain, (theory, theory_options) = CLASSES[options["density"]], _theory(options)
        ratios = {"external": ShearRatios} | {n: options[n] for n in ("ratio_definition", "survey")}
        return {
            "theory": {"external": theory, **theory_options},
            "likelihood": {"external": plain, **{n: options[n] for n in plain.get_defaults()}},
            "others": {"shear_ratios": ratios} if options["shear_ratios"] else {},
            "params": params,
            "prior": correlation_priors(options, declared, params),
        }

    def shear_ratio_chi2(self) -> float | None:
        """The χ² of the shear ratios at the point evaluated last, or None without them."""
        return None if self._ratios is None else self._ratios.chi_square(self.provider)

    def get_requirements(self) -> Any:
        own = super().get_requirements()
        return own if self._ratios is None else [*own.items(), self._ratios.requirement()]

    def logp(self, _derived: dict[str, float] | None = None, **params_values: float) -> float:
        return super().logp(_derived, **params_values) + self._logp_of_ratios()

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> None:
        super().calculate(state, want_derived, **params)
        state["logp"] += self._logp_of_ratios()

    def get_helper_theories(self) -> dict[str, Theory]:
        name = f"{self.get_name()}.spectra"
        cls, options = _theory(self.options)
        theory = as_helper(cls)(options, name=name, timing=bool(self.timer))
        helpers = theory.get_helper_theories()
        theory.update_for_helper_theories(helpers)
        return {**helpers, name: theory}

    def update_for_helper_theories(self, helpers: dict[str, Theory]) -> None:
        # Cobaya records the likelihood's own parameters alone, so there are none to hand down.
        super().update_for_helper_theories({})

    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        actual = provider.model.parameterization.sampled_params_info()
        for name, prior in correlation_priors(self.options, self._declared, actual).items():
            replace_external_prior(provider, name, prior)

    @classmethod
    def _declaration(cls) -> dict[str, Any]:
        defaults: Any = cls.get_defaults()
        return defaults

    @classmethod
    def _later_defaults(cls) -> Mapping[str, Any]:
        base: Any = PublishedSurvey.get_defaults()
        later = set(base) - set(XiLikelihood.get_defaults()) - _FIRST_OPTIONS
        # What a variant changes is recorded, so the list of them need not be.
        own = {name: base[name] for name in later} | {"variants": cls._declaration()["variants"]}
        return {**super()._later_defaults(), **own}

    def _logp_of_ratios(self) -> float:
        return 0.0 if self._ratios is None else self._ratios.logp(self.provider)

    def _read_options(self) -> dict[str, Any]:
        if lacks_theory_block():
            raise InputError(
                "The input has no theory block. Add a Boltzmann code, as in "
                "theory: {camb: {extra_args: {halofit_version: mead2016}}}."
            )
        options = self.resolved_options(super()._read_options(), self.packages_path)
        self._kind = options["density"]
        definition = options["ratio_definition"]
        self._ratios = RatioDensity(definition, options["survey"]) if definition else None
        # Cobaya would pass them all to the likelihood, but most are its theory's.
        self._declared, self.params = dict(self.params or {}), {}
        return options


def _theory(options: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The class that computes the survey's spectra, and its options."""
    cls = ShearSpectra if options["lens_nz"] is None else AngularSpectra
    names = set(cls.get_defaults()) & set(options) - set(_NOT_FOR_THE_THEORY)
    return cls, {name: options[name] for name in (*sorted(names), "survey")}


may_change_at_resume(PublishedSurvey, "path", "files")
