"""Files that stand in for those of the published surveys, with their bins and angles.

The values are flat-sky sums over a shipped table of spectra, plus one draw from their Gaussian
covariance. They owe nothing to the likelihood's model, so a change of that model moves their χ².
"""

import hashlib
import pickle
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import j1, jv

from cobaya_xicopula import DataVector
from cobaya_xicopula._formats import read_spectra, write_data, write_nz
from cobaya_xicopula._survey import RedshiftDistribution

DATA = Path(__file__).resolve().parents[1] / "data"
ARCMIN = np.radians(1 / 60)
LENS_REDSHIFTS = (0.3, 0.46, 0.62, 0.77)
ELL = np.arange(2.0, 20001)


@dataclass(frozen=True)
class Layout:
    edges_arcmin: np.ndarray
    table: str
    redshifts: tuple[float, ...]
    area_deg2: float
    n_eff_per_arcmin2: float
    sigma_e: float = 0.27


LAYOUTS = {
    "kids1000": Layout(
        np.geomspace(0.5, 300, 10), "cl_kids1000.txt", (0.25, 0.39, 0.55, 0.77, 0.97), 777, 1.2
    ),
    "des_y3": Layout(
        np.geomspace(2.5, 250, 21), "cl_des_y3.txt", (0.32, 0.51, 0.73, 0.92), 4143, 1.5
    ),
    "hsc_y3": Layout(
        np.geomspace(7.13, 247.75, 13), "cl_des_y3.txt", (0.32, 0.51, 0.73, 0.92), 416, 3.7
    ),
}


def redshift_distributions(centres, width=0.11):
    """Histograms of bins that widen with their redshift."""
    edges = np.linspace(0, 2, 81)
    z = (edges[1:] + edges[:-1]) / 2
    return [
        RedshiftDistribution.of_cells(
            edges, -np.expm1(-z / 0.05) * np.exp(-(((z - centre) / width / (1 + centre)) ** 2) / 2)
        )
        for centre in centres
    ]


def _kernel(statistic, low_arcmin, high_arcmin):
    theta = ARCMIN * np.array([low_arcmin, high_arcmin])
    x = theta[:, None] * ELL
    integral = x * j1(x) if statistic == "xip" else (x - 8 / x) * j1(x) - 8 * jv(2, x)
    return (integral[1] - integral[0]) / ELL / np.pi / np.diff(theta**2)


def measured(layout):
    """ξ± of every pair of bins, with scatter and a covariance."""
    count = len(layout.redshifts)
    data = DataVector.blank(range(1, count + 1), layout.edges_arcmin, ("xip", "xim"))
    nodes, table = read_spectra(DATA / layout.table)[:2]
    cl = np.apply_along_axis(
        lambda c: np.interp(np.log(ELL), np.log(nodes), nodes * c) / ELL, 0, table
    )
    labels = list(zip(data.statistic, data.theta_min_arcmin, data.theta_max_arcmin, strict=True))
    kinds = list(dict.fromkeys(labels))
    kernels = np.array([_kernel(*kind) for kind in kinds])
    row, i, j = np.array([kinds.index(label) for label in labels]), data.bin1 - 1, data.bin2 - 1
    mean = np.einsum("kl,lij->kij", kernels, cl)[row, i, j]

    area = layout.area_deg2 * (60 * ARCMIN) ** 2
    noise = layout.sigma_e**2 / layout.n_eff_per_arcmin2 * ARCMIN**2 * np.eye(count)
    total, covariance = cl + noise, np.zeros((len(data), len(data)))
    for a, b in sorted(set(zip(i, j, strict=True))):
        for c, d in sorted(set(zip(i, j, strict=True))):
            wick = total[:, a, c] * total[:, b, d] + total[:, a, d] * total[:, b, c]
            wick -= noise[a, c] * noise[b, d] + noise[a, d] * noise[b, c]
            first, second = (i == a) & (j == b), (i == c) & (j == d)
            block = kernels * (2 * np.pi / area * wick / ELL) @ kernels.T
            covariance[np.ix_(first, second)] = block[np.ix_(row[first], row[second])]
    ring = np.pi * ARCMIN**2 * (data.theta_max_arcmin**2 - data.theta_min_arcmin**2)
    covariance += np.diag(2 * (1 + (i == j)) * noise[0, 0] ** 2 / area / ring)
    # The legacy generator's numbers are the same in every version of NumPy.
    scatter = np.linalg.cholesky(covariance) @ np.random.RandomState(1).normal(size=len(data))
    return replace(data, values=mean + scatter, covariance=covariance)


