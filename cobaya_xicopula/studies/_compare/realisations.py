"""Several likelihoods, fitted to many draws of the data vector."""

import tempfile
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path

import numpy as np

from ..._errors import EvaluationError, InputError
from ..._formats import atomic_output
from ..._formats.text_tables import write_table
from ..._progress import progress
from ..._threads import serial_blas
from ..._types import Array
from .._mock import mock
from .._shared.analysis import Pipeline, describe_point
from .._shared.inputs import Info, Source, block_name, block_options, load_input
from .._shared.plots import parameter_label, save_figure
from .._shared.report import check_folder, write_text
from .expansion import expand
from .figures import shift_histograms
from .fits import Fits, Fitter, scaled_inverse
from .forecast import Forecast
from .variants import Variants, opened_variants

_FILES = ("shifts.txt", "shifts.png", "realisations.txt")
# By default, a parameter is listed if the data bring its σ below this share of the prior's.
_CONSTRAINED = 0.7
# Above this change of the amplitude over one σ, spectra that are linear in it are a rough model.
_WEAK = 0.25


def compare_realisations(
    source: Source,
    realisations: int,
    output: str | Path | None = None,
    *,
    params: Sequence[str] | None = None,
    likelihoods: Variants | None = None,
    seed: int = 0,
    at: Mapping[str, float] | None = None,
    likelihood: str | None = None,
    force: bool = False,
) -> Forecast:
    """Fit many realisations of the survey with each likelihood, and say if the choice matters.

    The realisations are drawn from the joint density at the reference point. As in a Fisher
    forecast, the spectra are linear in the parameters and the priors are Gaussian, but each
    likelihood keeps its own density.

    Parameters
    ----------
    source
        The YAML file of ``cobaya-run``, or its dictionary. The values of its data are not
        fitted. Without ``data``, ``theta_edges_arcmin`` gives the angular bins.
    realisations
        How many vectors to draw. 100 give the scatter of a shift to 7%.
    output
        A folder for the report, the figure and the fits to each realisation.
    params
        The sampled parameters to list; by default, those that the data constrain. All the others
        are marginalised in any case.
    likelihoods
        As for `compare`. All must keep the same points.
    seed
        The seed of the draws.
    at
        Sampled parameters to move from the reference point, which is the truth.
    likelihood
        The block whose options they take, if the input has several of our likelihoods.
    force
        Whether to overwrite files in ``output``.
    """
    for option, value, lowest in (("realisations", realisations, 2), ("seed", seed, 0)):
        if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < lowest:
            raise InputError(f"{option} is {value!r}. Give a whole number from {lowest}.")
    check_folder(output, _FILES, force=force)
    info = load_input(source)
    name = block_name(info, likelihood)
    with tempfile.TemporaryDirectory() as scratch:
        if block_options(info, name).get("data") is None:
            _give_mock(info, name, Path(scratch, "mock.sacc"), at)
        with opened_variants(info, name, likelihoods, at, with_joint=True) as opened:
            pipeline, keys, joint, notes = opened
            assert joint is not None
            _prepare(pipeline, keys, joint, params)
            expansion = expand(pipeline, keys, ignored=[joint])
    truth, rng = pipeline.reference, np.random.default_rng(seed)
    draws = pipeline.model.likelihood[joint].distribution().sample(realisations, rng)
    precision = expansion.precision
    pulls = rng.standard_normal((realisations, len(truth))) @ np.linalg.cholesky(precision).T

    with serial_blas(draws.shape[1]):
        fitters = {k: Fitter(v, precision, draws, pulls) for k, v in expansion.responses.items()}
        baseline = next(iter(fitters.values()))
        listed = _listed(list(truth), params, baseline.sigma, precision)
        fits: dict[str, dict[str, Fits]] = {label: {} for label in keys}
        for label, parameter in progress(list(product(keys, listed)), "fits"):
            fits[label][parameter] = fitters[label](listed[parameter])

    warnings = _lost(fits)
    if weak := [k for k, index in listed.items() if baseline.amplitude_change(index) > _WEAK]:
        warnings.append(
            f"The data constrain {', '.join(weak)} so weakly that spectra linear in the "
            "parameters are a rough model. Check the result with chains on drawn mocks."
        )
    latex = pipeline.model.parameterization.labels()
    forecast = Forecast(
        fits,
        {parameter: parameter_label(parameter, latex[parameter]) for parameter in listed},
        next((label for label, key in keys.items() if key == joint), None),
        (*notes, *_assumptions(truth)),
        tuple(warnings),
    )
    if output is not None:
        _write(forecast, truth, Path(output), force)
    return forecast


