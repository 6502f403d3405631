"""3×2pt at the size of a survey.

python benchmarks/surveys.py step [--folder DIR]  # DES Y3 on an emulator: its cost and its error
python benchmarks/surveys.py lsst                 # the harmonic forecast of LSST DESC for year 1

DES Y3's covariance is a stand-in, so the first gives no cosmology.
"""

import argparse
import logging
import time
from pathlib import Path

from common import camb_unit, shared_folder, work_in_folder

# isort: split
import numpy as np
from chains import example
from cobaya.model import get_model
from cobaya.yaml import yaml_dump, yaml_load_file

from cobaya_xicopula import studies

BLOCKS = ("theory", "likelihood", "params", "prior")
# The cosmology of the DESC Science Requirements Document, and steps for the derivatives.
LSST_COSMOLOGY = {"omegam": (0.3156, 0.003), "sigma8": (0.831, 0.004), "ns": (0.9645, 0.01)}
LSST_NUISANCE = {f"b_{i}": (b, 0.02) for i, b in enumerate((1.56, 1.73, 1.91, 2.1, 2.29), 1)}
# Its alignments depend on luminosity. One amplitude for each bin stands in for that.
LSST_NUISANCE |= {f"A_IA_{i}": (0.5, 0.05) for i in range(1, 6)}


def model_of(info, density):
    (name,) = info["likelihood"]
    likelihood = {name: info["likelihood"][name] | {"density": density}}
    blocks = {block: info[block] for block in BLOCKS} | {"likelihood": likelihood}
    return get_model(blocks | {"debug": logging.ERROR})


def posterior_points(model, count):
    """Points that all differ in every parameter, from a short chain with the trained proposal."""
    info = yaml_load_file("des_y3_3x2pt_emulated.yaml")
    covariance = np.loadtxt(info["sampler"]["mcmc"]["covmat"])
    names = Path(info["sampler"]["mcmc"]["covmat"]).read_text().splitlines()[0][1:].split()
    order = [names.index(name) for name in model.prior.params]
    root = np.linalg.cholesky(covariance[np.ix_(order, order)]) * 1.5 / len(order) ** 0.5
    rng, points = np.random.default_rng(0), []
    point, found = model.get_valid_point(1000, random_state=rng)
    logpost = found.logpost
    for index in range(1, 2000 + 150 * count + 1):
        trial = point + root @ rng.normal(size=len(point))
        if np.log(rng.uniform()) < (value := model.logpost(trial)) - logpost:
            point, logpost = trial, value
        if index > 2000 and index % 150 == 0:
            points.append(point)
    return points


def step():
    direct = example("des_y3_3x2pt", "gaussian") | {"sampler": {"mcmc": {}}}
    if not Path("des_y3_3x2pt_emulated.yaml").exists():
        Path("des_y3_3x2pt_direct.yaml").write_text(yaml_dump(direct))
        start = time.process_time()
        studies.emulate("des_y3_3x2pt_direct.yaml", "des_y3_3x2pt_emulated.yaml")
        print(f"The training took {(time.process_time() - start) / 60:.1f} minutes.")
    info = yaml_load_file("des_y3_3x2pt_emulated.yaml")
    models = {density: model_of(info, density) for density in ("gaussian", "joint")}
    names = list(models["gaussian"].prior.params)
    points = [dict(zip(names, x, strict=True)) for x in posterior_points(models["gaussian"], 100)]
    for density, model in models.items():
        seconds = []
        for point in points:
            start = time.process_time()
            model.logposterior(point)
            seconds.append(time.process_time() - start)
        cost = np.median(seconds)
        print(f"{density}: {1000 * cost:.1f} ms a step, or {cost / camb_unit():.4f} CAMB calls")
    exact = model_of(direct, "gaussian")
    errors = np.array([models["gaussian"].loglike(p)[0] - exact.loglike(p)[0] for p in points])
    print(
        f"On {len(points)} points of the posterior, logp is off by {np.mean(errors**2) ** 0.5:.3f} "
        f"rms, and by {np.abs(errors).max():.3f} at most."
    )


def lsst():
    """Gauss-Newton steps to the best fit, and the errors of the Fisher matrix there."""
    file = str(shared_folder() / "surveys/3x2pt/lsst/srd_y1_3x2pt_harmonic.sacc.fits")
    options = {"data": file, "statistics": ["cl_ee", "cl_ge", "cl_gg"], "disc_area_deg2": 12300}
    options |= {"n_eff_per_arcmin2": 2, "sigma_e_per_component": 0.26, "lens_n_per_arcmin2": 3.6}
    free = LSST_COSMOLOGY | LSST_NUISANCE
    params = {name: {"prior": [-9, 9]} for name in free}
    params |= {"H0": 67.27, "ombh2": 0.0492 * 0.6727**2, "mnu": 0}
    params |= {"omch2": "lambda omegam: (omegam - 0.0492) * 0.6727**2"}
    params["omegam"]["drop"] = True
    theory = {
        "camb": {"extra_args": {"halofit_version": "takahashi"}},
        "cobaya_xicopula.AngularSpectra": {"nz": file, "lens_nz": file, "non_limber": False},
    }
    likelihoods = {
        "cobaya_xicopula.XiGaussian": options | {"covariance": "data"},
        "cobaya_xicopula.XiJoint": options | {"covariance": "anchored"},
    }
    model = get_model({"theory": theory, "likelihood": likelihoods, "params": params})
    gaussian = model.likelihood["cobaya_xicopula.XiGaussian"]
    whiten = np.linalg.inv(np.linalg.cholesky(gaussian.data.covariance))
    point, steps = np.transpose(list(free.values()))

    def evaluated(values):
        logps = model.loglikes(dict(zip(free, values, strict=True)), return_derived=False)
        return whiten @ (gaussian.data.values - gaussian.distribution().mean), logps

    for _ in range(2):
        above, below = ([evaluated(point + sign * s) for s in np.diag(steps)] for sign in (1, -1))
        slopes = np.array([b[0] - a[0] for a, b in zip(above, below, strict=True)]).T / steps / 2
        cov = np.linalg.inv(slopes.T @ slopes)
        point = point + cov @ slopes.T @ evaluated(point)[0]
    residual = evaluated(point)[0]
    print(f"{len(residual)} points; χ² = {residual @ residual:.2f} at the best fit")
    gradients = np.array([a[1] - b[1] for a, b in zip(above, below, strict=True)]).T / steps / 2
    sigma = cov.diagonal() ** 0.5
    moves = cov @ (gradients[1] - gradients[0]) / sigma
    for name, value, error, move in zip(free, point, sigma, moves, strict=True):
        print(f"{name:8s} {value:.4f} ± {error:.4f}; XiJoint moves it by {move:+.2f} σ")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["step", "lsst"])
    args = work_in_folder(parser, "xicopula_chains")
    step() if args.part == "step" else lsst()
