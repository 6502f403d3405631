"""The cost of the spectra, and the accuracy of their request to CAMB.

python benchmarks/spectra.py speed        # each kind of step
python benchmarks/spectra.py lenses       # the steps of 3x2pt
python benchmarks/spectra.py request      # what a cheaper request does to logp
python benchmarks/spectra.py reach        # spectra at the largest required multipole
python benchmarks/spectra.py smoothness   # the noise of this CAMB's non-linear models
"""

import argparse
import copy
import functools
import itertools
import logging
import os
import tempfile
import time

import common
import numpy as np
from cobaya.input import load_info_overrides
from cobaya.model import get_model
from cobaya.yaml import yaml_load_file
from cosmosis_points import DES_CAMB, maglim_options, maglim_point
from cosmosis_points import point as cosmosis_point
from scipy.optimize import least_squares
from theory_models import SHEAR, cosmology, free, misfit, shear_model, spectra, theory_model

from cobaya_xicopula._spectra import Alignments, Nuisance, Projection, make_tables
from cobaya_xicopula.studies._shared.analysis import Analysis

ANGULAR = "cobaya_xicopula.AngularSpectra"
# As many multipoles as a survey's likelihood reads.
ELL = np.geomspace(2, 1e5, 250)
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
    """The paper's analysis, or its priors with the data and the non-linear model of KiDS-1000."""
    info = load_info_overrides("yaml_examples/paper_copula.yaml")
    if name == "kids":
        options = common.kids_options() | {"covariance": "anchored"}
        info["theory"] = {"camb": {"extra_args": {"halofit_version": "mead2016"}}}
        info["theory"][SHEAR] = {"nz": options["data"]}
        info["likelihood"] = {"cobaya_xicopula.XiCopula": options}
        info["params"] |= yaml_load_file("yaml_examples/blocks/hmcode_baryons.yaml")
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
        self.ell = analysis.likelihood.density.model.ell
        self.k_max = self.model.theory["camb"].extra_args["kmax"]

    def __call__(self, point):
        self.model.loglikes(point, return_derived=False)
        return self.model.provider.get_shear_cl(self.ell)


def set_ups():
    """For each: a point, CAMB's extra_args, the smallest angles, and options of ShearSpectra."""
    surveys = common.shared_folder() / "surveys"
    nla = cosmology() | {"mnu": 0.06, "A_IA": 1.0, "dz_1": 0.0}
    kids = {"nz": str(surveys / "kids1000/xipm.fits")}
    des = {"nz": str(surveys / "des/y3_xipm_with_kids_cosebis.fits"), "ia_model": "tatt"}
    tatt = cosmosis_point(surveys / "des/cosmosis/B_point.txt")
    return {
        "paper": (nla | {"mnu": 0}, {"halofit_version": "takahashi"}, {"xip": 27}, {}),
        "kids": (nla, {"halofit_version": "mead2016"}, {"xip": 0.5, "xim": 4}, kids),
        "des": (tatt, DES_CAMB, {"xip": 2.5, "xim": 25}, des),
    }


def step_seconds(model, point, name, repeats):
    """The cost of a step in one parameter, with Cobaya's overhead."""
    values = itertools.count(point[name] + 1e-5, 1e-5)

    def step():
        spectra(model, ELL, **{**point, name: next(values)})
        model.theory[SHEAR].get_shear_cl_bb(ELL)

    step()
    return common.cpu_time(step, repeats)


def projection_seconds(theory):
    """From the tables to the spectra: what an emulated step in every parameter costs here."""
    tables, shifts = theory.current_tables(), np.full(theory.n_bins, 0.01)
    alignments = Alignments(1, 1, 1, 1, 1) if theory.ia_model == "tatt" else Alignments(1, 1)

    def project():
        result = Projection(theory._line, tables).spectra(Nuisance(shifts, shifts, alignments))
        return result(ELL), result.bb(ELL)

    return common.cpu_time(project, 300)


def lens_steps(unit):
    """DES Y3 3x2pt: six lens bins, four of them with their clustering measured, and TATT."""
    folder = common.shared_folder() / "surveys/3x2pt/des_y3"
    point = maglim_point(folder / "cosmosis/B_point.txt")
    theory = {"camb": {"extra_args": dict(DES_CAMB)}, ANGULAR: maglim_options(folder)}
    request = {"pairs": [("wtheta", i, i) for i in range(1, 5)], "theta_min_arcmin": {"xip": 2.5}}
    model = theory_model(theory, point, {"shear_cl": request})
    model.loglike({})
    theory = model.theory[ANGULAR]
    ingredients = theory._line, theory.current_tables(), theory._corrections

    def step(projection):
        result = projection.spectra(theory._parameters.values(point))
        return result(ELL), result.bb(ELL)

    kept = Projection(*ingredients)
    for name, function in [
        ("in the nuisance parameters", lambda: step(kept)),
        ("from new tables too", lambda: step(Projection(*ingredients))),
    ]:
        seconds = common.cpu_time(function, 200)
        print(f"DES Y3 3x2pt, a step {name}: {1e3 * seconds:.1f} ms, {seconds / unit:.4f} units")


