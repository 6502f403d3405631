"""ξ± of simulated galaxy catalogues, measured by TreeCorr."""

import ducc0
import healpy as hp
import numpy as np
import treecorr
from setups import labels, marginal_skewness, rectangle

from cobaya_xicopula import Footprint, SourceBin, Survey, XiModel


def draw_positions(mask, count, rng):
    """Colatitudes and longitudes of galaxies whose density follows the mask."""
    nside, children = hp.get_nside(mask), 4**8
    parents = hp.ring2nest(nside, rng.choice(mask.size, count, p=mask / mask.sum()))
    return hp.pix2ang(nside * 256, parents * children + rng.integers(children, size=count), True)


def draw_shear_alm(cl, rng):
    """E and B coefficients ``[bin, (E, B), ℓm]`` of fields with the spectra ``cl[ℓ, i, j]``."""
    ell, m = hp.Alm.getlm(len(cl) - 1)
    values, axes = np.linalg.eigh(cl)
    root = axes * np.sqrt(values.clip(0))[:, None]
    white = rng.standard_normal((len(ell), cl.shape[1], 2))
    unit = np.where(m[:, None] == 0, white[..., 0], (white[..., 0] + 1j * white[..., 1]) / 2**0.5)
    e = np.einsum("kij,kj->ik", root[ell], unit)
    return np.stack([e, np.zeros_like(e)], axis=1)


def draw_catalogue(mask, count, alm, sigma_e, rng):
    theta, phi = draw_positions(mask, count, rng)
    q, u = sigma_e * rng.standard_normal((2, count)) + ducc0.sht.synthesis_general(
        alm=alm,
        spin=2,
        lmax=hp.Alm.getlmax(alm.shape[1]),
        loc=np.column_stack([theta, phi]),
        epsilon=1e-4,
    )
    # TreeCorr's axes, west and north, are a mirror image of HEALPix's, south and east.
    return treecorr.Catalog(
        ra=phi, dec=np.pi / 2 - theta, g1=-q, g2=u, ra_units="rad", dec_units="rad"
    )


def measure(catalogues, edges_arcmin):
    """The data vector in logarithmic bins."""
    correlation = treecorr.GGCorrelation(
        min_sep=edges_arcmin[0],
        max_sep=edges_arcmin[-1],
        nbins=len(edges_arcmin) - 1,
        sep_units="arcmin",
        bin_slop=0.1,
        angle_slop=0.15,
    )
    xi = []
    for i, j in zip(*np.triu_indices(len(catalogues)), strict=True):
        correlation.process(catalogues[i], None if i == j else catalogues[j], num_threads=1)
        xi.append([correlation.xip.copy(), correlation.xim.copy()])
    return np.swapaxes(xi, 0, 1).ravel()


def simulate(mask, count, cl, sigma_e, edges_arcmin, simulations, seed):
    """Data vectors of catalogues with ``count`` galaxies a bin, each at new positions."""
    rng = np.random.default_rng(seed)

    def one():
        fields = draw_shear_alm(cl, rng)
        return measure([draw_catalogue(mask, count, a, sigma_e, rng) for a in fields], edges_arcmin)

    return np.array([one() for _ in range(simulations)])


def compare_with_model(simulations, *, signal=5.0, seed=1):
    """The model's copula on a notched rectangle, and TreeCorr's vectors for the same survey.

    Galaxies are so few that sampling the signal at their positions adds to the shape noise.
    """
    mask = rectangle(64, (10, 40), (20, 32)) - rectangle(64, (20, 26), (26, 32))
    count, sigma_e, edges = 1000, 0.28, np.geomspace(60, 600, 4)
    n_eff = count / (mask.sum() * hp.nside2pixarea(64, degrees=True) * 3600)
    noise, ell = SourceBin(n_eff, sigma_e).noise_power, np.arange(80)

    def spectra(ell):
        shape = signal * noise * np.exp(-((ell / 25) ** 2)) * (ell >= 2)
        return np.multiply.outer(shape, [[0.6, 0.65], [0.65, 1]])

    shear_variance = np.einsum("l,lii->i", 2 * ell + 1, spectra(ell)) / (8 * np.pi)
    sources = [SourceBin(n_eff, np.sqrt(sigma_e**2 + extra)) for extra in shear_variance]
    model = XiModel(Survey(Footprint(mask), sources), labels(edges, (1, 2)), ell_exact=80)
    vectors = simulate(mask, count, spectra(ell), sigma_e, edges, simulations, seed)
    return model.copula(spectra(model.ell)), vectors


def pulls(copula, vectors):
    """Model minus simulations, in Monte Carlo errors, for the mean, variance and skewness."""
    z = (vectors - copula.mean) / np.sqrt(copula.cov.diagonal())
    scores = (vectors - vectors.mean(axis=0)) / vectors.std(axis=0)
    samples = np.array([z, z**2 - 1, scores**3 - 3 * scores - marginal_skewness(copula)])
    return -samples.mean(axis=1) / samples.std(axis=1) * np.sqrt(len(vectors))
