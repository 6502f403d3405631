"""The reference simulations of lenses and sources, and their models."""

from dataclasses import replace

import numpy as np

from cobaya_xicopula import DataVector, Footprint, LensBin, SourceBin, Survey, Window, XiModel

_LABELS = ("statistic", "bin1", "bin2", "theta_min_arcmin", "theta_max_arcmin")


def _survey(file, **options):
    sources = np.broadcast_arrays(file["n_eff_per_arcmin2"], file["sigma_e_per_component"], [0, 0])
    sources = list(map(SourceBin, *sources[:2]))
    return Survey(Footprint(file["source_mask"]), sources, pixel_window=False, **options)


def _spectra(file, ell):
    return np.pad(file["cl"], ((0, ell[-1]), (0, 0), (0, 0)))[ell]


def lens_set(shared, *, integral_constraint=False):
    """The model of the 3×2pt vector, its spectra, and the simulated vectors."""
    file = np.load(shared / "reference" / "fields.npz")
    xi = file["xi"].astype(float)
    if integral_constraint:
        xi[:, np.isin(file["statistic"], ["gammat", "wtheta"])] = file["xi_mean_removed"]
    survey = _survey(
        file,
        estimator="map",
        lenses=list(map(LensBin, file["lens_n_per_arcmin2"] * np.ones(2))),
        lens_footprint=Footprint(file["lens_mask"]),
        integral_constraint=integral_constraint,
    )
    data = DataVector(*(file[name] for name in _LABELS), np.arange(xi.shape[1]))
    model = XiModel(survey, data)
    return model, _spectra(file, model.ell), xi[:, data.values.astype(int)]


def bandpower_set(shared, estimator="map"):
    """The same for the sources' pseudo-C_ℓ, with the covariance of the simulations in the data."""
    file = np.load(shared / "reference" / "fields.npz")
    simulations, edges = file["bandpowers"].astype(float), file["bands"]
    windows = list(map(Window, (edges[1:] + edges[:-1] - 1) / 2, file["windows"]))
    data = DataVector.blank([1, 2], statistics=["cl_ee"], filters=windows)
    data = replace(data, values=simulations.mean(axis=0), covariance=np.cov(simulations.T))
    model = XiModel(_survey(file, estimator=estimator), data)
    return model, _spectra(file, model.ell)[:, 2:, 2:], simulations
