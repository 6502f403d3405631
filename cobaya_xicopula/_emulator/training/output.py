"""The input that uses the emulator, set up to converge fast."""

import json
import os
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from cobaya.model import Model
from cobaya.yaml import DefaultsLoader
from scipy.linalg import LinAlgError, eigvalsh

from ..._errors import InputError
from ..._formats.files import PathLike, atomic_output, output_path
from ..._types import Array
from ..archives import write_emulator
from ..stored import StoredEmulator
from .task import Info, TrainingTask

# A proposal whose variances are all within this factor of ours is kept: ours is no more certain.
_AS_GOOD = 3.0
# These suit a slow Boltzmann code.
_BLOCKING = ("blocking", "drag", "oversample_power", "oversample_thin")


@dataclass(frozen=True)
class Files:
    """What ``xicopula emulate`` writes."""

    yaml: Path
    emulator: Path
    covmat: Path

    @classmethod
    def beside(
        cls, output: PathLike, source: PathLike | Mapping[str, Any], *, force: bool
    ) -> "Files":
        """Refuses files that exist, before the work starts."""
        named = Path(output).expanduser()
        if named.suffix.lower() not in (".yaml", ".yml"):
            raise InputError(f"The output is {output}. Give a name that ends in .yaml.")
        if (
            not isinstance(source, Mapping)
            and named.resolve() == Path(source).expanduser().resolve()
        ):
            raise InputError(
                f"{output} is the input, which you will need again. Choose another name."
            )
        files = cls(
            named, named.with_suffix(".emulator.npz"), named.with_suffix(".emulator.covmat")
        )
        for path in vars(files).values():
            output_path(path, force=force)
        return files


def writable(value: Any, where: str = "input") -> Any:
    """The input in plain types. Cobaya would write a function or a class as `true`."""
    if isinstance(value, Mapping):
        return {key: writable(item, f"{where}: {key}") for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [writable(item, where) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None:
        return None
    for kind in (bool, int, float, str):
        if isinstance(value, kind):
            return kind(value)
    raise InputError(
        f"The {where} is {value!r}, which cannot be written to a YAML file. Give functions as "
        "strings, and classes by their names."
    )


class _Dumper(yaml.SafeDumper):
    """Quotes any text that Cobaya would read as something else, such as 1e5 or ${HOME}."""

    yaml_implicit_resolvers = DefaultsLoader.yaml_implicit_resolvers


def yaml_text(info: Info) -> str:
    """The text that Cobaya reads as this input."""
    try:
        return yaml.dump(writable(info), Dumper=_Dumper, sort_keys=False)
    except yaml.YAMLError as error:
        raise InputError(
            f"The input cannot be written to a YAML file ({error}). Give its keys as text."
        ) from None


def mcmc_options(info: Info) -> Info | None:
    """The options of Cobaya's MCMC, if that is the sampler."""
    sampler = info.get("sampler") or {}
    return dict(sampler["mcmc"] or {}) if "mcmc" in sampler else None


def write_files(
    files: Files,
    task: TrainingTask,
    trained: StoredEmulator,
    draws: Array,
    model: Model,
    source: PathLike | Mapping[str, Any],
    *,
    force: bool,
) -> None:
    """All the files or none. The YAML comes last, so it never names a file that is not there."""
    info = task.with_emulator({"file": str(files.emulator), "replaces": task.replaced.theory})
    covariance = np.atleast_2d(np.cov(draws.T))
    info["params"] = {**(info.get("params") or {}), **_starts(model, task.sampled, draws)}
    has_covmat = False
    if (options := mcmc_options(info)) is not None:
        options = {key: value for key, value in options.items() if key not in _BLOCKING}
        if not _is_as_good(options, task.sampled, covariance):
            has_covmat = True
            options.pop("covmat_params", None)
            options["covmat"] = str(files.covmat)
        info["sampler"] = {"mcmc": {**options, "oversample_power": 0}}
    # Without an output, cobaya-run names the chain after the input file.
    prefix = info.get("output", None if isinstance(source, Mapping) else Path(source).stem)
    if prefix:
        in_folder = os.path.basename(prefix) in ("", ".")  # noqa: PTH119 (Path drops a last slash)
        info["output"] = f"{prefix.rstrip('.')}emulated" if in_folder else f"{prefix}_emulated"
    # As a JSON string, a name with a line break stays within the comment.
    origin = "an input" if isinstance(source, Mapping) else json.dumps(str(source))
    header = f"# Made from {origin} by `xicopula emulate`. Run it from the same working directory."
    with ExitStack() as pending:

        def temporary(path: Path) -> Path:
            return pending.enter_context(atomic_output(path, force=force))

        temporary(files.yaml).write_text(f"{header}\n{yaml_text(info)}", encoding="utf-8")
        if has_covmat:
            np.savetxt(temporary(files.covmat), covariance, header=" ".join(task.sampled))
        write_emulator(temporary(files.emulator), trained)


def _starts(model: Model, sampled: list[str], draws: Array) -> Info:
    """For parameters without a `ref`, one within the posterior, which may be a thin ridge."""
    standard = (draws - draws.mean(axis=0)) / draws.std(axis=0)
    precision = np.linalg.pinv(np.atleast_2d(np.cov(standard.T)))
    centre = draws[np.argmin(np.sum(standard @ precision * standard, axis=1))]
    widths = draws.std(axis=0) / np.sqrt(np.diag(precision)) / 2
    params = model.parameterization.sampled_params_info()
    return {
        name: {
            **params[name],
            "ref": {"dist": "norm", "loc": _rounded(x), "scale": _rounded(width)},
        }
        for name, x, width in zip(sampled, centre, widths, strict=True)
        if params[name].get("ref") is None
    }


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


def _is_as_good(options: Info, sampled: list[str], ours: Array) -> bool:
    """Whether the user's proposal has every parameter, and agrees with the posterior found."""
    try:
        if isinstance(options.get("covmat"), str):
            lines = Path(options["covmat"]).read_text(encoding="utf-8-sig").splitlines()
            names, theirs = lines[0].lstrip("#").split(), np.loadtxt(lines, ndmin=2)
        else:
            names, theirs = list(options["covmat_params"]), np.atleast_2d(options["covmat"])
        rows = [names.index(name) for name in sampled]
        scale = np.outer(*[np.diag(ours) ** -0.5] * 2)
        ratios = eigvalsh(theirs[np.ix_(rows, rows)] * scale, ours * scale)
    except (OSError, LookupError, TypeError, ValueError, LinAlgError):
        return False
    return bool(np.all((ratios > 1 / _AS_GOOD) & (ratios < _AS_GOOD)))
