"""The cost of ShearSpectra, and what a cheaper request to CAMB does to logp.

python benchmarks/spectra.py speed
python benchmarks/spectra.py request paper kids des
"""

import argparse
import copy
import functools
import itertools
import logging
import os
import time

import common
import numpy as np
from cobaya.input import load_info_overrides
from cobaya.model import get_model
from scipy.optimize import least_squares

from cobaya_xicopula._spectra import Nuisance, Projection
from cobaya_xicopula.studies._shared.analysis import Analysis

SHEAR = "cobaya_xicopula.ShearSpectra"
EXAMPLES = {"paper": "paper_copula", "kids": "kids1000", "des": "des_y3"}
SURVEY_FILES = {
    "kids": ("kids1000/xipm.fits", "kids1000/footprint_n256_nested.fits.gz"),
    "des": ("des/y3_xipm_with_kids_cosebis.fits", "des/footprint_n512_partial.fits.gz"),
}
# Options of ShearSpectra, and extra_args of CAMB.
REFERENCE = ({"k_max_per_mpc": 60, "n_redshifts": 30}, {})
ROUGH = ({"k_max_per_mpc": 3}, {"k_per_logint": 6})


def variants(default_k_max):
    """The default request, and its neighbours."""
    lower = sorted({max(1, round(factor * default_k_max, 1)) for factor in (0.25, 0.5)})
    options = [{"k_max_per_mpc": k_max} for k_max in lower]
    options += [{"n_redshifts": 5}]
    return [({}, {}), *((o, {}) for o in options), ({}, {"k_per_logint": 5})]


def open_example(name):
    info = load_info_overrides(f"yaml_examples/{EXAMPLES[name]}.yaml")
    if name in SURVEY_FILES:
        data, mask = (str(common.shared_folder() / "surveys" / f) for f in SURVEY_FILES[name])
        info["theory"][SHEAR]["nz"] = data
        next(iter(info["likelihood"].values())).update(data=data, mask=mask, disc_area_deg2=None)
    return Analysis(info)


class Pipeline:
    """An example's theories alone, with other options, asked for what its likelihood asks."""

    def __init__(self, analysis, options, extra_args):
        theory = copy.deepcopy(analysis.info["theory"])
        theory[SHEAR].update(options)
        nonlinear = theory["camb"]["extra_args"]["halofit_version"]
        theory["camb"]["extra_args"] = {"halofit_version": nonlinear, **extra_args}
        params = analysis.info["params"]
        self.model = get_model({"theory": theory, "params": params, "likelihood": {"one": None}})
        self.model.add_requirements(analysis.likelihood.get_requirements())
        self.ell = analysis.likelihood._ell
        self.k_max = self.model.theory["camb"].extra_args["kmax"]

    def __call__(self, point):
        self.model.loglikes(point, return_derived=False)
        return self.model.provider.get_shear_cl(self.ell)

    def step_seconds(self, point, name, repeats):
        """The cost of a step in one parameter, with Cobaya's overhead."""
        self(point)
        values = itertools.count(point[name] + 1e-5, 1e-5)
        return common.cpu_time(lambda: self({**point, name: next(values)}), repeats)


def beside_ccl(pipeline, point):
    """Both codes start from CAMB's P(k), and end with all spectra at the same multipoles."""
    import pyccl as ccl

    ell = np.geomspace(10, 3000, 60)
    pipeline(point)
    theory, provider = pipeline.model.theory[SHEAR], pipeline.model.provider
    slow = pipeline.model.theory[f"{SHEAR}.projection"]
    background, power = slow._background(), slow._power()
    k, z, nonlinear = provider.get_Pk_grid()
    bins = theory.redshift_distributions()
    h2 = point["h"] ** 2

    def ours():
        nuisance = Nuisance(dz=np.zeros(len(bins)), m=np.zeros(len(bins)), a_ia=1.0)
        return Projection(theory._sources, background, power).spectra(nuisance)(ell)

    def theirs(method):
        universe = ccl.CosmologyCalculator(
            **{"Omega_c": point["omch2"] / h2, "Omega_b": point["ombh2"] / h2, "h": point["h"]},
            **{"n_s": point["ns"], "sigma8": 0.8},
            pk_nonlin={
                "a": 1 / (1 + z[::-1]),
                "k": k,
                "delta_matter:delta_matter": nonlinear[::-1],
            },
        )
        tracers = [
            ccl.WeakLensingTracer(universe, dndz=(n.z, n.density), ia_bias=(n.z, 1 + 0 * n.z))
            for n in bins
        ]
        pairs = itertools.combinations_with_replacement(tracers, 2)
        return np.transpose(
            [
                ccl.angular_cl(universe, *pair, ell, limber_integration_method=method)
                for pair in pairs
            ]
        )

    cl, (i, j) = ours(), np.triu_indices(len(bins))
    seconds = common.cpu_time(ours, 30)
    print(f"From P(k) to {len(i)} spectra at {len(ell)} multipoles: {1e3 * seconds:.1f} ms")
    for method in ("qag_quad", "spline"):
        misfit = np.abs(cl[:, i, j] - theirs(method)) / np.sqrt(cl[:, i, i] * cl[:, j, j])
        ratio = common.cpu_time(functools.partial(theirs, method)) / seconds
        print(f"  CCL with {method}: {ratio:.0f} times that, and {misfit.max():.2%} apart")


