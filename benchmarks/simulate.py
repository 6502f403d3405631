"""The rate of `xicopula simulate` beside a plain healpy loop, on the KiDS footprint.

python benchmarks/simulate.py
"""

import logging
import tempfile

from common import ROOT, cpu_time, kids_options

# isort: split
import healpy as hp
import numpy as np
from setups import PAPER_EDGES, labels, table_spectra

from cobaya_xicopula._formats import read_footprint, write_data
from cobaya_xicopula.studies import simulate

BINS = (1, 2, 3, 4, 5)
TABLE = ROOT / "data" / "cl_fiducial.txt"


def healpy_simulation(mask, cl, noise_sigma, rng):
    """Correlated E modes, maps, noise, the mask, and all pseudo-spectra, without iterations."""
    nside, lmax = hp.get_nside(mask), len(cl) - 1
    by_diagonal = [cl[:, i, i + k] for k in range(len(BINS)) for i in range(len(BINS) - k)]
    pseudo = []
    for e in hp.synalm(by_diagonal, lmax, new=True):
        shear = hp.alm2map_spin([e, np.zeros_like(e)], nside, 2, lmax)
        shear += noise_sigma * rng.standard_normal((2, mask.size))
        pseudo.append(hp.map2alm_spin(list(mask * shear), 2, lmax))
    return [hp.alm2cl([alm[part] for alm in pseudo]) for part in (0, 1)]


def rates(nside, folder, count=100):
    write_data(f"{folder}/xi.txt", labels(PAPER_EDGES, BINS), force=True)
    mask = kids_options()["mask"]
    options = {"data": f"{folder}/xi.txt", "mask": mask, "nside": nside, "estimator": "map"}
    options |= {"n_eff_per_arcmin2": 1.21, "sigma_e_per_component": 0.28}
    info = {
        "theory": {"cobaya_xicopula.TabulatedSpectra": {"file": str(TABLE)}},
        "likelihood": {"cobaya_xicopula.XiCopula": options},
        "debug": logging.WARNING,
    }
    simulate(info, simulations=1)
    ours = cpu_time(lambda: simulate(info, simulations=count, workers=1), 1) / count
    weights, rng = read_footprint(mask, nside=nside).weights, np.random.default_rng(0)
    cl = table_spectra(TABLE, np.arange(3 * nside).clip(2), BINS)
    sigma = 0.28 / np.sqrt(1.21 * 3600 * hp.nside2pixarea(nside, degrees=True))
    theirs = cpu_time(lambda: healpy_simulation(weights, cl, sigma, rng))
    print(
        f"nside {nside}: {1e3 * ours:.0f} ms with the start-up, against {1e3 * theirs:.0f} ms: "
        f"{theirs / ours:.1f} times the rate"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for resolution in (128, 256):
            rates(resolution, scratch)
