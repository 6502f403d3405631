"""Chains of `cobaya-run` with a budget of CPU time: their constraints and their efficiency.

python benchmarks/chains.py paper [--minutes 15] [--folder DIR]
python benchmarks/chains.py reweight [--samples 600] [--folder DIR]
python benchmarks/chains.py kids [--minutes 15] [--folder DIR]

paper samples the paper's full analysis with each likelihood, and kids the real ξ+ of KiDS-1000.
Running either again extends its chains. reweight takes the paper's three chains to all likelihoods,
those of the paper's own scheme too, which leaves far less noise in the shifts.
"""

import argparse
import logging
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from common import FIGURES

# isort: split
import numpy as np
import paper
from blocking import CLASSES, example
from cobaya.yaml import yaml_dump
from getdist import loadMCSamples

from cobaya_xicopula import studies
from cobaya_xicopula._progress import progress
from cobaya_xicopula.studies._compare.figures import triangle
from cobaya_xicopula.studies._shared.analysis import Pipeline
from cobaya_xicopula.studies._shared.plots import save_figure

BURN_IN = 0.1
SHOWN = ["S8", "omegam"]


def extend(info, prefix, minutes):
    """Sample until the budget is spent, and return the CPU hours of the whole chain."""
    info["output"] = str(prefix)
    info["sampler"]["mcmc"] |= {"output_every": "2s", "Rminus1_stop": 0}
    path, spent = prefix.with_suffix(".yaml"), prefix.with_suffix(".seconds")
    path.write_text(yaml_dump(info))
    studies.precompute(path)
    seconds = round(60 * minutes)
    total = seconds + (int(spent.read_text()) if spent.exists() else 0)
    if seconds:
        with prefix.with_suffix(".log").open("a") as log:
            job = subprocess.run(
                [Path(sys.executable).with_name("cobaya-run"), path, "--resume"],
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds)),
                stdout=log,
                check=False,
            )
        if job.returncode >= 0:
            sys.exit(f"The chain stopped before its time. See {log.name}.")
        spent.write_text(str(total))
    return total / 3600


def load(prefix):
    return loadMCSamples(str(prefix), no_cache=True, settings={"ignore_rows": BURN_IN})


def sample(name, inputs, args):
    prefixes = {cls: args.folder / f"{name}_{cls}" for cls in inputs}
    for cls, prefix in prefixes.items():
        hours = extend(inputs[cls], prefix, args.minutes)
        chain = load(prefix)
        effective = {p: chain.getEffectiveSamples(chain.index[p]) for p in SHOWN}
        progress_rows = prefix.with_suffix(".progress").read_text().splitlines()
        print(
            f"{cls}: {60 * hours:.0f} CPU minutes, {chain.numrows} rows, {effective['S8']:.0f} "
            f"effective samples of S8 and {effective['omegam']:.0f} of Ω_m; of S8 per CPU-hour: "
            f"{effective['S8'] / (1 - BURN_IN) / hours:.0f}; R−1 {progress_rows[-1].split()[3]}",
            flush=True,
        )
    comparison = studies.compare_chains(prefixes, params=SHOWN, burn_in=BURN_IN)
    print(comparison)
    return comparison


def paper_chains(args):
    comparison = sample("paper", {cls: example("paper", cls) for cls in CLASSES}, args)
    save_figure(triangle(comparison), FIGURES / "full_space.png", force=True)


def kids(args):
    inputs = {cls: example("kids1000", cls) for cls in CLASSES[:2]}
    for info in inputs.values():
        next(iter(info["likelihood"].values()))["statistics"] = ["xip"]
    sample("kids", inputs, args)


def mixture_weights(logp, drawn_from):
    """Weights ``[sample, likelihood]`` for equally many draws from some of the posteriors."""
    density = np.exp(logp - logp.max(axis=0))
    # The evidences are not known, and follow from the weights by iteration.
    for _ in range(100):
        weights = density / density[:, drawn_from].sum(axis=1, keepdims=True)
        density /= weights.sum(axis=0)
    return weights / weights.sum(axis=0)


def reweight(args):
    info, rng = example("paper"), np.random.default_rng(0)
    (sharp,) = info["likelihood"].values()
    tapered = paper.mock_options(args.folder, paper.WAYS[0], 1000, 1024)
    blocks = {f"sharp_{cls}": {"class": f"cobaya_xicopula.{cls}", **sharp} for cls in CLASSES}
    blocks |= {
        f"tapered_{cls}": {"class": f"cobaya_xicopula.{cls}", **tapered} for cls in CLASSES[:2]
    }
    pipeline = Pipeline({**info, "likelihood": blocks})
    names, points = list(pipeline.reference), []
    for cls in CLASSES:
        chain = load(args.folder / f"paper_{cls}")
        marks = np.linspace(0, chain.norm, args.samples // len(CLASSES), endpoint=False)
        rows = np.searchsorted(chain.weights.cumsum(), marks, side="right")
        points.append(np.transpose([chain[name][rows] for name in [*names, "omegam"]]))
    points = np.concatenate(points)
    values = points[:, [names.index("S8"), -1]]
    logp = np.array(
        [
            list(pipeline.loglikes(**dict(zip(names, point[:-1], strict=True))).values())
            for point in progress(points, "samples")
        ]
    )

    def figures(rows):
        weights = mixture_weights(logp[rows], slice(len(CLASSES)))
        mean = weights.T @ values[rows]
        sigma = np.sqrt(weights.T @ values[rows] ** 2 - mean**2)
        baseline = [0, 0, 0, 3, 3]
        return np.array([mean, sigma, (mean - mean[baseline]) / sigma[baseline]])

    # Runs of ten samples are resampled together, since neighbours in a chain are correlated.
    runs = np.arange(len(points)).reshape(len(CLASSES), -1, 10)
    again = [figures(np.ravel([rng.choice(own, len(own)) for own in runs])) for _ in range(200)]
    found, errors = figures(runs.ravel()), np.std(again, axis=0)
    for index, label in enumerate(blocks):
        for column, name in enumerate(SHOWN):
            (mean, sigma, shift), error = found[:, index, column], errors[2, index, column]
            print(
                f"{label:20} {name:7} {mean:.3f} ± {sigma:.3f}, shift {shift:+.2f} ± {error:.2f} σ"
            )


if __name__ == "__main__":
    parts = {"paper": paper_chains, "reweight": reweight, "kids": kids}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("--minutes", type=float, default=15, help="of CPU time for each chain")
    parser.add_argument("--samples", type=int, default=600, help="a multiple of 30")
    parser.add_argument(
        "--folder", type=Path, default=Path(tempfile.gettempdir(), "xicopula_chains")
    )
    arguments = parser.parse_args()
    arguments.folder = arguments.folder.absolute()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    logging.disable(logging.WARNING)
    parts[arguments.part](arguments)
