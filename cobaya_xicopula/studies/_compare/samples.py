"""Samples of the posterior from what a run left on disk, whichever sampler wrote them."""

import logging
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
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

from ..._cobaya.labels import default_label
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
    prefix: str

    @property
    def info(self) -> Mapping[str, Any]:
        """The input as Cobaya has recorded it. It is empty if another program wrote the chain."""
        return self.samples.paramNames.info_dict or {}

    def effective_samples(self, name: str) -> float:
        """How many independent samples would give the mean of this parameter as well."""
        samples = self.samples
        if samples.sampler == "mcmc":
            return float(samples.getEffectiveSamples(samples.index[name]))
        # Other rows lie in an order, such as by likelihood, that means nothing.
        return float(samples.weights.sum() ** 2 / (samples.weights**2).sum())

    def spread_rows(self, count: int, rng: np.random.Generator) -> Array:
        """Rows that stand for the posterior with equal weights, spread evenly along the chains."""
        weights = self.samples.weights
        positions = (rng.random() + np.arange(count)) / count
        return np.searchsorted(np.cumsum(weights)[:-1] / weights.sum(), positions)


Roots = Sequence[str | Path] | Mapping[str, str | Path]


def load_chains(roots: Roots, burn_in: float) -> dict[str, Chain]:
    """Runs by label. Without labels, each is named by the end of its prefix if that is unique."""
    if not 0 <= burn_in < 1:
        raise InputError(f"burn_in is {burn_in}. Give a share of the chain, from 0 to below 1.")
    if isinstance(roots, str | Path) or not roots or len(set(roots)) < len(roots):
        raise InputError(f"The chains are {roots!r}. List one or more prefixes, each once.")
    if not isinstance(roots, Mapping):
        short = {Path(root).name: root for root in roots}
        roots = short if len(short) == len(roots) else {str(root): root for root in roots}
    return {label: load_chain(root, burn_in) for label, root in roots.items()}


@contextmanager
def quiet_getdist() -> Iterator[None]:
    """Drop GetDist's remarks on its own smoothing and on large weights, which ask for no action.

    It sends them to the root logger. We warn of too few effective samples ourselves.
    """

    def is_ours(record: logging.LogRecord) -> bool:
        return record.levelno > logging.WARNING or Path(record.pathname).parent.name != "getdist"

    # Without a handler, its first remark would set up the logging of the whole process.
    idle = logging.NullHandler() if not logging.root.handlers else None
    logging.root.addFilter(is_ours)
    if idle:
        logging.root.addHandler(idle)
    try:
        yield
    finally:
        logging.root.removeFilter(is_ours)
        if idle:
            logging.root.removeHandler(idle)


def load_chain(root: str | Path, burn_in: float) -> Chain:
    """The run whose ``output`` is ``root``. ``burn_in`` is dropped only where there is one."""
    prefix = _prefix(root)
    with reading(str(root)), parsing("a chain"), quiet_getdist():
        files = chainFiles(prefix) or chainFiles(prefix, separator=".")
        tables = [table for file in files if len(table := _rows(Path(file)))]
        if not tables:
            raise _too_early(0)
        # This reads the names, ranges and settings. GetDist's own loader would not cool the chain,
        # misses the `skip` of `cobaya post`, and stops at a line that is still being written.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Unknown sampler type")
            samples = MCSamples(prefix, settings={"ignore_rows": 0})
        for parameter in samples.paramNames.names:
            if parameter.label in ("", parameter.name, parameter.name.replace("_", r"\ ")):
                parameter.label = default_label(parameter.name) or parameter.label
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
    return Chain(samples, tuple(notes), prefix)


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
