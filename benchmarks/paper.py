"""The studies of Oehl & Tröster (2026).

python benchmarks/paper.py [marginals] [s8] [planes] [omega_m] [thresholds] [--folder DIR]

The functions of the commands mock, validate, compare and thresholds do the work, but for
the planes of Ω_m and S8. The figures go to docs/figures. The full analysis is in chains.py.
"""

import argparse
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from common import FIGURES, shared_folder

# isort: split
import healpy as hp
import numpy as np
from paper_grid import (
    HELD,
    NARROW,
    TRUTH,
    WIDE,
    Plane,
    cobaya_input,
    disc_weights,
    paper_model,
    posterior,
    spectra_table,
)
from setups import PAPER_EDGES, small_model, table_spectra

from cobaya_xicopula import studies
from cobaya_xicopula.studies._compare.figures import draw_contours, draw_marginals
from cobaya_xicopula.studies._compare.posterior import Comparison
from cobaya_xicopula.studies._shared.plots import COLOURS, PALETTE, new_figure, save_figure

NAME = "cobaya_xicopula.XiCopula"
FROM_5_ARCMIN = 0.5 * 600 ** (np.arange(3, 10) / 8)
NO_NOISE = {"sigma_e_per_component": 0}
DENSITIES = {
    "Gaussian": {"class": "XiGaussian", "covariance": "data"},
    "copula": {"class": "XiCopula"},
    "joint": {"class": "XiJoint"},
}
STYLES = {
    "Gaussian": {"color": COLOURS["gaussian"], "linestyle": "--"},
    "copula": {"color": COLOURS["copula"], "linestyle": "-"},
    "joint": {"color": COLOURS["joint"], "linestyle": "-"},
}
# A mask and a scheme. The mixed ones show which of the two makes a difference.
WAYS = [("tapered", "paper"), ("sharp", "accurate")]
MIXED_WAYS = [("tapered", "accurate"), ("sharp", "paper")]


def copula_input(options):
    return cobaya_input({NAME: options})


def kids_nz():
    return shared_folder() / "surveys" / "kids1000" / "xipm.fits"


def mask_file(folder, shape, area, nside):
    np.save(path := folder / f"{shape}{area}_{nside}.npy", disc_weights(shape, area, nside))
    return str(path)


def mock_options(folder, way, area, nside=256, edges=PAPER_EDGES, **changes):
    """Options whose data are the mean ξ+ at the fiducial point, with its covariance."""
    options = {
        "mask": mask_file(folder, way[0], area, nside),
        "scheme": way[1],
        "estimator": "map",
        "statistics": ["xip"],
        "n_eff_per_arcmin2": 1.21,
        "sigma_e_per_component": 0.28,
        "gaussian_below_arcmin": 0,
        **changes,
    }
    path = folder / f"{'_'.join(way)}.fits"
    studies.mock(copula_input({**options, "theta_edges_arcmin": list(edges)}), path, force=True)
    return {**options, "data": str(path)}


def compare(title, options_by_way, grid):
    """One comparison for each way, against its own Gaussian, from one run over the grid."""
    variants = {
        f"{' '.join(way)} {name}": {**options, **changes}
        for way, options in options_by_way.items()
        for name, changes in DENSITIES.items()
        if name != "joint" or way[1] == "accurate"
    }
    whole = studies.compare(copula_input(options_by_way[WAYS[0]]), grid, likelihoods=variants)
    print(f"\n=== {title}", *whole.warnings, sep="\n")
    parts = {}
    for way in options_by_way:
        own = {
            label.split()[-1]: posterior
            for label, posterior in whole.posteriors.items()
            if tuple(label.split()[:2]) == way
        }
        parts[way] = replace(whole, posteriors=own, notes=(), warnings=())
        print(f"\n{way[0]} disc, scheme {way[1]}\n{parts[way]}", flush=True)
    return parts


def shown(comparison):
    return {name: style for name, style in STYLES.items() if name in comparison.posteriors}


def finish(figure, name):
    lines = [figure.axes[0].plot([], [], **style)[0] for style in STYLES.values()]
    titles = ["XiGaussian", "XiCopula", "XiJoint"]
    figure.legend(lines, titles, loc="outside upper center", ncols=3, frameon=False)
    save_figure(figure, FIGURES / name, force=True)


