"""The computed covariances of KiDS-1000 and DES Y3 against the published ones.

python benchmarks/published.py kids des   # variances and the error of an amplitude; the figures
python benchmarks/published.py following  # the terms away from their own cosmology
python benchmarks/published.py cost
python benchmarks/published.py s8 YAML PREFIX  # reweights that input's chain of KiDS1000

The figures go to docs/figures.
"""

import logging
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

from common import FIGURES, ROOT, camb_unit, cpu_time, kids_options, shared_folder

# isort: split
import numpy as np
from cobaya.model import get_model
from getdist import loadMCSamples

from cobaya_xicopula._coupling import entry_path
from cobaya_xicopula._covariance import TERMS, HaloCosmology
from cobaya_xicopula._covariance.halo_model import HaloModel
from cobaya_xicopula._covariance.window import survey_window
from cobaya_xicopula._formats import read_nz
from cobaya_xicopula._model.calibration import SpectraFit
from cobaya_xicopula.studies import spectra
from cobaya_xicopula.studies._shared.analysis import Analysis
from cobaya_xicopula.studies._shared.plots import PALETTE, log_x, new_figure, save_figure, symbol

KIDS = shared_folder() / "surveys" / "kids1000"
DES = shared_folder() / "surveys" / "des"
# The point of the published covariance, from the header of kcap_final_xi.txt.
KIDS_POINT = {
    **{"As": 1.71885e-9, "H0": 72.147, "ombh2": 0.025333, "omch2": 0.135311, "ns": 0.87009},
    **{"mnu": 0.06, "HMCode_A_baryon": 3.12464, "HMCode_eta_baryon": 0.60504, "A_IA": 1.02226},
    **{f"dz_{i}": dz for i, dz in enumerate([0.0016, 0.0092, -0.0239, -0.0164, 0.0024], 1)},
}
KIDS_COUNTS = {"pair_counts": str(KIDS / "pair_counts_9_bins.ascii")}
ALL_TERMS = {"covariance_terms": list(TERMS)}


def likelihood_at(table, options, name="XiGaussian", amplitude=1.0):
    """The likelihood with a computed covariance, evaluated for a table of spectra."""
    model = get_model(
        {
            "theory": {"cobaya_xicopula.TabulatedSpectra": {"file": str(table)}},
            "likelihood": {f"cobaya_xicopula.{name}": {**options, "covariance": "computed"}},
            "params": {"cl_amplitude": {"prior": [0, 2]}},
            "debug": logging.ERROR,
        }
    )
    model.loglike([amplitude])
    (likelihood,) = model.likelihood.values()
    return likelihood


def amplitude_error(mean, cov, keep=slice(None)):
    return (mean[keep] @ np.linalg.solve(cov[keep][:, keep], mean[keep])) ** -0.5


def report(title, likelihood, chosen, cut):
    """Variances at the ``chosen`` points; the amplitude's error for all, and after the ``cut``."""
    made, published = likelihood.distribution(), likelihood.data.covariance
    ratio = made.cov.diagonal() / published.diagonal()
    errors = [
        amplitude_error(made.mean, made.cov, keep) / amplitude_error(made.mean, published, keep)
        for keep in (slice(None), cut)
    ]
    print(
        f"{title:44s} variances {ratio[chosen].min():.3f} to {ratio[chosen].max():.3f}, "
        f"{np.sum(np.abs(ratio[chosen] - 1) <= 0.1)} of {chosen.sum()} within 10%; amplitude's "
        "error {:.3f}, after cuts {:.3f}".format(*errors)
    )
    return ratio


def by_angle(data, ratio):
    for name in data.statistics:
        for theta in np.unique(data.theta_arcmin[data.statistic == name]):
            own = ratio[(data.statistic == name) & (data.theta_arcmin == theta)]
            print(f"  {name} {theta:6.1f}′  {own.min():.2f} to {own.max():.2f}")


def draw(name, title, data, complete, plain):
    size = len(data.bins)
    figure = new_figure(1 + 1.9 * size, 1 + 1.4 * size)
    panels = figure.subplots(size, size, sharex=True, sharey=True)
    for (row, column), axes in np.ndenumerate(panels):
        if column > row:
            axes.remove()
            continue
        axes.axhspan(0.9, 1.1, color="0.9")
        axes.set_title(f"{column + 1}-{row + 1}", fontsize="small", pad=2)
        for statistic, colour in zip(data.statistics, PALETTE[1::-1], strict=True):
            own = (data.statistic == statistic) & (data.bin1 == column + 1) & (data.bin2 == row + 1)
            theta = data.theta_arcmin[own]
            axes.plot(theta, complete[own], color=colour, label=f"{symbol(statistic)}, complete")
            axes.plot(
                theta, plain[own], ":", color=colour, label=f"{symbol(statistic)}, Gaussian fields"
            )
    log_x(panels[0, 0], data.theta_min_arcmin.min(), data.theta_max_arcmin.max())
    handles = panels[0, 0].get_legend_handles_labels()
    figure.legend(*handles, title=f"{title}. Grey: 10%.", loc="upper right", frameon=False)
    figure.supxlabel("θ / arcmin")
    figure.supylabel("computed variance / published")
    save_figure(figure, FIGURES / f"covariance_{name}.png", force=True)


