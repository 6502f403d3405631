"""Choose an example's blocking, and write its proposal covariance to data/.

python benchmarks/blocking.py paper kids1000

A real chain needs hours to tell two blockings apart. So Cobaya samples a stand-in, whose theory is
linear about the reference point, and each step is charged what it costs in the real model.
"""

import functools
import itertools
import logging
import os
import sys

from common import ROOT, cpu_time, kids_options

# isort: split
import numpy as np
from cobaya import run
from cobaya.input import load_info_overrides

from cobaya_xicopula.studies._shared.analysis import Analysis

CLASSES = ("XiGaussian", "XiCopula", "XiJoint")
SLOW = ("omch2", "ombh2", "h")
# These need a new non-linear P(k), but no new transfer functions.
MEDIUM = ("S8", "ns", "HMCode_A_baryon")
# Oversampling factors of the medium and fast blocks, and whether to drag.
CHOICES = [
    (1, 1, False),
    (2, 2, False),
    (4, 4, False),
    (8, 8, False),
    (16, 16, False),
    (4, 4, True),
]
SLOW_STEPS = 15000


def example(name, likelihood="XiCopula"):
    """An example's input with another likelihood class, and the shared files for KiDS."""
    os.chdir(ROOT)
    info = load_info_overrides(f"yaml_examples/{name.replace('paper', 'paper_copula')}.yaml")
    (options,) = info["likelihood"].values()
    if name == "kids1000":
        options |= kids_options()
        info["theory"]["cobaya_xicopula.ShearSpectra"]["nz"] = options["data"]
    if likelihood == "XiGaussian":
        options["covariance"] = "data"
    return {**info, "likelihood": {f"cobaya_xicopula.{likelihood}": options}}


def step_seconds(analysis, name, repeats):
    values = itertools.count(analysis.reference[name] + 1e-5, 1e-5)
    analysis.move_to()
    return cpu_time(lambda: analysis.move_to(**{name: next(values)}), repeats)


class StandIn:
    def __init__(self, name):
        analyses = {cls: Analysis(example(name, cls)) for cls in CLASSES}
        analysis = analyses["XiGaussian"]
        self.fast_seconds = np.array([step_seconds(a, "A_IA", 50) for a in analyses.values()])
        s8_seconds = step_seconds(analysis, "S8", 9)
        self.slow_seconds = step_seconds(analysis, "omch2", 3) - s8_seconds
        self.medium_seconds = s8_seconds - self.fast_seconds[0]
        self.names, self.centre = list(analysis.reference), np.array([*analysis.reference.values()])
        self.params = {name: analysis.info["params"][name] | {"drop": False} for name in self.names}
        self.prior = analysis.info["prior"]

        def mean(**point):
            analysis.move_to(**point)
            return analysis.likelihood.distribution().mean

        steps = [self.params[name]["proposal"] / 4 for name in self.names]
        slopes = [
            (mean(**{name: x + step}) - mean(**{name: x - step})) / (2 * step)
            for name, x, step in zip(self.names, self.centre, steps, strict=True)
        ]
        self.fisher = slopes @ np.linalg.solve(
            analysis.likelihood.data.covariance, np.transpose(slopes)
        )

    def sample(self, medium, fast, drag, covmat=None):
        """The samples, and the effective ones of S8 per CPU-hour for each likelihood."""
        blocks = [[n for n in self.names if n in group] for group in (SLOW, MEDIUM)]
        blocks.append([name for name in self.names if name not in SLOW + MEDIUM])
        stages = [functools.lru_cache(3)(lambda *values: None) for _ in blocks]

        def logp(**point):
            for index, stage in enumerate(stages):
                stage(*(point[name] for block in blocks[: index + 1] for name in block))
            offset = np.array([point[name] for name in self.names]) - self.centre
            return -offset @ self.fisher @ offset / 2

        options = {"blocking": list(zip((1, medium, fast), blocks, strict=True)), "drag": drag}
        options |= {"seed": 1, "Rminus1_stop": 0, "measure_speeds": False, "max_tries": 10**5}
        options["max_samples"] = SLOW_STEPS // (4 if drag else 2)
        if covmat is not None:
            options |= {"covmat": covmat, "covmat_params": self.names, "learn_proposal": False}
        likelihood = {"linear": {"external": logp, "input_params": self.names}}
        info = {"likelihood": likelihood, "params": self.params, "prior": self.prior}
        samples = run({**info, "sampler": {"mcmc": options}})[1].samples(0.1, to_getdist=True)
        counts = [stage.cache_info().misses for stage in stages]
        seconds = counts[0] * self.slow_seconds + counts[1] * self.medium_seconds
        seconds += counts[2] * self.fast_seconds
        return samples, samples.getEffectiveSamples(samples.index["S8"]) / 0.9 / seconds * 3600


def main(name):
    stand_in = StandIn(name)
    print(
        f"{name}: steps cost {stand_in.slow_seconds:.2f} s, {1e3 * stand_in.medium_seconds:.0f} ms "
        f"and {np.round(1e3 * stand_in.fast_seconds, 1)} ms"
    )
    covmat = stand_in.sample(2, 2, False)[0].cov(stand_in.names)
    np.savetxt(ROOT / "data" / f"{name}.covmat", covmat, "%.5e", header=" ".join(stand_in.names))
    for choice in CHOICES:
        rates = stand_in.sample(*choice, covmat)[1]
        print("  medium {}, fast {}, drag {}:".format(*choice), end=" ")
        print(*(f"{cls} {rate:.0f}" for cls, rate in zip(CLASSES, rates, strict=True)), flush=True)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for chosen in sys.argv[1:] or ["paper", "kids1000"]:
        main(chosen)
