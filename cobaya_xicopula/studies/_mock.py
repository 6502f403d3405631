"""Mock data: the mean of the data vector, or one realisation."""

import logging
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._distributions import Anchor, Distribution
from .._errors import InputError
from .._formats import write_data
from .._formats.files import output_path
from .._survey import DataVector
from .._types import Array
from ._shared.analysis import Analysis, Source, describe_point
from ._shared.blank_data import give_blank_data, lacks_data
from ._shared.inputs import block_name, block_options, load_input
from ._simulate import SimulationRequest, simulate_analysis

_log = logging.getLogger("xicopula")


def mock(
    source: Source,
    output: str | Path | None = None,
    *,
    draw: str | None = None,
    seed: int | None = None,
    nside: int | None = None,
    ell_edges: Sequence[int] | None = None,
    format: str | None = None,
    at: Mapping[str, float] | None = None,
    likelihood: str | None = None,
    force: bool = False,
) -> DataVector:
    """A mock of the points that the input keeps, with its likelihood's covariance.

    Neither the values nor the covariance hold a point mass.

    Parameters
    ----------
    source
        The YAML file of ``cobaya-run``, or its dictionary. If its ``data`` is missing, or is
        ``output`` and does not exist yet, the likelihood's options ``statistics``,
        ``theta_edges_arcmin``, ``cosebis`` and ``bandpowers`` say which points to make.
    output
        The file to write, with the theory's n(z) if it has one.
    draw
        None for the mean. "maps" measures simulated Gaussian fields, which gives the true,
        non-Gaussian distribution. "gaussian" draws from a multivariate normal distribution.
    seed, nside
        The seed of a draw, by default 0, and the resolution of its maps, as in `simulate`.
    ell_edges
        The edges of the bands of pseudo-spectra, if there is no data file to take them from.
    format
        "sacc", "2pt" or "text". By default the suffix of ``output`` tells.
    at
        Sampled parameters to move from the reference point.
    likelihood
        The name of the likelihood block, if there are several.
    force
        Replace files that exist.

    Returns
    -------
    DataVector
        The mock, with its covariance.
    """
    _check_draw(draw, seed, nside)
    target = None if output is None else output_path(output, force=force)
    info = load_input(source)
    name = block_name(info, likelihood)
    with tempfile.TemporaryDirectory() as scratch:
        if lacks_data(block_options(info, name), target):
            give_blank_data(info, name, Path(scratch, "labels.txt"), ell_edges)
        elif ell_edges is not None:
            raise InputError(
                "ell_edges has no effect, because the data file sets the bands. Leave it out, or "
                "take data out of the input."
            )
        analysis = Analysis(info, likelihood=name, at=at)
    analysis.move_to()
    distribution = analysis.without_point_mass()
    seed = seed or 0
    if draw == "maps":
        values, origin = _from_maps(analysis, distribution, seed, nside)
    elif draw == "gaussian":
        values = _normal(distribution.mean, distribution.cov, seed)
        origin = f"drawn from a multivariate normal distribution, with seed {seed}"
    else:
        values, origin = distribution.mean, "the mean of the data vector, without scatter"
    # The same input is to give the same covariance, and it applies the Hartlap factor again.
    # Sellentin and Heavens's likelihood inflates a covariance by the same factor.
    choice = replace(analysis.likelihood.density.choice, mocks_correction="hartlap")
    hartlap = choice.hartlap_factor(len(values))
    data = replace(analysis.likelihood.data, values=values, covariance=hartlap * distribution.cov)
    _log.info("The mock is %s.", origin)
    _log.info(
        "It is for %s, and carries the likelihood's covariance (%s).",
        *(describe_point(analysis.reference), analysis.likelihood.density.choice.covariance),
    )
    if target is not None:
        theory = analysis.theory
        lens_nz = theory.lens_distributions() if theory and data.lens_bins else None
        nz = analysis.redshift_distributions()
        written = write_data(target, data, format=format, nz=nz, lens_nz=lens_nz, force=force)
        _log.info("Wrote %s.", ", ".join(map(str, written)))
    return data


def _check_draw(draw: str | None, seed: int | None, nside: int | None) -> None:
    if draw not in (None, "maps", "gaussian"):
        raise InputError(f"draw is {draw!r}. Choose 'maps' or 'gaussian', or None for the mean.")
    if seed is not None and draw is None:
        raise InputError("A seed has no effect on the mean. For a realisation, add --draw maps.")
    if seed is not None and not (isinstance(seed, int | np.integer) and seed >= 0):
        raise InputError(f"seed is {seed!r}. Give a whole number from 0.")
    if nside is not None and draw != "maps":
        raise InputError("nside is that of simulated maps. Leave it out, or add --draw maps.")


def _normal(mean: Array, cov: Array, seed: int) -> Array:
    scatter = np.sqrt(cov.diagonal())
    root = np.linalg.cholesky(cov / np.outer(scatter, scatter))
    return mean + scatter * (root @ np.random.default_rng(seed).standard_normal(len(mean)))


def completed(values: Array, known: Array, mean: Array, cov: Array, seed: int) -> Array:
    """A draw from a normal distribution, given the ``values`` at the points ``known``."""
    draw = _normal(mean, cov, seed)
    scatter = np.sqrt(cov.diagonal()[known])
    scaled = cov[:, known] / scatter
    offset = (values - draw[known]) / scatter
    return draw + scaled @ np.linalg.solve(scaled[known] / scatter[:, None], offset)


def _from_maps(
    analysis: Analysis, target: Distribution, seed: int, nside: int | None
) -> tuple[Array, str]:
    """A realisation, and how it was drawn."""
    model = analysis.likelihood.fields_model
    cl, sharp = analysis.likelihood.reading(model)
    mean, computed = model.mean(cl) + (0 if sharp is None else sharp), model.covariance(cl)
    request = SimulationRequest(
        1, seed, "gaussian", shifts=None, nside=nside, workers=1, force=False
    )
    simulations, resolved = simulate_analysis(analysis, None, request)
    values = simulations.values[0]
    origin = (
        f"measured on simulated maps of nside {simulations.settings['nside']}, with seed {seed}, "
        "so it has the true, non-Gaussian distribution for Gaussian fields"
    )
    if not resolved.all():
        values = completed(values, resolved, mean, computed, seed)
        origin += (
            f". The {np.sum(~resolved)} points that the maps do not resolve are normally "
            f"distributed, given the other {resolved.sum()}"
        )
    scatter = values - mean
    if not np.allclose(target.cov, computed, rtol=1e-9, atol=0):
        scatter = Anchor(target.cov, computed).matrix @ scatter
        origin += ". Its scatter is stretched to the likelihood's covariance"
    return target.mean + scatter, origin