def marginals(folder, count=6000):
    options = mock_options(folder, WAYS[1], 10000, 128, bins=[3, 5], **NO_NOISE)
    for field in ("gaussian", "lognormal"):
        output = folder / field
        found = studies.validate(
            copula_input(options), output, simulations=count, field=field, force=True
        )
        print(f"\n=== Marginals, {field} fields\n{found}")
        for check in found.checks:
            if check.measure in ("ks", "variance", "width"):
                print(
                    f"  {check.likelihood} {check.measure}: {check.value:.3f} ± {check.error:.3f}"
                )
        shutil.copy(output / "marginals_copula.png", FIGURES / f"marginals_{field}_fields.png")


def s8(folder):
    options = {way: mock_options(folder, way, 10000, **NO_NOISE) for way in WAYS}
    ranges = {f"{a:.0f}′ to {b:.0f}′": [a, b] for a, b in np.c_[PAPER_EDGES[:-1], PAPER_EDGES[1:]]}
    ranges["all bins"] = list(PAPER_EDGES[[0, -1]])
    figure = new_figure(11, 4.6)
    panels = figure.subplots(2, len(ranges))
    spans = [(0.77, 0.83), (0.72, 0.87), (0.5, 0.95), (0.25, 1.1), (0.775, 0.825)]
    for (title, limits), span, column in zip(ranges.items(), spans, panels.T, strict=True):
        cut = {way: {**own, "xip_range_arcmin": limits} for way, own in options.items()}
        grid = {"S8": np.linspace(*span, 17)}
        parts = compare(f"S8 on 10,000 deg² without noise, {title}", cut, grid)
        for axes, (way, part) in zip(column, parts.items(), strict=True):
            draw_marginals(axes, part, "S8", shown(part))
            axes.set_title(f"{title}\n{way[0]}, scheme: {way[1]}", fontsize="medium")
    finish(figure, "s8_by_angle.png")


def planes(folder):
    cases = {
        "1000 deg²": ({"area": 1000}, WAYS + MIXED_WAYS, WIDE),
        "10,000 deg²": ({"area": 10000}, WAYS, NARROW),
        "1000 deg², from 5′": ({"area": 1000, "nside": 1024, "edges": FROM_5_ARCMIN}, WAYS, WIDE),
    }
    table = spectra_table(folder, kids_nz())
    figure = new_figure(11, 7)
    panels = figure.subplots(2, len(cases))
    for (title, (survey, ways, ranges)), column in zip(cases.items(), panels.T, strict=True):
        parts = {}
        for way in ways:
            plane = Plane(model := paper_model(*way, **survey), table, ranges)
            scans = {"Gaussian": plane.gaussian(), "varying": plane.scan(model.gaussian)}
            scans["copula"] = plane.copula()
            if way[1] == "accurate":
                scans["joint"] = plane.scan(model.joint)
            posteriors = {name: posterior(scan, ranges) for name, scan in scans.items()}
            parts[way] = Comparison(posteriors, {"omegam": r"$\Omega_m$", "S8": "$S_8$"})
            print(f"\n=== {title}: {way[0]} disc, scheme {way[1]}\n{parts[way]}", flush=True)
        for axes, way in zip(column, WAYS, strict=True):
            draw_contours(axes, parts[way], ("omegam", "S8"), shown(parts[way]))
            axes.plot(*TRUTH, "+", color=PALETTE[-1])
            axes.set_title(f"{title}\n{way[0]}, scheme: {way[1]}", fontsize="medium")
    finish(figure, "omegam_s8.png")


def against_the_papers_code():
    """Our logp less that of xilikelihood 2.0.0, once its slightly different mean is taken over."""
    folder, bins = shared_folder() / "reference", (3, 5)
    mask = hp.read_map(folder / "tapered1000_n128.fits.gz")
    options = {"statistics": ["xip"], "estimator": "map", "scheme": "paper"}
    model = small_model(mask, PAPER_EDGES, bins=bins, **options)
    copula = model.copula(table_spectra(folder / "cl_fiducial.txt", model.ell, bins))
    with np.load(folder / "xilikelihood_tapered1000.npz") as theirs:
        ours = copula.shifted(theirs["mean"] - copula.mean).logpdf(theirs["vectors"])
        return ours - theirs["loglike"]


