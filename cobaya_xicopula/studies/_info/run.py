"""What an input reads and assumes."""

import logging
from collections.abc import Mapping
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import chdtrc

from ..._coupling.cache import entry_path
from ..._distributions import Distribution, Gaussian
from ..._errors import EvaluationError
from ..._model.limits import evaluation_memory_gb
from ..._survey import DataVector
from ..._types import Array
from ...likelihoods._loading.data import CUTS, load_uncut_data
from .._shared.analysis import Analysis, Source, describe_point
from .._shared.covariance_terms import ANCHORING, covariance_terms
from .._shared.plots import NAMES, SYMBOLS, save_figure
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
    """
    names = ("footprint", *SYMBOLS, *(f"covariance_{name}" for name in SYMBOLS))
    pictures = [f"{name}.png" for name in names]
    check_folder(output, ["info.txt", *pictures], force=force)
    analysis = Analysis(source, likelihood=likelihood, at=at)
    analysis.move_to()
    distribution = analysis.likelihood.distribution()
    terms = covariance_terms(analysis)
    terms.pop(ANCHORING, None)
    sections = {
        "Data": _data(analysis),
        "Survey": _survey(analysis),
        "Model": _model(analysis),
        "Computed covariance": _covariance(analysis, terms),
        "Fit": _fit(analysis.likelihood.data, distribution, analysis.reference),
    }
    report = "\n\n".join(
        "\n  ".join([title, *"\n".join(lines).splitlines()]) for title, lines in sections.items()
    )
    if output is not None:
        model = analysis.likelihood.density.model
        write_text(Path(output, "info.txt"), report, force=force)
        save_figure(footprint_figure(model.survey), Path(output, "footprint.png"), force=force)
        for name in np.unique(model.data.statistic):
            figure = data_figure(model.data, distribution, name)
            save_figure(figure, Path(output, f"{name}.png"), force=force)
            figure = covariance_figure(model.data, terms, name)
            save_figure(figure, Path(output, f"covariance_{name}.png"), force=force)
    return report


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
    rows = []
    for name in np.unique(data.statistic)[::-1]:
        own = data.statistic == name
        edges = np.column_stack([data.theta_min_arcmin[own], data.theta_max_arcmin[own]])
        for (lower, upper), pairs in zip(
            *np.unique(edges, axis=0, return_counts=True), strict=True
        ):
            rows.append((name, f"{lower:.5g}", f"{upper:.5g}", str(pairs)))
    covariance = "none" if data.covariance is None else "in the data file"
    return [
        f"File: {options['data']}",
        *assumptions,
        f"Covariance: {options['covariance_file'] or covariance}",
        f"Cuts: {cuts or 'none'}",
        f"Points kept: {len(data)} of {len(whole)}",
        text_table(("", "from / ′", "to / ′", "pairs kept"), rows),
    ]


def _survey(analysis: Analysis) -> list[str]:
    model = analysis.likelihood.density.model
    survey, footprint = model.survey, model.survey.footprint
    rows = [
        (str(label), f"{s.n_eff_per_arcmin2:g}", f"{s.sigma_e_per_component:g}", f"{noise:.4g}")
        for label, s, noise in zip(model.data.bins, survey.sources, survey.noise_power, strict=True)
    ]
    window = ", with the pixel window" if survey.pixel_window else ", without a pixel window"
    return [
        f"Footprint: {analysis.options['mask'] or 'a disc'}, as a {survey.mask_kind}, at nside "
        f"{footprint.nside} (pixels of {footprint.pixel_arcmin:.3g}′)",
        f"Area: the mask integrates to {footprint.area_deg2:.1f} deg²; n_eff refers to "
        f"{survey.area_deg2 or survey.mask_area_deg2:.1f} deg²",
        f"Estimator: {survey.estimator}{window if survey.estimator == 'map' else ''}",
        text_table(("bin", "n_eff / arcmin⁻²", "σ_e per component", "noise power / sr"), rows),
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
    working_gb = evaluation_memory_gb(len(data), len(data.bins), len(model.recipe.angles))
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


def _fit(data: DataVector, distribution: Distribution, point: dict[str, float]) -> list[str]:
    misfit = distribution.goodness_of_fit(data.values)
    variance = distribution.cov.diagonal()
    residual = (data.values - distribution.mean) / np.sqrt(variance)
    worst = int(np.abs(residual).argmax())
    lines = [
        f"At: {describe_point(point)}",
        f"Log-likelihood: {distribution.logpdf(data.values):.3f}",
        f"Goodness of fit: χ² = {misfit:.1f} for {len(data)} points, "
        f"p = {chdtrc(len(data), misfit):.3g}",
        f"Largest residual: {residual[worst]:+.1f} σ, in {data.label(worst)}",
    ]
    if data.covariance is not None:
        with np.errstate(divide="ignore"):
            ratio = variance / data.covariance.diagonal()
        lines.append(f"Variances over the file's: {ratio.min():.2f} to {ratio.max():.2f}")
    return lines
