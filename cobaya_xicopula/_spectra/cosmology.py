"""What a Boltzmann code supplies, and its interpolation to the line of sight."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy.interpolate import CubicSpline

from .._errors import EvaluationError
from .._types import Array
from .high_k import VARIANCE_LOG_K, log_halofit, log_linear_shape, nonlinear_scale

HUBBLE_DISTANCE_MPC_OVER_H = 2997.92458
# Linear, and well inside the horizon.
_GROWTH_K_PER_MPC = 0.05
# Fine enough for linear interpolation through the baryon wiggles. Power laws take over outside.
FINE_LOG_K = np.linspace(np.log(1e-4), np.log(1e3), 1100)
# No fit is calibrated this far out, and other lensing codes end in a power law too.
POWER_LAW_ABOVE_K_PER_MPC = 40.0
# A table that starts here has left the turnover behind, and its first slope can be followed.
_POWER_LAW_BELOW_K_PER_MPC = 1e-3
_TYPICAL_TILT = 0.96

LogPower = Callable[[Array], Array]


@dataclass(frozen=True)
class Background:
    """The expansion history, on increasing redshifts that start at zero."""

    z: Array
    hubble_per_mpc: Array
    transverse_distance_mpc: Array
    omega_matter: float
    baryon_fraction: float = 0.156

    def __post_init__(self) -> None:
        values = [*self.hubble_per_mpc, *self.transverse_distance_mpc[1:], self.omega_matter]
        if not _positive(np.array(values)):
            raise EvaluationError("the expansion rate or a distance is not positive and finite")

    def along(self, z: Array) -> tuple[Array, Array]:
        """H/c, and the transverse comoving distance f_K(chi)."""
        # Distance over redshift is smooth down to the observer, where it is c/H.
        ratio = np.r_[1 / self.hubble_per_mpc[0], self.transverse_distance_mpc[1:] / self.z[1:]]
        spline = CubicSpline(np.log1p(self.z), np.log([self.hubble_per_mpc, ratio]), axis=1)
        hubble, ratio = np.exp(spline(np.log1p(z)))
        return hubble, ratio * z

    def omega_matter_at(self, z: Array) -> Array:
        """The matter density over the critical density at each redshift."""
        return self.omega_matter * (1 + z) ** 3 * (self.hubble_per_mpc[0] / self.along(z)[0]) ** 2

    @property
    def omega_m_h2(self) -> float:
        """The physical matter density."""
        return self.omega_matter * (self.hubble_per_mpc[0] * HUBBLE_DISTANCE_MPC_OVER_H) ** 2


@dataclass(frozen=True)
class MatterPower:
    """P[z, k] in Mpc^3, on increasing wavenumbers and increasing redshifts that start near zero.

    Beyond the last redshift it falls as the square of the scale factor. The linear spectrum may
    have wavenumbers of its own.
    """

    k_per_mpc: Array
    z: Array
    linear_mpc3: Array
    nonlinear_mpc3: Array
    linear_k_per_mpc: Array | None = None

    def __post_init__(self) -> None:
        if not (_positive(self.linear_mpc3) and _positive(self.nonlinear_mpc3)):
            raise EvaluationError("the matter power spectrum is not positive and finite")

    @property
    def _linear_k(self) -> Array:
        return self.k_per_mpc if self.linear_k_per_mpc is None else self.linear_k_per_mpc

    def growth(self, z: Array) -> Array:
        """The linear growth factor, 1 today."""
        log_k, target = np.log(self._linear_k), np.log(_GROWTH_K_PER_MPC)
        log_power = np.array([np.interp(target, log_k, row) for row in np.log(self.linear_mpc3)])
        log_power = at_redshifts(self.z, log_power[:, None], np.r_[0, z])[:, 0]
        return np.exp((log_power[1:] - log_power[0]) / 2)

    def log_linear(self, background: Background) -> LogPower:
        """The linear ln P[z, ln k] at any increasing wavenumbers."""
        shape = partial(log_linear_shape, omega_m_h2=background.omega_m_h2)

        def large_scales(log_k: Array) -> Array:
            return shape(log_k)[None] + _TYPICAL_TILT * log_k

        return _continued(self._linear_k, self.linear_mpc3, large_scales, shape)

    def log_nonlinear(self, z: Array, k_per_mpc: Array, background: Background) -> Array:
        """ln P at the wavenumbers ``k_per_mpc[i, :]`` for each redshift ``z[i]``."""
        table = at_redshifts(self.z, self.log_nonlinear_table(background), z)
        return at_columns(
            table, (np.log(k_per_mpc) - FINE_LOG_K[0]) / (FINE_LOG_K[1] - FINE_LOG_K[0])
        )

    def log_nonlinear_table(self, background: Background) -> Array:
        """ln P[z, ``FINE_LOG_K``]."""
        log_linear = self.log_linear(background)
        scale = nonlinear_scale(log_linear(VARIANCE_LOG_K))
        omega_matter = background.omega_matter_at(self.z)

        def halofit(log_k: Array) -> Array:
            return log_halofit(log_k, log_linear(log_k), scale, omega_matter)

        log_k_end = np.log(max(self.k_per_mpc[-1], POWER_LAW_ABOVE_K_PER_MPC))
        modelled, beyond = np.split(FINE_LOG_K, [np.searchsorted(FINE_LOG_K, log_k_end)])
        table = _continued(self.k_per_mpc, self.nonlinear_mpc3, log_linear, halofit)(modelled)
        return np.hstack(
            [table, table[:, -1:] + np.diff(table[:, -2:]) * (1 + np.arange(len(beyond)))]
        )


def at_redshifts(table_z: Array, log_power: Array, z: Array) -> Array:
    """ln P[z, k] from its rows at ``table_z``. Beyond the last, P falls as the scale factor²."""
    weights = _redshift_weights(*(np.asarray(x, float).tobytes() for x in (table_z, z)))
    # The term for the fall with a^2 rides along in the one matrix product.
    table = np.vstack([log_power + 2 * np.log1p(table_z)[:, None], np.ones(log_power.shape[1])])
    return weights @ table


@lru_cache(maxsize=16)
def _redshift_weights(table_z_bytes: bytes, z_bytes: bytes) -> Array:
    nodes, x = np.log1p(np.frombuffer(table_z_bytes)), np.log1p(np.frombuffer(z_bytes))
    weights = CubicSpline(nodes, np.eye(len(nodes)))(x.clip(max=nodes[-1]))
    return np.column_stack([weights, -2 * x])


def at_columns(log_power: Array, position: Array) -> Array:
    """Each row of ln P[z, k], interpolated linearly at its own row of fractional columns."""
    width = log_power.shape[1]
    column = position.astype(np.intp).clip(0, width - 2)
    index = column + width * np.arange(len(log_power))[:, None]
    left = log_power.take(index)
    return left + (position - column) * (log_power.take(index + 1) - left)


def _continued(k_per_mpc: Array, power: Array, low: LogPower, template: LogPower) -> LogPower:
    """ln P(ln k): like ``low`` below the table, and ``template`` times a power law above it."""
    nodes, table = np.log(k_per_mpc), np.log(power)
    spline = CubicSpline(nodes, table, axis=1)
    low_slope = np.diff(table[:, :2]) / (nodes[1] - nodes[0])
    # The last step of a code's grid can be tiny, so the slope is taken over a fixed one.
    ends = nodes[-1] - np.array([0.3, 0])
    excess = spline(ends) - template(ends)
    excess_slope = np.diff(excess) / np.diff(ends)

    def fall(log_k: Array) -> Array:
        if k_per_mpc[0] < _POWER_LAW_BELOW_K_PER_MPC:
            return low_slope * (log_k - nodes[0])
        return low(log_k) - low(nodes[:1])

    def log_power(log_k: Array) -> Array:
        below, inside, above = np.split(log_k, np.searchsorted(log_k, nodes[[0, -1]]))
        return np.hstack(
            [
                table[:, :1] + fall(below),
                spline(inside),
                template(above) + excess[:, 1:] + excess_slope * (above - nodes[-1]),
            ]
        )

    return log_power


def _positive(values: Array) -> bool:
    return bool(np.all((values > 0) & np.isfinite(values)))