def kids():
    options = kids_options() | {
        "data": str(KIDS / "xipm_final.fits"),
        "covariance_file": str(KIDS / "covariance_without_m.txt.gz"),
        "xim_range_arcmin": None,
    }
    holes = {"mask": str(KIDS / "mask_n2048_counts.fits.gz")}
    boxes = {"mask": str(ROOT / "data" / "kids1000_boxes.fits.gz")}
    cases = {
        "tiles: Gaussian fields": {},
        "tiles: pair counts": KIDS_COUNTS,
        "tiles: counts, super-sample": KIDS_COUNTS | {"covariance_terms": ["super_sample"]},
        "tiles: counts, both terms": KIDS_COUNTS | ALL_TERMS,
        "boxes: counts, both terms": boxes | KIDS_COUNTS | ALL_TERMS,
        "holes: both terms": holes | ALL_TERMS,
        "holes: counts, both terms": holes | KIDS_COUNTS | ALL_TERMS,
    }
    theory = {
        "camb": {"extra_args": {"halofit_version": "mead2016"}},
        "cobaya_xicopula.ShearSpectra": {"nz": options["data"]},
    }
    with tempfile.TemporaryDirectory() as folder:
        block = {"cobaya_xicopula.XiGaussian": options}
        source = {"theory": theory, "likelihood": block, "params": KIDS_POINT}
        spectra(source | {"debug": logging.ERROR}, table := Path(folder, "cl.txt"), ell_max=500_000)
        ratios = {}
        for title, changes in cases.items():
            likelihood = likelihood_at(table, options | changes)
            data = likelihood.data
            cut = (data.statistic == "xip") | (data.theta_arcmin > 4)
            ratios[title] = report(f"KiDS, {title}", likelihood, data.theta_arcmin < 70, cut)
            if title in ("tiles: counts, both terms", "holes: both terms"):
                by_angle(data, ratios[title])
        fine = {"pair_counts": str(KIDS / "pair_counts_326_bins.dat")}
        theirs = np.loadtxt(KIDS / "kcap_final_xi.txt", usecols=4)
        for title, changes in (("the footprint's pairs", {}), ("the 326 bins", fine)):
            mean = likelihood_at(table, options | changes).distribution().mean
            last = (mean / theirs)[(data.bin1 == 5) & (data.statistic == "xip")]
            print(f"xip 5-5 over KiDS's theory, weighted by {title}:", last.round(3))
    plain, complete = ratios["tiles: Gaussian fields"], ratios["tiles: counts, both terms"]
    draw("kids1000", "KiDS-1000", data, complete, plain)


def des():
    options = {
        "data": str(DES / "y3_xipm_with_kids_cosebis.fits"),
        "mask": str(DES / "footprint_n512_partial.fits.gz"),
        "area_deg2": 4143,
        # From the header of the file's n(z).
        "n_eff_per_arcmin2": [1.672, 1.695, 1.669, 1.682],
        "sigma_e_per_component": [0.2674, 0.2869, 0.2854, 0.3383],
    }
    table, counts, ratios = ROOT / "data" / "cl_des_y3.txt", {"pair_counts": "data"}, []
    # The file does not state the spectra of its covariance, so they are scaled to fit the data.
    likelihood = likelihood_at(table, options)
    model = likelihood.fields_model
    amplitude = SpectraFit(model).amplitude(likelihood.spectra(model.ell))[0]
    print(f"DES: the spectra are {amplitude:.3f} times those of {table.name}")
    for title, changes in {
        "Gaussian fields": {},
        "NPAIRS": counts,
        "NPAIRS, super-sample": counts | {"covariance_terms": ["super_sample"]},
        "NPAIRS, both terms": counts | ALL_TERMS,
    }.items():
        likelihood = likelihood_at(table, options | changes, amplitude=amplitude)
        data = likelihood.data
        cut = data.theta_arcmin > np.where(data.statistic == "xip", 5, 60)
        ratios.append(report(f"DES, {title}", likelihood, np.ones(len(data), bool), cut))
    by_angle(data, ratios[-1])
    print(f"  {np.sum(np.abs(ratios[-1] - 1) > 0.15)} points are more than 15% off")
    noisy = (data.statistic == "xim") & (data.theta_arcmin < 3) & (data.bin1 == data.bin2)
    print("  nearly pure noise, in the pairs 1-1 to 4-4:", ratios[-1][noisy].round(2))
    draw("des_y3", "DES Y3", data, ratios[-1], ratios[0])


