"""Notice a computed covariance that lacks terms which matter, or which the data file's has."""

import logging

import numpy as np
from cobaya import mpi

from .._covariance import TERMS, rough_amplitude_variance
from .._model import Density, XiModel
from .._types import Array

# A computed variance below this share of the file's is worth a warning.
_MUCH_SMALLER = 0.75
# Factors by which missing terms would raise the error of an amplitude.
_WORTH_A_NOTE, _WORTH_A_WARNING = 1.04, 1.15


def compare_with_file(
    density: Density, cl: Array, offset: Array | None, log: logging.Logger
) -> None:
    """Log what the covariance at the spectra ``cl`` seems to lack."""
    if not mpi.is_main_process():
        return
    model, rule = density.model, density.choice.rule
    if rule.from_file:
        if model.halo_terms is not None and not rule.varies:
            log.warning("covariance_terms has no effect on the likelihood with covariance: data.")
        return
    distribution = density(cl, offset, point_mass=False)
    signal, cov = model.mean(cl) - model.mean(0 * cl), distribution.cov
    weights = np.linalg.solve(cov, signal)
    # A chain or a grid may start far below the data, where the variances are small anyway.
    if (shortfall := weights @ (model.data.values - distribution.mean)) > 0:
        factor = 1 + shortfall / (weights @ signal)
        signal, cov = factor * signal, model.covariance(factor * cl) if rule.varies else cov
    present = () if model.halo_terms is None else model.halo_terms.names
    missing = [name for name in TERMS if name not in present]
    if not _warned_of_small_variances(model, cov, missing, log):
        _notice_missing_terms(model, signal, cov, missing, log)


def _warned_of_small_variances(
    model: XiModel, cov: Array, missing: list[str], log: logging.Logger
) -> bool:
    data = model.data
    if data.covariance is None:
        return False
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = cov.diagonal() / data.covariance.diagonal()
    log.info("The computed variances are %.2f to %.2f of the file's.", ratio.min(), ratio.max())
    if small := bool(ratio.min() < _MUCH_SMALLER):
        log.warning(
            "The computed variance is much smaller than the file's: %.2f of it for %s. It leaves "
            "out the terms: %s. To keep the file's, set covariance: anchored.%s",
            *(ratio.min(), data.label(int(ratio.argmin())), ", ".join([*missing, "calibration"])),
            f" To compute them, set {_setting()} and sample each bin's m."
            * bool(missing and not data.lens_bins),
        )
    return small


def _notice_missing_terms(
    model: XiModel, signal: Array, cov: Array, missing: list[str], log: logging.Logger
) -> None:
    information = signal @ np.linalg.solve(cov, signal)
    added = sum(rough_amplitude_variance(name, model.survey.footprint) for name in missing)
    growth = np.sqrt(1 + added * information)
    if not growth > _WORTH_A_NOTE:
        return
    serious = growth > _WORTH_A_WARNING
    if (of_file := model.data.covariance) is not None and np.isfinite(of_file).all():
        # A file whose covariance lacks the terms too is most likely a mock of Gaussian fields.
        in_file = signal @ np.linalg.lstsq(of_file, signal)[0]
        serious &= information > _WORTH_A_NOTE**2 * in_file
    remedies = [] if model.data.lens_bins else [_setting()]
    if of_file is not None or not remedies:
        remedies.append("covariance: anchored")
    log.log(
        logging.WARNING if serious else logging.INFO,
        "The covariance leaves out the terms: %s. On real data they would raise the error of the "
        "amplitude by roughly %.0f%%. Set %s, unless the data are mocks of Gaussian fields.",
        *(", ".join(missing), 100 * (growth - 1), " or ".join(remedies)),
    )


def _setting() -> str:
    return f"covariance_terms: [{', '.join(TERMS)}]"
