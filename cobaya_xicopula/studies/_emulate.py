"""``xicopula emulate``."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from cobaya.model import Model

from .._emulator.results import in_a_row
from .._emulator.stored import StoredEmulator
from .._emulator.theory.checks import CHECKED_CALLS, describe_posterior
from .._emulator.theory.code import BoltzmannCode, quiet
from .._emulator.training.calls import Calls, inputs_at, say
from .._emulator.training.learner import Learner
from .._emulator.training.output import Files, mcmc_options, writable, write_files, yaml_text
from .._emulator.training.relay import RelayedModel
from .._emulator.training.rounds import Training
from .._emulator.training.task import EMULATOR, task_of
from .._errors import EvaluationError, InputError
from .._formats.files import PathLike
from .._mpi import on_root
from .._types import Array
from ._shared.analysis import Pipeline
from ._shared.inputs import Source, load_input
from ._shared.report import check_folder

DEFAULT_TOLERANCE = 0.05
_STORED_DRAWS = 15


@dataclass(frozen=True, eq=False)
class TrainingSummary:
    """A finished training.

    ``errors`` are the emulated logp less the direct, at held-out points, which stand for the
    posterior with the ``error_weights``. ``rms`` is the error in logp over the posterior: that of
    the ``errors``, or somewhat more if cross-validation finds more.
    ``derived_errors`` are rms errors, in units of each parameter's posterior width. ``outside`` is
    the share of the posterior in which a chain runs the Boltzmann code.
    """

    yaml: Path
    emulator: Path
    errors: Array
    derived_errors: dict[str, float]
    calls: int
    reused_calls: int
    outside: float
    error_weights: Array
    rms: float

    def __str__(self) -> str:
        lines = [
            f"Error in logp on {len(self.errors)} held-out points of the posterior: "
            f"{self.rms:.2g} rms, {np.abs(self.errors).max():.2g} at most."
        ]
        if self.derived_errors:
            errors = ", ".join(f"{name} {x:.1g} σ" for name, x in self.derived_errors.items())
            lines.append(f"Errors of the derived parameters: {errors}.")
        if self.outside > 0.005:
            lines.append(
                f"{self.outside:.1%} of the posterior is outside the trained region, or near "
                "points where the Boltzmann code failed. The chain runs the code there."
            )
        reused = f", {self.reused_calls} of them from earlier runs" if self.reused_calls else ""
        lines.append(f"It took {self.calls} calls of the Boltzmann code{reused}.")
        return "\n".join([*lines, f"Now run: cobaya-run {self.yaml}"])


def emulate(
    source: Source,
    output: PathLike,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    calls: PathLike | None = None,
    seed: int = 0,
    force: bool = False,
) -> TrainingSummary:
    """Train an emulator of an input's Boltzmann code, and write an input that uses it.

    Parameters
    ----------
    source
        The input of ``cobaya-run``, as a file or a dictionary.
    output
        The YAML file to write. The emulator and a proposal covariance go beside it.
    tolerance
        The largest rms error in logp that is accepted. The training aims at half of it.
    calls
        The folder that keeps the finished calls of the Boltzmann code, for a later training to
        reuse. By default it is beside ``output``.
    seed
        For the choice of points.
    force
        Whether to overwrite the files of an earlier training. Its calls are kept.

    Returns
    -------
    A summary, with the paths ``yaml`` and ``emulator``, the error ``rms`` in logp, and the numbers
    of ``calls`` and ``reused_calls``.
    """
    if not (isinstance(tolerance, int | float) and 0 < tolerance < math.inf):
        raise InputError(
            f"tolerance is {tolerance!r}. Give a positive error in logp, such as 0.05."
        )
    info = writable(load_input(source))
    yaml_text(info)
    files = on_root(lambda: Files.beside(output, source, force=force))
    folder = (
        files.yaml.with_suffix(".emulator.calls") if calls is None else Path(calls).expanduser()
    )
    for path in (files.yaml.parent, folder):
        check_folder(path, (), force=force)
    direct = Pipeline(info).model
    task = task_of(info, direct)
    replaced = task.replaced
    relayed = RelayedModel(task.with_emulator(None), EMULATOR, replaced, task.sampled)
    centre = inputs_at(relayed.model, replaced, (task.box.low + task.box.high) / 2)
    code = BoltzmannCode(task.with_spares, centre, packages_path=info.get("packages_path"))
    done = Calls(code, task, relayed.model, folder)
    say(
        f"Learning {' and '.join(replaced.theory)} as a function of "
        f"{', '.join(replaced.cosmology)}. Finished calls are kept in {folder}, which has "
        f"{len(done)} that can be used."
    )
    temperature = float((mcmc_options(info) or {}).get("temperature") or 1)
    learner = Learner(task, relayed, code, done)
    test, draws = Training(learner, seed=seed, temperature=temperature).run(tolerance)
    on_root(lambda: _compare_with_input(direct, learner, test.points[0], tolerance))
    fit = learner.fit
    assert fit is not None
    # The first and the last in the region lie apart in every parameter.
    checked = np.flatnonzero(fit.region.contains(fit.calls) & ~fit.failed)
    checked = checked[np.linspace(0, len(checked) - 1, CHECKED_CALLS, dtype=int)]
    trained = StoredEmulator(
        replaced,
        fit,
        np.array([done[point].inputs for point in fit.calls]),
        task.sampled,
        draws[np.linspace(0, len(draws) - 1, _STORED_DRAWS, dtype=int)],
        describe_posterior(relayed.model, EMULATOR),
        temperature,
        test.errors,
        test.weights,
        checked.tolist(),
        np.array([in_a_row(done[point].results) for point in fit.calls[checked]]),
        test.rms,
    )
    on_root(lambda: write_files(files, task, trained, draws, relayed.model, source, force=force))
    return TrainingSummary(
        files.yaml,
        files.emulator,
        test.errors,
        test.derived_errors,
        calls=len(done),
        reused_calls=done.reused,
        outside=float(np.mean([not fit.covers(draw) for draw in draws[:, : learner.size]])),
        error_weights=test.weights,
        rms=test.rms,
    )


def _compare_with_input(direct: Model, learner: Learner, point: Array, tolerance: float) -> None:
    """The test sends both kinds of result through the emulator's theory, and cannot judge that."""
    with quiet():
        theirs = direct.logpost(learner.relayed.named(point))
    ours = learner.relayed.logpost(point, lambda at, _: learner.calls[at].results)
    if not abs(ours - theirs) <= tolerance:
        raise EvaluationError(
            f"At one point the input has logp = {theirs:.3f}, but {ours:.3f} if the results of its "
            "Boltzmann code pass through an emulator. The code gives other results at each call, "
            "or not in Cobaya's usual form. Run the input as it is."
        )
