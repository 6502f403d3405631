"""All that the spectra need of a cosmology, as a few small arrays.

Each entry is a logarithm or a ratio on a fixed grid, and so is smooth enough in the cosmological
parameters to be emulated.
"""

import numpy as np

from .._types import Array
from .cosmology import Background, MatterPower
from .grid import ELL_NODES, table_redshifts
from .lens_power import lens_tables
from .tidal import tidal_tables

Tables = dict[str, Array]

# Each of these depends on the parameters in another way than the non-linear power does.
TABLE_FAMILIES = (
    ("ln_omega_m", "ln_hubble", "ln_distance", "ln_growth", "ln_ruler"),
    ("ln_tidal", "tidal_ratios"),
    ("ln_lens_power",),
)


def make_tables(
    z_max: float,
    background: Background,
    power: MatterPower,
    *,
    tidal: bool,
    lens_z: Array | None = None,
) -> Tables:
    """The tables at ``table_redshifts(z_max)``, in units of Mpc.

    ``tidal`` adds those of TATT, and ``lens_z`` those of lenses, with P(k) at these redshifts.
    """
    z = table_redshifts(z_max)
    hubble, distance = background.along(z)
    tables = {
        "ln_omega_m": np.log([background.omega_matter]),
        "ln_hubble": np.log(np.r_[background.hubble_per_mpc[0], hubble]),
        "ln_distance": np.log(distance / z),
        "ln_growth": np.log(power.growth(z)),
        "ln_power": power.log_nonlinear(z, (ELL_NODES + 0.5) / distance[:, None], background),
    }
    if tidal:
        log_linear, first_growth = power.log_linear(background), power.growth(power.z[:1])
        tables |= tidal_tables(lambda log_k: log_linear(log_k)[0] - 2 * np.log(first_growth))
    if lens_z is not None:
        tables |= lens_tables(lens_z, background, power)
    return tables
