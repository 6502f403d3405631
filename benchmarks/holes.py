"""The variance of pair counts on masks with holes, from random probes in place of simulations.

python benchmarks/holes.py

A linear combination of the points is a quadratic form Q in the masked fields, whose covariance is
S + N. Its variance is 2 tr(Q S Q S) + 4 tr(Q S Q N) + the noise term, and each trace is the mean
of ``(Q u)ᵀ S (Q u)`` or ``(Q u)ᵀ N (Q u)`` over draws u of the masked signal. Only the kernels and
the noise term are the model's own.
"""

import tempfile
from pathlib import Path

import common  # noqa: F401

# isort: split
import healpy as hp
import numpy as np
from honesty import cobaya_input
from setups import rectangle, small_model, toy_spectra

from cobaya_xicopula._coupling.estimators import kernel_of
from cobaya_xicopula._coupling.mask import Mask
from cobaya_xicopula._coupling.transforms import Rings
from cobaya_xicopula._spectra import interpolate_spectra
from cobaya_xicopula.studies._shared.analysis import Analysis
from cobaya_xicopula.studies._validate.assessment import Candidates, neighbours


class Probes:
    """Fields up to ``lmax``, seen through the mask of ``model`` on the pixels of ``nside``."""

    def __init__(self, model, cl, nside, lmax):
        self.model, self.cl, self.lmax = model, cl, lmax
        mask = Mask(model.survey.footprint.weights, "coverage", sampled=False)
        self.kernels = np.array(
            [kernel_of(a, mask).weights[:, : lmax + 1] for a in model.recipe.forms]
        )
        fine = hp.ud_grade(mask.weights, nside)
        self.rings = Rings(fine)
        self.mask = self.rings.restrict(fine).astype(np.float32)
        self.noise = model.survey.noise_power * hp.nside2pixarea(nside)
        self.ell, m = hp.Alm.getlm(lmax)
        self.complex, self.both_m = m > 0, np.where(m > 0, 2, 1)
        values, axes = np.linalg.eigh(interpolate_spectra(model.ell, cl, np.arange(lmax + 1)))
        self.root = (axes * np.sqrt(values.clip(0))[:, None])[self.ell]

    def masked(self, fields):
        maps = [self.rings.synthesis(f.astype("c8", order="C"), self.lmax) for f in fields]
        maps = np.array(maps) * self.mask
        return maps, np.array([self.rings.adjoint(pair, self.lmax) for pair in maps])

    def variance_ratio(self, weights, count):
        """The true variance of ``weights · ξ`` over the model's, and its error."""
        model, layout, rng = self.model, self.model.layout, np.random.default_rng(0)
        form = np.zeros((layout.components, layout.components, 2, self.lmax + 1))
        for weight, a, i, j in zip(weights, layout.form, layout.first, layout.second, strict=True):
            form[i, j] += weight * self.kernels[a]
        form = ((form + form.swapaxes(0, 1)) / 2)[..., self.ell]
        samples = np.full(count, weights @ model.covariance(0 * self.cl) @ weights)
        for index in range(count):
            real, imaginary = rng.choice([-1, 1], (2, layout.components, len(self.ell)))
            white = (real + 1j * imaginary * self.complex) / np.sqrt(self.both_m)
            signal = np.einsum("lij,jl,f->ifl", self.root, white, [1, 0])
            maps, alm = self.masked(np.einsum("ijfl,jfl->ifl", form, self.masked(signal)[1]))
            power = np.abs(np.einsum("lij,il->jl", self.root, alm[:, 0])) ** 2
            samples[index] += 2 * np.sum(self.both_m * power)
            samples[index] += 4 * self.noise @ np.sum(maps.astype(float) ** 2, axis=(1, 2))
        samples /= weights @ model.covariance(self.cl) @ weights
        return samples.mean(), samples.std() / np.sqrt(count)


def widths():
    """The widths that the fixed Gaussian would have on endless simulations of ``pairs_holes``."""
    with tempfile.TemporaryDirectory() as folder:
        analysis = Analysis(cobaya_input("pairs_holes", Path(folder), ("xip", "xim")))
        candidates = Candidates.of(analysis)
        around = neighbours(analysis, candidates, ["omegam"])
    whole, cl = candidates.model, candidates.truth
    for title, model, name, count in (
        ("ξ±", whole, "amplitude", 30),
        ("ξ+", whole.subset(whole.data.statistic == "xip"), "omegam", 150),
    ):
        below, above = (model.mean(spectra) for spectra in around[name])
        weights = np.linalg.solve(model.covariance(cl), above - below)
        ratio, error = Probes(model, cl, 128, 300).variance_ratio(weights, count)
        print(f"{title}, {name}: width {ratio**0.5:.3f} ± {error / 2:.3f}", flush=True)


def variances():
    """Without noise, on the northern sky, of which holes of 5° to 8° take a third."""
    rng, mask = np.random.default_rng(1), rectangle(16, (-1, 361), (5, 90))
    for centre in rng.choice(np.flatnonzero(mask), 360):
        mask[hp.query_disc(16, hp.pix2vec(16, centre), np.radians(rng.uniform(2.3, 4)))] = 0
    model = small_model(mask, [240, 480, 1000, 1800], bins=(1,), sigma_e=0)
    probes = Probes(model, toy_spectra(4 * model.ell, 1), 64, 150)
    for point, weights in enumerate(np.eye(len(model.data))):
        ratio, error = probes.variance_ratio(weights, 60)
        print(f"{model.data.label(point)}: model / true {1 / ratio:.3f} ± {error:.3f}", flush=True)


if __name__ == "__main__":
    widths()
    variances()
