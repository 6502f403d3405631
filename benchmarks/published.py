"""The computed covariances of KiDS-1000 and DES Y3 over the published ones, point by point.

python benchmarks/published.py

The figures go to docs/figures.
"""

import logging

from common import FIGURES, ROOT, kids_options, shared_folder

# isort: split
import numpy as np
from cobaya.model import get_model

from cobaya_xicopula.studies._shared.plots import PALETTE, SYMBOLS, log_x, new_figure, save_figure

# Shape noise dominates where it makes this share of the computed variance.
NOISE_SHARE = 0.8


def des_options():
    folder = shared_folder() / "surveys" / "des"
    return {
        "data": str(folder / "y3_xipm_with_kids_cosebis.fits"),
        "mask": str(folder / "footprint_n512_partial.fits.gz"),
        "area_deg2": 4143,
        # From the header of the file's n(z).
        "n_eff_per_arcmin2": [1.672, 1.695, 1.669, 1.682],
        "sigma_e_per_component": [0.2674, 0.2869, 0.2854, 0.3383],
    }


def variances(options, table):
    """The data, and their computed variances with and without the signal."""
    model = get_model(
        {
            "theory": {"cobaya_xicopula.TabulatedSpectra": {"file": str(ROOT / "data" / table)}},
            "likelihood": {"cobaya_xicopula.XiCopula": options},
            "params": {"cl_amplitude": {"prior": [0, 2]}},
            "debug": logging.ERROR,
        }
    )
    (likelihood,) = model.likelihood.values()
    found = []
    for amplitude in (1, 0):
        model.loglike([amplitude])
        found.append(likelihood.distribution().cov.diagonal())
    return likelihood.data, *found


def counted_noise(options, data):
    """The noise variance from KiDS's own weighted pair counts, which exist for bins 4 and 5."""
    result = np.full(len(data), np.nan)
    sigma = options["sigma_e_per_component"]
    for path in sorted((shared_folder() / "surveys/kids1000/treecorr").iterdir()):
        i, j = (int(digit) for digit in [c for c in path.stem if c.isdigit()][-2:])
        theta, pairs = np.loadtxt(path, usecols=(0, 10), unpack=True)
        for point in np.flatnonzero((data.bin1 == i) & (data.bin2 == j)):
            inside = (theta > data.theta_min_arcmin[point]) & (theta < data.theta_max_arcmin[point])
            # The tables of an auto-correlation count each pair twice.
            distinct = pairs[inside].sum() / (2 if i == j else 1)
            result[point] = 2 * (sigma[i - 1] * sigma[j - 1]) ** 2 / distinct
    return result


def report(title, data, ratio, share):
    noisy = share > NOISE_SHARE
    print(
        f"\n{title}: noise dominates at {noisy.sum()} of {len(data)} points; there the ratio is "
        f"{ratio[noisy].min():.2f} to {ratio[noisy].max():.2f}, and within 15% at "
        f"{np.sum(np.abs(ratio[noisy] - 1) <= 0.15)}"
    )
    for name in SYMBOLS:
        for theta in np.unique(data.theta_arcmin[data.statistic == name]):
            own = (data.statistic == name) & (data.theta_arcmin == theta)
            print(
                f"  {name} {theta:6.1f}′  ratio {ratio[own].min():.2f} to {ratio[own].max():.2f}  "
                f"noise share {share[own].min():.2f} to {share[own].max():.2f}"
            )


def draw(title, data, ratio, share, counted=None):
    size = len(data.bins)
    figure = new_figure(1 + 1.9 * size, 1 + 1.4 * size)
    panels = figure.subplots(size, size, sharex=True, sharey=True)
    for (row, column), axes in np.ndenumerate(panels):
        if column > row:
            axes.remove()
            continue
        axes.axhspan(0.85, 1.15, color="0.9")
        axes.set_title(f"{column + 1}-{row + 1}", fontsize="small", pad=2)
        for (name, symbol), colour in zip(SYMBOLS.items(), PALETTE[1::-1], strict=True):
            own = (data.statistic == name) & (data.bin1 == column + 1) & (data.bin2 == row + 1)
            noisy = own & (share > NOISE_SHARE)
            axes.plot(data.theta_arcmin[own], ratio[own], color=colour, label=symbol)
            axes.plot(data.theta_arcmin[noisy], ratio[noisy], ".", color=colour)
            if counted is not None:
                label = f"{symbol}, noise from counted pairs"
                axes.plot(data.theta_arcmin[own], counted[own], ":", color=colour, label=label)
    log_x(panels[0, 0], data.theta_min_arcmin.min(), data.theta_max_arcmin.max())
    figure.legend(
        *panels[0, 0].get_legend_handles_labels(),
        title=f"{title}\nDots: shape noise dominates. Grey: 15%.",
        loc="upper right",
        frameon=False,
    )
    figure.supxlabel("θ / arcmin")
    figure.supylabel("computed variance / published")
    return figure


def main():
    surveys = {
        "kids1000": ("KiDS-1000", {**kids_options(), "xim_range_arcmin": None}),
        "des_y3": ("DES Y3", des_options()),
    }
    for name, (title, options) in surveys.items():
        data, total, noise = variances(options, f"cl_{name}.txt")
        published, share, counted = data.covariance.diagonal(), noise / total, None
        report(title, data, total / published, share)
        if name == "kids1000":
            counted = (total - noise + counted_noise(options, data)) / published
            own = counted[np.isfinite(counted) & (share > NOISE_SHARE)]
            print(f"  with the noise of counted pairs: {own.min():.2f} to {own.max():.2f}")
        figure = draw(title, data, total / published, share, counted)
        save_figure(figure, FIGURES / f"covariance_{name}.png", force=True)


if __name__ == "__main__":
    main()
