"""The tension between chains of independent data."""

from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import Any

import numpy as np
from getdist import MCSamples
from scipy.special import log_ndtr, ndtri_exp
from scipy.stats import chi2

from ..._types import Array
from .._compare.samples import Chain, quiet_getdist
from .results import Agreement, ChainSummary, Tension

_PAIRS = 200_000
# The smoothed density of the difference is trusted down to about 3.3 σ.
_SMALLEST_SHARE = 1e-3
_FEWEST_DIMENSIONS = 0.5


def tension(
    pair: tuple[str, str], chains: Mapping[str, Chain], names: Sequence[str], seed: int
) -> Tension:
    """The distance of zero from the difference of the parameters (Raveri & Doux 2021)."""
    one, other = (chains[label] for label in pair)
    shift = np.array([one.samples.mean(name) - other.samples.mean(name) for name in names])
    covariance = np.atleast_2d(one.samples.cov(list(names)) + other.samples.cov(list(names)))
    widths = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / np.outer(widths, widths))
    # A parameter that is a linear function of the others adds no direction.
    kept = values > 1e-10 * values[-1]
    whiten = vectors[:, kept] / np.sqrt(values[kept]) / widths[:, None]
    gaussian = _sigmas(float(np.sum((shift @ whiten) ** 2)), int(kept.sum()))
    whole_shape = None
    if kept.sum() <= 2:
        rng = np.random.default_rng(seed)
        draws = [
            np.column_stack([chain.samples[name] for name in names])[
                rng.permutation(chain.spread_rows(_PAIRS, rng))
            ]
            for chain in (one, other)
        ]
        share = _share_below_zero((draws[0] - draws[1]) @ whiten)
        whole_shape = float(-ndtri_exp(np.log(share / 2))) if share >= _SMALLEST_SHARE else None
    return Tension(pair, tuple(names), gaussian, whole_shape)


def _share_below_zero(differences: Array) -> float:
    """The share of the differences at which their density is lower than it is at zero."""
    names = ["x", "y"][: differences.shape[1]]
    with quiet_getdist():
        samples = MCSamples(samples=differences, names=names, sampler="uncorrelated")
        density = samples.get1DDensity("x") if len(names) == 1 else samples.get2DDensity(*names)
    if any(not axis[0] < 0 < axis[-1] for axis in density.axes):
        return 0.0
    at_zero = np.ravel(density.Prob(*np.zeros((len(names), 1))))[0]
    return float(density.P[at_zero >= density.P].sum() / density.P.sum())


def _sigmas(statistic: float, degrees: float) -> float:
    """The two-sided normal deviate that is as rare as this value of χ²."""
    log_share = chi2.logsf(max(statistic, 0), degrees)
    if not np.isfinite(log_share):  # So far out, the degrees of freedom hardly matter.
        log_share = np.log(2) + log_ndtr(-np.sqrt(statistic))
    return abs(float(ndtri_exp(log_share - np.log(2))))


def agreements(
    pair: tuple[str, str], chains: Mapping[str, Chain], summaries: Mapping[str, ChainSummary]
) -> list[Agreement]:
    """The evidence ratio and the suspiciousness, from each chain that combines the two."""
    found = []
    for label in chains:
        trio = [summaries[name] for name in (label, *pair)]
        if label in pair or not _combines(chains[label], *(chains[name] for name in pair)):
            continue
        log_s = _excess([each.mean_loglike for each in trio])
        fewer = _excess([each.dimensions for each in trio])
        if log_s is None or fewer is None:
            continue
        log_r = _excess([each.evidence and each.evidence.logZ for each in trio])
        shared = -fewer
        sigma = _sigmas(shared - 2 * log_s, shared) if shared >= _FEWEST_DIMENSIONS else None
        found.append(Agreement(pair, label, log_r, log_s, shared, sigma))
    return found


def _excess(values: list[Any]) -> float | None:
    return None if None in values else values[0] - values[1] - values[2]


def _combines(both: Chain, one: Chain, other: Chain) -> bool:
    """Whether ``both`` has just the likelihoods and the priors of the two, each unchanged."""
    for part, rest in permutations((one, other)):
        for entries in (_likelihoods, _priors):
            if entries(both) != entries(rest) | entries(part):
                return False
    # A prior on shared parameters that only one of the two has would make their models differ.
    shared = _priors(one).keys() & _priors(other).keys()
    lone = [(one.info.get("prior") or {}), (other.info.get("prior") or {})]
    texts = [text for a, b in permutations(lone) for name, text in a.items() if name not in b]
    named = {word.strip() for text in texts for word in _arguments(text)}
    return bool(_likelihoods(both)) and not named & shared


def _arguments(function: Any) -> list[str]:
    return str(function).partition(":")[0].removeprefix("lambda").split(",")


def _likelihoods(chain: Chain) -> dict[str, Any]:
    routing = ("input_params", "output_params", "speed", "cache_dir", "path")
    return {
        name: {key: value for key, value in (block or {}).items() if key not in routing}
        for name, block in (chain.info.get("likelihood") or {}).items()
    }


def _priors(chain: Chain) -> dict[str, Any]:
    params = (chain.info.get("params") or {}).items()
    own = {
        name: each["prior"] for name, each in params if isinstance(each, dict) and "prior" in each
    }
    return own | {f"prior {name}": text for name, text in (chain.info.get("prior") or {}).items()}
