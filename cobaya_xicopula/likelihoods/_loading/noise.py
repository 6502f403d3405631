"""The noise: as given, or from the data's covariance, and whether the two agree."""

import logging
from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np

from ..._errors import InputError
from ..._model.calibration import noise_factors
from ..._model.gaussian_fields import GaussianFields
from ..._survey import DataVector, LensBin, SourceBin, Survey
from ..._survey.statistics import Kind
from ..._types import Array
from .values import Options, per_bin

_NAMES: dict[Kind, tuple[str, ...]] = {
    "source": ("n_eff_per_arcmin2", "sigma_e_per_component"),
    "lens": ("lens_n_per_arcmin2",),
}
# Where the search for the noise starts. Of sources, it finds the density for this scatter.
_TYPICAL_SOURCES, _TYPICAL_LENSES = SourceBin(2.0, 0.27), LensBin(0.1)
# Holes, weights and clustering make published noise powers differ from ours by up to 25%.
_TOLERATED_RATIO = 1.5
# Values that no survey has, with what they usually are.
_SUSPECT = (
    ("n_eff_per_arcmin2", 300, np.inf, "a density per deg² or per steradian"),
    ("n_eff_per_arcmin2", 0, 0.01, "a density per arcsec²"),
    ("lens_n_per_arcmin2", 50, np.inf, "a density per deg² or per steradian"),
    ("sigma_e_per_component", 0.35, 1, "the scatter of both components; if so, divide it by √2"),
    ("sigma_e_per_component", 0.03, 0.16, "a variance; if so, take its root"),
)

_log = logging.getLogger("xicopula")


def noise_from_file(options: Options, data: DataVector) -> list[Kind]:
    """The kinds of bins in the data whose noise the options do not give."""
    present = {field.kind for field in data.fields}
    return [
        k for k, names in _NAMES.items() if k in present and all(options[n] is None for n in names)
    ]


def load_galaxies(
    options: Options, data: DataVector
) -> tuple[tuple[SourceBin, ...], tuple[LensBin, ...]]:
    """The sources and the lenses of each kept bin, or none where the covariance is to tell."""
    unknown = noise_from_file(options, data)
    if "source" in unknown and (data.covariance is None or options["pair_counts"] is not None):
        raise InputError(
            "n_eff_per_arcmin2 is missing, and sigma_e_per_component is missing too. Give both. "
            "They can be left out only if the data have a covariance and pair_counts is not set."
        )
    if "lens" in unknown and data.covariance is None:
        raise InputError(
            "lens_n_per_arcmin2 is missing. Give the density of each lens bin. It can be left out "
            "only if the data have a covariance."
        )
    labels = {"source": data.bins, "lens": data.lens_bins}
    values = {
        name: per_bin(options, name, labels[kind], kind)
        if labels[kind] and kind not in unknown
        else []
        for kind, names in _NAMES.items()
        for name in names
    }
    densities, scatters, of_lenses = values.values()
    galaxies = tuple(map(SourceBin, densities, scatters)), tuple(map(LensBin, of_lenses))
    for name, low, high, guess in _SUSPECT:
        if found := [value for value in values[name] if low < value < high]:
            _log.warning("%s is %g, which no survey has. It looks like %s.", name, found[0], guess)
    return galaxies


def _filled(survey: Survey, data: DataVector) -> Survey:
    sources = survey.sources or (_TYPICAL_SOURCES,) * len(data.bins)
    lenses = survey.lenses or (_TYPICAL_LENSES,) * len(data.lens_bins)
    return replace(survey, sources=sources, lenses=lenses)


def first_guess(survey: Survey, data: DataVector) -> Array:
    """The noise power of each field: exact where its galaxies are given, and otherwise typical."""
    return _filled(survey, data).noise_power


def with_noise_of_file(fields: GaussianFields, cl: Array, kinds: Sequence[Kind]) -> GaussianFields:
    """The fields with the noise that gives the data's variances, at the spectra ``cl``."""
    for kind in kinds:
        factors = np.maximum(noise_factors(fields, cl, kind)[0], 1e-6)
        fields = GaussianFields(fields.coupling, factors * fields.noise_power)
    return fields


def with_galaxies(survey: Survey, data: DataVector, noise_power: Array) -> Survey:
    """The survey with the densities of galaxies that give this noise."""
    survey = _filled(survey, data)
    ratio = np.divide(
        survey.noise_power, noise_power, out=np.ones(len(noise_power)), where=noise_power > 0
    )
    factors = iter(ratio.tolist())
    lenses = [LensBin(lens.n_per_arcmin2 * next(factors)) for lens in survey.lenses]
    sources = [
        replace(source, n_eff_per_arcmin2=source.n_eff_per_arcmin2 * next(factors))
        for source in survey.sources
    ]
    return replace(survey, sources=tuple(sources), lenses=tuple(lenses))


def describe_noise(survey: Survey, kinds: Sequence[Kind]) -> str:
    """The options that would give it."""
    return " with ".join(
        f"{name}: [{', '.join(f'{value:.3g}' for value in values)}]"
        for kind in kinds
        for name, *values in zip(_NAMES[kind], *map(astuple, survey.galaxies(kind)), strict=True)
    )


def warn_of_other_noise(given: Survey, fields: GaussianFields, cl: Array) -> None:
    """Compare the given noise with the covariance's. Anchoring would hide a wrong unit."""
    data = fields.data
    for kind in _NAMES:
        galaxies = given.galaxies(kind)
        if not (galaxies and all(each.noise_power for each in galaxies)):
            continue
        factors, measured = noise_factors(fields, cl, kind)
        off = measured & ((factors > _TOLERATED_RATIO) | (factors < 1 / _TOLERATED_RATIO))
        if off.any():
            of_file = with_noise_of_file(fields, cl, [kind]).noise_power
            _log.warning(
                "The values of %s disagree with the data's covariance, whose noise power is %s "
                "times theirs in the %s bins %s. That biases the result, also when anchored. Check "
                "their units and the footprint's area, or leave them out. The covariance has the "
                "noise of %s.",
                " and ".join(_NAMES[kind]),
                ", ".join(f"{factor:.3g}" for factor in factors[off]),
                kind,
                [field.label for field, wrong in zip(data.fields, off, strict=True) if wrong],
                describe_noise(with_galaxies(given, data, of_file), [kind]),
            )
