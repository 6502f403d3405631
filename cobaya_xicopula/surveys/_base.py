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
from .._shipped import shipped_folder
from ..likelihoods import CLASSES
from ..likelihoods._base import XiLikelihood
from ..theories import ShearSpectra
from ._files import PublishedFile, declared_files, fill_folder, found_files, names_after, with_files
from ._parameters import correlation_priors, parameters_in_use

# Cobaya's own options, which the likelihood has for itself.
_NOT_FOR_THE_THEORY = ("survey", "speed", "stop_at_error")
_PER_BIN = ("n_eff_per_arcmin2", "sigma_e_per_component")


class PublishedSurvey(XiLikelihood):
    """Base of the surveys. A subclass needs only a YAML of its own name, with its options."""

    # initialize_with_provider() replaces the option by the density that it names.
    density: Any
    params: dict[str, Any]

    @classmethod
    def get_associated_file_content(cls, ext: str, file_root: str | None = None) -> str | None:
        own = super().get_associated_file_content(ext, file_root)
        if cls is PublishedSurvey and ext == ".yaml":
            theory = ShearSpectra.get_associated_file_content(ext) or ""
            return f"{own}\n{without_options(theory, _NOT_FOR_THE_THEORY)}"
        return own

    @classmethod
    def get_bibtex(cls) -> str | None:
        """The survey's references, and then the method's."""
        own, method = super().get_bibtex(), XiLikelihood.get_bibtex()
        return own if own == method else f"{own}\n{method}"

    @classmethod
    def get_modified_defaults(cls, defaults: Any, input_options: Any = empty_dict) -> Any:
        options = {**defaults, **input_options}
        params = parameters_in_use(defaults, options)
        priors = correlation_priors(options, params, params)
        defaults = {**defaults, "params": params, **({"prior": priors} if priors else {})}
        return super().get_modified_defaults(defaults, input_options)

    @classmethod
    def short_name(cls) -> str:
        """The name of its folder, and its name for ``xicopula fetch``."""
        return str(cls._declaration()["folder"] or cls.__name__.lower())

    @classmethod
    def published_files(cls) -> list[PublishedFile]:
        return declared_files(cls._declaration()["files"])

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
                fill_folder(cls.published_files(), Path(cls.get_path(path)), force=force)
        except InputError as error:
            get_logger(cls.__name__).error("%s", error)
            return False
        return True

    @classmethod
    def resolved_options(
        cls, given: Mapping[str, Any], packages_path: str | None
    ) -> dict[str, Any]:
        """All options, with paths for the names of files, and fitted to what the user changed."""
        declared = cls._declaration()
        options = {name: given.get(name, value) for name, value in declared.items()}
        if options["density"] not in list(CLASSES):
            raise InputError(f"density is {options['density']!r}. Choose {', '.join(CLASSES)}.")
        if options["covariance"] is None:
            options["covariance"] = "data" if options["density"] == "gaussian" else "anchored"
        if options["disc_area_deg2"] is not None and options["mask"] == declared["mask"]:
            options["mask"] = None
        for name in _PER_BIN:
            values, bins = options[name], options["bins"]
            if isinstance(values, list) and isinstance(bins, list) and values == declared[name]:
                options[name] = [value for i, value in enumerate(values, 1) if i in bins]
        return with_files(options, cls._paths(options, packages_path))

    @classmethod
    def as_plain_input(cls, given: Mapping[str, Any], info: Mapping[str, Any]) -> dict[str, Any]:
        """The survey spelt out: its ``theory`` and ``likelihood`` blocks, ``params`` and ``prior``.

        ``given`` is its block in the input ``info``, whose own ``params`` are merged in.
        """
        options = cls.resolved_options(given, resolve_packages_path(info))
        declared = parameters_in_use(cls._declaration(), options)
        params = merge_params_info([declared, info.get("params") or {}], default_derived=False)
        plain = CLASSES[options["density"]]
        return {
            "theory": {"external": ShearSpectra, **_theory_options(options)},
            "likelihood": {"external": plain, **{n: options[n] for n in plain.get_defaults()}},
            "params": params,
            "prior": correlation_priors(options, declared, params),
        }

    def get_helper_theories(self) -> dict[str, Theory]:
        name = f"{self.get_name()}.spectra"
        theory = as_helper(ShearSpectra)(
            _theory_options(self.options), name=name, timing=bool(self.timer)
        )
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
    def _paths(cls, options: Mapping[str, Any], packages_path: str | None) -> dict[str, Path]:
        """Only the files that the options still name have to be there."""
        paths = {
            f"shipped:{name}": shipped_folder("data") / name
            for name in names_after("shipped:", options)
        }
        files = {file.name: file for file in declared_files(options["files"])}
        if not (wanted := sorted(names_after("published:", options))):
            return paths
        if unknown := set(wanted) - set(files):
            raise InputError(f"There is no published:{unknown.pop()}. Choose from {list(files)}.")
        install = f"`cobaya-install {cls.get_qualified_class_name()}"
        fetch = f"`xicopula fetch {cls.short_name()}"
        if options["path"] is not None:
            folder = Path(str(options["path"])).expanduser()
            remedy = f"Check the option path, or run {fetch} --output {folder}/`."
        elif packages_path:
            folder = Path(cls.get_path(packages_path))
            remedy = f"Run {install} -p {packages_path}`, or give their folder as path."
        else:
            folder = Path(cls.short_name())
            remedy = f"Run {install} -p FOLDER` or {fetch}`, or give their folder as path."
        found = found_files([files[name] for name in wanted], folder, remedy)
        return paths | {f"published:{name}": path for name, path in found.items()}

    def _read_options(self) -> dict[str, Any]:
        if lacks_theory_block():
            raise InputError(
                "The input has no theory block. Add a Boltzmann code, as in "
                "theory: {camb: {extra_args: {halofit_version: mead2016}}}."
            )
        options = self.resolved_options(super()._read_options(), self.packages_path)
        self._kind = options["density"]
        # Cobaya would pass them all to the likelihood, but most are its theory's.
        self._declared, self.params = dict(self.params or {}), {}
        return options


def _theory_options(options: Mapping[str, Any]) -> dict[str, Any]:
    names = set(ShearSpectra.get_defaults()) & set(options) - set(_NOT_FOR_THE_THEORY)
    return {name: options[name] for name in (*sorted(names), "survey")}


may_change_at_resume(PublishedSurvey, "path", "files")
