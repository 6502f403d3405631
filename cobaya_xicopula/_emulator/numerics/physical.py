"""Rough physical quantities, which a regression takes beside the sampled parameters.

The spectra depend steeply on θ, and on w + wa near zero, but gently on h and the growth. These
formulae need not be accurate, as the regression learns the rest. Stored emulators depend on them,
so a feature must never change: add another name instead.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ..._types import Array

NAMES = ("h", "growth", "amplitude", "omega_m", "omega_c", "omega_b", "distance", "f_b", "f_nu")
# The angle of the sound horizon, which places the peaks of the CMB.
CMB_NAMES = (*NAMES, "theta")

# The names of CAMB and of CLASS, each with its factor, and the value if none is among the inputs.
_INPUTS: dict[str, tuple[dict[str, float], float]] = {
    "h": ({"H0": 0.01, "h": 1}, 0.7),
    "theta": ({"cosmomc_theta": 1, "thetastar": 1, "theta_s_100": 0.01, "100*theta_s": 0.01}, 0),
    "omega_b": ({"ombh2": 1, "omegabh2": 1, "omega_b": 1}, 0.022),
    "omega_c": ({"omch2": 1, "omegach2": 1, "omega_cdm": 1}, 0.12),
    "omega_nu": ({"mnu": 1 / 93.14, "m_ncdm": 1 / 93.14}, 0),
    "curvature": ({"omk": 1, "omegak": 1, "Omega_k": 1}, 0),
    "w0": ({"w": 1, "w0_fld": 1}, -1),
    "wa": ({"wa": 1, "wa_fld": 1}, 0),
    "a_s": ({"As": 1e9, "A_s": 1e9}, 0),
}
# Round values of today's standard model, each with the size of a large departure. They only start
# the search for the peak of a posterior with the CMB.
STANDARD_INPUTS = {
    name: (value, departure)
    for names, value, departure in (
        ("H0", 68, 10),
        ("h", 0.68, 0.1),
        ("cosmomc_theta thetastar", 0.0104, 3e-4),
        ("theta_s_100 100*theta_s", 1.04, 0.03),
        ("ombh2 omegabh2 omega_b", 0.022, 0.003),
        ("omch2 omegach2 omega_cdm", 0.12, 0.02),
        ("Omega_b", 0.05, 0.01),
        ("Omega_cdm", 0.26, 0.05),
        ("Omega_m", 0.31, 0.05),
        ("As A_s", 2.1e-9, 3e-10),
        ("ln_A_s_1e10 ln10^{10}A_s", 3.05, 0.15),
        ("sigma8 S8", 0.8, 0.1),
        ("ns n_s", 0.96, 0.05),
        ("tau tau_reio", 0.06, 0.05),
        ("zrei z_reio", 8, 4),
        ("mnu m_ncdm", 0.06, 0.3),
        ("nnu", 3.044, 1),
        ("YHe", 0.245, 0.05),
        ("w w0_fld", -1, 0.5),
        ("wa wa_fld r", 0, 1),
        ("omk omegak Omega_k nrun alpha_s", 0, 0.05),
        ("Alens A_L", 1, 0.5),
    )
    for name in names.split()
}
# Physical densities today, if massless: of photons, and of one of three neutrinos.
_PHOTONS, _NEUTRINO = 2.473e-5, 5.70e-6
_TRIAL_LOG_H = np.linspace(np.log(0.2), np.log(1.5), 120)
_GAUSS = np.polynomial.legendre.leggauss(12)
_FLOOR = 1e-6


def features(inputs: Mapping[str, float], names: Sequence[str]) -> Array:
    """These of ``CMB_NAMES``, from the inputs of a Boltzmann code. All are positive."""
    if not names:
        return np.empty(0)
    p = {
        quantity: next((inputs[n] * factor for n, factor in aliases.items() if n in inputs), absent)
        for quantity, (aliases, absent) in _INPUTS.items()
    }
    p |= {name: max(p[name], _FLOOR) for name in ("h", "omega_b", "omega_c", "omega_nu")}
    p["matter"] = p["omega_b"] + p["omega_c"] + p["omega_nu"]
    h = _h_of_theta(p) if p["theta"] > 0 else p["h"]
    # Linder (2005): the growth rate is Ω_m(a)^γ. Radiation would only add a constant.
    a, weights = _nodes(1e-3, 1)
    share = p["matter"] * a / np.maximum(p["matter"] * a + _dark(p, h, a), _FLOOR * a)
    growth = np.exp((share.clip(max=10) ** 0.55 - 1) @ (weights / a))
    a, weights = _nodes(2 / 3, 1)
    values = {
        "h": h,
        "growth": growth,
        # σ8², in its main dependences.
        "amplitude": p["a_s"] * (growth * p["matter"]) ** 2 * h**1.5 / p["matter"] ** 0.4,
        "omega_m": p["matter"] / h**2,
        "omega_c": p["omega_c"],
        "omega_b": p["omega_b"],
        # Comoving, to z = 0.5 and in units of c/H0.
        "distance": h * np.maximum(p["matter"] * a + _dark(p, h, a), _FLOOR) ** -0.5 @ weights,
        "f_b": p["omega_b"] / p["matter"],
        "f_nu": p["omega_nu"] / p["matter"],
    }
    if "theta" in names:
        values["theta"] = p["theta"] or _theta(p, np.array([h]))[0]
    return np.maximum([values[name] for name in names], _FLOOR)


def useful_features(
    points: Array, inputs: Sequence[Mapping[str, float]], names: Sequence[str] = NAMES
) -> list[str]:
    """The features that are not constant, nor a copy of a sampled parameter."""
    every = np.array([features(row, names) for row in inputs])
    return [
        name
        for name, column in zip(names, every.T, strict=True)
        if np.ptp(column) > 1e-6 * column.max()
        and not any(np.array_equal(np.argsort(column), np.argsort(x)) for x in points.T)
    ]


def _nodes(start: float, end: float) -> tuple[Array, Array]:
    """Scale factors and weights for an integral over a, by Gauss's rule in its cube root."""
    low, high = np.cbrt([start, end])
    root = (low + high + (high - low) * _GAUSS[0]) / 2
    return root**3, _GAUSS[1] * (high - low) * 1.5 * root**2


