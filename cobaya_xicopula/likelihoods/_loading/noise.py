"""The shape noise: as given, or from the data's covariance, and whether the two agree."""

import logging
from dataclasses import replace

import numpy as np

from ..._errors import InputError
from ..._model import XiModel
from ..._model.calibration import noise_factors
from ..._survey import DataVector, SourceBin, Survey
from ..._types import Array
from .values import Options, per_bin

_NAMES = ("n_eff_per_arcmin2", "sigma_e_per_component")
# Only the ratio of the two counts, so the covariance sets the density for this scatter.
_TYPICAL = SourceBin(n_eff_per_arcmin2=2.0, sigma_e_per_component=0.27)
# Holes, weights and clustering make published noise powers differ from ours by up to 25%.
_TOLERATED_RATIO = 1.5
# Values that no survey has, with what they usually are.
_SUSPECT = (
    ("n_eff_per_arcmin2", 300, np.inf, "a density per deg² or per steradian"),
    ("n_eff_per_arcmin2", 0, 0.01, "a density per arcsec²"),
    ("sigma_e_per_component", 0.35, 1, "the scatter of both components; if so, divide it by √2"),
    ("sigma_e_per_component", 0.03, 0.16, "a variance; if so, take its root"),
)

_log = logging.getLogger("xicopula")


def noise_is_given(options: Options) -> bool:
    return any(options[name] is not None for name in _NAMES)


def load_sources(options: Options, data: DataVector) -> tuple[SourceBin, ...]:
    """The galaxies of each kept bin; typical ones where the covariance is to tell the noise."""
    if not noise_is_given(options):
        if data.covariance is None or options["pair_counts"] is not None:
            raise InputError(
                "n_eff_per_arcmin2 is missing, and sigma_e_per_component is missing too. Give "
                "both. They can be left out only if the data have a covariance and pair_counts "
                "is not set."
            )
        return (_TYPICAL,) * len(data.bins)
    values = {name: per_bin(options, name, data.bins) for name in _NAMES}
    sources = tuple(map(SourceBin, *values.values()))
    for name, low, high, guess in _SUSPECT:
        if found := [value for value in values[name] if low < value < high]:
            _log.warning("%s is %g, which no survey has. It looks like %s.", name, found[0], guess)
    return sources


def with_noise_of_file(model: XiModel, cl: Array) -> Survey:
    """The survey with the noise that gives the data's variances, at the spectra ``cl``."""
    sources = [
        replace(source, n_eff_per_arcmin2=source.n_eff_per_arcmin2 / max(factor, 1e-6))
        for source, factor in zip(model.survey.sources, noise_factors(model, cl)[0], strict=True)
    ]
    return replace(model.survey, sources=tuple(sources))


def describe_noise(survey: Survey) -> str:
    densities = ", ".join(f"{source.n_eff_per_arcmin2:.3g}" for source in survey.sources)
    scatters = ", ".join(f"{source.sigma_e_per_component:.3g}" for source in survey.sources)
    return f"n_eff_per_arcmin2: [{densities}] with sigma_e_per_component: [{scatters}]"


def warn_of_other_noise(model: XiModel, cl: Array) -> None:
    """Compare the given noise with the covariance's. Anchoring would hide a wrong unit."""
    if not model.survey.noise_power.all():
        return
    factors, measured = noise_factors(model, cl)
    off = measured & ((factors > _TOLERATED_RATIO) | (factors < 1 / _TOLERATED_RATIO))
    if off.any():
        _log.warning(
            "n_eff_per_arcmin2 and sigma_e_per_component disagree with the data's covariance, "
            "whose noise power is %s times theirs in the source bins %s. That biases the result, "
            "also when anchored. Check their units and the footprint's area, or leave both out. "
            "The covariance has the noise of %s.",
            ", ".join(f"{factor:.3g}" for factor in factors[off]),
            np.array(model.data.bins)[off].tolist(),
            describe_noise(with_noise_of_file(model, cl)),
        )
