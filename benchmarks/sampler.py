"""The results of the sampler Nautilus, against mcmc and against quadrature.

python benchmarks/sampler.py mcmc ANALYSIS [--folder DIR]
python benchmarks/sampler.py evidence

mcmc samples one of the analyses of chains.py, runs a long Markov chain on the same emulator, and
compares the means and the widths. Running it again resumes.
evidence compares ln Z with quadrature, for a small survey with three parameters.
"""

import argparse
from pathlib import Path

from common import work_in_folder

# isort: split
import chains
import numpy as np
from cobaya import get_model, run
from cobaya.yaml import yaml_dump, yaml_load_file
from scipy.special import logsumexp
from study_inputs import NAME, small_input

from cobaya_xicopula.studies._compare.samples import load_chain

NAUTILUS = "cobaya_xicopula.Nautilus"


def against_mcmc(analysis):
    chains.run(analysis, [])
    nested, name = f"chains/{analysis}_{chains.SAMPLED}", f"{analysis}_mcmc"
    samples = load_chain(nested, 0).samples
    names = samples.paramNames.getRunningNames()
    np.savetxt(f"{name}.covmat", samples.cov(names), header=" ".join(names))
    options = {"covmat": f"{name}.covmat", "Rminus1_stop": 0.01, "oversample_power": 0, "seed": 1}
    info = yaml_load_file(f"{analysis}_emulated.yaml")
    info |= {"sampler": {"mcmc": options}, "output": f"chains/{name}"}
    if not chains.has_converged(info["output"]):
        Path(f"{name}.yaml").write_text(yaml_dump(info))
        chains.command(name, "cobaya", "run", f"{name}.yaml", "--resume")
    print(f"The Markov chain took {chains.minutes(name):.1f} minutes.")
    differences(nested, info["output"])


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
    parser.add_argument("part", choices=["mcmc", "evidence"])
    parser.add_argument("analysis", nargs="?", default="kids1000")
    args = work_in_folder(parser, "xicopula_chains")
    evidence() if args.part == "evidence" else against_mcmc(args.analysis)
