"""Clustering, galaxy-galaxy lensing and COSEBIs against TreeCorr, simulated maps and KiDS.

python benchmarks/statistics_checks.py [lenses] [cosebi_maps] [kids]
"""

import argparse
import logging
import tempfile

from common import ROOT, shared_folder

# isort: split
import lens_catalogues
import numpy as np
from setups import KIDS_GALAXIES, amplitude_fit, moment_figures

from cobaya_xicopula._model import Density
from cobaya_xicopula._model.density import DensityChoice
from cobaya_xicopula.studies import mock, simulate
from cobaya_xicopula.studies._shared.analysis import Analysis


def report(title, distribution, vectors):
    figures = moment_figures(distribution, vectors)
    ratio = distribution.cov.diagonal() / vectors.var(axis=0, ddof=1)
    print(
        f"{title}: {len(vectors)} simulations, so means ± {len(vectors) ** -0.5:.3f} σ and "
        f"variances ± {(2 / len(vectors)) ** 0.5:.3f} or more\n"
        f"  worst mean {figures['mean']:.3f} σ, KL {figures['kl']:.3f}, "
        f"variance / simulated {ratio.round(3)}",
        flush=True,
    )


def lenses(count=2000, seed=7):
    """Each half of the catalogues is fitted with the covariance of the other as the anchor."""
    both = lens_catalogues.simulate(count, seed)
    error = lens_catalogues.binning_error(30, seed + 1)
    print(f"TreeCorr's binning shifts w by {error.round(4)}, which is subtracted.")
    both[..., -len(error) :] -= error
    for constraint, vectors in zip((False, True), both, strict=True):
        model = lens_catalogues.model(constraint)
        cl, halves = lens_catalogues.spectra(model.ell), (vectors[::2], vectors[1::2])
        report(f"γ_t and w, integral_constraint: {constraint}", model.gaussian(cl), vectors)
        anchors = [lens_catalogues.model(constraint, np.cov(half.T)) for half in halves[::-1]]
        for kind, covariance in (("gaussian", "fiducial"), ("copula", None), ("joint", None)):
            computed = Density(model, DensityChoice(kind, covariance or "computed"), cl)
            anchored = DensityChoice(kind, "data" if covariance else "anchored")
            fits = [
                amplitude_fit(Density(anchor, anchored, cl), cl, half)
                for anchor, half in zip(anchors, halves, strict=True)
            ]
            print(
                "  {:8} computed: bias {:+.3f} σ, width {:.3f}, logp {:.2f}; anchored: bias "
                "{:+.3f} σ, width {:.3f}, logp {:.2f}".format(
                    kind, *amplitude_fit(computed, cl, vectors), *np.mean(fits, axis=0)
                )
            )


def input_of(table, **options):
    return {
        "theory": {"cobaya_xicopula.TabulatedSpectra": {"file": str(table)}},
        "likelihood": {"cobaya_xicopula.XiGaussian": {"covariance": "computed", **options}},
        "debug": logging.ERROR,
    }


def evaluated(info):
    analysis = Analysis(info)
    analysis.move_to()
    return analysis.likelihood


def cosebi_maps(count=6000):
    """Two source bins on a disc: one with shape noise, and one without."""
    with tempfile.TemporaryDirectory() as folder:
        info = input_of(
            ROOT / "data/cl_fiducial.txt",
            data=f"{folder}/mock.sacc",
            disc_area_deg2=4000,
            cosebis={"range_arcmin": [120, 1800], "modes": 5},
            bins=[3, 5],
            n_eff_per_arcmin2=1.3,
            sigma_e_per_component=[0.27, 0],
        )
        mock(info, f"{folder}/mock.sacc")
        vectors = simulate(info, simulations=count, seed=7, nside=64, workers=1).values
        report("COSEBIs on maps", evaluated(info).distribution(), vectors)


def kids():
    """The published matrices also hold the shear calibration, which is small beside these terms."""
    files = shared_folder() / "surveys"
    surveys = {
        "KiDS-1000": input_of(
            ROOT / "data/cl_kids1000.txt",
            data=str(files / "statistics/kids1000/cosebis.fits"),
            mask=str(ROOT / "data/kids1000_boxes.fits.gz"),
            cosebis={"range_arcmin": [0.5, 300], "modes": 5},
            **KIDS_GALAXIES,
        ),
        "KiDS-Legacy": input_of(
            files / "statistics/kids_legacy/cl_best.txt",
            data=str(files / "statistics/kids_legacy/cosebis.fits"),
            mask=str(ROOT / "data/kids_legacy_boxes.fits.gz"),
            cosebis={"range_arcmin": [2, 300], "modes": 6},
            area_deg2=967.4,
            n_eff_per_arcmin2=[1.770, 1.649, 1.497, 1.458, 1.345, 1.068],
            sigma_e_per_component=[0.2772, 0.2716, 0.2899, 0.2619, 0.2802, 0.3002],
        ),
    }
    for title, info in surveys.items():
        for terms in ([], ["super_sample", "connected"]):
            info["likelihood"]["cobaya_xicopula.XiGaussian"]["covariance_terms"] = terms
            likelihood = evaluated(info)
            made, data = likelihood.distribution(), likelihood.data
            ratio = made.cov.diagonal() / data.covariance.diagonal()
            ours, theirs = (
                made.mean @ np.linalg.solve(cov, made.mean) for cov in (made.cov, data.covariance)
            )
            print(
                f"{title} with {terms}: variance / published {ratio.min():.3f} to "
                f"{ratio.max():.3f}, {np.sum(np.abs(ratio - 1) <= 0.1)} of {len(ratio)} within "
                f"10%; error of the amplitude / published {(theirs / ours) ** 0.5:.3f}"
            )
            for mode in np.unique(data.position):
                own = ratio[data.position == mode]
                print(f"  mode {mode:.0f}: {own.min():.3f} to {own.max():.3f}", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (lenses, cosebi_maps, kids)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    for chosen in parser.parse_args().parts:
        print(f"\n{chosen}")
        parts[chosen]()
