"""Where the density matters for lenses, on the reference simulations of lenses and sources.

python benchmarks/clustering.py [SIMULATIONS]

Each simulation is fitted for the amplitude of all spectra, as in gain.py.
"""

import sys

from common import shared_folder

# isort: split
import numpy as np
from gain import derivatives, report
from lens_reference import lens_set
from scipy import stats

from cobaya_xicopula._model import Density, DensityChoice

# A fixed covariance is computed for these amplitudes of the spectra: b σ8 is off by 10%, or right.
GUESSES = (0.81, 1.0, 1.21)


def main(count):
    model, cl, simulations = lens_set(shared_folder())
    statistic = model.data.statistic
    choices = {name: statistic == name for name in ("wtheta", "gammat")}
    for title, keep in {**choices, "3×2pt": np.ones(len(statistic), bool)}.items():
        part, vectors = model.subset(keep), simulations[:count, keep]
        joint, gaussian = part.joint(cl), part.gaussian(cl)
        skewness = stats.skew(simulations[:, keep]), stats.skew(joint.sample(8000, seed=0))
        print(
            f"{title}: {keep.sum()} points from {part.data.theta_min_arcmin.min():.0f}′ to "
            f"{part.data.theta_max_arcmin.max():.0f}′, {len(vectors)} simulations. The largest "
            "skewness is {:.2f}, and {:.2f} in XiJoint's draws.".format(*map(max, skewness))
        )
        for amplitude in GUESSES:
            fixed = Density(part, DensityChoice("gaussian", "fiducial"), amplitude * cl)
            report(f"Gaussian, fixed at {amplitude:.2f}", *derivatives(fixed, cl, vectors))
        report("Gaussian, varying", *derivatives(part.gaussian, cl, vectors))
        report("XiCopula", *derivatives(part.copula, cl, vectors))
        report("XiJoint", *derivatives(part.joint, cl, vectors))
        limit = stats.chi2.isf(0.01, keep.sum())
        rejected = (np.mean(each.goodness_of_fit(vectors) > limit) for each in (gaussian, joint))
        print("  p < 0.01 at the truth: Gaussian {:.1%}, XiJoint {:.1%}".format(*rejected))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 6000)
