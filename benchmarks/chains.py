"""Converged chains of the examples on an emulator, with each density.

python benchmarks/chains.py run ANALYSIS [DENSITY ...] [--folder DIR]
python benchmarks/chains.py report [--folder DIR]

run computes the mask coupling, trains the emulator and samples; running it again resumes. A survey
is sampled with `joint` and Nautilus, to 2000 effective samples, and the cost of that is printed.
`cobaya post` reweights the chain to the other densities. The paper's analysis is sampled with each,
until R−1 < 0.02. report prints the tables, and writes the figures and the examples' proposals.
"""

import argparse
import os
import resource
import subprocess
import sys
from pathlib import Path

from common import FIGURES, ROOT, camb_unit, shared_folder, work_in_folder

# isort: split
import numpy as np
from cobaya.yaml import yaml_dump, yaml_load_file
from survey_files import files_of

from cobaya_xicopula import studies
from cobaya_xicopula.samplers._evidence import Evidence
from cobaya_xicopula.studies._compare.figures import draw_contours, line_styles, triangle
from cobaya_xicopula.studies._compare.samples import load_chain
from cobaya_xicopula.studies._shared.plots import NAMES, new_figure, save_figure

SAMPLED = "joint"
BURN_IN = 0.1
# A reweighted chain with fewer effective samples is left out.
FEWEST_SAMPLES = 1000
SHOWN = ("omegam", "S8")
# The title, and Ω_m and S8 with their errors below and above, as the collaborations give them.
PUBLISHED = {
    "kids1000": ("KiDS-1000, ξ±", (0.211, 0.038, 0.051), (0.765, 0.019, 0.019)),
    "kids1000_cosebis": ("KiDS-1000, COSEBIs", None, (0.759, 0.021, 0.024)),
    "kids1000_bandpowers": ("KiDS-1000, band powers", None, (0.760, 0.038, 0.016)),
    "kids_legacy": ("KiDS-Legacy", None, (0.815, 0.021, 0.016)),
    "des_y3_without_ratios": ("DES Y3", (0.290, 0.063, 0.039), (0.759, 0.023, 0.025)),
    "des_y3": ("DES Y3, shear and ratios", (0.290, 0.063, 0.039), (0.759, 0.023, 0.025)),
    "des_y1_3x2pt": ("DES Y1 3×2pt", (0.267, 0.017, 0.030), (0.773, 0.020, 0.026)),
    "hsc_y3": ("HSC Y3, another n(z)", (0.256, 0.044, 0.056), (0.769, 0.034, 0.031)),
}
# Analyses that are an example with other options.
VARIANTS = {
    "kids1000_cosebis": ("kids1000", {"statistics": ["cosebis"]}),
    "kids1000_bandpowers": ("kids1000", {"statistics": ["bandpowers"]}),
    "des_y3_without_ratios": ("des_y3", {"shear_ratios": False}),
}
DRAWN = [name for name in PUBLISHED if name != "des_y3_without_ratios"]
# The n(z) that stands in for HSC's is that of Choppin de Janvry et al., with these priors.
HSC_SHIFTS = (0.008, 0.009, 0.020, 0.012)
# Li et al.'s last two are flat, and a wide normal prior stands in for each.
HSC_PUBLISHED = (0.024, 0.022, 0.06, 0.06)


