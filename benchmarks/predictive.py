"""The distribution of the report's posterior predictive p-value on mock data.

python benchmarks/predictive.py [MOCKS]

The mocks are reference simulations on the disc of 1000 deg², so they are independent of the
likelihood. The amplitude of the spectra is fitted to each, on a grid. A linear Gaussian model adds
the case of many parameters. It prints the shares beyond some thresholds, and draws the histograms.
"""

import sys

from common import FIGURES, shared_folder

# isort: split
import numpy as np
from scipy.special import chdtrc, softmax
from setups import REFERENCE_SETS, reference_set

from cobaya_xicopula.studies._shared.plots import PALETTE, new_figure, save_figure

REPLICAS = 600
rng = np.random.default_rng(0)


def p_values(density, cl, vectors):
    """For each vector, the share of replicas that fit worse, averaged over its posterior."""
    truth = density(cl)
    response = (density(1.01 * cl).mean - truth.mean) / 0.01
    sigma = (response @ truth.solve(response)) ** -0.5
    logps, shares = [], []
    for amplitude in np.linspace(max(1 - 5 * sigma, 0.02), 1 + 7 * sigma, 13):
        distribution = density(amplitude * cl)
        logp, misfit = np.transpose([distribution.logpdf_and_misfit(each) for each in vectors])
        replicated = distribution.goodness_of_fit(distribution.sample(REPLICAS, seed=rng))
        logps.append(logp)
        shares.append(np.mean(replicated >= misfit[:, None], axis=1))
    return np.sum(softmax(logps, axis=0) * shares, axis=0)


def linear(points, parameters, variance=1.0, mocks=20_000):
    """At a draw from the posterior, χ² is its minimum plus a χ² with a degree per parameter."""
    smallest = variance * rng.chisquare(points - parameters, (mocks, 1))
    return chdtrc(points, smallest + rng.chisquare(parameters, (mocks, 50))).mean(axis=1)


def cases(mocks):
    model, cl, simulations = reference_set(shared_folder(), next(iter(REFERENCE_SETS)))
    plus = model.data.statistic == "xip"
    model, vectors = model.subset(plus), simulations[:, plus]
    size = vectors.shape[1]
    yield f"XiJoint, {size} points of ξ+", p_values(model.joint, cl, vectors[:mocks])
    yield f"XiGaussian, {size} points of ξ+", p_values(model.gaussian, cl, vectors[:mocks])
    yield "225 points, 7 parameters", linear(225, 7)
    yield "20 points, 7 parameters", linear(20, 7)
    yield "225 points, errors 10% too small", linear(225, 7, 1 / 0.9**2)
    yield "225 points, errors 20% too small", linear(225, 7, 1 / 0.8**2)


if __name__ == "__main__":
    figure = new_figure(9, 4.6)
    panels = figure.subplots(2, 3, sharex=True).T.flat
    print(f"{'':34}{'mocks':>7}{'< 0.01':>8}{'< 0.05':>8}{'> 0.95':>8}{'> 0.99':>8}")
    for axes, (title, p) in zip(panels, cases(int((sys.argv[1:] or [400])[0])), strict=True):
        shares = "".join(f"{np.mean(x):8.1%}" for x in (p < 0.01, p < 0.05, p > 0.95, p > 0.99))
        print(f"{title:34}{len(p):7}{shares}", flush=True)
        axes.hist(p.clip(0, 1), np.linspace(0, 1, 11), density=True, color=PALETTE[1])
        axes.axhline(1, color="k", linewidth=0.8, linestyle="--")
        axes.set_title(title, fontsize="medium")
    figure.supxlabel("posterior predictive p-value")
    figure.supylabel("density of mocks")
    save_figure(figure, FIGURES / "predictive.png", force=True)
