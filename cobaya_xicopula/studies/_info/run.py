"""What an input reads and assumes."""

import logging
from collections.abc import Iterator, Mapping
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.special import chdtrc

from ..._coupling.cache import entry_path
from ..._distributions import Gaussian
from ..._errors import EvaluationError
from ..._model import XiModel
from ..._model.limits import evaluation_memory_gb
from ..._survey import DataVector, TopHat
from ..._types import Array
from ...likelihoods._loading.data import CUTS, load_uncut_data
from .._shared.analysis import Analysis, Source, describe_point
from .._shared.covariance_terms import ANCHORING, covariance_terms
from .._shared.plots import NAMES, save_figure
from .._shared.report import check_folder, text_table, write_text
from .figures import covariance_figure, data_figure, footprint_figure


def info(
    source: Source,
    output: str | Path | None = None,
    *,
    at: Mapping[str, float] | None = None,
    likelihood: str | None = None,
    force: bool = False,
) -> str:
    """A report of what was read and assumed, with the fit at the reference point.

    Parameters
    ----------
    source
        The YAML file of ``cobaya-run``, or its dictionary.
    output
        A folder for the report, and for pictures of the footprint, of data against theory, and
        of each term's share of the variance.
    at
        Sampled parameters to move from the reference point.
    likelihood
        The name of the likelihood block, if there are several.
    force
        Replace files that exist.

    Returns
    -------
    str
        The report.
    """
    check_folder(output, ["info.txt", "footprint.png"], force=force)
    analysis = Analysis(source, likelihood=likelihood, at=at)
    statistics = analysis.likelihood.data.statistics
    names = ["lens_footprint", *statistics, *(f"covariance_{name}" for name in statistics)]
    check_folder(output, [f"{name}.png" for name in names], force=force)
    analysis.move_to()
    terms = covariance_terms(analysis)
    terms.pop(ANCHORING, None)
    sections = {
        "Data": _data(analysis),
        "Survey": _survey(analysis),
        "Model": _model(analysis),
        "Computed covariance": _covariance(analysis, terms),
        "Fit": _fit(analysis),
    }
    report = "\n\n".join(
        "\n  ".join([title, *"\n".join(lines).splitlines()]) for title, lines in sections.items()
    )
    if output is not None:
        write_text(Path(output, "info.txt"), report, force=force)
        for name, figure in _figures(analysis, terms):
            save_figure(figure, Path(output, f"{name}.png"), force=force)
    return report


def _figures(analysis: Analysis, terms: dict[str, Array]) -> Iterator[tuple[str, Figure]]:
    model, distribution = analysis.likelihood.density.model, analysis.without_point_mass()
    survey, errors = model.survey, np.sqrt(distribution.cov.diagonal())
    yield "footprint", footprint_figure(survey.footprint, str(survey.mask_kind))
    if survey.lens_footprint is not None:
        yield "lens_footprint", footprint_figure(survey.lens_footprint, str(survey.mask_kind))
    for name in model.data.statistics:
        yield name, data_figure(model.data, distribution.mean, errors, name)
        yield f"covariance_{name}", covariance_figure(model.data, terms, name)


def _read_whole(options: Mapping[str, Any]) -> tuple[DataVector, list[str]]:
    """The vector before cuts, and what its reader has to say, such as how it found the edges."""
    messages: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        messages.append(record.getMessage())
        return False

    log = logging.getLogger("xicopula")
    log.addFilter(keep)
    try:
        return load_uncut_data(options), messages
    finally:
        log.removeFilter(keep)


def _data(analysis: Analysis) -> list[str]:
    options, data = analysis.options, analysis.likelihood.data
    cuts = ", ".join(f"{name}: {options[name]}" for name in CUTS if options[name] is not None)
    whole, assumptions = _read_whole(options)
    covariance = "none" if data.covariance is None else "in the data file"
    return [
        f"File: {options['data']}",
        *assumptions,
        f"Covariance: {options['covariance_file'] or covariance}",
        f"Cuts: {cuts or 'none'}",
        f"Points kept: {len(data)} of {len(whole)}",
        *_filter_tables(data),
    ]


def _filter_tables(data: DataVector) -> list[str]:
    """The angular bins, and then the modes and bands with the angles that they probe."""
    bins, others = [], []
    for name in data.statistics:
        own = np.flatnonzero(data.statistic == name)
        # Windows may differ from pair to pair, so bands are told apart by their description.
        groups: dict[Any, list[int]] = {}
        for index in own[np.argsort(data.position[own], kind="stable")]:
            each = data.filters[index]
            groups.setdefault(each if isinstance(each, TopHat) else str(each), []).append(index)
        for key, points in groups.items():
            angles = data.theta_min_arcmin[points].min(), data.theta_max_arcmin[points].max()
            cells = (*(f"{angle:.5g}" for angle in angles), str(len(points)))
            if isinstance(key, TopHat):
                bins.append((name, *cells))
            else:
                others.append((name, key, *cells))
    tables = [text_table(("", "from / ′", "to / ′", "pairs kept"), bins)] if bins else []
    if others:
        header = ("", "", "probes from / ′", "to / ′", "pairs kept")
        tables.append(text_table(header, others, labels=2))
    return tables


