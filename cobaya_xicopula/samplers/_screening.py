"""Which likelihoods get a screen during a run, and when it changes."""

from cobaya.model import Model

from ..likelihoods._base import XiLikelihood
from ..likelihoods._screen import Screen

# Shorter vectors are quick everywhere, and their tails are the least Gaussian.
_FEWEST_POINTS = 40


class Screening:
    """The screens of one process. It takes them away at the end of a ``with`` block."""

    def __init__(self, model: Model, *, wanted: bool) -> None:
        joint = joint_likelihoods(model) if wanted else []
        self.likelihoods = [each for each in joint if len(each.data) >= _FEWEST_POINTS]
        self._searching: bool | None = None

    def __enter__(self) -> None:
        pass

    def __exit__(self, *error: object) -> None:
        self.set_stage(searching=None)

    def set_stage(self, *, searching: bool | None) -> None:
        """The search and the sampling each get new screens. None is outside a run."""
        if searching != self._searching:
            self._searching = searching
            for likelihood in self.likelihoods:
                likelihood._use_screen(None if searching is None else Screen(searching=searching))


def joint_likelihoods(model: Model) -> list[XiLikelihood]:
    ours = [each for each in model.likelihood.values() if isinstance(each, XiLikelihood)]
    return [each for each in ours if each.density.choice.kind == "joint"]
