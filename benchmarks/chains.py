"""Converged chains of the examples on an emulator, with each of the three densities.

python benchmarks/chains.py run ANALYSIS [DENSITY ...] [--folder DIR]
python benchmarks/chains.py report [--folder DIR]

ANALYSIS is kids1000, des_y3, hsc_y3 or paper. run trains its emulator once, and samples until
R−1 < 0.02; running it again resumes. report prints the tables, and writes the figures and the
examples' proposal covariances.

DES's posterior takes a million steps. So it is sampled with the Gaussian, and `cobaya post`
reweights that chain to the other densities.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from common import FIGURES, ROOT, camb_unit, shared_folder

# isort: split
import numpy as np
from cobaya.yaml import yaml_dump, yaml_load_file
from scipy.linalg import eigvalsh
from survey_files import POINTS, files_of

from cobaya_xicopula import studies
from cobaya_xicopula.studies._compare.figures import draw_contours, line_styles, triangle
from cobaya_xicopula.studies._compare.samples import load_chain
from cobaya_xicopula.studies._shared.plots import NAMES, new_figure, save_figure

BURN_IN = 0.1
CONVERGED = 0.02
# Far below the autocorrelation length of that chain.
THINNING = 50
SHOWN = ("omegam", "S8")
# The title, and Ω_m and S8 with their errors below and above, as the collaborations give them.
PUBLISHED = {
    "kids1000": ("KiDS-1000", (0.211, 0.038, 0.051), (0.765, 0.019, 0.019)),
    "des_y3": ("DES Y3, no shear ratios", (0.290, 0.063, 0.039), (0.759, 0.023, 0.025)),
    "hsc_y3": ("HSC Y3, another n(z)", (0.256, 0.044, 0.056), (0.769, 0.034, 0.031)),
}
# The n(z) that stands in for HSC's is that of Choppin de Janvry et al., with these priors.
HSC_SHIFTS = (0.008, 0.009, 0.020, 0.012)
# Li et al.'s last two are flat, and a wide normal prior stands in for each.
HSC_PUBLISHED = (0.024, 0.022, 0.06, 0.06)


def example(analysis, density):
    if analysis == "paper":
        return yaml_load_file(f"paper_{density}.yaml")
    info = yaml_load_file(f"{analysis}.yaml")
    (block,) = info["likelihood"].values()
    block.update(files_of(analysis, shared_folder()), density=density)
    for label, width in enumerate(HSC_SHIFTS if analysis == "hsc_y3" else (), start=1):
        prior = {"dist": "norm", "loc": 0, "scale": width}
        info["params"][f"hsc_dz_{label}"] = {"prior": prior, "ref": prior, "proposal": width}
    return info


def command(name, *arguments):
    """Run it with its output in a log, and add its CPU seconds to a file."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    with Path(f"{name}.log").open("a") as log:
        done = subprocess.run(
            [sys.executable, "-m", *arguments], stdout=log, stderr=log, check=False
        )
    with Path(f"{name}.seconds").open("a") as file:
        print(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, file=file)
    if done.returncode:
        sys.exit(f"{' '.join(arguments)} failed. See {Path(log.name).absolute()}.")


def run(analysis, densities):
    emulated = Path(f"{analysis}_emulated.yaml")
    if not emulated.exists():
        Path(f"{analysis}_direct.yaml").write_text(yaml_dump(example(analysis, "joint")))
        command(
            analysis, "cobaya_xicopula", "emulate", f"{analysis}_direct.yaml", "-o", emulated.name
        )
    for density in densities:
        name, info = f"{analysis}_{density}", yaml_load_file(str(emulated))
        if analysis == "paper":
            info["likelihood"] = example(analysis, density)["likelihood"]
        else:
            next(iter(info["likelihood"].values()))["density"] = density
        info["sampler"]["mcmc"]["seed"] = 1
        info["output"], flag = f"chains/{name}", "--resume"
        if is_reweighted(analysis, density):
            swap = {"remove": {"likelihood": list(info["likelihood"])}}
            swap |= {"add": {"likelihood": info["likelihood"]}, "suffix": density}
            post = swap | {"skip": BURN_IN, "thin": THINNING}
            info, flag = {"output": f"chains/{analysis}_gaussian", "post": post}, "--force"
        Path(f"{name}_run.yaml").write_text(yaml_dump(info))
        command(name, "cobaya", "run", f"{name}_run.yaml", flag)


def is_reweighted(analysis, density):
    return analysis == "des_y3" and density != "gaussian"


