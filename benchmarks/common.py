"""What the benchmarks share. Import it first: it limits the process to one thread."""

import functools
import os
import resource
import statistics
import sys
import tempfile
import time
from pathlib import Path

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "DUCC0_NUM_THREADS"):
    os.environ[_name] = "1"

ROOT = Path(__file__).resolve().parents[1]
FIGURES = ROOT / "docs" / "figures"
_SHARED = Path(os.environ.get("XICOPULA_SHARED", ROOT.parent / "shared")).absolute()
# The benchmarks run the tests' set-ups at a larger size.
sys.path.append(str(ROOT / "tests"))


def cpu_time(function, repeats=5):
    """The median CPU seconds of ``function()``. Call it once beforehand to leave out a warm-up."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        function()
        seconds.append(time.process_time() - start)
    return statistics.median(seconds)


@functools.cache
def camb_unit():
    """CPU seconds of one CAMB call: 30 redshifts, k_max 20/Mpc, Takahashi's halofit.

    The cosmology is the paper's, with massless neutrinos. The call makes no CMB spectra.
    """
    import camb
    import numpy as np

    def call():
        params = camb.set_params(
            H0=70, ombh2=0.021, omch2=0.1309, ns=0.97, mnu=0, halofit_version="takahashi"
        )
        params.WantCls = False
        params.set_matter_power(np.linspace(3, 0, 30), kmax=20, nonlinear=True, silent=True)
        camb.get_results(params).get_nonlinear_matter_power_spectrum()

    return cpu_time(call, repeats=3)


def peak_memory_gb(*, children=False):
    """The largest resident memory so far, of this process or of its largest finished child."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN if children else resource.RUSAGE_SELF)
    return usage.ru_maxrss / 1e9 * (1 if sys.platform == "darwin" else 1024)


def shared_folder():
    """The reference simulations and survey files, which are not distributed."""
    if not (_SHARED / "reference").is_dir():
        sys.exit(f"There are no reference files in {_SHARED}. Set XICOPULA_SHARED to their folder.")
    return _SHARED


def work_in_folder(parser, default=None):
    """Parse the arguments, and go into their ``--folder``, which holds the examples.

    Without one, that is the temporary folder ``default``, or a new one.
    """
    from cobaya_xicopula import studies

    parser.add_argument("--folder", type=Path)
    args = parser.parse_args()
    os.environ["XICOPULA_SHARED"] = str(_SHARED)
    folder = args.folder or Path(tempfile.gettempdir(), default or tempfile.mkdtemp())
    if not (folder / "data").exists():
        studies.init(folder)
    os.chdir(folder)
    return args


def kids_options():
    """The likelihood's options for the 225 points of KiDS-1000, on the footprint of its tiles."""
    from setups import KIDS_GALAXIES

    folder = shared_folder() / "surveys" / "kids1000"
    files = {"data": folder / "xipm.fits", "mask": folder / "footprint_n256_nested.fits.gz"}
    return {**{k: str(v) for k, v in files.items()}, **KIDS_GALAXIES, "xim_range_arcmin": [4, 300]}
