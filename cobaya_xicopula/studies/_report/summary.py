"""Everything that is reported of one chain."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from cobaya.log import LoggedError
from cobaya.model import Model
from getdist.cobaya_interface import cobaya_params_file
from getdist.yaml_tools import yaml_load_file

from ..._errors import InputError
from ...samplers._evidence import EXTENSION, Evidence
from .._compare.chains import densities_of
from .._compare.samples import Chain
from .._shared.analysis import Pipeline
from .best_fit import affordable_starts, best_sample, maximum, sampled_points
from .predictive import data_fits
from .results import BestFit, ChainSummary, Constraint, DataFit

# The model counts as the chain's while its logp is this close to the recorded one.
_SAME_LOGP = 0.1
_WITHOUT_MODEL = "So its best fit is only its best sample, and its data are not tested against it."


@dataclass(frozen=True)
class Effort:
    """The options that set how often the model is evaluated, and where."""

    draws: int
    maximise: bool | None
    seed: int


def varying_parameters(chain: Chain) -> list[str]:
    """The sampled and derived parameters, without Cobaya's own columns."""
    samples = chain.samples
    names = [
        n for n in samples.paramNames.list() if n.split("__")[0] not in ("chi2", "minuslogprior")
    ]
    return [
        name for name in names if np.isfinite(samples[name]).all() and np.ptp(samples[name]) > 0
    ]


def summarise(label: str, chain: Chain, effort: Effort, warnings: list[str]) -> ChainSummary:
    """``warnings`` gains what the reader has to know."""
    samples, evidence = chain.samples, _evidence(chain)
    if not _has_converged(chain, evidence):
        warnings.append(f"The sampler of {label} has not converged. Resume it before you quote it.")
    with densities_of(label):
        constraints = _constraints(chain)
    best_fit = best_sample(chain)
    fits: dict[str, DataFit] = {}
    try:
        best_fit, fits = _with_model(label, chain, effort, warnings)
    except (InputError, LoggedError) as error:
        warnings.append(f"The model of {label} cannot be used. {error} {_WITHOUT_MODEL}")
    has_loglike = "chi2" in samples.index
    return ChainSummary(
        constraints=constraints,
        effective_samples=min(map(chain.effective_samples, samples.paramNames.getRunningNames())),
        best_fit=best_fit,
        fits=fits,
        evidence=evidence,
        mean_loglike=-float(samples.mean("chi2")) / 2 if has_loglike else None,
        dimensions=float(samples.var("chi2")) / 2 if has_loglike else None,
    )


def _constraints(chain: Chain) -> dict[str, Constraint]:
    samples, names = chain.samples, varying_parameters(chain)
    narrow, wide = (samples.getLatex(names, limit=limit)[1] for limit in (1, 2))
    return {
        name: Constraint(
            samples.paramNames.parWithName(name).label or name.replace("_", r"\ "),
            *(float(samples.mean(name)), float(samples.std(name))),
            limits=limits,
        )
        for name, limits in zip(names, zip(narrow, wide, strict=True), strict=True)
    }


def _with_model(
    label: str, chain: Chain, effort: Effort, warnings: list[str]
) -> tuple[BestFit, dict[str, DataFit]]:
    model, best_fit = _model_of(chain), best_sample(chain)
    points = sampled_points(model, chain)
    now = model.logposterior(points[np.argmin(chain.samples.loglikes)]).logpost
    if not abs(now - best_fit.logpost) <= _SAME_LOGP:
        raise InputError(
            f"At the best sample it gives logp = {now:.2f}, but the chain has recorded "
            f"{best_fit.logpost:.2f}: a file or a program has changed since the run."
        )
    starts = 0 if effort.maximise is False else affordable_starts(model, points)
    if starts or effort.maximise:
        best_fit = maximum(model, chain, max(starts, 1))
    elif effort.maximise is None:
        warnings.append(
            f"The model of {label} is slow, so its best fit is only its best sample, whose misfit "
            "can be several units too high. Give --maximise to search for the maximum."
        )
    rng = np.random.default_rng(effort.seed)
    best = np.array([best_fit.params[name] for name in model.prior.params])
    draws = points[chain.spread_rows(effort.draws, rng)] if effort.draws else points[:0]
    return best_fit, data_fits(model, best.clip(*model.prior.bounds().T), draws, rng)


def _model_of(chain: Chain) -> Model:
    file = cobaya_params_file(chain.prefix)
    if file is None:
        raise InputError("Cobaya did not write it, so its input is not known.")
    try:
        return Pipeline(file).model
    except (InputError, LoggedError) as error:
        raise InputError(f"{error} Run the report from the chain's working directory.") from error


def _beside(chain: Chain, ending: str) -> Path:
    return Path(chain.prefix + (ending[1:] if chain.prefix.endswith("/") else ending))


def _evidence(chain: Chain) -> Evidence | None:
    """A Markov chain has none, though an earlier run under its prefix may have left a file."""
    file = _beside(chain, EXTENSION)
    return Evidence.read(file) if chain.samples.sampler != "mcmc" and file.is_file() else None


def _has_converged(chain: Chain, evidence: Evidence | None) -> bool:
    """True also if the sampler does not say."""
    file = _beside(chain, ".checkpoint")
    if chain.samples.sampler == "mcmc" and file.is_file():
        states = (yaml_load_file(str(file)) or {}).get("sampler") or {}
        return all(state.get("converged", True) for state in states.values())
    return evidence is None or evidence.converged
