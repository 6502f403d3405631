"""The evidence of a run: the normalisation of its prior, and the file that holds the result."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import numpy as np
import yaml
from cobaya.prior import Prior
from scipy.special import logsumexp
from scipy.stats import qmc

from .._errors import InputError
from .._formats.files import atomic_output, parsing, reading
from .._types import Array
from ._cube import CubeMap

EXTENSION = ".logZ"
JOINT_NOTE = (
    "The joint density integrates to slightly less than 1, and ln Z is not corrected for it. In "
    "tests on shear, that lowered ln Z by 0.04 to 0.4 on 1000 square degrees, and by less than "
    "0.01 on 10,000. It cancels between two models of the same data with this density, but not "
    "against another density."
)

_SEQUENCES = 8
# Points of each sequence, in turn. They bring it to 2⁶, 2⁸, 2¹⁰ and 2¹² points.
_ROUNDS = (64, 192, 768, 3072)
# The error in the logarithm at which to stop early, and the largest that will do in the end.
_AIM, _ENOUGH = 0.01, 0.025


@dataclass(frozen=True)
class Evidence:
    """What ``PREFIX.logZ`` holds. The first two names are those of Cobaya's PolyChord."""

    logZ: float
    logZstd: float
    log_prior_integral: float = 0.0
    effective_samples: float | None = None
    evaluations: int | None = None
    converged: bool = True
    note: str | None = None

    @classmethod
    def read(cls, path: Path) -> "Evidence":
        """From our file or from PolyChord's."""
        with reading(str(path)), parsing("an evidence"):
            stated = yaml.safe_load(path.read_text(encoding="utf-8"))
            known = {each.name: stated[each.name] for each in fields(cls) if each.name in stated}
            known.update(logZ=float(stated["logZ"]), logZstd=float(stated["logZstd"]))
            return cls(**known)

    def write(self, path: Path) -> None:
        header = "# logZ is the natural logarithm of the evidence, for the normalised prior.\n"
        values = {key: value for key, value in asdict(self).items() if value is not None}
        with atomic_output(path, force=True) as temporary:
            temporary.write_text(header + yaml.safe_dump(values, sort_keys=False), encoding="utf-8")


def log_prior_integral(
    prior: Prior,
    cube_map: CubeMap,
    nested: Callable[[Callable[[Array], Array]], tuple[float, float]],
) -> tuple[float, float]:
    """The log of the integral of the prior, external ones included, and its error.

    Quasi-random points do unless an external prior is narrow and not Gaussian. ``nested`` then
    integrates the function of the cube that it is given.
    """
    if not prior.external:
        return 0.0, 0.0

    def log_ratio(cube: Array) -> Array:
        points, log_density = cube_map(cube)
        values = np.array([prior.logp(point) for point in points]) - log_density
        return np.where(np.isnan(values), -np.inf, values)

    sequences = [qmc.Sobol(prior.d(), rng=seed) for seed in range(_SEQUENCES)]
    sums, count = np.full(_SEQUENCES, -np.inf), 0
    for more in _ROUNDS:
        sums = np.logaddexp(sums, [logsumexp(log_ratio(each.random(more))) for each in sequences])
        count += more
        if np.isfinite(sums).all():
            mean = logsumexp(sums) - np.log(_SEQUENCES)
            error = np.exp(sums - mean).std(ddof=1) / np.sqrt(_SEQUENCES)
            if error < (_ENOUGH if more == _ROUNDS[-1] else _AIM):
                return float(mean - np.log(count)), float(error)
    if not np.isfinite(sums).any():
        raise InputError(
            f"The external priors ({', '.join(prior.external)}) are zero at all of "
            f"{count * _SEQUENCES} points drawn from the parameters' own priors. Check them, or "
            "narrow the parameters' priors to the range that they allow."
        )
    return nested(log_ratio)
