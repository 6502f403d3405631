"""The sampler Nautilus: its cost from nothing, and its results against mcmc and quadrature.

python benchmarks/sampler.py cost ANALYSIS [--density joint] [--folder DIR]
python benchmarks/sampler.py mcmc ANALYSIS [--density joint] [--folder DIR]
python benchmarks/sampler.py evidence

cost computes the mask coupling, trains the emulator and samples to 2000 effective samples, and
prints the CPU time of each in CAMB calls. ANALYSIS is one of chains.py's. Running it again resumes.
mcmc then runs a long Markov chain on the same emulator, and compares the means and the widths.
evidence compares ln Z with quadrature, for a small survey with three parameters.
"""

import argparse
import os
import tempfile
from pathlib import Path

from common import camb_unit, shared_folder

# isort: split
import numpy as np
from chains import command, example
from cobaya import get_model, run
from cobaya.yaml import yaml_dump, yaml_load_file
from scipy.special import logsumexp
from study_inputs import NAME, small_input

from cobaya_xicopula import studies
from cobaya_xicopula.samplers._evidence import Evidence
from cobaya_xicopula.studies._compare.samples import load_chain

NAUTILUS = "cobaya_xicopula.Nautilus"


def sample(name, ending, sampler):
    info = yaml_load_file(f"{name}_emulated.yaml")
    info |= {"sampler": sampler, "output": f"chains/{name}_{ending}"}
    Path(f"{name}_{ending}.yaml").write_text(yaml_dump(info))
    command(f"{name}_{ending}", "cobaya", "run", f"{name}_{ending}.yaml", "--resume")


def cost(analysis, density, seed):
    name = f"{analysis}_{density}"
    os.environ["XICOPULA_CACHE"] = str(Path(f"{name}_cache").absolute())
    if not Path(f"{name}_emulated.yaml").exists():
        Path(f"{name}.yaml").write_text(yaml_dump(example(analysis, density)))
        command(name, "cobaya_xicopula", "emulate", f"{name}.yaml", "-o", f"{name}_emulated.yaml")
    ending = f"nautilus{seed}"
    if not (file := Path(f"chains/{name}_{ending}.logZ")).exists():
        sample(name, ending, {NAUTILUS: {"seed": seed}})
    found = Evidence.read(file)
    before, during = (np.loadtxt(f"{part}.seconds").sum() for part in (name, f"{name}_{ending}"))
    unit = camb_unit()
    print(
        f"{name}: {found.effective_samples:.0f} effective samples from {found.evaluations} "
        f"evaluations; ln Z = {found.logZ:.2f} ± {found.logZstd:.2f}.\n"
        f"In CAMB calls of {unit:.2f} s: {before / unit:.0f} for the set-up and the training, "
        f"{during / unit:.0f} for the sampling, and {(before + during) / unit:.0f} in all."
    )


def against_mcmc(analysis, density, seed):
    name = f"{analysis}_{density}"
    cost(analysis, density, seed)
    covmat = next((str(p) for p in Path().glob(f"{name}_emulated*.covmat")), None)
    options = {"covmat": covmat, "Rminus1_stop": 0.01, "oversample_power": 0, "seed": 1}
    sample(name, "mcmc", {"mcmc": options})
    differences(f"chains/{name}_nautilus{seed}", f"chains/{name}_mcmc")


def differences(nested_root, markov_root):
    nested, markov = load_chain(nested_root, 0), load_chain(markov_root, 0.1)
    print(f"{'':22}{'shift of the mean / σ':>22}{'ratio of the widths':>22}")
    names = nested.samples.paramNames
    derived = [name for name in ("omegam", "sigma8", "S8") if name in names.getDerivedNames()]
    for name in (*names.getRunningNames(), *derived):
        unit = markov.samples.std(name)
        shift = (nested.samples.mean(name) - markov.samples.mean(name)) / unit
        error = np.sqrt(sum(1 / chain.effective_samples(name) for chain in (nested, markov)))
        print(f"{name:22}{shift:+15.3f} ± {error:.3f}{nested.samples.std(name) / unit:22.3f}")


def evidence():
    """An amplitude, and two additive terms with a strongly correlated, unnormalised prior."""
    added = {name: {"parameters": [name], "templates": 3e-7, "order": 1} for name in ("c_1", "c_2")}
    info = small_input(Path(), additive_terms=added, covariance="data")
    info["likelihood"] = {"cobaya_xicopula.XiGaussian": info["likelihood"][NAME]}
    info["params"] |= {name: {"prior": [-0.9, 0.9]} for name in ("c_1", "c_2")}
    info["prior"] = {"c": "lambda c_1, c_2: -(c_1 + c_2)**2 / 0.08 - (c_1 - c_2)**2 / 0.0008"}
    # Gauss's rules hold the normalised prior: Legendre's for the amplitude, Hermite's for the rest.
    model, (x, x_weights) = get_model(info), np.polynomial.legendre.leggauss(30)
    z, z_weights = np.polynomial.hermite_e.hermegauss(5)
    terms = [
        np.log(x_weights[i] / 2 * z_weights[j] * z_weights[k] / (2 * np.pi))
        + model.loglike(
            [2.025 + 1.975 * x[i], 0.1 * z[j] + 0.01 * z[k], 0.1 * z[j] - 0.01 * z[k]],
            return_derived=False,
        )
        for i, j, k in np.ndindex(30, 5, 5)
    ]
    runs = [run(info | {"sampler": {NAUTILUS: {"seed": seed}}})[1].products() for seed in (1, 2)]
    for found in runs:
        print(f"Off quadrature by {found['logZ'] - logsumexp(terms):+.3f} ± {found['logZstd']:.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["cost", "mcmc", "evidence"])
    parser.add_argument("analysis", nargs="?", default="kids1000")
    parser.add_argument("--density", default="joint")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--folder", type=Path, default=Path(tempfile.gettempdir(), "xicopula_sampler")
    )
    args = parser.parse_args()
    if args.part != "evidence":
        os.environ["XICOPULA_SHARED"] = str(shared_folder().absolute())
    if not (args.folder / "data").exists():
        studies.init(args.folder)
    os.chdir(args.folder)
    if args.part == "evidence":
        evidence()
    else:
        (cost if args.part == "cost" else against_mcmc)(args.analysis, args.density, args.seed)
