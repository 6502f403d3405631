"""The option ``point_mass``."""

from ..._errors import InputError
from ..._model.point_mass import PointMass
from ..._spectra.point_mass import unshifted_point_mass_factors
from ..._survey import DataVector
from ..._survey.statistics import SPINS
from .._theory_link import TheoryLink
from .redshifts import distributions_of_data
from .values import Options, flag


def check_point_mass(options: Options, data: DataVector) -> None:
    """Refuse it where a user would wrongly believe that it acts."""
    if flag(options, "point_mass") and "cl_ge" in data.statistics:
        raise InputError("point_mass is for gammat, but the data hold cl_ge. Leave it out.")


def load_point_mass(options: Options, data: DataVector, link: TheoryLink) -> PointMass | None:
    """Its templates, from the n(z) of the theory or else of the data file."""
    if not (options["point_mass"] and "gammat" in data.statistics):
        return None
    lenses, sources = (link.distributions(k) or distributions_of_data(options, k) for k in SPINS)
    if len(lenses) < data.lens_bins[-1] or len(sources) < data.bins[-1]:
        raise InputError(
            "point_mass needs the n(z) of every lens and source bin, but the theory and the data "
            f"file give {len(lenses)} and {len(sources)}. Use AngularSpectra, or a 2pt FITS or "
            "SACC file that holds them."
        )
    return PointMass(data, unshifted_point_mass_factors(lenses, sources), link.point_mass_factors)