def _dark(p: Mapping[str, float], h: Array | float, a: Array) -> Array:
    """What curvature and dark energy add to a⁴ (H / 100 km/s/Mpc)²."""
    energy = a ** (1 - 3 * min(p["w0"] + p["wa"], 1)) * np.exp(3 * p["wa"] * (a - 1))
    return h**2 * (p["curvature"] * a**2 + (1 - p["curvature"]) * energy) - p["matter"] * energy


def _h_of_theta(p: Mapping[str, float]) -> float:
    theta = np.maximum.accumulate(_theta(p, np.exp(_TRIAL_LOG_H)))
    return float(np.exp(np.interp(p["theta"], theta, _TRIAL_LOG_H)))


def _theta(p: Mapping[str, float], h: Array) -> Array:
    baryons, matter = p["omega_b"], p["matter"]

    def conformal_time(a: Array, weights: Array) -> Array:
        massive = (_NEUTRINO**1.83 + (p["omega_nu"] * a) ** 1.83) ** (1 / 1.83)
        plain = _PHOTONS + 2 * _NEUTRINO + massive + (baryons + p["omega_c"]) * a
        return np.maximum(plain + _dark(p, h[:, None], a), _PHOTONS) ** -0.5 @ weights

    # Last scattering, by Hu & Sugiyama (1996).
    g1, g2 = (
        0.0783 * baryons**-0.238 / (1 + 39.5 * baryons**0.763),
        0.56 / (1 + 21.1 * baryons**1.81),
    )
    last = 1 / (1 + 1048 * (1 + 0.00124 * baryons**-0.738) * (1 + g1 * matter**g2))
    a, weights = _nodes(0, last)
    horizon = conformal_time(a, weights / np.sqrt(3 + 2.25 * baryons / _PHOTONS * a))
    distance = conformal_time(*_nodes(last, 1))
    bending = p["curvature"] * (h * distance) ** 2
    return horizon / distance / (1 + bending / 6 * (1 + bending / 20 * (1 + bending / 42)))
