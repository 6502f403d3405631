"""Pair counts, and the terms of the covariance beyond Gaussian fields."""

import logging
from collections.abc import Mapping
from dataclasses import fields

from ..._covariance import TERMS, HaloCosmology, counted_pairs, halo_terms, require_ccl
from ..._errors import InputError
from ..._formats import read_nz
from ..._formats.files import reading
from ..._formats.pair_counts import read_counts_of_data, read_pair_counts
from ..._model import XiModel
from ..._survey import DataVector, RedshiftDistribution
from ..._survey.pair_counts import PairCounts
from ..._survey.statistics import XI
from .redshifts import distributions_of_data
from .values import Options

Distributions = tuple[RedshiftDistribution, ...]

_log = logging.getLogger("xicopula")


def check_covariance_options(options: Options, data: DataVector) -> None:
    """Say what is wrong or missing, before the slow set-up starts."""
    others = [name for name in data.statistics if name not in XI]
    if others and options["pair_counts"] is not None:
        raise InputError(
            f"pair_counts is for xip and xim, but the data hold {others[0]}. Leave it out, and set "
            "covariance: anchored to keep the noise of the survey's own covariance."
        )
    if data.lens_bins and _term_names(options):
        raise InputError(
            "covariance_terms has no halo model of lenses. Leave it out, and set covariance: "
            "anchored with a covariance that has those terms."
        )
    _pair_counts(options)
    _cosmology(options)
    if _term_names(options):
        require_ccl()
    else:
        for name in ("covariance_nz", "covariance_cosmology"):
            if options[name] is not None:
                _log.warning("%s has no effect without covariance_terms.", name)


def completed_model(
    model: XiModel, options: Options, distributions: Distributions | None
) -> XiModel:
    """``model`` with the pair counts and terms that the options ask for.

    ``distributions`` are the theory's n(z) of all bins, if it has them.
    """
    setting = model.recipe, model.operators, model.layout
    counted = terms = None
    if counts := _pair_counts(options):
        with reading(f"pair_counts ({options['pair_counts']})"):
            counted = counted_pairs(counts, model.survey, model.data, *setting)
    if names := _term_names(options):
        kept = _kept_distributions(model.data.bins, options, distributions)
        terms = halo_terms(names, kept, _cosmology(options), *setting, options["cache_dir"])
        _log.info("The covariance includes the terms: %s.", ", ".join(terms.names))
    return model.completed(counted, terms)


def _pair_counts(options: Options) -> PairCounts | None:
    source = options["pair_counts"]
    if source is None:
        return None
    for name, needed in (("estimator", "pairs"), ("scheme", "accurate")):
        if options[name] != needed:
            raise InputError(
                f"pair_counts needs {name}: {needed}, but it is {options[name]}. Leave one out."
            )
    if options["n_eff_per_arcmin2"] is None or options["sigma_e_per_component"] is None:
        raise InputError(
            "pair_counts needs sigma_e_per_component for the noise of one pair, and "
            "n_eff_per_arcmin2 to check the counts. Give both."
        )
    angles = {name: options[name] for name in ("theta_edges_arcmin", "theta_unit")}
    if source == "data":
        bins = options.get("data_source_bins")
        return read_counts_of_data(options["data"], data_source_bins=bins, **angles)
    return read_pair_counts(source, **angles)


def _term_names(options: Options) -> list[str]:
    given = options["covariance_terms"]
    names = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
    if not all(isinstance(name, str) and name in TERMS for name in names):
        raise InputError(f"covariance_terms is {given!r}. Give a list from {', '.join(TERMS)}.")
    return names


def _cosmology(options: Options) -> HaloCosmology:
    given = options["covariance_cosmology"]
    known = [field.name for field in fields(HaloCosmology)]
    if given is not None and not (isinstance(given, Mapping) and set(given) <= set(known)):
        raise InputError(
            f"covariance_cosmology is {given!r}. Give values for any of {', '.join(known)}, as in "
            "{omegam: 0.25, sigma8: 0.85}."
        )
    return HaloCosmology(**(given or {}))


def _kept_distributions(
    bins: tuple[int, ...], options: Options, of_theory: Distributions | None
) -> Distributions:
    if options["covariance_nz"] is not None:
        with reading("covariance_nz"):
            origin, found = "covariance_nz", read_nz(options["covariance_nz"])
    elif of_theory is not None:
        origin, found = "the theory", of_theory
    else:
        origin, found = "the data file", distributions_of_data(options, "source")
        if not found:
            raise InputError(
                "covariance_terms needs the n(z) of the sources, and neither the theory nor the "
                "data file gives them. Set covariance_nz to a file such as ShearSpectra's nz."
            )
        _log.info("The theory has no n(z), so covariance_terms uses those of the data file.")
    if len(found) < bins[-1]:
        raise InputError(
            f"covariance_terms needs an n(z) for source bin {bins[-1]}, but {origin} has only "
            f"{len(found)}. Give covariance_nz one for every bin of the data file."
        )
    return tuple(found[label - 1] for label in bins)
