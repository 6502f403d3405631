"""``xicopula validate``: simulate, assess, and write the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version
from pathlib import Path

from ..._errors import InputError
from ..._formats import atomic_output
from ..._formats.data_vectors.simulations import Simulations
from ..._progress import progress
from ..._survey import Window
from ..._types import Array
from .._shared.analysis import Analysis, Source
from .._shared.plots import png_bytes
from .._shared.report import check_folder, write_text
from .._simulate import SimulationRequest, describe_resolution, on_root, simulate_analysis
from .assessment import LIKELIHOODS, Assessment, Candidates, assess, neighbours
from .checks import Check
from .figures import LIKELIHOOD_COLOURS, covariance_figure, fits_figure, goodness_figure
from .marginals import marginals_figure
from .page import render_page
from .verdict import TITLES, verdict

_LEAST_SIMULATIONS = 50
_PAGE, _SIMULATIONS = "index.html", "simulations.npz"
_MARGINALS = {
    "marginals_gaussian.png": ("gaussian_fixed", "The Gaussian"),
    "marginals_copula.png": ("copula", "The copula"),
    "marginals_joint.png": ("joint", "The joint density"),
}
_FIGURES = ("fits.png", "covariance.png", "goodness_of_fit.png", *_MARGINALS)


@dataclass(frozen=True)
class Validation:
    """What `validate` found. Printing it gives the verdicts in words.

    Parameters
    ----------
    page
        The report, an HTML file.
    verdicts
        "pass", "fail" or "undecided" for the likelihoods "gaussian_fixed", "gaussian_varying",
        "copula" and "joint", and for "model", the mean and variance that they share.
    reasons
        The reason for each verdict, in words.
    checks
        Every measure behind the verdicts.
    """

    page: Path
    verdicts: dict[str, str]
    reasons: dict[str, str]
    checks: list[Check]

    def __str__(self) -> str:
        lines = [f"{TITLES[k]}: {v}. {self.reasons[k]}" for k, v in self.verdicts.items()]
        return "\n".join([*lines, f"The report is in {self.page}."])


def validate(
    source: Source,
    output: str | Path,
    *,
    simulations: int = 4000,
    parameters: Sequence[str] = (),
    seed: int = 0,
    field: str = "gaussian",
    shifts: float | Sequence[float] | None = None,
    nside: int | None = None,
    workers: int | None = None,
    likelihood: str | None = None,
    force: bool = False,
) -> Validation:
    """Test each likelihood on simulations of a Cobaya input at its reference point.

    Parameters
    ----------
    source
        The YAML file that ``cobaya-run`` takes, or its dictionary.
    output
        The folder for ``index.html``, its figures, and ``simulations.npz``. A later run resumes
        or reuses those simulations.
    simulations
        How many to run. A clear verdict takes about 4000.
    parameters
        Sampled parameters whose fits are tested, one at a time. A fit of the amplitude of the
        spectra is always tested.
    seed, field, shifts, nside, workers
        As for `simulate`.
    likelihood
        The name of the likelihood block, if there are several.
    force
        Replace the files of an earlier report.

    Returns
    -------
    Validation
        The verdict on each likelihood, with the measures behind it.
    """
    request = SimulationRequest(simulations, seed, field, shifts, nside, workers, force)
    if simulations < _LEAST_SIMULATIONS:
        raise InputError(
            f"simulations is {simulations}. Give at least {_LEAST_SIMULATIONS}; a verdict takes "
            "about 4000."
        )
    folder = Path(output).expanduser()
    on_root(partial(check_folder, folder, (_PAGE, *_FIGURES), force=force))
    analysis = Analysis(source, likelihood=likelihood)
    names = [parameters] if isinstance(parameters, str) else parameters
    # Before the long run, so that a fault in the parameters shows at once.
    candidates = Candidates.of(analysis)
    sharp = analysis.likelihood.reading(candidates.model)[1]
    around = on_root(partial(neighbours, analysis, candidates, names))
    made, resolved = simulate_analysis(analysis, folder / _SIMULATIONS, request)
    if sharp is not None:
        made = replace(made, values=made.values - sharp[resolved])

    def report() -> Validation:
        tested = candidates.subset(resolved)
        assessment = assess(tested, around, made.values)
        figures = _figures(tested, assessment, made.values)
        for name, png in figures.items():
            with atomic_output(folder / name, force=force) as temporary:
                temporary.write_bytes(png)
        set_up, notes = _set_up(source, analysis, made), _notes(analysis, made, resolved)
        write_text(folder / _PAGE, render_page(assessment, set_up, notes, figures), force=force)
        found = {name: verdict(assessment, name) for name in (*LIKELIHOODS, "model")}
        verdicts, reasons = ({name: pair[k] for name, pair in found.items()} for k in (0, 1))
        return Validation(folder / _PAGE, verdicts, reasons, assessment.checks)

    return on_root(report)


def _figures(candidates: Candidates, assessment: Assessment, values: Array) -> dict[str, bytes]:
    makers = [
        partial(fits_figure, assessment),
        partial(covariance_figure, assessment.moments, candidates.model.data),
        partial(goodness_figure, assessment),
        *(
            partial(marginals_figure, candidates, name, values, title, LIKELIHOOD_COLOURS[name])
            for name, title in _MARGINALS.values()
        ),
    ]
    pictures = [png_bytes(make()) for make in progress(makers, "figures")]
    return dict(zip(_FIGURES, pictures, strict=True))


def _set_up(source: Source, analysis: Analysis, made: Simulations) -> dict[str, str]:
    options, settings = analysis.options, made.settings
    model, choice = analysis.likelihood.density.model, analysis.likelihood.density.choice
    survey = model.survey
    fields = "Gaussian" if settings["shifts"] is None else "lognormal"
    shifts = ", ".join(f"{shift:.3g}" for shift in settings["shifts"] or ())
    copula = "Gaussian" if choice.student_dof is None else f"Student-t({choice.student_dof:g})"
    kinds = {"source": model.data.bins, "lens": model.data.lens_bins}
    bins = [f"{kind} bins {list(labels)}" for kind, labels in kinds.items() if labels]
    lens_mask = f"; the lenses are on {options['lens_mask']}" if survey.lens_footprint else ""
    effects = [
        f"the {name.replace('_', ' ')}"
        for name in ("pixel_window", "integral_constraint")
        if settings.get(name)
    ]
    return {
        "Input": "a dictionary" if isinstance(source, Mapping) else str(source),
        "Likelihood block": analysis.likelihood.get_name(),
        "Data": f"{options['data']}: {len(model.data)} points of "
        f"{', '.join(model.data.statistics)}, {', '.join(bins)}",
        "Footprint": f"{options['mask'] or 'a disc'}: {survey.mask_area_deg2:.0f} deg², as a "
        f"{survey.mask_kind}{lens_mask}",
        "Estimator": ", with ".join([survey.estimator, *effects]),
        "Truth": ", ".join(f"{name} = {value:.4g}" for name, value in analysis.reference.items())
        or "the input's fixed parameters",
        "Simulations": f"{len(made.values)} of {fields} fields at nside {settings['nside']}, seed "
        f"{settings['seed']}" + f", shifts {shifts}" * bool(shifts),
        "Likelihoods": f"scheme {options['scheme']}, exact to ℓ = {model.ell_exact}; {copula} "
        f"copula with exact marginals from {choice.gaussian_below_arcmin:g}′",
        "Version": f"cobaya_xicopula {version('cobaya_xicopula')}",
    }


def _notes(analysis: Analysis, made: Simulations, resolved: Array) -> list[str]:
    density, notes = analysis.likelihood.density, []
    if density.model.survey.estimator == "pairs":
        scales = describe_resolution(density.model.data, resolved, made.settings["nside"])
        notes.append(
            scales + " The verdict is for the resolved points alone." * (not resolved.all())
        )
    if any(isinstance(each, Window) for each in density.model.data.filters):
        notes.append(
            "Pseudo-spectra are measured with the estimator that comes closest to their windows "
            "on this mask, and then shifted to the mean that the windows give. So their scatter "
            "is tested, but not their mean."
        )
    if density.model.survey.lenses:
        notes.append("The shot noise of the lenses is Gaussian, and not that of counts.")
    if analysis.has_point_mass:
        notes.append(
            "The simulations have no point mass, so the likelihoods are tested without "
            "marginalising over one."
        )
    if analysis.likelihood.offset() is not None:
        notes.append(
            "B modes and additive terms only shift the mean. They are left out of the simulations "
            "and of the likelihoods alike."
        )
    if density.model is not analysis.likelihood.fields_model:
        notes.append(
            "The simulations are of the mask alone, so the likelihoods are tested without "
            "pair_counts and covariance_terms."
        )
    if density.choice.rule.from_file:
        notes.append(
            f"The input has covariance: {density.choice.covariance}. The simulations lack the "
            "super-sample and calibration terms of a published covariance, so each likelihood is "
            "tested with the computed one."
        )
    return notes
