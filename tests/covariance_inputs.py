"""A small survey of pair counting, for the tests of the complete covariance."""

import numpy as np
from cobaya.model import get_model
from setups import labels, rectangle, toy_spectra

from cobaya_xicopula._formats import write_data, write_footprint, write_nz, write_spectra
from cobaya_xicopula._survey import Footprint, RedshiftDistribution

EDGES = np.geomspace(5, 80, 4)
MASK = rectangle(64, (0, 40), (-3, 3))
SIGMA_E = np.array([0.25, 0.3])
N_EFF = np.array([1.5, 2.5])
Z = np.linspace(0, 2, 201)
NZ = [RedshiftDistribution(Z, Z * np.exp(-(((Z - mean) / 0.2) ** 2) / 2)) for mean in (0.5, 0.9)]
TERMS = ["super_sample", "connected"]


def write_survey(folder):
    """The files, and the options that name them."""
    ell = np.unique(np.geomspace(2, 2e5, 120).round())
    write_spectra(folder / "cl.txt", ell, toy_spectra(ell) / 1.5)
    write_data(folder / "xi.txt", labels(EDGES, (1, 2)))
    write_footprint(folder / "mask.fits", Footprint(MASK))
    write_nz(folder / "nz.txt", NZ)
    return {
        "data": str(folder / "xi.txt"),
        "mask": str(folder / "mask.fits"),
        "n_eff_per_arcmin2": N_EFF.tolist(),
        "sigma_e_per_component": SIGMA_E.tolist(),
        "ell_exact": 6,
    }


def cobaya_input(folder, options, name="XiGaussian"):
    return {
        "theory": {"cobaya_xicopula.TabulatedSpectra": {"file": str(folder / "cl.txt")}},
        "likelihood": {f"cobaya_xicopula.{name}": {"covariance": "computed", **options}},
        "params": {"cl_amplitude": {"prior": [0, 5], "ref": 1.0}},
    }


def evaluated(folder, options, name="XiGaussian", amplitude=1.0):
    """The likelihood, after one evaluation."""
    model = get_model(cobaya_input(folder, options, name))
    model.loglike([amplitude])
    (likelihood,) = model.likelihood.values()
    return likelihood
