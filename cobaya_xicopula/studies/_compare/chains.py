"""Posteriors of finished chains, through GetDist."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from getdist.chains import WeightedSampleError
from getdist.densities import DensitiesError

from ..._errors import InputError
from ..._progress import progress
from .._shared.plots import parameter_label
from .._shared.report import check_folder
from .figures import FILES, write_comparison
from .posterior import Comparison, Posterior
from .samples import load_chain

# With fewer effective samples, a mean is uncertain by more than 0.1 σ.
_FEW_SAMPLES = 100


def compare_chains(
    chains: Sequence[str | Path] | Mapping[str, str | Path],
    output: str | Path | None = None,
    *,
    params: Sequence[str] | None = None,
    burn_in: float = 0.3,
    force: bool = False,
) -> Comparison:
    """Compare the posteriors of chains.

    Parameters
    ----------
    chains
        The ``output`` prefixes of the runs, or labels with their prefixes. The first is the
        baseline.
    output
        A folder for the table and the figure.
    params
        Sampled or derived parameters. By default, those that all chains sample.
    burn_in
        The share to drop from the start of each Markov chain. None is dropped from nested samples,
        or where ``cobaya post`` has skipped some. A tempered chain is cooled.
    """
    if not 0 <= burn_in < 1:
        raise InputError(f"burn_in is {burn_in}. Give a share of the chain, from 0 to below 1.")
    check_folder(output, FILES, force=force)
    loaded = {label: load_chain(root, burn_in) for label, root in _labelled(chains).items()}
    samples = {label: chain.samples for label, chain in loaded.items()}
    names = list(dict.fromkeys(params or _sampled_by_all(list(samples.values()))))
    posteriors, warnings = {}, []
    for label, chain in progress(samples.items(), "chains"):
        _check_parameters(label, chain, names)
        try:
            posteriors[label] = posterior = _posterior(chain, names)
        except (WeightedSampleError, DensitiesError, np.linalg.LinAlgError) as error:
            raise InputError(
                f"The chain {label} has too few distinct samples for a density ({error}). Let it "
                "run for longer."
            ) from error
        fewest = min((posterior.sigma[n] / posterior.mean_error[n]) ** 2 for n in names)
        if fewest < _FEW_SAMPLES:
            warnings.append(f"{label} has only {fewest:.0f} effective samples. Run it for longer.")
    described = next(iter(samples.values())).paramNames
    latex = {name: parameter_label(name, described.parWithName(name).label) for name in names}
    note = "± is the sampling error for independent chains; it is too large for reweighted ones."
    notes = [f"{label}: {done}." for label, chain in loaded.items() for done in chain.notes]
    comparison = Comparison(posteriors, latex, (note, *notes), tuple(warnings))
    if output is not None:
        write_comparison(comparison, Path(output), force=force)
    return comparison


def _labelled(chains: Sequence[str | Path] | Mapping[str, str | Path]) -> dict[str, str | Path]:
    if isinstance(chains, str | Path) or not chains or len(set(chains)) < len(chains):
        raise InputError(f"The chains are {chains!r}. List one or more prefixes, each once.")
    if isinstance(chains, Mapping):
        return dict(chains)
    short = {Path(root).name: root for root in chains}
    return short if len(short) == len(chains) else {str(root): root for root in chains}


def _sampled_by_all(chains: list[Any]) -> list[str]:
    first, *rest = (chain.paramNames.getRunningNames() for chain in chains)
    names = [name for name in first if all(name in other for other in rest)]
    if not names:
        raise InputError("The chains sample no parameter in common. Name some with --params.")
    return names


def _check_parameters(label: str, chain: Any, names: list[str]) -> None:
    known = chain.paramNames.list()
    if missing := [name for name in names if name not in known or not chain.std(name) > 0]:
        raise InputError(
            f"{', '.join(missing)} does not vary in the chain {label}. Choose from "
            f"{', '.join(known)}."
        )


def _posterior(chain: Any, names: list[str]) -> Posterior:
    marginals, planes = {}, {}
    for name in names:
        density = chain.get1DDensity(name)
        marginals[name] = (density.x, density.P / density.norm_integral())
    for pair in combinations(names, 2):
        density = chain.get2DDensity(*pair, normalized=True)
        planes[pair] = (density.x, density.y, density.P.T)
    sigma = {name: float(chain.std(name)) for name in names}
    effective = {name: _effective_samples(chain, name) for name in names}
    return Posterior(
        mean={name: float(chain.mean(name)) for name in names},
        sigma=sigma,
        marginals=marginals,
        planes=planes,
        mean_error={name: float(sigma[name] / np.sqrt(effective[name])) for name in names},
    )


def _effective_samples(chain: Any, name: str) -> float:
    """Rows that are no Markov chain lie in an order, such as by likelihood, that means nothing."""
    if chain.sampler == "mcmc":
        return float(chain.getEffectiveSamples(chain.index[name]))
    return float(chain.weights.sum() ** 2 / (chain.weights**2).sum())