def omega_m(folder):
    """The paper's grid on 1000 deg², and then with one choice changed at a time."""

    def row(title, gaussian, copula, **prior):
        both = {"Gaussian": posterior(gaussian, **prior), "copula": posterior(copula, **prior)}
        means = "".join(f"{one.mean['omegam']:9.3f}" for one in both.values())
        modes = "".join(f"{one.mode['omegam']:9.3f}" for one in both.values())
        shift = Comparison(both, {}).shift("copula", "omegam")
        print(f"{title:48}{means}{shift:+9.2f}{modes}", flush=True)

    def other(title, model, table):
        plane = Plane(model, table)
        row(title, plane.gaussian(), plane.copula())

    print(f"logp less the paper's code: {np.sqrt(np.mean(against_the_papers_code() ** 2)):.3f} rms")
    table, model = spectra_table(folder, kids_nz()), paper_model(*WAYS[0])
    widest = ((0.07, 0.7), (0.4, 1.2))
    plane = Plane(model, table, widest, (11, 12))
    gaussian, copula = plane.gaussian(), plane.copula()
    print(f"\n=== Ω_m{'mean:':>41} Gaussian   copula  shift/σ  mode: G.   copula")
    row("as in the paper", gaussian, copula)
    for ranges in (widest, (WIDE[0], NARROW[1]), NARROW):
        row(f"Ω_m in {ranges[0]}, S8 in {ranges[1]}", gaussian, copula, ranges=ranges)
    row("a prior flat in σ8", gaussian, copula, flat_in_sigma8=True)
    for held in list(HELD)[1:]:
        other(f"fixed: {held}", model, spectra_table(folder, kids_nz(), held))
    other("our KiDS-like n(z)", model, spectra_table(folder))
    other("a sharp disc", paper_model("sharp", "paper"), table)
    other("a pixel window", paper_model(*WAYS[0], window=True), table)
    for title, fixed in {
        "at S8 = 0.7": model.gaussian(plane.spectra(TRUTH[0], 0.7)),
        "at S8 = 0.9": model.gaussian(plane.spectra(TRUTH[0], 0.9)),
        "of scheme: accurate": Plane(exact := paper_model("tapered", "accurate"), table).fixed,
        "of the sharp disc": Plane(paper_model("sharp", "accurate"), table).fixed,
    }.items():
        row(f"the Gaussian's covariance {title}", plane.gaussian(fixed), copula)
    row("the Gaussian's covariance varies", plane.scan(model.gaussian), copula)
    plane = Plane(model, table)
    row("Gaussian marginals", gaussian, plane.scan(model.gaussian))
    for edge in PAPER_EDGES[[3, 2]]:
        row(f"Gaussian marginals below {edge:.0f}′", gaussian, plane.copula(edge - 1))
    for ell_exact in (6, 10, 14):
        other(f"ell_exact {ell_exact}", paper_model(*WAYS[0], ell_exact=ell_exact), table)
    other("scheme: accurate", exact, table)


def thresholds(folder):
    for way in WAYS:
        options = mock_options(folder, way, 1000, 1024, FROM_5_ARCMIN)
        sweeps = studies.thresholds(copula_input(options), folder, ell_exact=[], force=True)
        print(f"\n=== Thresholds: {way[0]} disc, scheme {way[1]}", *sweeps.values(), sep="\n")
    shutil.copy(folder / "thresholds.png", FIGURES / "thresholds.png")
    for name in ("XiCopula", "XiJoint"):
        info = copula_input(mock_options(folder, WAYS[1], 1000))
        info["likelihood"] = {f"cobaya_xicopula.{name}": info["likelihood"][NAME]}
        print(studies.thresholds(info)["ell_exact"])


if __name__ == "__main__":
    all_studies = {study.__name__: study for study in (marginals, s8, planes, omega_m, thresholds)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", default=all_studies, help=", ".join(all_studies))
    parser.add_argument(
        "--folder", type=Path, default=Path(tempfile.gettempdir(), "xicopula_paper")
    )
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    for study in args.studies:
        all_studies[study](args.folder)