def _give_mock(info: Info, name: str, path: Path, at: Mapping[str, float] | None) -> None:
    mock(info, path, at=at, likelihood=name)
    info["likelihood"][name] = {**info["likelihood"][name], "data": str(path)}


def _prepare(
    pipeline: Pipeline, keys: Mapping[str, str], joint: str, params: Sequence[str] | None
) -> None:
    """Refuse what cannot be compared before the theory runs, and let the data go unremarked."""
    if not pipeline.reference:
        raise InputError("The input samples no parameter. Give at least one a prior.")
    if params is not None and (isinstance(params, str) or not len(params)):
        raise InputError(f"params is {params!r}. Give a list of sampled parameters.")
    pipeline.point(**dict.fromkeys(params or (), 0.0))
    drawn = pipeline.model.likelihood[joint]
    drawn.scatter_check.active = False
    points = [drawn.data.label(index) for index in range(len(drawn.data))]
    for label, key in keys.items():
        own = pipeline.model.likelihood[key]
        own.scatter_check.active = False
        if [own.data.label(index) for index in range(len(own.data))] != points:
            raise InputError(
                f"{label} keeps other points than the input, so it cannot fit the same "
                "realisations. Put the cuts into the input, for all likelihoods."
            )


def _listed(
    names: list[str], params: Sequence[str] | None, sigma: Array, precision: Array
) -> dict[str, int]:
    """The index of each parameter to fit."""
    if params is None:
        share = sigma / np.sqrt(scaled_inverse(precision).diagonal())
        params = [names[i] for i in np.flatnonzero(share <= max(_CONSTRAINED, share.min()))]
    return {name: names.index(name) for name in params}


def _lost(fits: Mapping[str, Mapping[str, Fits]]) -> list[str]:
    warnings = []
    for label, own in fits.items():
        lost = np.isnan(np.sum([each.error for each in own.values()], axis=0))
        if lost.mean() >= 0.5:
            raise EvaluationError(
                f"{label} has no density for {lost.sum()} of the {len(lost)} realisations near "
                "their best fits. Check the noise and the cuts, or leave this likelihood out."
            )
        if lost.any():
            warnings.append(f"{label} could not fit {lost.sum()} realisations, which are left out.")
    return warnings


def _assumptions(truth: dict[str, float]) -> list[str]:
    return [
        f"The truth is {describe_point(truth)}. Each parameter has all the others marginalised.",
        "As in a Fisher forecast, the spectra are linear in the parameters. The priors and any "
        "other likelihoods are taken as Gaussians, whose centres scatter about the truth.",
        "The realisations are drawn from XiJoint, so they cannot prove that density right. "
        "`xicopula validate` stays the test of it, on simulated maps.",
    ]


def _write(forecast: Forecast, truth: Mapping[str, float], folder: Path, force: bool) -> None:
    report, picture, table = (folder / name for name in _FILES)
    columns: dict[str, Array] = {}
    for label, name in product(forecast.fits, forecast.parameters):
        fits, suffix = forecast.fits[label][name], "_".join([name, *label.split()])
        columns |= {f"mean_{suffix}": truth[name] + fits.error, f"sigma_{suffix}": fits.sigma}
    write_text(report, str(forecast), force=force)
    save_figure(shift_histograms(forecast), picture, force=force)
    with atomic_output(table, force=force) as temporary:
        write_table(temporary, " ".join(columns), np.transpose(list(columns.values())).tolist())
