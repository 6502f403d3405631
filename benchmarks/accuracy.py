"""The likelihoods against the reference simulations, and against TreeCorr.

python benchmarks/accuracy.py [moments] [fits] [few] [norm] [treecorr]
"""

import argparse
import functools

from common import shared_folder

# isort: split
import catalogues
import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, expit
from setups import (
    REFERENCE_SETS,
    amplitude_fit,
    marginal_skewness,
    moment_figures,
    quadrature_norm,
    reference_set,
)

from cobaya_xicopula._distributions import Gaussian


@functools.cache
def whole_set(name):
    return reference_set(shared_folder(), name)


def cases():
    """A title, the model, the true spectra and the simulations: for ξ+, and for ξ±."""
    for name in REFERENCE_SETS:
        model, cl, simulations = whole_set(name)
        plus = model.data.statistic == "xip"
        yield f"{name}, ξ+", model.subset(plus), cl, simulations[:, plus]
        yield f"{name}, ξ±", model, cl, simulations


def moments():
    for title, model, cl, simulations in cases():
        found = moment_figures(model.copula(cl), simulations)
        print(
            "{title:15} mean {mean:.3f} σ, variance {variance[0]:.3f} to {variance[1]:.3f}, "
            "KL {kl:.4f}, KS {ks:.4f}".format(title=title, **found)
        )


def fits():
    """Fits of the amplitude to every simulation. Log-densities are relative to the Gaussian's."""
    for title, model, cl, simulations in cases():
        fixed = Gaussian(model.mean(cl), model.covariance(cl))
        densities = {
            "Gaussian, fixed": lambda c, m=model, g=fixed: g.with_mean(m.mean(c)),
            "Gaussian, varying": model.gaussian,
            "copula": model.copula,
            "Student-t, 100": functools.partial(model.copula, student_dof=100),
            "Student-t, 10": functools.partial(model.copula, student_dof=10),
            "joint": model.joint,
        }
        count, baseline = len(simulations), fixed.logpdf(simulations).mean()
        print(f"{title}: {count} simulations, so bias ± {count**-0.5:.3f}")
        for name, density in densities.items():
            bias, width, logp = amplitude_fit(density, cl, simulations)
            p_values = chdtrc(len(model.data), density(cl).goodness_of_fit(simulations[:6000]))
            print(
                f"  {name:18} bias {bias:+.3f}, width {width:.3f}, log-density "
                f"{logp - baseline:+.2f}, p < 0.05 in {np.mean(p_values < 0.05):.1%}",
                flush=True,
            )


def few():
    """Mean log-densities in 2 to 4 dimensions, with the joint one normalised by quadrature."""
    for name in REFERENCE_SETS:
        model, cl, simulations = whole_set(name)
        data = model.data
        plus = (data.statistic == "xip") & (data.bin2 == 5)
        choices = {
            "5-5, two angles": plus & (data.bin1 == 5) & (data.theta_min_arcmin > 130),
            "3-3, 3-5, 5-5": (data.statistic == "xip")
            & np.isin(data.bin1, (3, 5))
            & np.isin(data.bin2, (3, 5))
            & (data.theta_min_arcmin > 290),
            "3-5, 5-5, two angles": plus
            & np.isin(data.bin1, (3, 5))
            & (data.theta_min_arcmin > 130),
        }
        for title, keep in choices.items():
            part, vectors = model.subset(keep), simulations[:, keep]
            norm = quadrature_norm(part.joint(cl), 14 if keep.sum() == 4 else 18)
            joint = part.joint(cl).logpdf(vectors) - np.log(norm)
            gains = [joint - other(cl).logpdf(vectors) for other in (part.gaussian, part.copula)]
            over = [f"{g.mean():+.4f} ± {g.std() / np.sqrt(len(g)):.4f}" for g in gains]
            print(f"{name:10} {title:21} Z {norm:.3f}, over Gaussian {over[0]}, copula {over[1]}")


def norm(count=4000):
    """ln Z of the joint density, with the simulations standing in for draws from it.

    Z comes from Bennett's bridge to the Gaussian. For its change with the amplitude, the draws
    move with the mean and the covariance, which leaves little scatter in the importance weights.
    """
    for title, model, cl, simulations in cases():
        joint, gaussian, vectors = model.joint(cl), model.gaussian(cl), simulations[:count]
        root = np.linalg.cholesky(joint.cov)
        normal = joint.mean + np.random.default_rng(0).standard_normal(vectors.shape) @ root.T
        at_truth = joint.logpdf(vectors)
        ours, theirs = at_truth - gaussian.logpdf(vectors), joint.logpdf(normal)
        theirs -= gaussian.logpdf(normal)
        log_z = brentq(lambda z, a=ours, b=theirs: np.sum(expit(z - a) - expit(b - z)), -30, 30)

        response = np.linalg.solve(root, model.mean(1.001 * cl) - joint.mean) / 0.001
        step, changes = 2 / np.linalg.norm(response), []
        white = np.linalg.solve(root, (vectors - joint.mean).T).T
        for amplitude in (1 - step, 1 + step):
            moved = model.joint(amplitude * cl)
            other = np.linalg.cholesky(moved.cov)
            weights = moved.logpdf(moved.mean + white @ other.T) - at_truth
            changes.append(np.exp(weights + np.log(other.diagonal() / root.diagonal()).sum()))
        below, above = np.log(np.mean(changes, axis=1))
        error = np.std(changes[1] - changes[0]) / np.sqrt(count) / 4
        print(
            f"{title:15} ln Z {log_z:+.2f}; at ∓2 σ it changes by {below:+.4f} and {above:+.4f}, "
            f"which moves the amplitude by {(above - below) / 4:+.4f} ± {error:.4f} σ",
            flush=True,
        )


def treecorr(count=5000):
    copula, vectors = catalogues.compare_with_model(count, seed=7)
    sigma = np.sqrt(copula.cov.diagonal())
    scores = (vectors - vectors.mean(axis=0)) / vectors.std(axis=0)
    ratio, skewness = sigma**2 / vectors.var(axis=0), marginal_skewness(copula)
    print(
        f"{count} catalogues, {len(sigma)} points: "
        f"mean {np.abs((vectors.mean(axis=0) - copula.mean) / sigma).max():.3f} σ, "
        f"variance {ratio.min():.3f} to {ratio.max():.3f}, skewness up to {skewness.max():.2f} "
        f"and within {np.abs(skewness - np.mean(scores**3, axis=0)).max():.2f}"
    )
    worst = np.abs(catalogues.pulls(copula, vectors)).max(axis=1)
    print("The largest differences in Monte Carlo errors:", worst.round(1))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (moments, fits, few, norm, treecorr)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    for chosen in parser.parse_args().parts:
        print(f"\n{chosen}")
        parts[chosen]()
