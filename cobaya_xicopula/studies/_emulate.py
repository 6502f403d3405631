"""``xicopula emulate``."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from cobaya import mpi
from cobaya.log import get_logger

from .._emulator.stored import StoredEmulator
from .._emulator.theory.checks import describe_posterior
from .._emulator.theory.code import BoltzmannCode
from .._emulator.training.calls import Calls, inputs_at
from .._emulator.training.output import Files, mcmc_options, writable, write_files
from .._emulator.training.relay import RelayedModel
from .._emulator.training.rounds import Training
from .._emulator.training.task import EMULATOR, task_of
from .._errors import InputError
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

    ``errors`` are the emulated logp less the direct, at held-out points of the posterior.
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

    @property
    def rms(self) -> float:
        """The rms error in logp."""
        return float(np.sqrt(np.mean(self.errors**2)))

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
        The largest rms error in logp that is accepted. The training aims at 0.4 of it.
    calls
        The folder that keeps the finished calls of the Boltzmann code, for a later training to
        reuse. By default it is beside ``output``.
    """
    if not (isinstance(tolerance, int | float) and 0 < tolerance < math.inf):
        raise InputError(
            f"tolerance is {tolerance!r}. Give a positive error in logp, such as 0.05."
        )
    info = writable(load_input(source))
    files = on_root(lambda: Files.beside(output, source, force=force))
    folder = (
        files.yaml.with_suffix(".emulator.calls") if calls is None else Path(calls).expanduser()
    )
    for path in (files.yaml.parent, folder):
        check_folder(path, (), force=force)
    task = task_of(info, Pipeline(info).model)
    replaced = task.replaced
    relayed = RelayedModel(task.with_emulator(None), EMULATOR, replaced, task.sampled)
    centre = inputs_at(relayed.model, replaced, (task.box.low + task.box.high) / 2)
    code = BoltzmannCode(replaced, centre, packages_path=info.get("packages_path"))
    done = Calls(code, replaced, relayed.model, folder)
    if mpi.is_main_process():
        get_logger("emulate").info(
            "Learning %s as a function of %s. Finished calls are kept in %s, which has %d so far.",
            *(" and ".join(replaced.theory), ", ".join(replaced.cosmology), folder, len(done)),
        )
    temperature = float((mcmc_options(info) or {}).get("temperature") or 1)
    training = Training(task, relayed, code, done, seed=seed)
    test = training.run(tolerance=tolerance, temperature=temperature)
    draws = test.draws
    trained = StoredEmulator(
        replaced,
        test.fit,
        test.inputs,
        task.sampled,
        draws[np.linspace(0, len(draws) - 1, _STORED_DRAWS).astype(int)],
        describe_posterior(relayed.model, EMULATOR),
        temperature,
        test.errors,
    )
    on_root(lambda: write_files(files, task, trained, draws, relayed.model, source, force=force))
    outside = np.mean([not test.fit.covers(draw) for draw in draws[:, : len(task.fast)]])
    return TrainingSummary(
        files.yaml,
        files.emulator,
        test.errors,
        test.derived_errors,
        calls=len(done),
        reused_calls=done.reused,
        outside=float(outside),
    )
