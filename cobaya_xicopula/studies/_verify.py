"""``xicopula verify``."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import softmax

from .._emulator.theory.code import BoltzmannCode
from .._emulator.theory.emulator import Emulator, emulators_in
from .._emulator.training.calls import shared_map
from .._emulator.training.edges import ChainEdges
from .._emulator.training.relay import RelayedModel
from .._errors import InputError
from .._formats.files import PathLike
from .._mpi import on_root
from .._types import Array
from ._compare.samples import load_chain
from ._shared.analysis import Pipeline
from ._shared.inputs import load_input
from ._shared.report import text_table

_FEWEST_POINTS = 10
_LARGEST_SHIFT = 0.1
# Above this the weights are too uneven for their shifts to be trusted.
_LARGEST_SCATTER = 0.3


@dataclass(frozen=True)
class Shift:
    """A parameter in the chain, and how far the Boltzmann code would move its mean."""

    mean: float
    sigma: float
    shift: float
    shift_error: float


@dataclass(frozen=True, eq=False)
class Verification:
    """``errors`` are the chain's logp less the direct. The code failed at ``failures`` points.

    ``cuts`` describes each side on which the posterior goes on beyond the chain's edge.
    """

    errors: Array
    shifts: dict[str, Shift]
    failures: int
    cuts: list[str]

    @property
    def rms(self) -> float:
        """The rms error in logp."""
        return float(np.sqrt(np.mean(self.errors**2)))

    @property
    def passed(self) -> bool:
        """Whether the code ran everywhere, with the chain's logp, and nothing is cut or shifted."""
        small = all(abs(s.shift) <= _LARGEST_SHIFT * s.sigma for s in self.shifts.values())
        whole = not (self.failures or self.cuts)
        return small and whole and bool(self.errors.std() <= _LARGEST_SCATTER)

    def __str__(self) -> str:
        rows = [
            [
                name,
                *(f"{s.mean:.5g}", f"{s.sigma:.3g}", f"{s.shift:+.1e}"),
                f"{s.shift / s.sigma:+.3f} ± {s.shift_error / s.sigma:.3f}",
            ]
            for name, s in self.shifts.items()
        ]
        lines = [
            f"Error in logp on {len(self.errors)} points of the chain: {self.rms:.2g} rms, "
            f"{np.abs(self.errors).max():.2g} at most.",
            text_table(["parameter", "mean", "σ", "shift", "shift / σ"], rows),
        ]
        if self.failures:
            lines.append(f"The Boltzmann code gives zero posterior at {self.failures} more points.")
        return "\n".join(
            lines + (self.cuts or ["Beyond the chain's edges, the posterior falls off."])
        )


class _Unchecked(Emulator):
    """Does not refuse a code that has changed, since the effect of that is to be measured."""

    def _compare_code(self) -> None:
        pass


def verify(
    chain: PathLike, *, points: int = 50, burn_in: float = 0.3, seed: int = 0
) -> Verification:
    """Check an emulated chain against the Boltzmann code.

    Parameters
    ----------
    chain
        The ``output`` prefix of the run, or the YAML file that it was run from.
    points
        How many points of the chain to run the code at.
    burn_in
        The share to drop from the start of each chain.
    seed
        For the choice of points.

    Returns
    -------
    The ``errors`` in logp and their ``rms``, the ``shifts`` of the parameters, the ``cuts`` of the
    posterior at the chain's edges, and whether the chain has ``passed``.
    """
    if points < _FEWEST_POINTS:
        raise InputError(f"points is {points}. Give at least {_FEWEST_POINTS}.")
    prefix = _prefix(chain)
    samples = on_root(lambda: _columns(load_chain(prefix, burn_in).samples))
    info = load_input(f"{prefix}{'' if prefix.endswith('/') else '.'}updated.yaml")
    blocks = info.get("theory") or {}
    names = [name for name, block in blocks.items() if "replaces" in (block or {})]
    if not names:
        raise InputError(f"The chain {prefix} did not use an emulator, so it needs no check.")
    name, block = names[0], {key: x for key, x in blocks[names[0]].items() if key != "class"}
    model = Pipeline({**info, "theory": {**blocks, name: {**block, "external": _Unchecked}}}).model
    emulator = emulators_in(model)[name]
    emulator.expect_far_points()
    code: BoltzmannCode = emulator.boltzmann_code
    sampled = list(model.prior.params)
    relayed = RelayedModel(info, name, emulator.replaced, sampled)

    def direct_logpost(point: Array) -> float:
        return relayed.logpost(point, lambda _, inputs: code(inputs))

    # Evenly along the chains, so that the points are as independent as can be.
    weights, logposts, columns = samples
    positions = (np.random.default_rng(seed).random() + np.arange(points)) / points
    rows = np.searchsorted(np.cumsum(weights) / weights.sum(), positions)
    exact = shared_map(
        lambda point: relayed.logpost_and_derived(point, lambda _, inputs: code(inputs)),
        np.column_stack([columns[name][rows] for name in sampled]),
        "calls",
    )
    good = np.isfinite([logpost for logpost, _ in exact])
    if good.sum() < 2:
        raise InputError(
            f"The Boltzmann code gives zero posterior all along {prefix}. Check that the files of "
            "the run are still as they were."
        )
    rows, exact = rows[good], [result for result, kept in zip(exact, good, strict=True) if kept]
    errors = logposts[rows] - np.array([logpost for logpost, _ in exact])
    shifts = {}
    for name in (*sampled, *exact[0][1]):
        values = columns.get(name)
        if values is not None and not name.startswith("chi2") and np.ptp(values) > 0:
            direct = [
                derived.get(name, x) for (_, derived), x in zip(exact, values[rows], strict=True)
            ]
            shifts[name] = _shift(values, weights, values[rows], np.array(direct), errors)
    chain_points = np.column_stack([columns[name] for name in sampled])
    bounds = np.array([prior.support() for prior in model.prior.pdf])
    edges = ChainEdges(
        sampled, chain_points, weights, logposts, bounds, direct_logpost, model.logpost
    )
    sides = [
        (name, sign) for name in emulator.replaced.cosmology if name in sampled for sign in (-1, 1)
    ]
    cuts = shared_map(lambda side: edges.cut_at(*side), sides, "calls beyond the chain")
    return Verification(errors, shifts, int(np.sum(~good)), [cut for cut in cuts if cut])


def _prefix(chain: PathLike) -> str:
    name = str(chain)
    if name.endswith(".updated.yaml"):
        return name.removesuffix(".updated.yaml")
    if name.lower().endswith((".yaml", ".yml")):
        return str(load_input(name).get("output") or Path(name).stem)
    return name


def _columns(samples: Any) -> tuple[Array, Array, dict[str, Array]]:
    """The weights, log-posteriors and parameters of a chain, at unit temperature."""
    columns = dict(zip(samples.getParamNames().list(), samples.samples.T, strict=True))
    return samples.weights, -samples.loglikes, columns


def _shift(values: Array, weights: Array, before: Array, after: Array, errors: Array) -> Shift:
    """Importance sampling on the few points, of which the mean is taken both ways."""
    mean = np.average(values, weights=weights)
    sigma = np.sqrt(np.average((values - mean) ** 2, weights=weights))
    terms = len(errors) * softmax(-errors) * (after - mean) - (before - mean)
    error = terms.std(ddof=1) / np.sqrt(len(terms))
    return Shift(float(mean), float(sigma), float(terms.mean()), float(error))
