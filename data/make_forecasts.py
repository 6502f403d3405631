"""Write the n(z) and the mock data of the examples euclid_like and lsst_like beside this script.

Each population follows z² exp(−(z / z₀)^α). It is split into bins of equal numbers by photometric
redshifts with errors of 0.05 (1 + z). Each mock is one draw from the example's own density.
"""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from cobaya.yaml import yaml_load_file
from scipy.special import ndtr

from cobaya_xicopula import DataVector
from cobaya_xicopula._formats import write_data, write_nz
from cobaya_xicopula._survey import RedshiftDistribution
from cobaya_xicopula.studies._shared.analysis import Analysis

FOLDER = Path(__file__).resolve().parent
# z₀, α and the number of bins.
POPULATIONS = {"euclid_like": (0.64, 1.5, 6), "lsst_like": (0.13, 0.78, 5)}
EDGES_ARCMIN = np.geomspace(2.5, 400, 9).round(2)


def redshift_distributions(z0, alpha, bins):
    z = np.arange(176) / 50
    population = z**2 * np.exp(-((z / z0) ** alpha))
    edges = np.interp(np.arange(1, bins) / bins, population.cumsum() / population.sum(), z)
    below = ndtr((np.r_[-np.inf, edges, np.inf][:, None] - z) / (0.05 * (1 + z)))
    curves = population / population.max() * np.diff(below, axis=0)
    return [RedshiftDistribution(z, curve.round(6)) for curve in curves]


def main():
    os.chdir(FOLDER.parent)
    for seed, (name, population) in enumerate(POPULATIONS.items()):
        write_nz(FOLDER / f"nz_{name}.txt", redshift_distributions(*population), force=True)
        labels = DataVector.blank(range(1, population[2] + 1), EDGES_ARCMIN)
        write_data(FOLDER / f"mock_{name}.txt", labels, force=True)
        analysis = Analysis(yaml_load_file(f"yaml_examples/{name}.yaml"))
        analysis.move_to()
        (draw,) = analysis.likelihood.distribution().sample(1, seed)
        data = replace(labels, values=np.char.mod("%.6e", draw).astype(float))
        print(*write_data(FOLDER / f"mock_{name}.txt", data, force=True))


if __name__ == "__main__":
    main()
