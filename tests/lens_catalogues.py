"""w(θ) and γ_t of Poisson catalogues of lognormal lenses, measured by TreeCorr."""

import ducc0
import healpy as hp
import numpy as np
import treecorr
from catalogues import draw_catalogue, draw_positions, draw_shear_alm
from numpy.polynomial.legendre import leggauss, legvander
from setups import rectangle

from cobaya_xicopula import DataVector, Footprint, SourceBin, Survey, XiModel
from cobaya_xicopula._survey import LensBin

EDGES = np.geomspace(60, 480, 4)
LENSES, SOURCES, SIGMA_E = 1000, 1000, 0.28
SOURCE_MASK = rectangle(64, (10, 40), (20, 32)) - rectangle(64, (20, 26), (26, 32))
LENS_MASK = SOURCE_MASK * rectangle(64, (16, 40), (20, 32))
_ELL = np.arange(100)


def per_arcmin2(count, mask):
    return count / (mask.sum() * hp.nside2pixarea(64, degrees=True) * 3600)


def gaussian_spectra(ell):
    """Of X and of the shear. The density of the lenses is ``exp(X − σ²/2)``, with σ² = 0.04."""
    shear = 3 * SourceBin(per_arcmin2(SOURCES, SOURCE_MASK), SIGMA_E).noise_power
    scale = np.sqrt([5.5e-4, shear])
    shape = np.exp(-((ell / 30) ** 2)) * (ell >= 2) * (ell <= _ELL[-1])
    return np.multiply.outer(shape, np.outer(scale, scale) * [[1, 0.7], [0.7, 1]])


VARIANCES = np.einsum("l,lii->i", 2 * _ELL + 1, gaussian_spectra(_ELL)) / (4 * np.pi)


def spectra(ell):
    """Of the density contrast, whose correlation is ``exp(ξ_X) − 1``, and of the shear."""
    x, measure = leggauss(400)
    legendre = legvander(x, 300)
    xi = legendre[:, _ELL] @ ((2 * _ELL + 1) * gaussian_spectra(_ELL)[:, 0, 0]) / (4 * np.pi)
    lognormal = 2 * np.pi * (measure * np.expm1(xi)) @ legendre
    cl = gaussian_spectra(ell)
    cl[:, 0, 0] = np.maximum(np.interp(ell, np.arange(301), lognormal, right=0), cl[:, 0, 0])
    return cl


def model(integral_constraint, covariance=None):
    """Galaxies are so few that sampling the shear at their positions adds to the shape noise."""
    sigma_e = np.sqrt(SIGMA_E**2 + VARIANCES[1] / 2)
    survey = Survey(
        Footprint(SOURCE_MASK),
        [SourceBin(per_arcmin2(SOURCES, SOURCE_MASK), sigma_e)],
        lenses=[LensBin(per_arcmin2(LENSES, LENS_MASK))],
        lens_footprint=Footprint(LENS_MASK),
        integral_constraint=integral_constraint,
    )
    data = DataVector.blank([1], EDGES, ["gammat", "wtheta"], lens_bins=[1])
    columns = [data.statistic, data.bin1, data.bin2, data.theta_min_arcmin, data.theta_max_arcmin]
    return XiModel(survey, DataVector(*columns, data.values, covariance), ell_exact=80)


def _catalogue(theta, phi):
    return treecorr.Catalog(ra=phi, dec=np.pi / 2 - theta, ra_units="rad", dec_units="rad")


def _draw_lenses(alm, rng):
    """A Poisson process, thinned from one that is denser than any peak."""
    ceiling = np.exp(4.5 * np.sqrt(VARIANCES[0]))
    theta, phi = draw_positions(LENS_MASK, rng.poisson(ceiling * LENSES), rng)
    (x,) = ducc0.sht.synthesis_general(
        alm=alm[:1], spin=0, lmax=_ELL[-1], loc=np.column_stack([theta, phi]), epsilon=1e-4
    )
    kept = ceiling * rng.random(len(x)) < np.exp(x - VARIANCES[0] / 2)
    return _catalogue(theta[kept], phi[kept])


def _counted(kind, *catalogues, bin_slop=0.08):
    binning = {"min_sep": EDGES[0], "max_sep": EDGES[-1], "nbins": len(EDGES) - 1}
    correlation = kind(**binning, sep_units="arcmin", bin_slop=bin_slop, angle_slop=0.15)
    correlation.process(*catalogues, num_threads=1)
    return correlation


def binning_error(catalogues, seed, randoms_per_lens=20):
    """The mean error of w from TreeCorr's approximate binning, found by also counting exactly.

    The dense random points are binned more coarsely than the lenses, so the errors do not cancel.
    """
    rng, errors = np.random.default_rng(seed), []

    def excess(*pair):
        rough, exact = (_counted(treecorr.NNCorrelation, *pair, bin_slop=s) for s in (0.08, 0))
        return rough.weight - exact.weight, exact.weight

    for index in range(catalogues):
        if index % 6 == 0:
            randoms = _catalogue(*draw_positions(LENS_MASK, randoms_per_lens * LENSES, rng))
            rr, exact = excess(randoms)
        lenses = _draw_lenses(draw_shear_alm(gaussian_spectra(_ELL), rng)[0], rng)
        dd, dr = excess(lenses)[0], excess(lenses, randoms)[0]
        errors.append((randoms_per_lens**2 * dd - randoms_per_lens * dr + rr) / exact)
    return np.mean(errors, axis=0)


def simulate(simulations, seed, randoms_per_lens=20):
    """The vectors without the integral constraint, and with it.

    The second are TreeCorr's own estimators: Landy and Szalay's, and γ_t less that around random
    points. The first are the same pair counts, normalised by the true mean density.
    """
    rng, vectors = np.random.default_rng(seed), []
    for index in range(simulations):
        # New random points now and then keep their own noise out of the mean.
        if index % 100 == 0:
            randoms = _catalogue(*draw_positions(LENS_MASK, randoms_per_lens * LENSES, rng))
            rr = _counted(treecorr.NNCorrelation, randoms)
        x, shear = draw_shear_alm(gaussian_spectra(_ELL), rng)
        lenses, sources = (
            _draw_lenses(x, rng),
            draw_catalogue(SOURCE_MASK, SOURCES, shear, SIGMA_E, rng),
        )
        dd, dr = (_counted(treecorr.NNCorrelation, lenses, other) for other in (None, randoms))
        dg, rg = (_counted(treecorr.NGCorrelation, own, sources) for own in (lenses, randoms))
        w = (randoms_per_lens**2 * dd.weight - randoms_per_lens * dr.weight) / rr.weight + 1
        gamma = randoms_per_lens * dg.raw_xi * dg.weight / rg.weight - rg.raw_xi
        own = dg.calculateXi(rg=rg)[0], dd.calculateXi(rr=rr, dr=dr)[0]
        vectors.append([np.r_[gamma, w], np.concatenate(own)])
    return np.swapaxes(vectors, 0, 1)
