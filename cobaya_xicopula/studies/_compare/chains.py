"""Posteriors of finished chains, through GetDist."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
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
from .independence import are_independent
from .posterior import Comparison, Posterior
from .samples import Chain, load_chains, quiet_getdist

# With fewer effective samples, a mean is uncertain by more than 0.1 σ.
_FEW_SAMPLES = 100


def compare_chains(
    chains: Sequence[str | Path] | Mapping[str, str | Path],
    output: str | Path | None = None,
    *,
    params: Sequence[str] | None = None,
    burn_in: float = 0.3,
    independent: bool | None = None,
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
    independent
        Whether the other chains have data that are independent of the baseline's. Their shifts are
        then in units of the two σ in quadrature. By default, that holds for each chain whose
        likelihoods share no data with the baseline's.
    force
        Whether to overwrite existing files.
    """
    check_folder(output, FILES, force=force)
    loaded = load_chains(chains, burn_in)
    samples = {label: chain.samples for label, chain in loaded.items()}
    names = list(dict.fromkeys(params or _sampled_by_all(list(samples.values()))))
    posteriors, warnings = {}, []
    for label, chain in progress(loaded.items(), "chains"):
        check_parameters(label, chain.samples, names)
        with densities_of(label):
            posteriors[label] = _posterior(chain, names)
        warnings += too_few_samples(label, chain, names)
    baseline, *others = loaded
    apart = others if independent else []
    if independent is None:
        apart = [label for label in others if are_independent(loaded[baseline], loaded[label])]
    described = next(iter(samples.values())).paramNames
    latex = {name: parameter_label(name, described.parWithName(name).label) for name in names}
    note = "± is the sampling error for independent chains; it is too large for reweighted ones."
    notes = [f"{label}: {done}." for label, chain in loaded.items() for done in chain.notes]
    comparison = Comparison(posteriors, latex, (note, *notes), tuple(warnings), tuple(apart))
    if output is not None:
        write_comparison(comparison, Path(output), force=force)
    return comparison


def _sampled_by_all(chains: list[Any]) -> list[str]:
    first, *rest = (chain.paramNames.getRunningNames() for chain in chains)
    names = [name for name in first if all(name in other for other in rest)]
    if not names:
        raise InputError("The chains sample no parameter in common. Name some with --params.")
    return names


@contextmanager
def densities_of(label: str) -> Iterator[None]:
    """A block in which GetDist smooths the samples of this chain."""
    try:
        with quiet_getdist():
            yield
    except (WeightedSampleError, DensitiesError, np.linalg.LinAlgError) as error:
        raise InputError(
            f"The chain {label} has too few distinct samples for a density ({error}). Let it "
            "run for longer."
        ) from error


def too_few_samples(label: str, chain: Chain, names: Sequence[str]) -> list[str]:
    """A warning, if the mean of one of these parameters is poorly known."""
    if (fewest := min(map(chain.effective_samples, names))) >= _FEW_SAMPLES:
        return []
    return [f"{label} has only {fewest:.0f} effective samples. Run it for longer."]


def check_parameters(label: str, chain: Any, names: Sequence[str]) -> None:
    """Refuse a parameter that GetDist's samples lack, or that is constant in them."""
    known = chain.paramNames.list()
    if missing := [name for name in names if name not in known or not chain.std(name) > 0]:
        raise InputError(
            f"{', '.join(missing)} does not vary in the chain {label}. Choose from "
            f"{', '.join(known)}."
        )


def _posterior(loaded: Chain, names: list[str]) -> Posterior:
    chain, marginals, planes = loaded.samples, {}, {}
    for name in names:
        density = chain.get1DDensity(name)
        marginals[name] = (density.x, density.P / density.norm_integral())
    for pair in combinations(names, 2):
        density = chain.get2DDensity(*pair, normalized=True)
        planes[pair] = (density.x, density.y, density.P.T)
    sigma = {name: float(chain.std(name)) for name in names}
    effective = {name: loaded.effective_samples(name) for name in names}
    return Posterior(
        mean={name: float(chain.mean(name)) for name in names},
        sigma=sigma,
        marginals=marginals,
        planes=planes,
        mean_error={name: float(sigma[name] / np.sqrt(effective[name])) for name in names},
    )
