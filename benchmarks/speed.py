"""The cost of an evaluation and of the set-up, in CAMB calls, against the targets.

python benchmarks/speed.py
"""

import json
import logging
import subprocess
import sys
import tempfile
from dataclasses import replace

from common import ROOT, camb_unit, cpu_time, kids_options, peak_memory_gb, shared_folder

# isort: split
import numpy as np
from cobaya.model import get_model
from setups import PAPER_EDGES, labels

from cobaya_xicopula._formats import write_data

PAPER = {"n_eff_per_arcmin2": 1.21, "sigma_e_per_component": 0.28, "estimator": "map"}
# In CAMB calls, for 60 points, for 225, and for 225 with an anchor.
EVALUATION_TARGETS = {
    "XiGaussian": (None, None, None),
    "XiCopula": (0.01, 0.03, 0.03),
    "XiJoint": (0.02, 0.1, 0.003),
}


def model_of(name, options):
    theory = {"file": str(ROOT / "data" / "cl_kids1000.txt")}
    return get_model(
        {
            "theory": {"cobaya_xicopula.TabulatedSpectra": theory},
            "likelihood": {f"cobaya_xicopula.{name}": options},
            "params": {"cl_amplitude": {"prior": [0.5, 2]}},
            "debug": logging.ERROR,
        }
    )


def evaluation_seconds(name, options):
    """Through Cobaya, at amplitudes across the posterior."""
    model = model_of(name, options)
    amplitudes = iter(np.random.default_rng(0).normal(1, 0.07, 200))
    return cpu_time(lambda: model.loglike([next(amplitudes)], return_derived=False), 200)


def set_up(*blocks):
    """CPU seconds and peak GB of a new process that initialises these likelihoods."""
    command = [sys.executable, __file__, json.dumps(blocks)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def row(title, seconds, target, memory=""):
    calls = seconds / camb_unit()
    verdict = "" if target is None else f"{'within' if calls <= target else 'MISSES'} {target:g}"
    print(f"{title:46} {1e3 * seconds:9.1f} {calls:9.4f}  {verdict:12} {memory}", flush=True)


def main(folder):
    print(f"One CAMB call takes {camb_unit():.2f} s.\n{'':46} {'ms':>9} {'calls':>9}")
    cache = {"cache_dir": folder}
    discs = [
        {**PAPER, **cache, "data": str(ROOT / f"data/mock_disc{area}.txt"), "disc_area_deg2": area}
        for area in (1000, 10000)
    ]
    kids = {**kids_options(), **cache}
    for title, blocks, target in (("the two discs", discs, 50), ("KiDS, 225 points", [kids], 100)):
        for start, limit in (("cold", target), ("warm", 1)):
            seconds, memory = set_up(*blocks)
            row(f"{start} set-up, {title}", seconds, limit, f"{memory:.2f} GB")

    # A simulated vector lies further from the saddle point than the mean does.
    reference = shared_folder() / "reference"
    blank = labels(PAPER_EDGES, (1, 2, 3, 4, 5), ["xip"])
    values = np.load(reference / "sims_kids.npy")[0, 0].ravel()
    write_data(f"{folder}/xi.txt", replace(blank, values=values))
    sixty = {"data": f"{folder}/xi.txt", "mask": str(reference / "kids_n128.fits.gz")}
    sixty |= {**PAPER, **cache, "pixel_window": False}
    computed = {"covariance": "computed"}
    anchored = {"covariance": "anchored", "fiducial_spectra": str(ROOT / "data/cl_kids1000.txt")}
    student = {"copula": "student_t", "student_dof": 30}
    for name, (few, many, with_anchor) in EVALUATION_TARGETS.items():
        row(f"{name}, 60 points", evaluation_seconds(name, sixty | computed), few)
        row(f"{name}, 225 points", evaluation_seconds(name, kids | computed), many)
        row(f"{name}, 225 points, anchored", evaluation_seconds(name, kids | anchored), with_anchor)
    row("XiCopula, 225 points, Student-t", evaluation_seconds("XiCopula", kids | student), None)
    row(
        "XiGaussian, 225 points, the file's covariance",
        evaluation_seconds("XiGaussian", kids),
        None,
    )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        requested = json.loads(sys.argv[1])
        spent = cpu_time(lambda: [model_of("XiCopula", block) for block in requested], 1)
        print(json.dumps([spent, peak_memory_gb()]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(scratch)
