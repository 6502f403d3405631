"""Write the mock vectors of Oehl & Tröster (2026) beside this script, each with its covariance.

Each is the mean ξ+ of the map estimator on a disc, for the spectra in cl_fiducial.txt.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from cobaya_xicopula import DataVector, Footprint, SourceBin, Survey, XiModel
from cobaya_xicopula._formats import read_spectra, write_data
from cobaya_xicopula._spectra import interpolate_spectra

FOLDER = Path(__file__).resolve().parent
# The area in deg² and the nside of each.
MOCKS = {
    "mock_disc1000": (1000, 256),
    "mock_disc1000_nside1024": (1000, 1024),
    "mock_disc10000": (10000, 256),
}
SOURCES = (SourceBin(n_eff_per_arcmin2=1.21, sigma_e_per_component=0.28),) * 5
# The last three of eight logarithmic bins from 0.5′ to 300′, and one more.
EDGES_ARCMIN = 0.5 * 600 ** (np.arange(5, 10) / 8)


def rounded(values):
    """Ten digits keep the files short, and a covariance as well conditioned as it was."""
    return np.char.mod("%.9e", values).astype(float)


def mock(area_deg2, nside):
    labels = DataVector.blank(range(1, len(SOURCES) + 1), EDGES_ARCMIN, ["xip"])
    model = XiModel(Survey(Footprint.disc(area_deg2, nside), SOURCES, estimator="map"), labels)
    cl = interpolate_spectra(*read_spectra(FOLDER / "cl_fiducial.txt"), model.ell)
    return replace(labels, values=rounded(model.mean(cl)), covariance=rounded(model.covariance(cl)))


def main():
    for name, (area_deg2, nside) in MOCKS.items():
        print(*write_data(FOLDER / f"{name}.txt", mock(area_deg2, nside), force=True), sep="\n")


if __name__ == "__main__":
    main()
