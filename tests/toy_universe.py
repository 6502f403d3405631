"""A Cobaya theory with closed forms for the distances and P(k), on any grid."""

import numpy as np
from cobaya.theory import Theory
from scipy.integrate import cumulative_trapezoid
from theory_models import theory_model

from cobaya_xicopula import AngularSpectra

H0, OMEGA_M = 0.7 / 2997.92458, 0.3
_Z = np.linspace(0, 6, 30001)


def hubble(z):
    return H0 * np.sqrt(OMEGA_M * (1 + np.asarray(z)) ** 3 + 1 - OMEGA_M)


_DISTANCE = cumulative_trapezoid(1 / hubble(_Z), _Z, initial=0)


def distance(z):
    return np.interp(z, _Z, _DISTANCE)


def growth(z):
    """Its logarithmic rate is 0.8."""
    return (1 + z) ** -0.8


def linear_power(k, z):
    wiggles = 1 + 0.05 * np.sin(147 * k) * np.exp(-((k / 0.2) ** 2))
    return 4e6 * k / (1 + (k / 0.02) ** 1.5) ** 2.1 * wiggles * growth(z) ** 2


class Universe(Theory):
    """``grids`` has the wavenumbers and redshifts of the linear and of the non-linear P(k)."""

    params = {"amplitude": 1.0}  # noqa: RUF012
    grids = ((np.geomspace(1e-5, 200, 900), np.linspace(0, 4, 41)),) * 2
    boosts = ()
    calls = 0

    def calculate(self, state, want_derived=True, **params):
        self.calls += 1
        state["amplitude"] = params["amplitude"]

    def get_Pk_grid(self, nonlinear=True):
        k, z = self.grids[nonlinear]
        power = self.current_state["amplitude"] * linear_power(k, z[:, None])
        for boost in self.boosts if nonlinear else ():
            power = power * boost(k, z[:, None])
        return k, z, power

    def get_Hubble(self, z, units):
        return hubble(z)

    def get_angular_diameter_distance(self, z):
        return distance(z) / (1 + z)

    def get_Omega_b(self, z):
        return [0.046]

    def get_Omega_cdm(self, z):
        return [OMEGA_M - 0.046]

    def get_Omega_nu_massive(self, z):
        return [0.0]


def gaussians(z, *bins):
    """A column for each (mean, width)."""
    return np.array([np.exp(-0.5 * ((z - mean) / width) ** 2) for mean, width in bins]).T


def nz_file(path, z, densities):
    names = " ".join(f"bin{i + 1}" for i in range(densities.shape[1]))
    np.savetxt(path, np.column_stack([z, densities]), header=f"z_sample {names}")
    return str(path)


def toy_model(params=None, *, request=None, universe=None, **options):
    source = type("Source", (Universe,), dict(universe or {}))
    theory = {"universe": source, "spectra": {"external": AngularSpectra, **options}}
    return theory_model(theory, params, {"shear_cl": request})


def angular_cl(model, ell, **point):
    assert model.loglike(point, return_derived=False) == 0
    return model.theory["spectra"].get_angular_cl(ell)
