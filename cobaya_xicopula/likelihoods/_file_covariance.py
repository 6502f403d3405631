"""Notice a computed covariance that lacks terms which the data file's has."""

import logging

import numpy as np

from .._distributions import Distribution
from .._model import Density
from .._types import Array

# A computed variance below this share of the file's is worth a warning.
_MUCH_SMALLER = 0.75


def compare_with_file(
    density: Density, cl: Array, distribution: Distribution, log: logging.Logger
) -> None:
    """Log how the variances of ``distribution``, at the spectra ``cl``, compare."""
    data, cov = density.model.data, distribution.cov
    if data.covariance is None or density.choice.covariance not in ("computed", "fiducial"):
        return
    if density.choice.covariance == "computed":
        # A chain or a grid may start far below the data, where the variances are small anyway.
        signal = distribution.mean - density.model.mean(0 * cl)
        weights = np.linalg.solve(cov, signal)
        if (shortfall := weights @ (data.values - distribution.mean)) > 0:
            cov = density.model.covariance((1 + shortfall / (weights @ signal)) * cl)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = cov.diagonal() / data.covariance.diagonal()
    log.info("The computed variances are %.2f to %.2f of the file's.", ratio.min(), ratio.max())
    if ratio.min() < _MUCH_SMALLER:
        log.warning(
            "The computed variance is much smaller than the file's: %.2f of it for %s. It leaves "
            "out super-sample, connected and calibration terms. To keep them, set covariance: "
            "anchored and give fiducial_spectra.",
            ratio.min(),
            data.label(int(ratio.argmin())),
        )