def _survey(analysis: Analysis) -> list[str]:
    model = analysis.likelihood.density.model
    survey, footprint = model.survey, model.survey.footprint
    window = ", with the pixel window" if survey.pixel_window else ", without a pixel window"
    return [
        f"Footprint: {analysis.options['mask'] or 'a disc'}, as a {survey.mask_kind}, at nside "
        f"{footprint.nside} (pixels of {footprint.pixel_arcmin:.3g}′)",
        f"Area: the mask integrates to {footprint.area_deg2:.1f} deg²; n_eff refers to "
        f"{survey.area_deg2 or survey.mask_area_deg2:.1f} deg²",
        f"Estimator: {survey.estimator}{window if survey.estimator == 'map' else ''}",
        *_sources(model),
        *_lenses(analysis),
    ]


def _sources(model: XiModel) -> list[str]:
    survey = model.survey
    noises = survey.noise_power[len(survey.lenses) :]
    rows = [
        (str(label), f"{s.n_eff_per_arcmin2:g}", f"{s.sigma_e_per_component:g}", f"{noise:.4g}")
        for label, s, noise in zip(model.data.bins, survey.sources, noises, strict=True)
    ]
    header = ("source bin", "n_eff / arcmin⁻²", "σ_e per component", "noise power / sr")
    return [text_table(header, rows)] if rows else []


def _lenses(analysis: Analysis) -> list[str]:
    model = analysis.likelihood.density.model
    survey, own = model.survey, model.survey.lens_footprint
    if not survey.lenses:
        return []
    columns = zip(model.data.lens_bins, survey.lenses, survey.noise_power, strict=False)
    rows = [(str(label), f"{s.n_per_arcmin2:g}", f"{noise:.4g}") for label, s, noise in columns]
    footprint = "the same as the sources'"
    if own is not None:
        footprint = f"{analysis.options['lens_mask']}, which integrates to {own.area_deg2:.1f} deg²"
    return [
        f"Footprint of the lenses: {footprint}",
        f"Integral constraint: {'included' if survey.integral_constraint else 'not included'}",
        f"Point mass: {'marginalised' if analysis.has_point_mass else 'none'}",
        text_table(("lens bin", "n / arcmin⁻²", "noise power / sr"), rows),
    ]


def _model(analysis: Analysis) -> list[str]:
    options, density = analysis.options, analysis.likelihood.density
    model, choice, data = density.model, density.choice, density.model.data
    lines = [
        f"Likelihood: {NAMES[choice.kind]}; covariance: {choice.covariance}; "
        f"scheme: {options['scheme']}"
    ]
    if choice.kind == "copula":
        exact = np.sum(data.theta_min_arcmin >= choice.gaussian_below_arcmin)
        copula = "Gaussian" if choice.student_dof is None else f"Student-t ({choice.student_dof:g})"
        lines.append(
            f"Copula: {copula}; {exact} exact marginals, and {len(data) - exact} Gaussian ones "
            f"below {choice.gaussian_below_arcmin:g}′"
        )
    held_gb = sum(array.nbytes for array in vars(model.operators).values()) / 1e9
    working_gb = evaluation_memory_gb(data, len(model.recipe.forms))
    entry = entry_path(model.recipe, options["cache_dir"])
    return [
        *lines,
        f"Modes: {model.exact_modes} exact ones, up to ell_exact = {model.ell_exact}",
        f"Spectra: {len(model.ell)} multipoles, up to {model.ell.max():.0f}",
        f"Memory: {1e3 * held_gb:.1f} MB of mask coupling, and about {1e3 * working_gb:.0f} MB "
        "during an evaluation",
        f"Cache: {entry}{'' if entry.exists() else ' (not written)'}",
    ]


def _covariance(analysis: Analysis, terms: dict[str, Array]) -> list[str]:
    model = analysis.likelihood.density.model
    cl = analysis.spectra(model.ell)
    signal = model.mean(cl) - model.mean(0 * cl)
    total = sum(term.diagonal() for term in terms.values())

    def row(name: str, own: Array, cov: Array) -> tuple[str, str, str]:
        share = own.diagonal() / total
        return name, f"{share.min():.3f} to {share.max():.3f}", _amplitude_error(signal, cov)

    rows = list(map(row, terms, terms.values(), accumulate(terms.values())))
    if (of_file := model.data.covariance) is not None:
        rows.append(row("the file's", of_file, of_file))
    counts = "from n_eff and the footprint" if model.counted is None else "measured"
    header = ("term", "share of the variances", "error of the amplitude, with the terms so far")
    return [f"Pair counts: {counts}", text_table(header, rows)]


def _amplitude_error(signal: Array, cov: Array) -> str:
    try:
        information = Gaussian(0 * signal, cov).goodness_of_fit(signal)
    except EvaluationError:
        return "-"
    return f"{100 * information**-0.5:.3g}%" if information else "-"


def _fit(analysis: Analysis) -> list[str]:
    data, distribution = analysis.likelihood.data, analysis.likelihood.distribution()
    misfit = max(0.0, distribution.goodness_of_fit(data.values))
    variance = analysis.without_point_mass().cov.diagonal()
    residual = (data.values - distribution.mean) / np.sqrt(variance)
    worst = int(np.abs(residual).argmax())
    lines = [
        f"At: {describe_point(analysis.reference)}",
        f"Log-likelihood: {distribution.logpdf(data.values):.3f}",
        f"Goodness of fit: χ² = {misfit:.1f} for {len(data)} points, "
        f"p = {chdtrc(len(data), misfit):.3g}",
        f"Largest residual: {residual[worst]:+.1f} σ, in {data.label(worst)}"
        + ", with the point mass at zero" * analysis.has_point_mass,
    ]
    if data.covariance is not None:
        with np.errstate(divide="ignore"):
            ratio = variance / data.covariance.diagonal()
        lines.append(f"Variances over the file's: {ratio.min():.2f} to {ratio.max():.2f}")
    return lines
