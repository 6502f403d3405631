"""What XiJoint gains over a Gaussian whose covariance had to be guessed, and where it does not.

python benchmarks/gain.py [guess] [whole] [lognormal] [--simulations N] [--folder DIR]

Each simulation is fitted for the amplitude of the spectra. The tables give the scatter of the
fits, and its ratio to the error that the likelihood claims: the width.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

from common import shared_folder

# isort: split
import honesty
import numpy as np
from scipy.interpolate import CubicSpline
from setups import reference_set

from cobaya_xicopula import XiModel
from cobaya_xicopula._model import Density, DensityChoice
from cobaya_xicopula.studies import simulate
from cobaya_xicopula.studies._shared.analysis import Analysis

# Shear spectra go roughly as this power of S8.
S8_POWER = 2.5
GUESSES = (0.9, 0.95, 1.0, 1.05, 1.1)
STEP = 0.01
LOGNORMAL = honesty.case(honesty.reference("disc1000"), 128, bins=honesty.THREE, pixel_window=False)


def derivatives(density, cl, simulations):
    """The slope of logp in the amplitude, and minus its second derivative, for each simulation."""
    below, at, above = (density(a * cl).logpdf(simulations) for a in (1 - STEP, 1, 1 + STEP))
    return np.array([(above - below) / (2 * STEP), (2 * at - above - below) / STEP**2])


def report(title, slope, curvature):
    found = np.isfinite(curvature)
    slope, curvature = slope[found], curvature[found]
    picks = np.random.default_rng(0).integers(len(slope), size=(100, len(slope)))
    picks[0] = np.arange(len(slope))
    information = curvature[picks].mean(axis=1)
    scatter, width = slope[picks].std(axis=1) / [information, np.sqrt(information)]
    print(
        f"  {title:34} scatter {scatter[0]:.4f} ± {scatter.std():.4f}, width {width[0]:.3f} ± "
        f"{width.std():.3f}, bias {slope.mean() / np.sqrt(information[0]):+.3f} σ"
        + f", {np.sum(~found)} without a density"
        * (not found.all()),
        flush=True,
    )


def above_a_degree(data):
    three = np.isin(data.bin1, honesty.THREE) & np.isin(data.bin2, honesty.THREE)
    return three & (data.statistic == "xip") & (data.theta_min_arcmin > 60)


def guess(args):
    """The reference simulations of Gaussian fields, with the covariance of a wrong S8."""
    for name in ("disc1000", "kids"):
        model, cl, simulations = reference_set(shared_folder(), name)
        choices = {
            "ξ+ above 1°, three bins": (above_a_degree(model.data), 10_000),
            "ξ±, five bins": (np.ones(len(model.data), bool), 4000),
        }
        for title, (keep, count) in choices.items():
            part, vectors = model.subset(keep), simulations[:count, keep]
            print(f"{name}, {title}: {keep.sum()} points, {count} simulations")
            for ratio in GUESSES:
                choice = DensityChoice("gaussian", "fiducial")
                fixed = Density(part, choice, ratio**S8_POWER * cl)
                report(f"Gaussian, fixed at {ratio:.2f} S8", *derivatives(fixed, cl, vectors))
            report("XiJoint", *derivatives(part.joint, cl, vectors))


def whole(args, count=2000):
    """Whole fits in place of derivatives: the scatter of the best fits, and true coverage."""
    model, cl, simulations = reference_set(shared_folder(), "disc1000")
    keep = above_a_degree(model.data)
    part, vectors = model.subset(keep), simulations[:count, keep]
    amplitudes = np.geomspace(0.25, 4, 17)
    choice = DensityChoice("gaussian", "fiducial")
    densities = {
        f"Gaussian, fixed at {ratio:.2f} S8": Density(part, choice, ratio**S8_POWER * cl)
        for ratio in GUESSES
    }
    fine = np.linspace(amplitudes[0], amplitudes[-1], 1501)
    for title, density in {**densities, "XiJoint": part.joint}.items():
        table = [density(a * cl).logpdf(vectors) for a in amplitudes]
        logp = CubicSpline(amplitudes, table)
        best, inside = fine[logp(fine).argmax(axis=0)], logp(fine).max(axis=0) - logp(1) < 0.5
        print(
            f"  {title:34} best fits {best.mean():.3f}, scatter {best.std():.4f}; the 68% "
            f"interval holds the truth in {inside.mean():.1%}",
            flush=True,
        )


def lognormal(args):
    """Each tenth of the simulations is fitted with the covariance of the others."""
    honesty.CASES["lognormal"] = LOGNORMAL
    info = honesty.cobaya_input("lognormal", args.folder, ("xip", "xim"))
    options = {"simulations": args.simulations, "field": "lognormal", "force": True}
    simulations = simulate(info, args.folder / "lognormal.npz", **options).values
    analysis = Analysis(info)
    analysis.move_to()
    model = analysis.likelihood.density.model
    cl, data = analysis.spectra(model.ell), model.data
    folds = np.array_split(np.arange(len(simulations)), 10)
    others = [np.delete(simulations, fold, axis=0) for fold in folds]
    models = [XiModel(model.survey, replace(data, covariance=np.cov(rest.T))) for rest in others]
    ratio = simulations.var(axis=0) / model.covariance(cl).diagonal()
    print(f"Variances are {ratio.min():.2f} to {ratio.max():.2f} times those of Gaussian fields.")
    choices = {"ξ+ above 1°": above_a_degree(data), "ξ±": np.ones(len(data), bool)}
    for title, keep in choices.items():
        print(f"{title}: {keep.sum()} points, {len(simulations)} simulations")
        for kind, covariance in (
            ("gaussian", "fiducial"),
            ("joint", "computed"),
            ("gaussian", "data"),
            ("joint", "anchored"),
        ):
            choice = DensityChoice(kind, covariance, covariance_mocks=len(others[0]))
            parts = [
                derivatives(Density(other.subset(keep), choice, cl), cl, simulations[fold][:, keep])
                for other, fold in zip(models, folds, strict=True)
            ]
            report(f"{kind}, {covariance}", *np.hstack(parts))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (guess, whole, lognormal)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--simulations", type=int, default=2000, help="of lognormal fields")
    parser.add_argument("--folder", type=Path, default=Path(tempfile.gettempdir(), "xicopula_gain"))
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for chosen in arguments.parts:
        print(f"\n{chosen}")
        parts[chosen](arguments)
