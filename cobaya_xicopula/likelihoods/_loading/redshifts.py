"""The n(z) in a data file, for options that need some where the theory has none."""

from contextlib import suppress

from ..._errors import InputError
from ..._formats import read_nz
from ..._formats.detect import file_format
from ..._formats.files import input_path
from ..._survey import RedshiftDistribution
from ..._survey.statistics import Kind
from .values import Options


def distributions_of_data(options: Options, kind: Kind) -> tuple[RedshiftDistribution, ...]:
    """Those of one kind of bin, or none."""
    data = options["data"]
    with suppress(InputError):
        # A text table of ξ± could pass for one of n(z).
        if file_format(input_path(data, "data")) in ("fits", "sacc"):
            return read_nz(data, kind=kind)
    return ()
