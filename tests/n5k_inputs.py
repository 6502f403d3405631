"""The inputs of the N5K non-Limber challenge, and its measure of accuracy."""

import numpy as np
from scipy.integrate import trapezoid

from cobaya_xicopula._spectra import (
    Background,
    Corrections,
    LineOfSight,
    MatterPower,
    Nuisance,
    Projection,
    RedshiftBins,
    make_tables,
    request,
)

H0_PER_MPC, OMEGA_M = 0.6727 / 2997.92458, 0.3156


class Challenge:
    """Ten lens bins and five source bins."""

    def __init__(self, folder, width="full"):
        self.z, self.distance, self.expansion = np.loadtxt(folder / "background.txt").T
        self.kernels = np.loadtxt(folder / f"kernels_{width}.txt")
        self.nz = np.loadtxt(folder / f"nz_{width}.txt")
        linear, nonlinear = (np.loadtxt(folder / f"pk_{name}.txt").T for name in ("lin", "nl"))
        self.k, self.linear, self.nonlinear = linear[0], linear[1:], nonlinear[1:]
        self.z_power = np.linspace(0, 3.5, 50)
        self.noise = np.diag(np.loadtxt(folder / "noise.txt", usecols=1))
        path = folder / f"benchmark_{width}.txt"
        header = next(line for line in path.read_text().splitlines() if line.startswith("# ell"))
        self.ell, *columns = np.loadtxt(path).T
        self.cl = np.empty((len(self.ell), 15, 15))
        for name, column in zip(header.split()[2:], columns, strict=True):
            i, j = (int(field[1:]) - 1 + 10 * (field[0] == "s") for field in name.split("_"))
            self.cl[:, i, j] = self.cl[:, j, i] = column

    def misfit(self, cl):
        """The challenge's Δχ² of spectra at its first multipoles."""
        rows = slice(len(cl))
        modes = np.diff(np.r_[self.ell, self.ell[-1] ** 2 / self.ell[-2]] ** 2)[rows] / 2
        error = (cl - self.cl[rows]) @ np.linalg.inv(self.cl[rows] + self.noise)
        return 0.4 * modes @ np.einsum("lij,lji->l", error, error)

    def spectra(self):
        """A function of ℓ that goes the whole way from the distances and P(k) to our spectra."""
        z, distance = self.kernels[:, :2].T
        lenses = self.kernels[:, 2:12].T
        curves = [(z, kernel * np.gradient(distance, z)) for kernel in lenses]
        curves += [(self.nz[:, 0], density) for density in self.nz[:, 11:].T]
        bins = RedshiftBins(curves, 10)
        power_z = request.lens_redshifts(request.tables_request(bins, n_redshifts=10))
        line = LineOfSight(bins, power_z)
        corrections = Corrections.of(bins, range(10), rsd=False, exact=True, lensing=True)
        bias = trapezoid(lenses, distance)
        nuisance = Nuisance(np.zeros(15), np.zeros(5), bias=bias)
        near = self.z < 6

        def spectra(ell):
            hubble = H0_PER_MPC * self.expansion[near]
            background = Background(self.z[near], hubble, self.distance[near], OMEGA_M)
            power = MatterPower(self.k, self.z_power, self.linear, self.nonlinear)
            tables = make_tables(bins.z_max, background, power, tidal=False, lens_z=power_z)
            return Projection(line, tables, corrections).spectra(nuisance)(ell)

        return spectra