def example(analysis, density):
    if analysis == "paper":
        return yaml_load_file(f"paper_{density}.yaml")
    survey, options = VARIANTS.get(analysis, (analysis, {}))
    info = yaml_load_file(f"{survey}.yaml")
    (block,) = info["likelihood"].values()
    block.update(files_of(survey, shared_folder()), density=density, **options)
    if "statistics" in options:
        block["path"] = f"{shared_folder()}/surveys/statistics/{survey}"
    for label, width in enumerate(HSC_SHIFTS if analysis == "hsc_y3" else (), start=1):
        prior = {"dist": "norm", "loc": 0, "scale": width}
        info["params"][f"hsc_dz_{label}"] = {"prior": prior, "ref": prior, "proposal": width}
    return info | {"sampler": {"cobaya_xicopula.Nautilus": {}}}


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
    emulated, direct = Path(f"{analysis}_emulated.yaml"), f"{analysis}_direct.yaml"
    os.environ["XICOPULA_CACHE"] = str(Path(f"{analysis}_cache").absolute())
    if not emulated.exists():
        Path(direct).write_text(yaml_dump(example(analysis, SAMPLED)))
        command(analysis, "cobaya_xicopula", "emulate", direct, "-o", emulated.name)
    for density in dict.fromkeys([SAMPLED, *densities]):
        name, info = f"{analysis}_{density}", yaml_load_file(str(emulated))
        if analysis == "paper":
            info["likelihood"] = example(analysis, density)["likelihood"]
        else:
            next(iter(info["likelihood"].values()))["density"] = density
        info["sampler"] = {kind: (own or {}) | {"seed": 1} for kind, own in info["sampler"].items()}
        info["output"], flag = f"chains/{name}", "--resume"
        if is_reweighted(analysis, density):
            info, flag = reweighted_to(f"chains/{analysis}_{SAMPLED}", info, density), "--force"
        elif has_converged(info["output"]):
            continue
        Path(f"{name}_run.yaml").write_text(yaml_dump(info))
        command(name, "cobaya", "run", f"{name}_run.yaml", flag)
        if analysis != "paper" and density == SAMPLED:
            print_cost(analysis)


def reweighted_to(root, info, suffix):
    """The input of `cobaya post` that gives a chain the likelihood of ``info``."""
    (block,) = yaml_load_file(f"{root}.updated.yaml")["likelihood"].values()
    # The survey brings its correlated priors again.
    old = {"likelihood": list(info["likelihood"]), "prior": list(block.get("prior") or ())}
    swap = {"remove": old, "add": {"likelihood": info["likelihood"]}, "suffix": suffix}
    return {"output": root, "post": swap}


def print_cost(analysis):
    found, unit = Evidence.read(Path(f"chains/{analysis}_{SAMPLED}.logZ")), camb_unit()
    before, during = (60 * minutes(name) / unit for name in (analysis, f"{analysis}_{SAMPLED}"))
    print(
        f"{analysis}: {found.effective_samples:.0f} effective samples from {found.evaluations} "
        f"evaluations; ln Z = {found.logZ:.2f} ± {found.logZstd:.2f}.\n"
        f"In CAMB calls of {unit:.2f} s: {before:.0f} for the set-up and the training, "
        f"{during:.0f} for the sampling, and {before + during:.0f} in all.",
        flush=True,
    )


def is_reweighted(analysis, density):
    return analysis != "paper" and density != SAMPLED


def has_converged(root):
    if (evidence := Path(f"{root}.logZ")).exists():
        return yaml_load_file(str(evidence), evidence.read_text())["converged"]
    checkpoint = Path(f"{root}.checkpoint")
    return checkpoint.exists() and yaml_load_file(str(checkpoint))["sampler"]["mcmc"]["converged"]


def minutes(name):
    path = Path(f"{name}.seconds")
    return np.loadtxt(path).sum() / 60 if path.exists() else np.nan


def effective_samples(weights):
    return weights.sum() ** 2 / (weights @ weights)


def reweighting(before, after):
    """The efficiency, and each mean's shift in σ with its error. The chains share their rows."""
    if before.numrows != after.numrows:
        return f"{before.numrows - after.numrows} rows have lost all weight"
    old, new = (chain.weights / chain.weights.sum() for chain in (before, after))
    text = f"efficiency {1 / np.sum(new**2 / old):.0%}"
    for name in SHOWN:
        x = (before[name] - before.mean(name)) / before.std(name)
        error = np.linalg.norm(new * (x - new @ x) - old * x)
        text += f"; {name} moves by {new @ x:+.3f} ± {error:.3f} σ"
    return text


