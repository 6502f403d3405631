"""Cobaya models that hold only a theory, for the tests of the spectra."""

from pathlib import Path

import numpy as np
from cobaya.model import get_model

DATA = Path(__file__).resolve().parents[1] / "data"
SHEAR = "cobaya_xicopula.ShearSpectra"
TABULATED = "cobaya_xicopula.TabulatedSpectra"
TAKAHASHI = {"halofit_version": "takahashi"}
# A third of the cost, for tests that need no more than 1%.
QUICK = {**TAKAHASHI, "k_per_logint": 5}


def cosmology(omega_m=0.31, s8=0.8, h=0.7, ombh2=0.021, ns=0.97):
    """CAMB's parameters, with massless neutrinos."""
    sigma8 = s8 * (0.3 / omega_m) ** 0.5
    omch2 = omega_m * h**2 - ombh2
    return {"H0": 100 * h, "ombh2": ombh2, "omch2": omch2, "ns": ns, "sigma8": sigma8, "mnu": 0}


def free(*names):
    return {name: {"prior": [-1000, 1000]} for name in names}


def theory_model(theory, params, requirements):
    """A model that is built first and asked for products afterwards, as Cobaya's manual does."""
    info = {"theory": theory, "likelihood": {"one": None}}
    model = get_model(info | {"params": params} if params else info)
    model.add_requirements(requirements)
    return model


def shear_model(params, *, camb=QUICK, request=None, also=None, **options):
    options = {"nz": str(DATA / "nz_kids_like.txt"), **options}
    theory = {"camb": {"extra_args": dict(camb)}, SHEAR: options}
    request = {"ell": [2, 400]} if request is None else request
    return theory_model(theory, params, {"shear_cl": request, **(also or {})})


def spectra(model, ell, **point):
    assert model.loglike(point, return_derived=False) == 0
    return model.provider.get_shear_cl(ell)


def table(path):
    """Multipoles and matrices of a spectra table, read without the package."""
    rows = np.loadtxt(path)
    n_bins = int(np.sqrt(2 * (rows.shape[1] - 1)))
    i, j = np.triu_indices(n_bins)
    cl = np.empty((len(rows), n_bins, n_bins))
    cl[:, i, j] = cl[:, j, i] = rows[:, 1:]
    return rows[:, 0], cl


def misfit(cl, reference):
    """The absolute difference over sqrt(C_ii C_jj)."""
    amplitude = np.sqrt(np.einsum("lii->li", reference))
    return np.abs(cl - reference) / (amplitude[:, :, None] * amplitude[:, None, :])
