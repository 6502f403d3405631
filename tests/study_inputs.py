"""A small, quick analysis for the tests of the commands."""

import numpy as np
from cobaya.model import get_model
from cobaya.yaml import yaml_dump

from cobaya_xicopula import DataVector, Footprint, SourceBin, Survey, XiModel
from cobaya_xicopula._formats import write_data, write_spectra
from cobaya_xicopula._spectra import interpolate_spectra

ELL = np.unique(np.geomspace(2, 3000, 80).round())
CL = 2e-7 * (ELL + 10)[:, None, None] ** -1.2 * np.array([[1.0, 1.2], [1.2, 2.0]])
EDGES = np.array([150.0, 300.0, 600.0])
NAME = "cobaya_xicopula.XiCopula"


def small_input(folder, disc_area_deg2=1500, **options):
    """ξ+ of two source bins in two angular bins on a disc, equal to its mean at amplitude 1."""
    pairs = np.repeat([[1, 1], [1, 2], [2, 2]], 2, axis=0).T
    labels = (["xip"] * 6, *pairs, np.tile(EDGES[:-1], 3), np.tile(EDGES[1:], 3))
    survey = Survey(Footprint.disc(disc_area_deg2, 32), [SourceBin(4, 0.28)] * 2, estimator="map")
    model = XiModel(survey, DataVector(*labels, np.zeros(6)), ell_exact=10)
    cl = interpolate_spectra(ELL, CL, model.ell)
    data = DataVector(*labels, model.mean(cl), model.covariance(cl))
    write_data(folder / "xi.fits", data, force=True)
    write_spectra(folder / "cl.txt", ELL, CL, force=True)
    return {
        "theory": {"cobaya_xicopula.TabulatedSpectra": {"file": str(folder / "cl.txt")}},
        "likelihood": {
            NAME: {
                "data": str(folder / "xi.fits"),
                "disc_area_deg2": disc_area_deg2,
                "nside": 32,
                "estimator": "map",
                "ell_exact": 10,
                "n_eff_per_arcmin2": 4,
                "sigma_e_per_component": 0.28,
                **options,
            }
        },
        "params": {"cl_amplitude": {"prior": {"min": 0.05, "max": 4}, "ref": 1.0}},
    }


def open_model(info, name="XiCopula", **changes):
    return get_model(
        {**info, "likelihood": {f"cobaya_xicopula.{name}": info["likelihood"][NAME] | changes}}
    )


def evaluate(info, name="XiCopula", amplitude=1.2, **changes):
    """logp, and the likelihood that gave it."""
    model = open_model(info, name, **changes)
    logp = model.loglike([amplitude], return_derived=False)
    return logp, model.likelihood[f"cobaya_xicopula.{name}"]


def as_file(info, folder):
    path = folder / "analysis.yaml"
    path.write_text(yaml_dump(info))
    return str(path)