def following():
    """The amplitude's error with the terms of the product, over that with the halo model's own."""
    options = kids_options() | ALL_TERMS
    likelihood = likelihood_at(ROOT / "data" / "cl_kids1000.txt", options)
    fields, model = likelihood.fields_model, likelihood.density.model
    setting = read_nz(options["data"]), survey_window(model.survey.footprint), model.ell
    for omegam, s8, h, ns in (
        *((0.3, s8, 0.7, 0.965) for s8 in (0.6, 0.7, 0.9)),
        *((omegam, 0.77, 0.7, 0.965) for omegam in (0.2, 0.42)),
        *((0.2, 0.77, 0.8, 1.05), (0.42, 0.77, 0.65, 0.87)),
    ):
        cosmology = HaloCosmology(omegam, 0.023 / h**2, h, ns, s8 * (0.3 / omegam) ** 0.5)
        rows = model.operators.mean[:, :-1]
        direct = HaloModel(cosmology, *setting, rows, model.layout)(cosmology.sigma8)
        cl = np.empty((len(model.ell), 5, 5))
        cl[:, *model.layout.triangle] = cl[:, *model.layout.triangle[::-1]] = direct.spectra
        own = fields.covariance(cl) + sum(direct.terms.values())
        errors = [amplitude_error(model.mean(cl), cov) for cov in (model.covariance(cl), own)]
        print(f"Ωm {omegam}, S8 {s8}, h {h}, ns {ns}: {errors[0] / errors[1]:.3f}")


def cost():
    """What the terms and the counts add to one evaluation of KiDS's 225 points, and to set-up."""
    table, options = ROOT / "data" / "cl_kids1000.txt", kids_options()
    cases = ({}, ALL_TERMS, KIDS_COUNTS | ALL_TERMS)
    for name in ("XiGaussian", "XiCopula", "XiJoint"):
        likelihoods = [likelihood_at(table, options | changes, name) for changes in cases]
        data, cl = likelihoods[0].data, likelihoods[0].spectra(likelihoods[0].fields_model.ell)
        calls = [partial(_evaluate, like.density, cl, data.values) for like in likelihoods]
        plain, terms, both = np.median([list(map(cpu_time, calls)) for _ in range(40)], axis=0)
        print(
            f"{name}: {1000 * plain:.2f} ms; the terms add {terms / plain - 1:.0%}, and with the "
            f"counts {both / plain - 1:.0%}"
        )
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(entry_path(likelihoods[0].fields_model.recipe), folder)
        own = options | {"cache_dir": folder}
        plain, first, later = (
            cpu_time(partial(likelihood_at, table, own | changes), 1) / camb_unit()
            for changes in ({}, ALL_TERMS, ALL_TERMS)
        )
    print(f"The terms add {first - plain:.1f} CAMB calls to set-up; {later - plain:.2f} if cached.")


def _evaluate(density, cl, values):
    return density(cl).logpdf(values)


def s8(source, prefix, samples=3000):
    """S8 with computed covariances, by reweighting the anchored chain of the input ``source``.

    Each sample gets a draw of the five m from their prior, which the file's covariance includes.
    """
    analysis, rng = Analysis(source), np.random.default_rng(0)
    likelihood, chain = analysis.likelihood, loadMCSamples(prefix, settings={"ignore_rows": 0.3})
    kind, ell = likelihood.density.choice.kind, likelihood.density.model.ell
    plain = {"covariance": "computed", "pair_counts": None}
    cases = {
        "Gaussian fields": (likelihood.other_density(kind, **plain), 0),
        "complete, m sampled": (
            likelihood.other_density(kind, **plain | KIDS_COUNTS | ALL_TERMS),
            1,
        ),
    }
    steps = np.cumsum(chain.weights)
    rows = np.searchsorted(steps, (np.arange(samples) + 0.5) * steps[-1] / samples)
    biases = rng.multivariate_normal(np.zeros(5), np.loadtxt(KIDS / "m_covariance.asc"), samples)
    changes = np.empty((len(cases), samples))
    for index, (row, m) in enumerate(zip(rows, biases, strict=True)):
        point = {name: chain[name][row] for name in analysis.reference}
        anchored = analysis.loglikes(**point)[likelihood.get_name()]
        cl, offset = likelihood.spectra(ell), likelihood.offset()
        for change, (density, scale) in zip(changes, cases.values(), strict=True):
            calibrated = cl * np.outer(1 + scale * m, 1 + scale * m)
            change[index] = density(calibrated, offset).logpdf(likelihood.data.values) - anchored
    values = chain["S8"][rows]
    print(f"anchored: S8 = {values.mean():.4f} ± {values.std():.4f}")
    for title, change in zip(cases, changes, strict=True):
        weights = np.exp(change - change.max())
        mean = np.average(values, weights=weights)
        width = np.average((values - mean) ** 2, weights=weights) ** 0.5
        parts = zip(np.array_split(values, 10), np.array_split(weights, 10), strict=True)
        shifts = [np.average(v, weights=w) - v.mean() for v, w in parts]
        shift, error = np.array([mean - values.mean(), np.std(shifts) / 3]) / values.std()
        print(
            f"{title}: S8 = {mean:.4f} ± {width:.4f}; a shift of {shift:+.2f} ± {error:.2f} σ, "
            f"from {weights.sum() ** 2 / (weights @ weights):.0f} effective samples"
        )


if __name__ == "__main__":
    if sys.argv[1:2] == ["s8"]:
        s8(*sys.argv[2:])
    else:
        for study in sys.argv[1:] or ["kids", "des"]:
            {"kids": kids, "des": des, "following": following, "cost": cost}[study]()
