"""The likelihood's mean and covariance, written out for other pipelines."""

import re
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from .._errors import InputError
from .._formats import write_data
from .._formats.files import output_path
from .._survey import DataVector
from ._shared.analysis import Analysis, Source
from ._shared.covariance_terms import covariance_terms

TOTAL = "total"


def export(
    source: Source,
    output: str | Path | None = None,
    *,
    at: Mapping[str, float] | None = None,
    measured: bool = False,
    format: str | None = None,
    likelihood: str | None = None,
    force: bool = False,
) -> dict[str, DataVector]:
    """The mean at the input's reference point, with the covariance and with each of its terms.

    Parameters
    ----------
    source
        The YAML file of ``cobaya-run``, or its dictionary.
    output
        The file for the mean, the whole covariance and the n(z). Each term goes into a file of
        the same kind beside it: ``xi.fits`` gets ``xi_shape_noise.fits``, and so on.
    at
        Sampled parameters to move from the reference point.
    measured
        Keep the values of the data in place of the mean.
    format
        "2pt", "sacc" or "text"; by default from the suffix of ``output``.
    likelihood
        The name of the likelihood's block, if the input has several of this package.
    force
        Overwrite files that exist.

    Returns
    -------
    A data vector for "total" and for each term. They differ only in their covariance, which
    leaves out any point mass.
    """
    if output is not None:
        output_path(output, force=force)
    analysis = Analysis(source, likelihood=likelihood, at=at)
    analysis.move_to()
    data, distribution = analysis.likelihood.data, analysis.without_point_mass()
    values = data.values if measured else distribution.mean
    matrices = {TOTAL: distribution.cov, **covariance_terms(analysis)}
    vectors = {name: replace(data, values=values, covariance=cov) for name, cov in matrices.items()}
    if output is not None:
        nz = analysis.theory and analysis.theory.redshift_distributions()
        lens_nz = (
            analysis.theory.lens_distributions() if analysis.theory and data.lens_bins else None
        )
        # No file appears unless all can be written.
        with ExitStack() as pending:
            for name, vector in vectors.items():
                written = write_data(
                    term_path(output, name),
                    vector,
                    format=format,
                    nz=nz,
                    lens_nz=lens_nz,
                    force=force,
                    pending=pending,
                )
                _refuse_own_inputs(analysis, written)
    return vectors


def term_path(output: str | Path, name: str) -> Path:
    """Where a term is written: its name goes before the suffixes that tell the format."""
    path = Path(output).expanduser()
    if name == TOTAL:
        return path
    return path.with_name(re.sub(r"(?<=.)(?=(?:\.[A-Za-z]\w*)*$)", f"_{name}", path.name, count=1))


def _refuse_own_inputs(analysis: Analysis, paths: Iterable[Path]) -> None:
    taken = {path.resolve() for path in paths}
    for option, value in analysis.options.items():
        if isinstance(value, str | Path) and Path(value).expanduser().resolve() in taken:
            raise InputError(f"{value} is the input's own {option}. Choose another output.")
