"""The map estimator written out as dense matrices over pixels, from healpy and SciPy alone."""

from functools import cache

import healpy as hp
import numpy as np
from scipy.special import eval_jacobi, eval_legendre


def wigner_d(ell, theta, sign):
    """d^ℓ_22 for sign 1, and d^ℓ_2,−2 for sign −1, as ``[ℓ, θ]``."""
    x, ell = np.cos(theta), np.asarray(ell)[:, None]
    return ((1 + sign * x) / 2) ** 2 * eval_jacobi(ell - 2, 2 - 2 * sign, 2 + 2 * sign, x)


@cache
def _harmonics(nside):
    """Maps ``[mode, (Q, U), pixel]`` of the orthonormal real E modes, and the ℓ of each."""
    lmax = 3 * nside - 1
    ell, m = hp.Alm.getlm(lmax)
    maps, multipoles = [], []
    for index in np.flatnonzero(ell >= 2):
        for value in [1] if m[index] == 0 else [2**-0.5, 1j * 2**-0.5]:
            alm = np.zeros(len(ell), complex)
            alm[index] = value
            maps.append(hp.alm2map_spin([alm, 0 * alm], nside, 2, lmax))
            multipoles.append(ell[index])
    return np.array(maps, np.float32), np.array(multipoles)


class DenseMap:
    """Exact cumulants of ξ± for a small map."""

    def __init__(self, mask, kind="weight"):
        self.mask, nside = mask, hp.get_nside(mask)
        self.ell = np.arange(2, 3 * nside)
        maps, self._mode_ell = _harmonics(nside)
        q, u = maps[:, 0, mask > 0], maps[:, 1, mask > 0]
        self._e, self._b = np.hstack([q, u]).astype(float), np.hstack([-u, q]).astype(float)
        self._weights = np.tile(mask[mask > 0], 2)
        self._pixel = 4 * np.pi / mask.size
        self._noise = self._weights ** (2 if kind == "weight" else 1) / self._pixel

    def kernel(self, sign, lower_arcmin, upper_arcmin):
        x, weights = np.polynomial.legendre.leggauss(48)
        theta = np.radians(lower_arcmin + (x + 1) / 2 * (upper_arcmin - lower_arcmin)) / 60
        spectrum = hp.anafast(self.mask, iter=0)
        ell = np.arange(len(spectrum))
        pairs = ((2 * ell + 1) * spectrum) @ eval_legendre(ell[:, None], np.cos(theta))
        return wigner_d(self.ell, theta, sign) @ (weights * theta / pairs) / (weights @ theta)

    def estimator(self, sign, lower_arcmin, upper_arcmin):
        kernel = self.kernel(sign, lower_arcmin, upper_arcmin)[self._mode_ell - 2] * self._pixel**2
        return (self._e.T * kernel) @ self._e + sign * (self._b.T * kernel) @ self._b

    def field_covariance(self, cl, noise):
        masked = self._e * self._weights
        return (masked.T * cl[self._mode_ell - 2]) @ masked + noise * np.diag(self._noise)

    def moments(self, data, cl, noise):
        """Mean, covariance and skewness, for spectra ``cl[ℓ, i, j]`` at ``self.ell``."""
        signs = np.where(data.statistic == "xip", 1, -1)
        angles = list(zip(signs, data.theta_min_arcmin, data.theta_max_arcmin, strict=True))
        bins = range(len(noise))
        field = {
            (i, j): self.field_covariance(cl[:, i, j], noise[i] * (i == j))
            for i in bins
            for j in bins
        }
        estimators = {angle: self.estimator(*angle) for angle in set(angles)}
        product = cache(lambda angle, i, j: estimators[angle] @ field[i, j])
        points = list(zip(angles, data.bin1 - 1, data.bin2 - 1, strict=True))

        def covariance(a, i, j, b, k, n):
            pairings = ((i, k), (j, n)), ((i, n), (j, k))
            return sum(np.sum(product(a, *p) * product(b, *q).T) for p, q in pairings)

        def third(a, i, j):
            cross, autos = product(a, i, j), product(a, i, i) @ product(a, j, j)
            return np.sum((2 * cross @ cross + 6 * autos) * cross.T)

        cov = np.array([[covariance(*p, *q) for q in points] for p in points])
        mean = np.array([np.trace(product(*p)) for p in points])
        return mean, cov, np.array([third(*p) for p in points]) / cov.diagonal() ** 1.5
