"""The emulator on KiDS-1000 with Planck and DESI: its error, and the cost of training and a step.

python benchmarks/emulator_cmb.py [MODEL] [--coarse] [--points N] [--seed N] [--folder DIR]

MODEL is lcdm, the example kids_planck_desi, or one of its variations below. Costs are in steps of
the original input. The error is measured against that input, at points of a chain that the
training has not seen. --coarse makes CAMB several times faster, and less accurate. Use a new
folder for each measurement: a training reuses the calls that it finds.
"""

import argparse

from common import shared_folder, work_in_folder

# isort: split
import numpy as np
from cobaya import get_model, run
from cobaya.yaml import yaml_load_file
from emulator import logposts, points_of, timed, uniform

from cobaya_xicopula import studies

KIDS = "cobaya_xicopula.KiDS1000"
CHAIN = 2500


def without_hints(info):
    """No parameter has a reference point or a proposal, and nothing but lensing measures τ."""
    del info["prior"]
    for param in info["params"].values():
        if isinstance(param, dict):
            param.pop("ref", None)
            param.pop("proposal", None)


def with_dark_energy(info):
    """The same with w0 and wa free and Union3's supernovae, sampled in H0."""
    without_hints(info)
    info["theory"]["camb"]["extra_args"]["dark_energy_model"] = "ppf"
    info["likelihood"]["sn.union3"] = None
    del info["params"]["theta_MC_100"], info["params"]["cosmomc_theta"]
    info["params"] |= {"H0": uniform(20, 100), "w": uniform(-3, 1), "wa": uniform(-3, 2)}


def with_neutrinos(info):
    """The example with the mass and the number of the neutrinos free. The mass is at its bound."""
    del info["theory"]["camb"]["extra_args"]["nnu"]
    info["params"] |= {"mnu": uniform(0, 5), "nnu": uniform(0.05, 10)}


MODELS = {
    "lcdm": lambda _: None,
    "no_hints": without_hints,
    "w0wa": with_dark_energy,
    "neutrinos": with_neutrinos,
}


def example(name, *, coarse):
    info = yaml_load_file("kids_planck_desi.yaml")
    info["packages_path"] = str(shared_folder() / "surveys" / "external")
    info["likelihood"][KIDS]["path"] = str(shared_folder() / "surveys" / "kids1000")
    if coarse:
        info["theory"]["camb"]["extra_args"] |= {"lens_potential_accuracy": 0}
        info["theory"]["camb"]["extra_args"] |= {"num_massive_neutrinos": 0}
        info["likelihood"][KIDS] |= {"k_max_per_mpc": 2, "n_redshifts": 5, "density": "gaussian"}
        info["params"]["mnu"] = 0
    MODELS[name](info)
    return info


def model_of(info):
    return get_model({k: v for k, v in info.items() if k not in ("sampler", "output")})


def measure(name, *, coarse, count, seed):
    info = example(name, coarse=coarse)
    direct = model_of(info)
    trained, training = timed(lambda: studies.emulate(info, f"{name}.yaml", seed=seed, force=True))
    print(f"{trained}\ntraining: {training:.0f} s", flush=True)
    emulated = yaml_load_file(str(trained.yaml)) | {"output": "chains/short"}
    emulated["sampler"]["mcmc"] |= {"seed": 1, "max_samples": CHAIN}
    sampler = run(emulated, force=True)[1]
    outside = sampler.model.theory["cobaya_xicopula.Emulator"].points_outside
    step, few = logposts(sampler.model, points_of(sampler, 300))[1], points_of(sampler, count)
    exact, direct_step = logposts(direct, few)
    print(f"\n{name}, with a direct step of {direct_step:.2f} s")
    print(f"training: {training / direct_step:.0f} direct steps, printed error {trained.rms:.2g}")
    rms = np.sqrt(np.mean((logposts(sampler.model, few)[0] - exact) ** 2))
    print(f"logp, emulated less direct: {rms:.2g} rms at {count} points")
    print(f"a step: {1e3 * step:.2f} ms, {step / direct_step:.2%} of a direct one")
    print(f"chain: {sampler.n_steps_raw} steps; outside: {outside}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", nargs="?", default="lcdm", choices=list(MODELS))
    parser.add_argument("--coarse", action="store_true")
    parser.add_argument("--points", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0)
    args = work_in_folder(parser)
    measure(args.model, coarse=args.coarse, count=args.points, seed=args.seed)