def speed(names):
    unit = common.camb_unit()
    print(f"The unit is {unit:.2f} s.")
    for name in names:
        analysis = open_example(name)
        pipeline, point = Pipeline(analysis, {}, {}), analysis.reference
        for parameter, repeats in [("omch2", 5), ("S8", 30), ("A_IA", 300)]:
            seconds = pipeline.step_seconds(point, parameter, repeats)
            print(f"{name}: a step in {parameter}: {1e3 * seconds:.2f} ms, {seconds / unit:.2%}")
        if name == "paper":
            beside_ccl(Pipeline(analysis, {"k_max_per_mpc": 40, "n_redshifts": 20}, {}), point)


def posterior_points(analysis, count, rng):
    """Draws from the priors, with S8 and A_IA then drawn from their conditional posterior.

    The better half is kept. The points reach further than a chain's, most of all in omch2.
    """
    pipeline, density = Pipeline(analysis, *ROUGH), analysis.likelihood.density
    data = analysis.likelihood.data
    whiten = np.linalg.inv(np.linalg.cholesky(data.covariance))

    def draw():
        prior = analysis.model.prior
        draws = prior.sample(ignore_external=True, random_state=rng)[0]
        point = dict(zip(prior.params, draws, strict=True))
        point |= {name: rng.normal(0, 0.01) for name in point if name.startswith("dz")}

        def residual(x):
            mean = density.model.mean(pipeline(point | {"S8": x[0], "A_IA": x[1]}))
            return whiten @ (mean - data.values)

        fit = least_squares(residual, [0.8, 0.5], x_scale=[0.02, 0.5], diff_step=1e-3, ftol=1e-3)
        s8, a_ia = rng.multivariate_normal(fit.x, np.linalg.inv(fit.jac.T @ fit.jac))
        return fit.cost, point | {"S8": s8, "A_IA": a_ia}

    ranked = sorted((draw() for _ in range(2 * count)), key=lambda pair: pair[0])
    return [point for _, point in ranked[:count]]


def request(names, count):
    unit = common.camb_unit()
    for name in names:
        analysis = open_example(name)
        points = posterior_points(analysis, count, np.random.default_rng(0))
        density, values = analysis.likelihood.density, analysis.likelihood.data.values
        reference = None
        for options, extra_args in [REFERENCE, *variants(Pipeline(analysis, {}, {}).k_max)]:
            pipeline = Pipeline(analysis, options, extra_args)
            start = time.process_time()
            spectra = [pipeline(point) for point in points]
            cost = (time.process_time() - start) / count / unit
            logp = np.array([density(cl).logpdf(values) for cl in spectra])
            if reference is None:
                reference = logp
                print(f"{name}: logp spans {np.ptp(logp):.1f} over {count} points")
            print(
                f"  {options | extra_args or 'default'!s:45} "
                f"k_max {pipeline.k_max:4.1f}, {cost:.2f} units, "
                f"largest change of a logp difference {np.ptp(logp - reference):.3f}",
                flush=True,
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["speed", "request"])
    parser.add_argument("examples", nargs="*", default=["paper", "kids"], help=", ".join(EXAMPLES))
    parser.add_argument("--points", type=int, default=12)
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    os.chdir(common.ROOT)
    if args.what == "speed":
        speed(args.examples)
    else:
        request(args.examples, args.points)


if __name__ == "__main__":
    main()
