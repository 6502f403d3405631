"""Every use of the nautilus library: its settings, its steps and its checkpoints."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._formats.files import atomic_output
from .._types import Array
from ._ellipsoids import own_ellipsoids

_LIVE_PER_PARAMETER, _FEWEST_LIVE = 25, 300
_BATCH = 100
# The library's own networks train for longer than a millisecond's likelihood can repay. Without a
# weight decay they also learn their few points by heart, and then cut off much of the posterior.
_NETWORK = {"max_iter": 70, "alpha": 0.05, "learning_rate_init": 0.005}
_PARAMETERS_PER_NETWORK = 7
# The arguments of nautilus.Sampler that a user may give. The others are ours.
_FREE_ARGUMENTS = (
    *("n_update", "enlarge_per_dim", "n_points_min", "split_threshold"),
    *("neural_network_kwargs", "n_batch", "n_like_new_bound"),
)
_GIVE_UP_AFTER = 100_000


@dataclass(frozen=True)
class Settings:
    """The sampler's options, checked. ``arguments`` are those of ``nautilus.Sampler``."""

    n_eff: float
    f_live: float
    arguments: Mapping[str, Any]

    @classmethod
    def of(cls, options: Any, parameters: int, ranks: int) -> "Settings":
        """From an object that has the options as attributes."""
        if not parameters:
            raise InputError("No parameter is sampled. Give at least one a prior.")
        live = options.n_live
        if live is None:
            live = max(_FEWEST_LIVE, _LIVE_PER_PARAMETER * parameters)
        _check("n_live", live, Integral, parameters + 51, math.inf)
        networks = options.n_networks
        if networks is None:
            networks = max(1, parameters // _PARAMETERS_PER_NETWORK)
        _check("n_networks", networks, Integral, 0, math.inf)
        _check("f_live", options.f_live, Real, 1e-12, 0.5)
        _check("n_eff", options.n_eff, Real, 1, 1e12)
        for name in ("max_evaluations", "checkpoint_seconds"):
            _check(name, getattr(options, name), Real, 1, math.inf)
        further = options.nautilus_options or {}
        if not isinstance(further, Mapping) or set(further) - set(_FREE_ARGUMENTS):
            raise InputError(
                f"nautilus_options is {further!r}. Give a mapping with keys among "
                f"{', '.join(_FREE_ARGUMENTS)}."
            )
        arguments = {
            # nautilus needs two dimensions. Nothing depends on a spare one.
            "n_dim": max(parameters, 2),
            "n_live": live,
            # Each boundary then encloses a third of the last, not a half, so there are fewer.
            "n_update": 2 * live,
            "n_networks": networks,
            "n_batch": ranks * math.ceil(_BATCH / ranks),
            "seed": int(options.random_state.integers(2**63)),
            **further,
            "neural_network_kwargs": _NETWORK | dict(further.get("neural_network_kwargs") or {}),
        }
        return cls(options.n_eff, options.f_live, arguments)

    def integrate(self, log_function: Callable[[Array], Array]) -> tuple[float, float]:
        """The log of the integral of a quick function over the cube, and its error."""
        search = Search(lambda cube, _: log_function(cube), replace(self, n_eff=10_000))
        while not search.advance(10, math.inf):
            pass
        return search.log_integral, search.effective_samples**-0.5


class Search:
    """One run of nautilus on a function of the unit cube, new or from a checkpoint.

    The points of the search itself are discarded, since the boundaries were drawn around them.
    The function's second argument says if it is called for such points. A rough value for those
    can make the run slower, but not wrong.
    """

    def __init__(
        self,
        function: Callable[[Array, bool], Any],
        settings: Settings,
        checkpoint: Path | None = None,
    ) -> None:
        import nautilus  # It takes a second, for scikit-learn.

        self._settings = settings
        try:
            if checkpoint is not None and not checkpoint.is_file():
                raise OSError("it is not there")
            self._sampler: Any = nautilus.Sampler(
                np.asarray,
                lambda cube: function(cube, not self._sampler.explored),
                vectorized=True,
                filepath=checkpoint,
                **settings.arguments,
            )
        except (OSError, KeyError) as error:
            raise InputError(
                f"The run cannot resume from its checkpoint {checkpoint} ({error}). Restore that "
                "file, or start again with another output or with --force."
            ) from error
        # nautilus would update the file in place, and a kill at that moment would ruin it.
        self._sampler.filepath = None

    @property
    def evaluations(self) -> int:
        return int(self._sampler.n_like)

    @property
    def effective_samples(self) -> float:
        return float(self._sampler.n_eff)

    @property
    def log_integral(self) -> float:
        return float(self._sampler.log_z)

    @property
    def has_samples(self) -> bool:
        """Whether the search is over, and each of its shells has been sampled anew."""
        return bool(self._sampler.explored and np.all(self._sampler.shell_n > 0))

    @property
    def is_converged(self) -> bool:
        return self.has_samples and self.effective_samples >= self._settings.n_eff

    def check_columns(self, columns: int) -> None:
        """Refuse a checkpoint whose rows have another length."""
        if self._sampler.blobs is not None and self._sampler.blobs[0].shape[1] != columns:
            raise InputError(
                "The checkpoint has other priors, likelihoods or derived parameters than this "
                "input. Start again with another output or with --force."
            )

    def advance(self, seconds: float, most_evaluations: float) -> bool:
        """Run for about so long, and say whether the run has converged."""
        from sklearn.exceptions import ConvergenceWarning

        sampler, settings = self._sampler, self._settings
        # Shells in which the posterior is zero make nautilus subtract infinities.
        with own_ellipsoids(networks=sampler.n_networks > 0), warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=ConvergenceWarning)
            warnings.filterwarnings("ignore", category=RuntimeWarning, module="nautilus")
            sampler.run(
                f_live=settings.f_live,
                n_eff=settings.n_eff,
                n_like_max=most_evaluations,
                discard_exploration=True,
                timeout=seconds,
            )
        found = any(np.isfinite(values).any() for values in sampler.log_l)
        if not found and self.evaluations >= _GIVE_UP_AFTER:
            raise InputError(
                f"The posterior is zero at all of {self.evaluations} points drawn from the prior. "
                "Use the sampler evaluate with stop_at_error: true to see why, or narrow it."
            )
        return self.is_converged

    def save(self, checkpoint: Path) -> None:
        """The file is either the old checkpoint or the new one, whenever the run is killed."""
        with atomic_output(checkpoint, force=True) as temporary:
            self._sampler.write(temporary)

    def status(self) -> str:
        start = f"{self.evaluations} evaluations"
        if self.has_samples:
            wanted = self._settings.n_eff
            return f"{start}: {self.effective_samples:.0f} of {wanted:g} effective samples."
        if self._sampler.explored:
            return f"{start}: the search is over, and sampling has begun."
        with np.errstate(invalid="ignore"):
            share = np.nan_to_num(self._sampler.f_live, nan=1)
        return (
            f"{start}: searching. The live points hold {share:.0%} of the evidence, which has to "
            f"fall to {self._settings.f_live:.0%}."
        )

    def samples(self) -> tuple[Array, Array, Array]:
        """The points in the cube, their weights, and what else the function returned for each."""
        cube, log_weights, _, rows = self._sampler.posterior(return_blobs=True)
        return cube, np.exp(log_weights), rows


def _check(name: str, value: Any, kind: type, lowest: float, highest: float) -> None:
    if isinstance(value, bool) or not isinstance(value, kind) or not lowest <= value <= highest:  # type: ignore[operator]
        what = "a whole number" if kind is Integral else "a number"
        span = (
            f"of at least {lowest:g}" if highest == math.inf else f"from {lowest:g} to {highest:g}"
        )
        raise InputError(f"{name} is {value!r}. Give {what} {span}.")
