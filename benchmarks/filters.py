"""One evaluation of each shear statistic, beside as many points of ξ±: 120 on the KiDS footprint.

python benchmarks/filters.py
"""

from itertools import pairwise

from common import ROOT, camb_unit, cpu_time

# isort: split
import numpy as np
from setups import KIDS_GALAXIES

from cobaya_xicopula import BandPower, Cosebi, DataVector, SourceBin, Survey, Window, XiModel
from cobaya_xicopula._formats import read_footprint, read_spectra
from cobaya_xicopula._spectra import interpolate_spectra

BINS, BANDS = range(1, 6), list(pairwise(np.geomspace(100, 1500, 9)))
FILTERS = {
    "cosebis": [Cosebi(mode, 0.5, 300) for mode in range(1, 9)],
    "bandpowers": [BandPower(*band, 0.5, 300, 0.5) for band in BANDS],
    "cl_ee": [Window.of_band(np.sqrt(np.prod(band)), *band) for band in BANDS],
}
KINDS = ("gaussian", "copula", "joint")


def evaluations(data):
    """For each density, a function that evaluates it at one of twenty drawn vectors in turn."""
    galaxies = map(
        SourceBin, *(KIDS_GALAXIES[n] for n in ("n_eff_per_arcmin2", "sigma_e_per_component"))
    )
    model = XiModel(Survey(read_footprint(ROOT / "data/kids1000_boxes.fits.gz"), galaxies), data)
    cl = interpolate_spectra(*read_spectra(ROOT / "data/cl_kids1000.txt"), model.ell)
    draws = model.joint(cl).sample(20, seed=0)
    methods = [getattr(model, kind) for kind in KINDS]
    return [lambda make=make: [make(cl).logpdf(x) for x in draws] for make in methods]


if __name__ == "__main__":
    cases = {"xip and xim": evaluations(DataVector.blank(BINS, np.geomspace(0.5, 300, 5)))}
    # Here the copula gives every point an exact marginal, as it does for COSEBIs and band powers.
    cases["from 15′"] = evaluations(DataVector.blank(BINS, np.geomspace(15, 300, 5)))
    for name, filters in FILTERS.items():
        cases[name] = evaluations(DataVector.blank(BINS, statistics=[name], filters=filters))
    # In turns, so that a change in the machine's load affects all alike.
    rounds = [[[cpu_time(f, 1) / 20 for f in row] for row in cases.values()] for _ in range(9)]
    seconds = np.median(rounds, axis=0)
    print(f"One CAMB call takes {camb_unit():.2f} s. In ms, and over ξ±: {', '.join(KINDS)}")
    for name, row in zip(cases, seconds, strict=True):
        print(
            f"{name:12}",
            *(f"{1e3 * t:6.2f} {t / x:5.2f} " for t, x in zip(row, seconds[0], strict=True)),
        )
