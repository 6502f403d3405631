"""The emulator's error, and the cost of its training and of a step.

python benchmarks/emulator.py MODEL [--points N] [--seed N] [--folder DIR]

MODEL is kids1000, des_y3, hsc_y3, or one of the variations of KiDS-1000 below. The error is
measured against the original input, at points of a chain that the training has not seen. Use a new
folder for each measurement: a training reuses the calls that it finds.
"""

import argparse
import time

from common import camb_unit, work_in_folder

# isort: split
import numpy as np
from chains import example
from cobaya import get_model, run
from cobaya.yaml import yaml_load_file

from cobaya_xicopula import studies

# Much of the error is in the tails, which a shorter chain does not reach.
CHAIN = 16000


def uniform(low, high, **options):
    return {"prior": {"min": low, "max": high}, **options}


def with_w_and_feedback(info):
    info["theory"]["camb"]["extra_args"] = {"halofit_version": "mead2020_feedback"}
    params = {k: v for k, v in info["params"].items() if not k.startswith("HMCode")}
    info["params"] = params | {"w": uniform(-2, -0.34), "HMCode_logT_AGN": uniform(7.3, 8.3)}


def with_everything_free(info):
    """Sampled in ln A_s and θ, with limits of CAMB's own within the posterior."""
    info["theory"]["camb"]["extra_args"] = {
        "halofit_version": "takahashi",
        "dark_energy_model": "ppf",
        "theta_H0_range": [50, 100],
    }
    next(iter(info["likelihood"].values()))["k_max_per_mpc"] = 3
    info["params"] = {name: info["params"][name] for name in ("omch2", "ns")} | {
        "logA": uniform(1.5, 4.5, drop=True),
        "As": {"value": "lambda logA: 1e-10 * np.exp(logA)"},
        "cosmomc_theta": uniform(0.0095, 0.0115),
        "ombh2": {"prior": {"dist": "norm", "loc": 0.0223, "scale": 0.0004}},
        "mnu": uniform(0, 0.6),
        "w": uniform(-2, -0.34),
        "wa": uniform(-2, 1.5),
        "omk": uniform(-0.1, 0.1),
        **dict.fromkeys(["H0", "omegam", "sigma8"]),
        "S8": {"derived": "lambda sigma8, omegam: sigma8 * (omegam / 0.3)**0.5"},
    }


VARIATIONS = {"w_feedback": with_w_and_feedback, "everything": with_everything_free}


def model_of(info, density):
    ((name, block),) = info["likelihood"].items()
    blocks = {key: value for key, value in info.items() if key not in ("sampler", "output")}
    return get_model(blocks | {"likelihood": {name: block | {"density": density}}})


def timed(function):
    start = time.process_time()
    return function(), time.process_time() - start


def logposts(model, points):
    """The values, and the mean CPU seconds of one, with every parameter changed each time."""
    values, seconds = timed(lambda: [model.logposterior(point).logpost for point in points])
    return np.array(values), seconds / len(points)


def points_of(sampler, count):
    """Points of equal weight, spread evenly over the chain."""
    chain = sampler.samples(skip_samples=0.2)
    weights = chain["weight"].to_numpy()
    rows = np.searchsorted(weights.cumsum() / weights.sum(), (np.arange(count) + 0.5) / count)
    return [chain.data.iloc[row][chain.sampled_params].to_dict() for row in rows]


def measure(name, *, count, seed):
    info = example("kids1000" if name in VARIATIONS else name, "joint")
    VARIATIONS.get(name, lambda _: None)(info)
    info["sampler"] = {"mcmc": {"seed": 1, "max_samples": CHAIN, "Rminus1_stop": 0}}
    trained, training = timed(lambda: studies.emulate(info, f"{name}.yaml", seed=seed, force=True))
    emulated = yaml_load_file(str(trained.yaml))
    (_, sampler), sampling = timed(lambda: run(emulated, force=True))
    points, few = points_of(sampler, 300), points_of(sampler, count)
    direct, direct_step = logposts(model_of(info, "gaussian"), few)
    model = model_of(emulated, "gaussian")
    errors = logposts(model, few)[0] - direct
    step, unit = logposts(model, points)[1], camb_unit()
    outside = sampler.model.theory["cobaya_xicopula.Emulator"].points_outside
    print(f"\n{name}, with a CAMB call of {unit:.2f} s")
    print(f"training: {training / unit:.0f} calls; its own held-out error is {trained.rms:.2g} rms")
    print(f"logp, emulated less direct: {np.sqrt(np.mean(errors**2)):.2g} rms at {count} points")
    print(
        f"a step with the Gaussian: {1e3 * step:.2f} ms, {step / direct_step:.2%} of the direct "
        f"step of {direct_step / unit:.2f} calls"
    )
    print(f"chain: {sampler.n_steps_raw} steps in {sampling / unit:.0f} calls; outside: {outside}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", choices=["kids1000", "des_y3", "hsc_y3", *VARIATIONS])
    parser.add_argument("--points", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    args = work_in_folder(parser)
    measure(args.model, count=args.points, seed=args.seed)
