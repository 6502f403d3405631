"""The studies of Oehl & Tröster (2026), and the same comparison on KiDS-1000.

python benchmarks/paper.py [marginals] [s8] [planes] [thresholds] [kids] [--folder DIR]

The functions of the commands mock, validate, compare and thresholds do the work. The figures go
to docs/figures. The study of the full parameter space is in chains.py.
"""

import argparse
import logging
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from common import FIGURES, ROOT, kids_options

# isort: split
import healpy as hp
import numpy as np
from setups import PAPER_EDGES

from cobaya_xicopula import Footprint, studies
from cobaya_xicopula.studies._compare.figures import draw_contours, draw_marginals
from cobaya_xicopula.studies._shared.plots import COLOURS, PALETTE, new_figure, save_figure

NAME = "cobaya_xicopula.XiCopula"
FROM_5_ARCMIN = 0.5 * 600 ** (np.arange(3, 10) / 8)
NO_NOISE = {"sigma_e_per_component": 0}
DENSITIES = {
    "Gaussian": {"class": "XiGaussian", "covariance": "data"},
    "varying": {"class": "XiGaussian", "covariance": "computed"},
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


def cobaya_input(options, nz=ROOT / "data" / "nz_kids_like.txt", **params):
    """The paper's cosmology, with its priors on Ω_m and S8."""
    return {
        "theory": {
            "camb": {"extra_args": {"halofit_version": "takahashi"}},
            "cobaya_xicopula.ShearSpectra": {"nz": str(nz)},
        },
        "likelihood": {NAME: options},
        "params": {
            "omegam": {"prior": [0.1, 0.5], "ref": 0.31, "drop": True, "latex": r"\Omega_m"},
            "S8": {"prior": [0.1, 1.3], "ref": 0.8, "drop": True, "latex": "S_8"},
            "sigma8": "lambda S8, omegam: S8 * (0.3 / omegam) ** 0.5",
            "omch2": "lambda omegam, H0, ombh2: omegam * (H0 / 100) ** 2 - ombh2",
            **{"H0": 70, "ombh2": 0.021, "ns": 0.97, "mnu": 0, **params},
        },
        "debug": logging.WARNING,
    }


def mask_file(folder, shape, area, nside):
    """A disc, which the paper's code smooths with a Gaussian of σ = 10°."""
    weights = Footprint.disc(area, nside).weights
    if shape == "tapered":
        alm = hp.smoothalm(hp.map2alm(weights, lmax=60, iter=0), sigma=np.radians(10))
        weights = hp.alm2map(alm, nside)
        weights[weights < 1e-4] = 0
    np.save(path := folder / f"{shape}{area}_{nside}.npy", weights.astype("f4"))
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
    studies.mock(cobaya_input({**options, "theta_edges_arcmin": list(edges)}), path, force=True)
    return {**options, "data": str(path)}


def compare(title, options_by_way, grid):
    """One comparison for each way, against its own Gaussian, from one run over the grid."""
    variants = {
        f"{' '.join(way)} {name}": {**options, **changes}
        for way, options in options_by_way.items()
        for name, changes in DENSITIES.items()
        if name != "joint" or way[1] == "accurate"
    }
    whole = studies.compare(cobaya_input(options_by_way[WAYS[0]]), grid, likelihoods=variants)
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
            cobaya_input(options), output, simulations=count, field=field, force=True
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
        "1000 deg²": ({"area": 1000}, WAYS + MIXED_WAYS, (0.1, 0.5, 11), (0.4, 1.05, 14)),
        "10,000 deg²": ({"area": 10000}, WAYS, (0.2, 0.5, 8), (0.72, 0.87, 8)),
        "1000 deg², from 5′": (
            {"area": 1000, "nside": 1024, "edges": FROM_5_ARCMIN},
            *(WAYS, (0.1, 0.5, 11), (0.66, 0.9, 9)),
        ),
    }
    figure = new_figure(11, 7)
    panels = figure.subplots(2, len(cases))
    for (title, (survey, ways, *ranges)), column in zip(cases.items(), panels.T, strict=True):
        grid = {name: np.linspace(*r) for name, r in zip(("omegam", "S8"), ranges, strict=True)}
        parts = compare(title, {way: mock_options(folder, way, **survey) for way in ways}, grid)
        for axes, way in zip(column, WAYS, strict=True):
            draw_contours(axes, parts[way], ("omegam", "S8"), shown(parts[way]))
            axes.plot(0.31, 0.8, "+", color=PALETTE[-1])
            axes.set_title(f"{title}\n{way[0]}, scheme: {way[1]}", fontsize="medium")
    finish(figure, "omegam_s8.png")


def thresholds(folder):
    for way in WAYS:
        options = mock_options(folder, way, 1000, 1024, FROM_5_ARCMIN)
        sweeps = studies.thresholds(cobaya_input(options), folder, ell_exact=[], force=True)
        print(f"\n=== Thresholds: {way[0]} disc, scheme {way[1]}", *sweeps.values(), sep="\n")
    shutil.copy(folder / "thresholds.png", FIGURES / "thresholds.png")
    for name in ("XiCopula", "XiJoint"):
        info = cobaya_input(mock_options(folder, WAYS[1], 1000))
        info["likelihood"] = {f"cobaya_xicopula.{name}": info["likelihood"][NAME]}
        print(studies.thresholds(info)["ell_exact"])


def kids(folder):
    """The other parameters are those of the collaboration's tabulated theory."""
    options = {**kids_options(), "fiducial_spectra": str(ROOT / "data" / "cl_kids1000.txt")}
    params = {"H0": 68.98, "ombh2": 0.0225, "ns": 0.969, "A_IA": 1.0}
    params |= {"dz_2": -0.002, "dz_3": -0.0132, "dz_4": -0.0112, "dz_5": 0.0048}
    info = cobaya_input(options, options["data"], **params)
    baryons = {"HMCode_A_baryon": 2.6, "HMCode_eta_baryon": 0.668}
    info["theory"]["camb"]["extra_args"] = {"halofit_version": "mead2016", **baryons}
    variants = {
        "XiGaussian": {"covariance": "data"},
        "XiCopula": {"covariance": "anchored"},
        "XiJoint": {"covariance": "anchored"},
        "XiCopula, scheme: paper": {"class": "XiCopula", "scheme": "paper"},
        "XiGaussian, fiducial": {"class": "XiGaussian", "covariance": "fiducial"},
        "XiCopula, computed": {"class": "XiCopula"},
        "XiJoint, computed": {"class": "XiJoint"},
    }
    grid = {"omegam": np.linspace(0.1, 0.5, 13), "S8": np.linspace(0.67, 0.84, 11)}
    whole = studies.compare(info, grid, likelihoods=variants)
    print(f"\n=== KiDS-1000\n{whole}")
    first = dict(zip(STYLES, whole.posteriors.values(), strict=False))
    figure = new_figure(9, 4)
    plane, marginal = figure.subplots(1, 2)
    draw_contours(plane, replace(whole, posteriors=first), ("omegam", "S8"), STYLES)
    draw_marginals(marginal, replace(whole, posteriors=first), "S8", STYLES)
    finish(figure, "kids1000.png")


if __name__ == "__main__":
    all_studies = {study.__name__: study for study in (marginals, s8, planes, thresholds, kids)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", default=all_studies, help=", ".join(all_studies))
    parser.add_argument(
        "--folder", type=Path, default=Path(tempfile.gettempdir(), "xicopula_paper")
    )
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    for study in args.studies:
        all_studies[study](args.folder)
