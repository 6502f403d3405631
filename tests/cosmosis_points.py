"""The points at which CosmoSIS evaluated DES Y3 and HSC Y3, in our parameters."""

import numpy as np
from scipy.special import j1, jv, legendre_p_all

DES_CAMB = {"halofit_version": "takahashi", "num_massive_neutrinos": 3, "nnu": 3.046}
HSC_CAMB = {"halofit_version": "mead2016", "num_massive_neutrinos": 1, "nnu": 3.044}
_NAMES = {"hubble": "H0", "ombh2": "ombh2", "omch2": "omch2", "n_s": "ns", "a_s": "As"}
_NAMES |= {"mnu": "mnu", "a": "HMCode_A_baryon", "eta": "HMCode_eta_baryon"}
_NAMES |= {"a1": "A_IA", "alpha1": "eta_IA", "a2": "A2_IA", "alpha2": "eta2_IA"}
_NAMES |= {"bias_ta": "bias_TA"}
_NAMES |= {f"m{i}": f"m_{i}" for i in range(1, 5)} | {f"bias_{i}": f"dz_{i}" for i in range(1, 5)}


def point(path):
    rows = [line.split() for line in path.read_text().splitlines() if line[:1] not in "#"]
    return {_NAMES[name]: float(value) for _, name, value in rows if name in _NAMES}


def cosmosis_spectra(path):
    """The multipoles, and the E and B modes before the multiplicative bias."""
    names = path.read_text().splitlines()[1].split()[1:]
    columns = dict(zip(names, np.loadtxt(path).T, strict=True))
    ee, bb = np.zeros((2, len(columns["ell"]), 4, 4))
    for i, j in np.ndindex(4, 4):
        pair = f"{max(i, j) + 1}{min(i, j) + 1}"
        ee[:, i, j] = sum(
            columns[name]
            for name in (f"GG_{pair}", f"GI_{pair}", f"GI_{pair[::-1]}", f"II_EE_{pair}")
        )
        bb[:, i, j] = columns.get(f"II_BB_{pair}", 0)
    return columns["ell"], ee, bb


def bin_averaged_xi(rows, ell, ee, bb):
    """Hankel sums over every multipole, for the rows of one of CosmoSIS's tables of ξ±."""
    wavenumber, kernels, xi = ell + 0.5, {}, []
    for bin1, bin2, kind, _, *edges in rows[:, :6].tolist():
        if (key := (kind, *edges)) not in kernels:
            theta = np.radians(np.array(edges, float) / 60)
            x = theta[:, None] * wavenumber
            integral = x * j1(x) if kind == "xip" else (x - 8 / x) * j1(x) - 8 * jv(2, x)
            kernels[key] = (integral[1] - integral[0]) / wavenumber / np.pi / np.diff(theta**2)
        pair = slice(None), int(bin1) - 1, int(bin2) - 1
        xi.append(kernels[key] @ (ee[pair] + (1 if kind == "xip" else -1) * bb[pair]))
    return np.array(xi)


def maglim_point(path):
    """A point of DES Y3's 3x2pt analysis."""
    rows = [line.split() for line in path.read_text().splitlines() if line[:1] not in "#"]
    params = {_NAMES[n]: float(x) for group, n, x in rows if n in _NAMES and "lens" not in group}
    of_lenses = {name: float(value) for group, name, value in rows if "lens" in group}
    for i in range(1, 7):
        params[f"b_{i}"], params[f"lens_dz_{i}"] = of_lenses[f"b{i}"], of_lenses[f"bias_{i}"]
        params[f"lens_stretch_{i}"] = of_lenses[f"width_{i}"]
        params[f"magnification_{i}"] = 2 * (of_lenses[f"alpha_{i}"] - 1)
    return params


def bin_averaged_lenses(rows, cl, n_lenses):
    """Legendre sums for the rows of w and γ_t in such a table. ``cl`` has every ℓ from 0."""
    ell, kernels, values = np.arange(1, len(cl)), {}, []
    for bin1, bin2, kind, _, *edges in rows[:, :6].tolist():
        if (key := (kind, *edges)) not in kernels:
            x = np.cos(np.radians(np.array(edges, float) / 60))[:, None]
            legendre = legendre_p_all(len(cl), x[:, 0])[0].T
            below, at, above = legendre[:, :-2], legendre[:, 1:-1], legendre[:, 2:]
            integral = above - below
            if kind == "gammat":
                integral = (2 * ell + 1) * (ell * below + (2 - ell) * x * at) - 2 * integral
                integral /= ell * (ell + 1)
            kernels[key] = (integral[1] - integral[0]) / (4 * np.pi * (x[1] - x[0]))
        second = int(bin2) - 1 + n_lenses * (kind == "gammat")
        values.append(kernels[key] @ cl[1:, int(bin1) - 1, second])
    return np.array(values)


def maglim_options(folder):
    """The options of AngularSpectra that follow CosmoSIS's DES Y3."""
    file = str(folder / "maglim_standin.fits.gz")
    columns = {"nz_z_column": "centre", "lens_nz_z_column": "centre"}
    return {"nz": file, "lens_nz": file, "lens_nz_resampled": True, "ia_model": "tatt", **columns}