def beside_ccl():
    """Both codes start from CAMB's P(k), and end with all spectra at the same multipoles."""
    import pyccl as ccl

    point, ell = cosmology(), np.geomspace(10, 3000, 60)
    model = shear_model(point, k_max_per_mpc=40, n_redshifts=20)
    spectra(model, ell)
    theory, slow = model.theory[SHEAR], model.theory[f"{SHEAR}.projection"]
    background, power = slow._background(), slow._power()
    k, z, nonlinear = model.provider.get_Pk_grid()
    bins, h = theory.redshift_distributions(), point["H0"] / 100

    def ours():
        nuisance = Nuisance(np.zeros(len(bins)), np.zeros(len(bins)), Alignments(1.0))
        tables = make_tables(theory.tables_request()["z_max"], background, power, tidal=False)
        return Projection(theory._line, tables).spectra(nuisance)(ell)

    def theirs(method):
        universe = ccl.CosmologyCalculator(
            **{"Omega_c": point["omch2"] / h**2, "Omega_b": point["ombh2"] / h**2, "h": h},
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
        apart = np.abs(cl[:, i, j] - theirs(method)) / np.sqrt(cl[:, i, i] * cl[:, j, j])
        ratio = common.cpu_time(functools.partial(theirs, method)) / seconds
        print(f"  CCL with {method}: {ratio:.0f} times that, and {apart.max():.2%} apart")


def speed():
    unit = common.camb_unit()
    print(f"The unit is {unit:.2f} s.")
    for name, (point, extra_args, angles, options) in set_ups().items():
        request = {"ell": ELL, "theta_min_arcmin": angles}
        model = shear_model(free(*point), camb=extra_args, request=request, **options)
        steps = {"omch2": 3, "ns": 15, "A_IA": 300, "dz_1": 300, "A2_IA": 300, "bias_TA": 300}
        costs = {
            f"a step in {parameter}": step_seconds(model, point, parameter, repeats)
            for parameter, repeats in steps.items()
            if parameter in point
        }
        costs["from the tables"] = projection_seconds(model.theory[SHEAR])
        for label, seconds in costs.items():
            print(f"{name}: {label}: {1e3 * seconds:.2f} ms, {seconds / unit:.3%}")
    beside_ccl()


def reach():
    """The worst case: a near bin, whose alignments cancel much of its lensing."""
    models = {
        "takahashi": {},
        "mead2016": {"HMCode_A_baryon": 2, "HMCode_eta_baryon": 0.74},
        "mead2020_feedback": {"HMCode_logT_AGN": 8},
    }
    z = np.linspace(0, 1.5, 151)
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(nz := f"{folder}/nz.txt", np.c_[z, z * np.exp(-((z / 0.28) ** 2))])
        for version, baryons in models.items():
            params, extra_args = cosmology() | baryons | {"A_IA": 1}, {"halofit_version": version}
            build = functools.partial(shear_model, params, camb=extra_args, nz=nz)
            reference = build(k_max_per_mpc=100)
            for ell in (300, 1000, 3000):
                model = build(request={"ell": [ell]})
                error = misfit(spectra(model, [ell]), spectra(reference, [ell])).item()
                k_max = model.theory[SHEAR].tables_request()["k_max"]
                print(f"{version}: ell {ell}, k_max {k_max:g}: {error:.2%} from k_max 100")


def smoothness():
    sigma8 = np.linspace(0.8, 0.816, 20)
    for version in ("takahashi", "mead2016", "mead2020"):
        model = shear_model(cosmology() | free("sigma8"), camb={"halofit_version": version})
        log_cl = np.log([spectra(model, [400], sigma8=value)[0, -1, -1] for value in sigma8])
        noise = log_cl - np.polynomial.Polynomial.fit(sigma8, log_cl, 2)(sigma8)
        release = model.theory["camb"].get_version()
        print(f"CAMB {release}, {version}: C_400 scatters by {noise.std():.1e} about a parabola")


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
            results = [pipeline(point) for point in points]
            cost = (time.process_time() - start) / count / unit
            logp = np.array([density(cl).logpdf(values) for cl in results])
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
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=["speed", "lenses", "request", "reach", "smoothness"])
    parser.add_argument("examples", nargs="*", default=["paper", "kids"], help="for request")
    parser.add_argument("--points", type=int, default=12)
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    os.chdir(common.ROOT)
    if args.what == "request":
        request(args.examples, args.points)
    elif args.what == "lenses":
        lens_steps(common.camb_unit())
    else:
        {"speed": speed, "reach": reach, "smoothness": smoothness}[args.what]()


if __name__ == "__main__":
    main()