def _write_psf_files(folder):
    theta, factors = np.geomspace(1, 200, 20), np.array([1.0, -0.6, 0.4, 0.2, 0.1])
    template = np.multiply.outer(np.outer(factors, factors), 1e-4 * theta**-0.5)
    np.savez(folder / "psf_templates.npz", r=theta, sys1=template, sys2=template / 2)
    jacobian = 0.01 * (np.eye(4) + np.eye(4, k=1) / 2)
    np.savez(folder / "psf_prior.npz", center=[0.02, -0.01, 0.01, 0.03], jacobian=jacobian)


def geometric_ratios(lenses, sources):
    """The ratios of the mean lensing efficiencies for Ω_m = 0.3, for the first three lens bins."""
    z = np.linspace(0, 2, 401)
    distance = cumulative_trapezoid((0.3 * (1 + z) ** 3 + 0.7) ** -0.5, z, initial=0) + 1e-9
    efficiency = np.maximum(0, 1 - distance[:, None] / distance)
    near, far = (
        np.array([np.interp(z, n.z, n.density, 0, 0) for n in bins])
        for bins in (lenses[:3], sources)
    )
    signal = near @ efficiency @ far.T
    return (signal[:, :-1] / signal[:, -1:]).ravel()


def ratio_file(values):
    """The contents of a pickle like that of DES."""
    edges = LAYOUTS["des_y3"].edges_arcmin
    return {
        "measured_ratios": values,
        "ratio_cov": 0.02**2 * (0.8 * np.eye(9) + 0.2),
        "theta_data": np.sqrt(edges[1:] * edges[:-1]),
        "inv_cov_individual_ratios": np.tile(np.eye(20) - 0.1 * np.eye(20, k=1), (9, 1, 1)),
        **{"nbin_lens": 3, "nbin_source": 4},
    }


def _write_ratio_files(folder, sources):
    lenses = redshift_distributions(LENS_REDSHIFTS, width=0.04)
    write_nz(folder / "lens_nz.txt", lenses)
    # Under the name of the file that holds the lenses' n(z). Formats are told by their contents.
    (folder / "lens_nz.txt").rename(folder / "maglim.fits")
    contents = ratio_file(geometric_ratios(lenses, sources))
    (folder / "maglim_ratios.pkl").write_bytes(pickle.dumps(contents, protocol=4))


def write_stand_ins(name, folder):
    """Write the files of a survey, and return the options that make its class take them.

    A coarse disc replaces its footprint, which would take half a minute to set up.
    """
    layout = LAYOUTS[name]
    data, nz = measured(layout), redshift_distributions(layout.redshifts)
    write_data(folder / "xipm.fits", data, nz=nz)
    if name == "des_y3":
        _write_ratio_files(folder, nz)
    if name == "hsc_y3":
        write_data(folder / "nz.sacc", data, nz=nz)
        _write_psf_files(folder)
    files = {
        path.name: {"url": path.as_uri(), "sha256": hashlib.sha256(path.read_bytes()).hexdigest()}
        for path in sorted(folder.iterdir())
    }
    coarse = {"disc_area_deg2": layout.area_deg2, "nside": 64, "ell_exact": 8}
    return {"path": str(folder), "files": files, **coarse}
