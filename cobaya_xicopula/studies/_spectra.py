"""The spectra of an input's theory, without its data or mask."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from cobaya.likelihood import Likelihood

from .._cobaya import parameter_prefix, product_name
from .._cobaya.internals import provider_of
from .._errors import InputError
from .._formats import write_spectra
from .._formats.files import output_path
from .._spectra import valid_part
from .._spectra.indefinite import block_scale
from .._spectra.interpolation import table_multipoles
from .._types import Array
from ..likelihoods._loading.additive import additive_parameters
from ..theories import SpectraTheory
from ._shared.analysis import Pipeline
from ._shared.inputs import Info, Source, block_name, block_options, load_input, with_blocks

_EVERY_MULTIPOLE_TO = 30
_PER_DECADE = 50
_HIGHEST_ELL = 10**7

_log = logging.getLogger("xicopula")


class _Listener(Likelihood):
    """Stands in for the likelihood, and only asks for spectra."""

    product: str = "shear_cl"
    ell_max: int = 2
    unused: Sequence[str] = ()

    def get_can_support_params(self) -> list[str]:
        return list(self.unused)

    def get_requirements(self) -> dict[str, Any]:
        return {self.product: {"ell": np.array([2, self.ell_max])}}

    def logp(self, **params: float) -> float:
        return 0.0


def spectra(
    source: Source,
    output: str | Path | None = None,
    *,
    at: Mapping[str, float] | None = None,
    ell_max: int = 100_000,
    likelihood: str | None = None,
    force: bool = False,
) -> tuple[Array, Array]:
    """The spectra of all lens and source bins at the input's reference point.

    Parameters
    ----------
    source
        The YAML file of ``cobaya-run``, or its dictionary. The data, the mask and
        ``fiducial_spectra`` are not read, so they need not exist yet.
    output
        A table to write, for ``TabulatedSpectra`` and ``fiducial_spectra``.
    at
        Sampled parameters to move from the reference point.
    ell_max
        The highest multipole.
    likelihood
        The name of the likelihood whose theory is meant, if the input has several.
    force
        Whether to replace an existing ``output``.

    Returns
    -------
    The multipoles to ``ell_max``, and the spectra as ``[ell, field, field]``. Lens bins come before
    source bins. The multipoles start at 1 with lenses, and at 2 without.
    """
    if not _EVERY_MULTIPOLE_TO <= ell_max <= _HIGHEST_ELL:
        raise InputError(f"ell_max is {ell_max}. Give {_EVERY_MULTIPOLE_TO} to {_HIGHEST_ELL}.")
    if output is not None:
        output_path(output, force=force)
    count = 2 + int(_PER_DECADE * np.log10(ell_max / _EVERY_MULTIPOLE_TO))
    sparse = np.geomspace(_EVERY_MULTIPOLE_TO, ell_max, count).round().astype(int)
    ell = np.union1d(np.arange(2, _EVERY_MULTIPOLE_TO), sparse)

    info = load_input(source)
    pipeline, survey = _theory_alone(info, block_name(info, likelihood), ell_max, at)
    product = product_name(survey)
    pipeline.loglikes()
    provider = pipeline.model.provider
    theory = provider_of(provider, product)

    ours = theory if isinstance(theory, SpectraTheory) else None
    n_lenses = 0 if ours is None else ours.n_lenses

    def read(ell: Array) -> Array:
        if ours is not None:
            return ours.get_angular_cl(ell)
        cl = provider.get_shear_cl(ell) if survey is None else provider.get_result(product, ell=ell)
        return np.asarray(cl)

    if ours is None or not ours.is_smooth:
        ell = table_multipoles(lambda dense: valid_part(read(dense), n_lenses), ell)
    if n_lenses:
        ell = np.r_[1, ell]
    cl = _for_a_table(read(ell), ell, theory, n_lenses)
    if output is not None:
        write_spectra(output, ell, cl, n_lenses=n_lenses, force=force)
    return ell, cl


def bin_counts(info: Info, name: str) -> tuple[int, int]:
    """The numbers of lens and of source bins in the theory of the likelihood ``name``."""
    pipeline, survey = _theory_alone(info, name, _EVERY_MULTIPOLE_TO, None)
    theory = provider_of(pipeline.model.provider, product_name(survey))
    if isinstance(theory, SpectraTheory):
        return theory.n_lenses, theory.n_bins
    return 0, spectra(info, ell_max=100, likelihood=name)[1].shape[1]


def _theory_alone(
    info: Info, name: str, ell_max: int, at: Mapping[str, float] | None
) -> tuple[Pipeline, str | None]:
    """The model without the likelihood ``name``, and the name of that likelihood's survey."""
    options = block_options(info, name)
    survey = options.get("survey")
    listener = {"external": _Listener, "product": product_name(survey), "ell_max": int(ell_max)}
    additive = additive_parameters(options.get("additive_terms"))
    listener["unused"] = [parameter_prefix(survey) + parameter for parameter in additive]
    return Pipeline(with_blocks(info, name, {"spectra": listener}), at=at), survey


def _for_a_table(cl: Array, ell: Array, theory: object, n_lenses: int) -> Array:
    """A table holds the E modes of real fields. Say what of the theory's spectra it lacks."""
    if getattr(theory, "may_be_indefinite", False):
        raw, cl = cl, valid_part(cl, n_lenses)
        change = np.abs(cl - raw) / block_scale(raw, n_lenses)
        if change.max() > 1e-3:
            _log.warning(
                "At this point the model gives spectra that no fields can have. These are the "
                "nearest that fields can, and differ by up to %.2g%% of a typical one.",
                100 * change.max(),
            )
    b_modes = getattr(theory, "get_shear_cl_bb", None)
    if b_modes is not None and b_modes(ell) is not None:
        _log.warning(
            "The alignments have B modes at this point, but a table holds E modes only. That "
            "suits fiducial_spectra; with TabulatedSpectra the mean will lack them."
        )
    return cl
