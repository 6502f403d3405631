"""Posteriors of Ω_m and S8 for the mean data vector, from spectra that are kept on disk."""

import logging

from common import ROOT

# isort: split
import healpy as hp
import numpy as np
from cobaya.model import get_model
from scipy.interpolate import CubicSpline, RectBivariateSpline
from setups import PAPER_EDGES, labels

from cobaya_xicopula import Footprint, SourceBin, Survey, XiModel
from cobaya_xicopula.studies._compare.grid import grid_posterior

TRUTH = (0.31, 0.8)
# Ω_m and S8 of the tables, which are splined in their logarithms.
NODES = (np.geomspace(0.07, 0.7, 10), np.geomspace(0.25, 1.3, 9))
ELL = np.unique(np.geomspace(2, 5000, 90).round())
# What stays fixed as Ω_m moves, beside n_s.
HELD = {
    "h, ω_b": {"H0": 70, "ombh2": 0.021},
    "h, Ω_b = 0.046": {"H0": 70, "ombh2": 0.046 * 0.7**2},
    "ω_c, ω_b": {"H0": "lambda omegam: 70 * (0.31 / omegam) ** 0.5", "ombh2": 0.021},
}
# The ranges of Ω_m and S8 on 1000 and on 10,000 deg², as the paper's code has them.
WIDE, NARROW = ((0.1, 0.5), (0.5, 1.1)), ((0.2, 0.45), (0.7, 0.9))
OUR_NZ = ROOT / "data" / "nz_kids_like.txt"


def cobaya_input(likelihood, nz=OUR_NZ, **params):
    """The paper's cosmology, with its priors on Ω_m and S8."""
    return {
        "theory": {
            "camb": {"extra_args": {"halofit_version": "takahashi"}},
            "cobaya_xicopula.ShearSpectra": {"nz": str(nz)},
        },
        "likelihood": likelihood,
        "params": {
            "omegam": {"prior": [0.1, 0.5], "ref": TRUTH[0], "drop": True, "latex": r"\Omega_m"},
            "S8": {"prior": [0.1, 1.3], "ref": TRUTH[1], "drop": True, "latex": "S_8"},
            "sigma8": "lambda S8, omegam: S8 * (0.3 / omegam) ** 0.5",
            "omch2": "lambda omegam, H0, ombh2: omegam * (H0 / 100) ** 2 - ombh2",
            **{"H0": 70, "ombh2": 0.021, "ns": 0.97, "mnu": 0, **params},
        },
        "debug": logging.WARNING,
    }


def spectra_table(folder, nz=OUR_NZ, held="h, ω_b"):
    """``log cl[Ω_m, S8, ℓ, i, j]`` at the nodes. CAMB runs only if the folder lacks it."""
    path = folder / f"spectra_{nz.stem}_{list(HELD).index(held)}.npy"
    if not path.exists():
        info = cobaya_input({"one": None}, nz, **HELD[held])
        info["params"]["omegam"]["prior"] = [0.05, 0.8]
        info["theory"]["cobaya_xicopula.ShearSpectra"]["k_max_per_mpc"] = 5
        model = get_model(info | {"debug": logging.ERROR})
        model.add_requirements({"shear_cl": {"ell": ELL}})
        table = []
        for point in np.stack(np.meshgrid(*NODES, indexing="ij"), axis=-1).reshape(-1, 2):
            model.loglikes(point)
            table.append(np.log(model.provider.get_shear_cl(ELL)))
        np.save(path, np.reshape(table, (*map(len, NODES), *table[0].shape)))
    return np.load(path)


def disc_weights(shape, area, nside):
    """A "sharp" disc, or one "tapered" as in the paper's code, by a Gaussian of σ = 10°."""
    weights = Footprint.disc(area, nside).weights
    if shape == "tapered":
        alm = hp.smoothalm(hp.map2alm(weights, lmax=60, iter=0), sigma=np.radians(10))
        weights = hp.alm2map(alm, nside)
        weights[weights < 1e-4] = 0
    return weights.astype("f4")


def paper_model(shape, scheme, area=1000, nside=256, edges=PAPER_EDGES, window=False, **options):
    """ξ+ of five bins, from a map with the paper's noise."""
    footprint = Footprint(disc_weights(shape, area, nside))
    survey = Survey(footprint, [SourceBin(1.21, 0.28)] * 5, "map", pixel_window=window)
    return XiModel(survey, labels(edges, range(1, 6), ["xip"]), scheme=scheme, **options)


class Plane:
    """Log-likelihoods of the mean data vector, splined from a coarse grid over ``ranges``."""

    def __init__(self, model, table, ranges=WIDE, points=(8, 9)):
        self.model, self.ranges = model, ranges
        self._grid = np.geomspace(*ranges[0], points[0]), np.linspace(*ranges[1], points[1])
        self._log_cl = CubicSpline(np.log(ELL), table, axis=2)(np.log(model.ell))
        self.fixed = model.gaussian(self.spectra(*TRUTH))
        self.data = self.fixed.mean

    def spectra(self, *point):
        values = self._log_cl
        for nodes, value in zip(NODES, point, strict=True):
            weights = CubicSpline(np.log(nodes), np.eye(len(nodes)))(np.log(value))
            values = np.tensordot(weights, values, 1)
        return np.exp(values)

    def scan(self, density):
        """A function from arrays of Ω_m and of S8 to ``density(cl).logpdf(data)`` on their grid."""
        omegam, s8 = self._grid
        values = [[density(self.spectra(x, y)).logpdf(self.data) for y in s8] for x in omegam]
        spline = RectBivariateSpline(np.log(omegam), s8, values, kx=5, ky=5)
        return lambda x, y: spline(np.log(x), y)

    def gaussian(self, fixed=None):
        """With the covariance of the distribution ``fixed``; by default the truth's."""
        fixed = fixed or self.fixed
        return self.scan(lambda cl: fixed.with_mean(self.model.mean(cl)))

    def copula(self, gaussian_below_arcmin=0):
        return self.scan(
            lambda cl: self.model.copula(cl, gaussian_below_arcmin=gaussian_below_arcmin)
        )


def posterior(scan, ranges=WIDE, *, flat_in_sigma8=False):
    """The marginals of a scan, with flat priors over ``ranges``."""
    omegam, s8 = (np.linspace(*limits, 60) for limits in ranges)
    log_prior = -0.5 * np.log(omegam)[:, None] if flat_in_sigma8 else 0
    return grid_posterior({"omegam": omegam, "S8": s8}, scan(omegam, s8) + log_prior)
