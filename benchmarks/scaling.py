"""Time and memory as the problem grows, and over a long chain.

python benchmarks/scaling.py [CASE ...]
python benchmarks/scaling.py flat
"""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from common import ROOT, camb_unit, cpu_time, peak_memory_gb

# isort: split
import numpy as np
from cobaya.input import load_info_overrides
from cobaya.model import get_model
from setups import PAPER_EDGES, toy_spectra

from cobaya_xicopula import DataVector, Footprint, LensBin, SourceBin, Survey, XiModel

EUCLID_EDGES = np.geomspace(1, 300, 21)
BOTH = ("xip", "xim")
# Source bins, edges, statistics, nside, deg² and estimator.
CASES = {
    "paper": (5, PAPER_EDGES, ["xip"], 256, 1000, "map"),
    "wide": (5, PAPER_EDGES, ["xip"], 256, 15000, "map"),
    "fine": (5, PAPER_EDGES, ["xip"], 1024, 1000, "map"),
    "finest": (5, PAPER_EDGES, ["xip"], 2048, 1000, "map"),
    "stage3": (5, EUCLID_EDGES[::2], BOTH, 256, 1000, "pairs"),
    "eight": (8, EUCLID_EDGES[::2], BOTH, 512, 5000, "pairs"),
    "thirteen": (13, EUCLID_EDGES[::2], BOTH, 1024, 15000, "pairs"),
    "euclid": (13, EUCLID_EDGES, BOTH, 2048, 15000, "pairs"),
    "euclid_map": (13, np.geomspace(3, 300, 21), BOTH, 2048, 15000, "map"),
    "lenses": (5, EUCLID_EDGES, (*BOTH, "gammat", "wtheta"), 512, 15000, "pairs"),
}
# That case has so many lens bins, on this share of the area.
LENS_BINS, LENS_SHARE = 10, 0.8


def with_lenses(cl, ell, lenses):
    """Lens bins of a DES-like clustering, which overlap their neighbours and lens the sources."""
    size = lenses + cl.shape[1]
    whole = np.zeros((len(ell), size, size))
    whole[:, lenses:, lenses:] = cl
    overlap = 0.2 ** np.abs(np.subtract.outer(range(lenses), range(lenses)))
    clustering = 3e-5 / (1 + (ell / 40) ** 1.4)
    whole[:, :lenses, :lenses] = clustering[:, None, None] * overlap
    cross = 0.15 * np.sqrt(clustering[:, None] * np.einsum("lii->li", cl))
    whole[:, :lenses, lenses:], whole[:, lenses:, :lenses] = cross[:, None], cross[:, :, None]
    return whole


def measure(name, unit):
    bins, edges, statistics, nside, area, estimator = CASES[name]
    lenses = LENS_BINS * ("wtheta" in statistics)
    data = DataVector.blank(range(1, bins + 1), edges, statistics, lens_bins=range(1, lenses + 1))
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        survey = Survey(Footprint.disc(area, nside), [SourceBin(2.3, 0.26)] * bins, estimator)
        if lenses:
            footprint = Footprint.disc(LENS_SHARE * area, nside)
            survey = replace(survey, lenses=[LensBin(1.0)] * lenses, lens_footprint=footprint)
        model = XiModel(survey, data, cache_dir=folder)
        set_up, memory = time.process_time() - start, peak_memory_gb()
    cl = 0.2 * toy_spectra(model.ell, bins, correlation=0.95)
    cl = with_lenses(cl, model.ell, lenses)
    scatter = np.linalg.cholesky(model.covariance(cl))
    x = model.mean(cl) + 0.8 * scatter @ np.random.default_rng(0).standard_normal(len(data))
    model.copula(cl)
    calls = [
        cpu_time(lambda make=make: make(cl).logpdf(x), 3 if len(data) > 1000 else 9) / unit
        for make in (model.gaussian, model.copula, model.joint)
    ]
    print(
        f"{len(data.fields):4} {len(data):6} {nside:5} {area:6} {estimator:>9} "
        f"{set_up / unit:7.0f} {memory:6.1f} {calls[0]:9.2g} {calls[1]:7.2g} "
        f"{calls[2]:7.3g} {peak_memory_gb():6.1f}"
    )


def resident_mb():
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


def flat(count=100_000):
    """All three likelihoods on the quickstart's data, with a new cosmology now and then."""
    info = load_info_overrides(str(ROOT / "yaml_examples" / "quickstart.yaml"))
    (options,) = info["likelihood"].values()
    options |= {"bins": [3, 5]}
    names = ("XiGaussian", "XiCopula", "XiJoint")
    info["likelihood"] = {f"cobaya_xicopula.{name}": dict(options) for name in names}
    model = get_model({name: info[name] for name in ("theory", "likelihood", "params")})
    rng = np.random.default_rng(0)
    for index in range(count + 1):
        if index % 100 == 0:
            s8 = rng.normal(0.8, 0.04)
        model.logposterior([s8, rng.normal(0, 0.5)])
        if index in (1000, count // 10, count // 2, count):
            print(f"after {index} evaluations: {resident_mb():.1f} MB", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["flat"]:
        flat()
    elif sys.argv[1:2] == ["--one"]:
        measure(sys.argv[2], float(sys.argv[3]))
    else:
        print(f"Times are in CAMB calls of {camb_unit():.2f} s.")
        print("bins points nside   deg² estimator  set-up     GB  Gaussian  copula   joint     GB")
        for case in sys.argv[1:] or CASES:
            sys.stdout.flush()
            subprocess.run([sys.executable, __file__, "--one", case, str(camb_unit())], check=True)
