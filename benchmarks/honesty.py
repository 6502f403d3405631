"""Are the likelihoods unbiased and their error bars honest, on our own simulations?

python benchmarks/honesty.py [CASE ...] [--simulations N] [--folder DIR]

Each case fits the amplitude, A_IA and Ω_m, one at a time, to ξ+ and to ξ±. XiJoint must have
|bias| ≤ 0.06 σ and a width within 4% of 1. The simulations are kept in the folder and reused.
"""

import argparse
import logging
import sys
import tempfile
from pathlib import Path

from common import ROOT, shared_folder

# isort: split
import healpy as hp
import numpy as np
from setups import PAPER_EDGES, labels

from cobaya_xicopula._formats import write_data
from cobaya_xicopula.studies import simulate
from cobaya_xicopula.studies._shared.analysis import Analysis
from cobaya_xicopula.studies._validate.assessment import LIKELIHOODS, Candidates, assess, neighbours

MOST_BIAS, MOST_WIDTH_ERROR = 0.06, 0.04
FIDUCIAL = {"omegam": 0.31, "S8": 0.8, "H0": 70, "ombh2": 0.021, "ns": 0.97, "A_IA": 0.0}
SECOND = {"omegam": 0.25, "S8": 0.72, "H0": 75, "ombh2": 0.024, "ns": 0.9, "A_IA": 1.5}


def disc(nside, lon, lat, area_deg2):
    radius = np.arccos(1 - area_deg2 / 41253 * 2)
    mask = np.zeros(12 * nside**2)
    mask[hp.query_disc(nside, hp.ang2vec(lon, lat, lonlat=True), radius)] = 1
    return mask


def with_holes(nside):
    """2000 deg², of which holes of 1 to 3 deg² take a third."""
    rng, mask = np.random.default_rng(1), disc(nside, 40, 65, 2000)
    for centre in rng.choice(np.flatnonzero(mask), 400):
        mask *= 1 - disc(nside, *hp.pix2ang(nside, centre, lonlat=True), rng.uniform(1, 3))
    return mask


def uneven(nside):
    """1500 deg² in tiles of 13 deg² whose values run from 0.1 to 1."""
    tiles = np.random.default_rng(2).uniform(0.1, 1, 12 * 16**2)
    return disc(nside, 40, 20, 1500) * hp.ud_grade(tiles, nside)


def scattered(nside):
    """Eight fields of 60 deg²."""
    return sum(disc(nside, 45 * k, 8 * (k % 3), 60) for k in range(8))


def reference(name):
    path = shared_folder() / "reference" / f"{name}_n128.fits.gz"
    return lambda nside: hp.ud_grade(hp.read_map(path), nside)


def case(mask, nside, edges=PAPER_EDGES, bins=(1, 2, 3, 4, 5), cosmology=FIDUCIAL, **options):
    return mask, nside, edges, bins, cosmology, {"estimator": "map", **options}


THREE, NO_NOISE = (1, 3, 5), {"bins": (3, 5), "sigma_e_per_component": 0}
CASES = {
    "disc1000": case(reference("disc1000"), 128),
    "kids": case(reference("kids"), 128),
    "disc10000": case(reference("disc10000"), 128, **NO_NOISE),
    "disc1000_second": case(reference("disc1000"), 128, cosmology=SECOND),
    "kids_second": case(reference("kids"), 128, cosmology=SECOND),
    "disc10000_second": case(reference("disc10000"), 128, cosmology=SECOND, **NO_NOISE),
    "holes": case(with_holes, 64, PAPER_EDGES[1:], THREE),
    "weight": case(uneven, 64, PAPER_EDGES[1:], THREE),
    "coverage": case(uneven, 64, PAPER_EDGES[1:], THREE, mask_kind="coverage"),
    "scattered": case(scattered, 64, [60, 120, 220, 400], THREE),
    "pairs_kids": case(reference("kids"), 128, PAPER_EDGES[1:], THREE, estimator="pairs"),
    "pairs_holes": case(with_holes, 64, [120, 250, 450, 800], THREE, estimator="pairs"),
    "tapered": case(reference("tapered1000"), 128, bins=THREE),
    "one_angle": case(reference("disc10000"), 64, PAPER_EDGES[2:4], sigma_e_per_component=0),
}


