"""``xicopula emulate``."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from cobaya import mpi
from cobaya.log import get_logger

from ..._emulator import Trained
from ..._errors import InputError
from ..._formats.files import PathLike
from ..._types import Array
from ...theories._emulated_code import BoltzmannCode
from ...theories._emulator_checks import describe_posterior
from .._shared.analysis import Pipeline
from .._shared.inputs import Source, load_input
from .._shared.report import check_folder
from .._simulate.workers import on_root
from .calls import Calls, inputs_at
from .output import Files, mcmc_options, writable, write_files
from .plan import EMULATOR, make_plan
from .training import Training
from .trial import Trial

DEFAULT_TOLERANCE = 0.05
_STORED_DRAWS = 15


@dataclass(frozen=True, eq=False)
class Emulation:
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
) -> Emulation:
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
    plan = make_plan(info, Pipeline(info).model)
    replaced = plan.replaced
    trial = Trial(plan.with_emulator(None), EMULATOR, replaced, plan.sampled)
    centre = inputs_at(trial.model, replaced, (plan.box.low + plan.box.high) / 2)
    code = BoltzmannCode(replaced, centre, packages_path=info.get("packages_path"))
    done = Calls(code, replaced, trial.model, folder)
    if mpi.is_main_process():
        get_logger("emulate").info(
            "Learning %s as a function of %s. Finished calls are kept in %s, which has %d so far.",
            *(" and ".join(replaced.theory), ", ".join(replaced.cosmology), folder, len(done)),
        )
    temperature = float((mcmc_options(info) or {}).get("temperature") or 1)
    training = Training(plan, trial, code, done, seed=seed)
    outcome = training.run(tolerance=tolerance, temperature=temperature)
    draws = outcome.draws
    trained = Trained(
        replaced,
        outcome.fit,
        outcome.inputs,
        plan.sampled,
        draws[np.linspace(0, len(draws) - 1, _STORED_DRAWS).astype(int)],
        describe_posterior(trial.model, EMULATOR),
        temperature,
        outcome.errors,
    )
    on_root(lambda: write_files(files, plan, trained, draws, trial.model, source, force=force))
    outside = np.mean([not outcome.fit.covers(draw) for draw in draws[:, : len(plan.fast)]])
    return Emulation(
        files.yaml,
        files.emulator,
        outcome.errors,
        outcome.derived_errors,
        calls=len(done),
        reused_calls=done.reused,
        outside=float(outside),
    )