def r_minus_1(chain):
    """As Cobaya has it for one chain: of the worst combination of parameters, among four parts."""
    sampled = np.transpose([chain[name] for name in chain.paramNames.getRunningNames()])
    parts = list(zip(np.array_split(sampled, 4), np.array_split(chain.weights, 4), strict=True))
    between = np.cov([np.average(x, axis=0, weights=w) for x, w in parts], rowvar=False)
    within = np.mean([np.cov(x.T, aweights=w) for x, w in parts], axis=0)
    scale = np.outer(*2 * [within.diagonal() ** -0.5])
    return eigvalsh(between * scale, within * scale)[-1]


def cost(name):
    return np.loadtxt(f"{name}.seconds").sum() / camb_unit()


def compared(analysis):
    """The analysis's converged chains, whose table is printed."""
    roots = {}
    for density, label in NAMES.items():
        name, reweighted = f"{analysis}_{density}", is_reweighted(analysis, density)
        sampled_as = f"{analysis}_gaussian" if reweighted else name
        checkpoint = Path("chains", f"{sampled_as}.checkpoint")
        state = yaml_load_file(str(checkpoint))["sampler"]["mcmc"] if checkpoint.exists() else {}
        root = Path("chains", f"{sampled_as}.post.{density}" if reweighted else name)
        if not (state.get("converged") and Path(f"{root}.1.txt").exists()):
            print(f"{name} has not converged, and is left out.")
            continue
        if reweighted:
            chain = load_chain(root, BURN_IN).samples
            statistic, weights = r_minus_1(chain), chain.weights
            size = f"an efficiency of {weights.mean() ** 2 / np.mean(weights**2):.0%}"
        else:
            statistic = state["Rminus1_last"]
            size = f"{np.loadtxt(f'{root}.1.txt', usecols=0).sum():.0f} steps"
        print(
            f"{name}: R−1 = {statistic:.4f} with {size}, for {cost(name):.0f} CAMB calls; the "
            f"training took {cost(analysis):.0f}."
        )
        if statistic < CONVERGED:
            roots[label] = root
        else:
            print("It has not converged, and is left out.")
    comparison = studies.compare_chains(roots, params=SHOWN, burn_in=BURN_IN)
    print(comparison, end="\n\n")
    chain = load_chain(next(iter(roots.values())), BURN_IN).samples
    sampled = chain.paramNames.getRunningNames()
    cov = chain.cov(sampled)
    if analysis == "hsc_y3":
        cov = with_published_shifts(cov, sampled)
    np.savetxt(ROOT / "data" / f"{analysis}.covmat", cov, "%.6e", header=" ".join(sampled))
    return comparison


def with_published_shifts(cov, names):
    """HSC's covariance with the example's wider priors on dz, as if it were a Gaussian's."""
    precision = np.linalg.inv(cov)
    for label, (used, wanted) in enumerate(zip(HSC_SHIFTS, HSC_PUBLISHED, strict=True), start=1):
        index = names.index(f"hsc_dz_{label}")
        precision[index, index] += wanted**-2 - used**-2
    return np.linalg.inv(precision)


def report():
    save_figure(triangle(compared("paper")), FIGURES / "full_space.png", force=True)
    figure = new_figure(10, 3.6)
    for axes, analysis in zip(figure.subplots(1, 3, sharey=True), POINTS, strict=True):
        comparison = compared(analysis)
        title, (x, *x_error), (y, *y_error) = PUBLISHED[analysis]
        draw_contours(axes, comparison, SHOWN, styles := line_styles(comparison))
        for label, style in styles.items():
            axes.plot([], [], label=label, **style)
        errors = np.transpose([y_error]), np.transpose([x_error])
        axes.errorbar(x, y, *errors, fmt="o", color="k", markersize=4, label="published")
        axes.set(title=title, xlim=(0.1, 0.52), ylim=(0.64, 0.9))
        axes.label_outer()
    figure.axes[0].legend(frameon=False)
    save_figure(figure, FIGURES / "surveys.png", force=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["run", "report"])
    parser.add_argument("analysis", nargs="?", choices=[*POINTS, "paper"], default="kids1000")
    parser.add_argument("densities", nargs="*", default=list(NAMES))
    parser.add_argument(
        "--folder", type=Path, default=Path(tempfile.gettempdir(), "xicopula_chains")
    )
    args = parser.parse_args()
    os.environ["XICOPULA_SHARED"] = str(shared_folder().absolute())
    if not (args.folder / "data").exists():
        studies.init(args.folder)
    os.chdir(args.folder)
    run(args.analysis, args.densities) if args.part == "run" else report()