def cobaya_input(name, folder, statistics):
    make_mask, nside, edges, bins, cosmology, options = CASES[name]
    write_data(folder / f"{name}.txt", labels(edges, bins, statistics), force=True)
    np.save(folder / f"{name}_mask.npy", make_mask(nside))
    return {
        "theory": {
            "camb": {"extra_args": {"halofit_version": "takahashi"}},
            "cobaya_xicopula.ShearSpectra": {"nz": str(ROOT / "data" / "nz_kids_like.txt")},
        },
        "likelihood": {
            "cobaya_xicopula.XiCopula": {
                "data": str(folder / f"{name}.txt"),
                "mask": str(folder / f"{name}_mask.npy"),
                "n_eff_per_arcmin2": 1.21,
                "sigma_e_per_component": 0.28,
                **options,
            }
        },
        "params": {
            **cosmology,
            "mnu": 0,
            "S8": {"value": cosmology["S8"], "drop": True},
            "omegam": {"prior": [0.1, 0.6], "ref": cosmology["omegam"], "drop": True},
            "A_IA": {"prior": [-6, 6], "ref": cosmology["A_IA"]},
            "sigma8": "lambda S8, omegam: S8 * (0.3 / omegam) ** 0.5",
            "omch2": "lambda omegam, H0, ombh2: omegam * (H0 / 100) ** 2 - ombh2",
        },
        "debug": logging.WARNING,
    }


def report(title, assessment):
    """Print one table, and return whether XiJoint meets the targets."""
    found = {(c.likelihood, c.measure, c.subject): c for c in assessment.checks}
    moments = assessment.moments
    kl = found["model", "kl", ""]
    print(
        f"\n{title}: {len(moments.ratio)} points, {moments.count} simulations\n"
        f"  worst mean {np.abs(moments.offset).max():.3f} ± {moments.offset_error.max():.3f} σ; "
        f"variance / model {moments.ratio.min():.3f} to {moments.ratio.max():.3f} "
        f"± {moments.ratio_error.mean():.3f}; KL {kl.value:.3f} ± {kl.error:.3f}"
    )
    parameters = [
        c.subject for c in assessment.checks if (c.likelihood, c.measure) == ("joint", "bias")
    ]
    print(
        " " * 18 + "".join(f"{name + ': bias, width':>34}" for name in parameters) + "   p < 0.05"
    )
    met = not assessment.lost["joint"]
    for name in LIKELIHOODS:
        line = f"  {name:16}"
        for parameter in parameters:
            bias, width = (found[name, measure, parameter] for measure in ("bias", "width"))
            good = abs(bias.value) <= MOST_BIAS and abs(width.value - 1) <= MOST_WIDTH_ERROR
            met &= good or name != "joint"
            line += (
                f"   {bias.value:+.3f} ± {bias.error:.3f}  {width.value:.3f} ± {width.error:.3f}"
            )
            line += " " if good else "!"
        lost = f"  ({assessment.lost[name]} without a density)" if assessment.lost[name] else ""
        print(f"{line}   {found[name, 'false_alarms', ''].value:7.1%}{lost}", flush=True)
    return met


def run(name, count, folder):
    both = cobaya_input(name, folder, ("xip", "xim"))
    seed = list(CASES).index(name)
    nside = CASES[name][1]
    made = simulate(
        both, folder / f"{name}.npz", simulations=count, seed=seed, nside=nside, force=True
    )
    met = True
    for title, statistics in (("ξ±", ("xip", "xim")), ("ξ+", ("xip",))):
        analysis = Analysis(cobaya_input(name, folder, statistics))
        candidates = Candidates.of(analysis)
        around = neighbours(analysis, candidates, ["A_IA", "omegam"])
        values = made.values[:, np.isin(made.statistic, statistics)]
        met &= report(f"{name}, {title}", assess(candidates, around, values))
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}")
    parser.add_argument("--simulations", type=int, default=6000)
    parser.add_argument(
        "--folder", type=Path, default=Path(tempfile.gettempdir(), "xicopula_honesty")
    )
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    missed = [name for name in args.cases or CASES if not run(name, args.simulations, args.folder)]
    print("\n! marks |bias| > 0.06 σ, or a width more than 4% from 1.")
    sys.exit(f"XiJoint misses the targets in: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
