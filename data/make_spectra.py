"""Write nz_kids_like.txt and cl_fiducial.txt beside this script.

The n(z) are gamma distributions with about the means and central widths of the five KiDS-1000
bins. The spectra are those of the fiducial cosmology of Oehl & Tröster (2026), with massless
neutrinos and Takahashi's halofit.
"""

from pathlib import Path

import numpy as np
from cobaya.model import get_model
from scipy.stats import gamma

from cobaya_xicopula._formats import write_nz, write_spectra
from cobaya_xicopula._survey import RedshiftDistribution

FOLDER = Path(__file__).resolve().parent
MEAN_Z = (0.26, 0.40, 0.56, 0.79, 0.98)
WIDTH_Z = (0.12, 0.12, 0.16, 0.14, 0.21)
OMEGA_M, S8, H, OMBH2, NS = 0.31, 0.80, 0.70, 0.021, 0.97


def rounded(values):
    """Eight digits keep the files short, and the same on every machine."""
    return np.char.mod("%.7e", values).astype(float)


def redshift_distributions():
    z = np.arange(121) / 50
    return [
        RedshiftDistribution(z, gamma.pdf(z, (mean / width) ** 2, scale=width**2 / mean).round(6))
        for mean, width in zip(MEAN_Z, WIDTH_Z, strict=True)
    ]


def fiducial_spectra(nz_file, ell):
    params = {
        "H0": 100 * H,
        "ombh2": OMBH2,
        "omch2": OMEGA_M * H**2 - OMBH2,
        "ns": NS,
        "sigma8": S8 * (0.3 / OMEGA_M) ** 0.5,
        "mnu": 0,
    }
    theory = {
        "camb": {"extra_args": {"halofit_version": "takahashi"}},
        "cobaya_xicopula.ShearSpectra": {"nz": str(nz_file)},
    }
    model = get_model({"theory": theory, "likelihood": {"one": None}, "params": params})
    model.add_requirements({"shear_cl": None})
    model.loglikes({})
    return model.provider.get_shear_cl(ell)


def main():
    nz_file = FOLDER / "nz_kids_like.txt"
    write_nz(nz_file, redshift_distributions(), force=True)
    ell = np.unique(np.geomspace(2, 1e5, 150).round().astype(int))
    cl = rounded(fiducial_spectra(nz_file, ell))
    write_spectra(FOLDER / "cl_fiducial.txt", ell, cl, force=True)


if __name__ == "__main__":
    main()
