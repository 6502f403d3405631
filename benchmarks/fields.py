"""Lenses and pseudo-C_ℓ against the reference simulations: moments, error bars and gain.

python benchmarks/fields.py [SIMULATIONS]
"""

import sys

from common import shared_folder

# isort: split
import numpy as np
from lens_reference import bandpower_set, lens_set
from setups import amplitude_fit, moment_figures

from cobaya_xicopula._distributions import Gaussian
from cobaya_xicopula._model import Density, DensityChoice


def report(title, model, cl, simulations, covariance, count):
    figures = moment_figures(model.copula(cl), simulations)
    print(
        f"{title}: means within {figures['mean']:.3f} σ, variances "
        "{:.3f} to {:.3f}, KL {:.3f}, KS {:.3f}".format(
            *figures["variance"], figures["kl"], figures["ks"]
        )
    )
    some = simulations[:count]
    own = Density(model, DensityChoice("gaussian", covariance), cl)(cl)
    gaussian = Gaussian(own.mean, own.cov).logpdf(some)
    for kind in ("copula", "joint"):
        density = Density(model, DensityChoice(kind, covariance), cl)
        gain = density(cl).logpdf(some) - gaussian
        bias, width, _ = amplitude_fit(density, cl, some)
        print(
            f"  {kind:7} {covariance}: {np.isinf(gain).sum()} lost, bias {bias:+.3f} σ, width "
            f"{width:.3f}, gain {gain.mean():.3f} ± {gain.std() / np.sqrt(len(some)):.3f}",
            flush=True,
        )


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else None
    for constraint in (False, True):
        found = lens_set(shared_folder(), integral_constraint=constraint)
        report(f"3×2pt, integral_constraint {constraint}", *found, "computed", count)
    for estimator in ("map", "pairs"):
        report(f"cl_ee, {estimator}", *bandpower_set(shared_folder(), estimator), "anchored", count)
