"""Surveys, data vectors and spectra that the tests of the model, and some benchmarks, share."""

import healpy as hp
import numpy as np

from cobaya_xicopula import DataVector, Footprint, SourceBin, Survey, XiModel

PAPER_EDGES = 60 * np.array([0.4541123, 1.0102578, 2.2475072, 5, 11.1234349])
KIDS_EDGES = np.geomspace(0.5, 300, 10)
KIDS_GALAXIES = {
    "area_deg2": 777.4,
    "n_eff_per_arcmin2": [0.616, 1.182, 1.854, 1.259, 1.311],
    "sigma_e_per_component": [0.270, 0.258, 0.273, 0.254, 0.270],
}
# The source bins and σ_e of each set of reference simulations.
REFERENCE_SETS = {
    "disc1000": ((1, 2, 3, 4, 5), 0.28),
    "kids": ((1, 2, 3, 4, 5), 0.28),
    "disc10000": ((3, 5), 0.0),
}


def labels(edges, bins=(1,), statistics=("xip", "xim")):
    """A data vector of zeros with every statistic, pair and angle."""
    return DataVector.blank(bins, edges, statistics)


def small_model(mask, edges, *, bins=(1, 2), statistics=("xip", "xim"), sigma_e=0.28, **options):
    """A model without a pixel window. Other options go to the survey or the model."""
    scheme = {name: options.pop(name) for name in ("scheme", "ell_exact") if name in options}
    sources = [SourceBin(options.pop("n_eff", 1.21), sigma_e)] * len(bins)
    footprint = mask if isinstance(mask, Footprint) else Footprint(mask)
    survey = Survey(footprint, sources, **{"pixel_window": False, **options})
    return XiModel(survey, labels(edges, bins, statistics), **scheme)


def toy_spectra(ell, bins=2, *, correlation=0.85):
    """Spectra of the size and shape of cosmic shear, with a slope that differs by bin."""
    ell = np.asarray(ell, dtype=float)[:, None]
    depth = np.linspace(0.6, 1, bins)
    root = 1e-4 * depth * (1 + ell / (40 * depth)) ** -0.62
    overlap = correlation ** np.abs(np.subtract.outer(np.arange(bins), np.arange(bins)))
    return 4 * root[:, :, None] * root[:, None] * overlap * (ell >= 2)[..., None]


def rectangle(nside, ra, dec):
    """A binary mask between two right ascensions and two declinations, in degrees."""
    lon, lat = hp.pix2ang(nside, np.arange(12 * nside**2), lonlat=True)
    return ((lon > ra[0]) & (lon < ra[1]) & (lat > dec[0]) & (lat < dec[1])).astype(float)


def table_spectra(path, ell, bins):
    """A table of spectra of five bins at ``ell``, by interpolation in the logarithms."""
    table = np.loadtxt(path)
    columns = [np.interp(np.log(ell), np.log(table[:, 0]), np.log(c)) for c in table.T[1:]]
    cl = np.empty((len(ell), 5, 5))
    rows, others = np.triu_indices(5)
    cl[:, rows, others] = cl[:, others, rows] = np.exp(columns).T
    index = np.array(bins) - 1
    return cl[:, index[:, None], index]


def reference_set(shared, name, statistics=("xip", "xim")):
    """The model of a set of reference simulations, its spectra, and the simulated vectors."""
    folder = shared / "reference"
    bins, sigma_e = REFERENCE_SETS[name]
    mask = hp.read_map(folder / f"{name}_n128.fits.gz")
    model = small_model(
        mask, PAPER_EDGES, bins=bins, statistics=statistics, sigma_e=sigma_e, estimator="map"
    )
    simulations = np.load(folder / f"sims_{name}.npy")[:, : len(statistics)].astype(float)
    cl = table_spectra(folder / "cl_fiducial.txt", model.ell, bins)
    return model, cl, simulations.reshape(len(simulations), -1)


def moment_figures(distribution, simulations):
    """The worst mean in σ, the range of variance ratios, KL and KS against simulations."""
    count, size = simulations.shape
    simulated = np.cov(simulations.T)
    sigma = np.sqrt(simulated.diagonal())
    scale = np.outer(sigma, sigma)
    e = np.linalg.eigvals(np.linalg.solve(distribution.cov / scale, simulated / scale)).real
    ranks = np.sort(distribution.marginal_cdf(simulations), axis=0)
    steps = np.arange(count + 1)[:, None] / count
    ratio = distribution.cov.diagonal() / sigma**2
    return {
        "mean": np.abs((distribution.mean - simulations.mean(axis=0)) / sigma).max(),
        "variance": (ratio.min(), ratio.max()),
        "kl": np.sum(e - 1 - np.log(e)) / 2 - size * (size + 1) / (4 * count),
        "ks": max((ranks - steps[:-1]).max(), (steps[1:] - ranks).max()),
    }


def amplitude_fit(density, cl, simulations):
    """Bias in σ and width of a fit of the amplitude, and the mean log-density at the truth."""
    below, at, above = (density(a * cl).logpdf(simulations) for a in (0.99, 1, 1.01))
    score, curvature = (above - below) / 0.02, np.mean(2 * at - above - below) / 1e-4
    return score.mean() / np.sqrt(curvature), np.sqrt(score.var() / curvature), at.mean()


def marginal_skewness(distribution):
    """The skewness of each point, by differencing its cumulative probability."""
    z = np.linspace(-12, 24, 1441)[:, None]
    cdf = distribution.marginal_cdf(distribution.mean + z * np.sqrt(distribution.cov.diagonal()))
    return np.sum(np.diff(cdf, axis=0) * ((z[1:] + z[:-1]) / 2) ** 3, axis=0)


def quadrature_norm(distribution, points=18):
    """The integral of a density in a few dimensions, on a grid that widens into the tails."""
    size = len(distribution.mean)
    axis, step = np.linspace(-2.1, 2.7, points, retstep=True)
    grid = np.stack(np.meshgrid(*[axis] * size), axis=-1).reshape(-1, size)
    root = 1.5 * np.linalg.cholesky(distribution.cov)
    volume = np.prod(step * np.cosh(grid) * root.diagonal(), axis=1)
    return np.exp(distribution.logpdf(distribution.mean + np.sinh(grid) @ root.T)) @ volume
