"""Samples of the posterior from what a run left on disk, whichever sampler wrote them."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from getdist import MCSamples
from getdist.chains import chainFiles
from getdist.cobaya_interface import (
    cobaya_params_file,
    get_sampler_key,
    get_sampler_temperature,
    get_sampler_type,
)

from ..._cobaya.post_outputs import origin_of_post
from ..._errors import InputError
from ..._formats.files import parsing, reading
from ..._types import Array

# Samplers whose rows are weighted draws from the start, by the name that Cobaya knows them by.
_WITHOUT_BURN_IN = re.compile(r"nest|nautilus|polychord|dynesty|pocomc|uncorrelated", re.I)
_ONE_POINT = {"minimize": "a minimiser", "evaluate": "the sampler evaluate"}
# GetDist looks for correlations over a tenth of the rows.
_FEWEST_ROWS = 20


@dataclass(frozen=True)
class Chain:
    """GetDist's samples, at temperature 1 and after the burn-in, and what was done to them."""

    samples: Any
    notes: tuple[str, ...]


def load_chain(root: str | Path, burn_in: float) -> Chain:
    """The run whose ``output`` is ``root``. ``burn_in`` is dropped only where there is one."""
    prefix = _prefix(root)
    with reading(str(root)), parsing("a chain"):
        files = chainFiles(prefix) or chainFiles(prefix, separator=".")
        tables = [table for file in files if len(table := _rows(Path(file)))]
        if not tables:
            raise _too_early(0)
        # This reads the names, ranges and settings. GetDist's own loader would not cool the chain,
        # misses the `skip` of `cobaya post`, and stops at a line that is still being written.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Unknown sampler type")
            samples = MCSamples(prefix, settings={"ignore_rows": 0})
        info = samples.paramNames.info_dict or {}
        if info and not info.get("sampler"):
            info = origin_of_post(prefix)
        if info.get("sampler") and (name := get_sampler_key(info)) in _ONE_POINT:
            raise _one_point(_ONE_POINT[name])
        samples.setSampler(_kind(samples, info))
        reason = _why_no_burn_in(samples, info)
        tables = [table[0 if reason else round(burn_in * len(table)) :] for table in tables]
        tables = [table for table in tables if len(table)]
        if (rows := sum(map(len, tables))) < _FEWEST_ROWS:
            raise _too_early(rows)
        notes = [f"no burn-in is dropped, as {reason}"] if reason and burn_in else []
        if (temperature := _temperature(samples, info)) != 1:
            _cool(tables, temperature)
            notes.append(f"it is cooled from its temperature of {temperature:g} to 1")
        samples.name_tag = Path(prefix).name
        samples.readChains(
            [table[:, 2:] for table in tables],
            weights=[table[:, 0] for table in tables],
            loglikes=[table[:, 1] for table in tables],
        )
    return Chain(samples, tuple(notes))


def _prefix(root: str | Path) -> str:
    path = Path(root).expanduser().absolute()
    # An output that ends in a slash is a folder of files without a prefix.
    for prefix in (str(path), f"{path}/"):
        if cobaya_params_file(prefix) or Path(f"{prefix}.paramnames").is_file():
            return prefix
    if Path(f"{path}.minimize.updated.yaml").is_file() or path.suffix in (".minimum", ".bestfit"):
        with reading(str(root)):
            raise _one_point(_ONE_POINT["minimize"])
    raise InputError(
        f"There is no chain {root}. Give the `output` of its YAML, such as chains/kids for "
        "chains/kids.1.txt and chains/kids.updated.yaml."
    )


def _too_early(rows: int) -> InputError:
    count = f"only {rows} usable" if rows else "no"
    return InputError(
        f"The chain has {count} samples yet. Let it run for longer; Cobaya writes them about once "
        "a minute."
    )


def _one_point(maker: str) -> InputError:
    return InputError(
        f"It is the output of {maker}: single points, and no samples of the posterior. Run the "
        "same input with the sampler mcmc."
    )


def _rows(file: Path) -> Array:
    """The complete rows of a file, to which a running sampler may be adding."""
    *lines, last = file.read_text(encoding="utf-8").split("\n")
    lines = [line for line in lines if line.strip() and not line.lstrip().startswith("#")]
    if lines and len(last) >= len(lines[-1]) and len(last.split()) == len(lines[-1].split()):
        lines.append(last)  # it lacks only its line end
    return np.loadtxt(lines, ndmin=2) if lines else np.empty((0, 0))


def _kind(samples: Any, info: dict[str, Any]) -> str:
    kinds = [samples.sampler]
    if info.get("sampler"):
        kinds += [get_sampler_key(info), get_sampler_type(info)]
    return "nested" if any(_WITHOUT_BURN_IN.search(str(kind)) for kind in kinds) else "mcmc"


def _why_no_burn_in(samples: Any, info: dict[str, Any]) -> str | None:
    if samples.sampler != "mcmc":
        return "it is no Markov chain"
    if (info.get("post") or {}).get("skip"):
        return "`cobaya post` has skipped one"
    if str(samples.properties.params.get("burn_removed")).upper() in ("T", "TRUE"):
        return "GetDist has removed one"
    return None


def _temperature(samples: Any, info: dict[str, Any]) -> float:
    if samples.paramNames.info_dict:  # Cobaya's post-processing has cooled its output
        return float(get_sampler_temperature(info) or 1)
    stated = samples.properties.params
    return float(stated.get("temperature") or 1) / float(stated.get("cooled") or 1)


def _cool(tables: list[Array], temperature: float) -> None:
    """Reweight draws from p^(1/T), whose second column is -ln(p) / T, to p."""
    lowest = min(table[:, 1].min() for table in tables)
    for table in tables:
        table[:, 0] *= np.exp((1 - temperature) * (table[:, 1] - lowest))
        table[:, 1] *= temperature
