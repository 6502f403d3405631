"""The covariance of an input's likelihood, term by term."""

from ..._types import Array
from .analysis import Analysis

#: The term that holds what the file's covariance has, or lacks, beside the computed ones.
ANCHORING = "anchoring"


def covariance_terms(analysis: Analysis) -> dict[str, Array]:
    """Terms that add up to the covariance without the point mass, at the point last moved to."""
    density = analysis.likelihood.density
    model, rule = density.model, density.choice.rule
    fixed = None if rule.varies else density.fiducial_cl
    terms = model.covariance_terms(analysis.spectra(model.ell) if fixed is None else fixed)
    if rule.from_file:
        terms[ANCHORING] = analysis.without_point_mass().cov - sum(terms.values())
    return terms
