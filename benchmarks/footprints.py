"""What the shipped footprints change, against masks that follow the surveys more closely.

Each survey's likelihood is set up on both, with all else as it is declared. The amplitude is a
factor on the spectra of one point, under the anchored joint density. Name surveys to run only them.
"""

import sys

import common
import numpy as np
from cobaya import get_model
from cobaya.yaml import yaml_load_file
from scipy.interpolate import CubicSpline
from survey_files import CLASSES, KCAP_POINT, cosmosis_point, files_of

from cobaya_xicopula._formats import read_footprint

MASKS = {
    "kids1000": ("kids1000_boxes.fits.gz", "kids1000/mask_n2048_counts.fits.gz"),
    "des_y3": ("des_y3_outline.fits.gz", "des/footprint_n512_partial.fits.gz"),
    "hsc_y3": ("hsc_y3_boxes.fits.gz", "hsc/y3/hsc_moc*.fits"),
}
AMPLITUDES = np.linspace(0.6, 1.5, 10)
LARGE_ARCMIN = 50


def point_of(name, surveys):
    if name == "kids1000":
        return KCAP_POINT
    folder = {"des_y3": "des", "hsc_y3": "hsc/y3"}[name]
    return cosmosis_point(surveys / folder / "cosmosis/B_point.txt", name[:3])


def fit(name, shared, mask):
    """The computed variances, the angles, and the amplitude's mean, error and highest logp."""
    block = {
        "external": CLASSES[name],
        **files_of(name, shared),
        "mask": str(mask),
    }
    theory = yaml_load_file(str(common.ROOT / "yaml_examples" / f"{name}.yaml"))["theory"]
    params = point_of(name, shared / "surveys")
    model = get_model(
        {"theory": theory, "likelihood": {name: block}, "params": params, "debug": 30}
    )
    model.loglikes(dict.fromkeys(model.prior.params, 0.0))  # the PSF terms of HSC, at their means
    likelihood = model.likelihood[name]
    density, data = likelihood.density, likelihood.data
    cl = likelihood.spectra(density.model.ell)
    logp = [density(a * cl, likelihood.offset()).logpdf(data.values) for a in AMPLITUDES]
    fine = np.linspace(*AMPLITUDES[[0, -1]], 2001)
    curve = CubicSpline(AMPLITUDES, logp)(fine)
    weights = np.exp(curve - curve.max())
    mean = np.average(fine, weights=weights)
    sigma = np.sqrt(np.average((fine - mean) ** 2, weights=weights))
    return (
        np.diag(likelihood.fields_model.covariance(cl)),
        data.theta_arcmin,
        mean,
        sigma,
        curve.max(),
    )


def main():
    shared = common.shared_folder()
    for name in sys.argv[1:] or MASKS:
        masks = common.ROOT / "data" / MASKS[name][0], shared / "surveys" / MASKS[name][1]
        ours, theirs = (read_footprint(mask, nside=256) for mask in masks)
        inside = np.minimum(ours.weights, theirs.weights).sum() / theirs.weights.sum()
        print(f"{name}: {ours.area_deg2:.0f} deg², with {inside:.1%} of {theirs.area_deg2:.0f}")
        (variance, theta, *found), (reference, _, *expected) = (
            fit(name, shared, mask) for mask in masks
        )
        for label, part in (("below", theta < LARGE_ARCMIN), ("above", theta >= LARGE_ARCMIN)):
            low, median, high = np.quantile((variance / reference)[part], [0, 0.5, 1])
            print(
                f"  variances {label} {LARGE_ARCMIN}′: {low:.2f} to {high:.2f}, median {median:.2f}"
            )
        for label, (mean, sigma, logp) in (("shipped", found), ("other", expected)):
            print(f"  {label:8} amplitude {mean:.4f} ± {sigma:.4f}, highest logp {logp:.2f}")
        shift, width = (found[0] - expected[0]) / expected[1], found[1] / expected[1]
        print(f"  shift {shift:+.3f} σ, width {width:.3f}", flush=True)


if __name__ == "__main__":
    main()