def compared(analysis):
    """The analysis's converged chains, whose table is printed, or None."""
    roots, chains, burn_in = {}, {}, BURN_IN if analysis == "paper" else 0
    for density, label in NAMES.items():
        name, reweighted = f"{analysis}_{density}", is_reweighted(analysis, density)
        sampled = Path("chains", f"{analysis}_{SAMPLED}" if reweighted else name)
        root = f"{sampled}.post.{density}" if reweighted else sampled
        if not (has_converged(sampled) and Path(f"{root}.1.txt").exists()):
            print(f"{name} has no converged chain.")
            continue
        chains[density] = chain = load_chain(root, burn_in).samples
        count = effective_samples(chain.weights)
        print(f"{name}: {minutes(name):.1f} minutes, after {minutes(analysis):.1f} of training.")
        if analysis != "paper":
            print(f"  {count:.0f} effective samples")
        if reweighted:
            print(f"  {reweighting(load_chain(sampled, burn_in).samples, chain)}")
        if count >= FEWEST_SAMPLES:
            roots[label] = root
    if not roots:
        return None
    comparison = studies.compare_chains(roots, params=SHOWN, burn_in=burn_in)
    print(comparison, end="\n\n")
    if (covmat := ROOT / "data" / f"{analysis}.covmat").exists():
        chain = next(iter(chains.values()))
        names = chain.paramNames.getRunningNames()
        cov = chain.cov(names)
        if analysis == "hsc_y3":
            cov = with_published_shifts(cov, names)
        np.savetxt(covmat, cov, "%.6e", header=" ".join(names))
    return comparison


def with_published_shifts(cov, names):
    """HSC's covariance with the example's wider priors on dz, as if it were a Gaussian's."""
    precision = np.linalg.inv(cov)
    for label, (used, wanted) in enumerate(zip(HSC_SHIFTS, HSC_PUBLISHED, strict=True), start=1):
        index = names.index(f"hsc_dz_{label}")
        precision[index, index] += wanted**-2 - used**-2
    return np.linalg.inv(precision)


def draw(axes, analysis, comparison):
    title, omegam, (s8, below, above) = PUBLISHED[analysis]
    draw_contours(axes, comparison, SHOWN, styles := line_styles(comparison))
    for label, style in styles.items():
        axes.plot([], [], label=label, **style)
    axes.axhspan(s8 - below, s8 + above, color="0.9", zorder=0, label="published $S_8$")
    if omegam is not None:
        errors = [[below], [above]], np.c_[list(omegam[1:])]
        axes.errorbar(omegam[0], s8, *errors, fmt="o", color="k", markersize=4)
    axes.set(title=title, xlim=(0.1, 0.56), ylim=(0.64, 0.9))
    axes.label_outer()


def report():
    if paper := compared("paper"):
        save_figure(triangle(paper), FIGURES / "full_space.png", force=True)
    found = {name: compared(name) for name in PUBLISHED}
    if missing := [name for name in DRAWN if not found[name]]:
        sys.exit(f"surveys.png stays as it is, since it needs {', '.join(missing)} too.")
    figure = new_figure(12, 6.2)
    *panels, spare = figure.subplots(2, 4, sharex=True, sharey=True).flat
    for axes, analysis in zip(panels, DRAWN, strict=True):
        draw(axes, analysis, found[analysis])
    spare.legend(*panels[0].get_legend_handles_labels(), frameon=False, loc="center")
    spare.set_axis_off()
    save_figure(figure, FIGURES / "surveys.png", force=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["run", "report"])
    parser.add_argument("analysis", nargs="?", choices=[*PUBLISHED, "paper"], default="kids1000")
    parser.add_argument("densities", nargs="*", default=list(NAMES))
    args = work_in_folder(parser, "xicopula_chains")
    run(args.analysis, args.densities) if args.part == "run" else report()
