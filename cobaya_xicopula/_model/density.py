"""One of the three densities, with the covariance that the user chose."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._distributions import Anchor, Distribution, Gaussian, Marginalised, SellentinHeavens
from .._errors import EvaluationError, InputError
from .._survey import DataVector
from .._types import Array
from .indefinite import IndefiniteSpectra
from .model import XiModel
from .point_mass import PRIOR_WIDTH, PointMass


@dataclass(frozen=True)
class CovarianceRule:
    """Whether a covariance is the file's at the fiducial spectra, and follows the spectra."""

    from_file: bool
    varies: bool

    @property
    def needs_fiducial(self) -> bool:
        """To stretch the model to the file's covariance, or to hold the model's own fixed."""
        return self.from_file == self.varies


COVARIANCES = {
    "data": CovarianceRule(from_file=True, varies=False),
    "fiducial": CovarianceRule(from_file=False, varies=False),
    "computed": CovarianceRule(from_file=False, varies=True),
    "anchored": CovarianceRule(from_file=True, varies=True),
}
_Shape = Callable[[XiModel, Array, "DensityChoice"], Distribution]
SHAPES: dict[str, _Shape] = {
    "joint": lambda model, cl, _: model.joint(cl),
    "copula": lambda model, cl, choice: model.copula(
        cl, gaussian_below_arcmin=choice.gaussian_below_arcmin, student_dof=choice.student_dof
    ),
    "gaussian": lambda model, cl, _: model.gaussian(cl),
}


@dataclass(frozen=True)
class DensityChoice:
    """Which density: ``kind`` is a key of ``SHAPES``; the rest are as the options."""

    kind: str
    covariance: str = "computed"
    gaussian_below_arcmin: float = 15.0
    student_dof: float | None = None
    covariance_mocks: int | None = None
    mocks_correction: str = "hartlap"

    def __post_init__(self) -> None:
        allowed = [k for k, rule in COVARIANCES.items() if rule.varies or self.kind == "gaussian"]
        if self.covariance not in allowed:
            fixed = self.covariance in list(COVARIANCES)
            raise InputError(
                f"covariance is {self.covariance!r}. Choose one of {', '.join(allowed)}."
                + fixed * " Only XiGaussian can hold it fixed; 'anchored' keeps the file's terms."
            )
        if not self.gaussian_below_arcmin >= 0:
            raise InputError(
                f"gaussian_below_arcmin is {self.gaussian_below_arcmin}. Give 0 or more."
            )
        if self.mocks_correction not in ("hartlap", "sellentin_heavens"):
            raise InputError(
                f"mocks_correction is {self.mocks_correction!r}. Choose hartlap or "
                "sellentin_heavens."
            )
        if self.student_dof is not None and not 0 < self.student_dof < math.inf:
            raise InputError(f"student_dof is {self.student_dof}. Give a positive, finite number.")

    @property
    def rule(self) -> CovarianceRule:
        return COVARIANCES[self.covariance]

    @property
    def student_mocks(self) -> int | None:
        """The number of mocks, where Sellentin and Heavens's likelihood replaces the Gaussian."""
        wanted = self.mocks_correction == "sellentin_heavens" and self.kind == "gaussian"
        return self.covariance_mocks if wanted and self.rule.from_file else None

    def hartlap_factor(self, points: int) -> float:
        """What makes the inverse of a sample covariance unbiased (Hartlap et al. 2007)."""
        mocks = self.covariance_mocks
        if mocks is None or not self.rule.from_file:
            return 1.0
        if mocks <= points + 2:
            raise InputError(
                f"covariance_mocks is {mocks}, too few for the {points} points that are kept: the "
                f"inverse of their covariance needs more than {points + 2}. Keep fewer points."
            )
        return 1.0 if self.student_mocks else (mocks - points - 2) / (mocks - 1)

    def file_gaussian(self, data: DataVector) -> Gaussian:
        """The Gaussian about the data with their own covariance, after the Hartlap factor."""
        if data.covariance is None:
            raise InputError(
                f"covariance: {self.covariance} needs the survey's covariance, but the data "
                "file holds none. Give covariance_file, or choose covariance: computed (or, "
                "for XiGaussian, fiducial)."
            )
        return _checked_gaussian(
            data.covariance / self.hartlap_factor(len(data)),
            "The covariance of the data (from data or covariance_file) is singular or not "
            "positive definite after the cuts. Check the matrix and the order of its rows.",
        ).with_mean(data.values)


class Density:
    """A function from spectra, at ``model.ell``, to the chosen distribution."""

    def __init__(
        self,
        model: XiModel,
        choice: DensityChoice,
        fiducial_cl: Array | None = None,
        point_mass: PointMass | None = None,
    ) -> None:
        self.model, self.choice, self.point_mass = model, choice, point_mass
        rule, shape = choice.rule, SHAPES[choice.kind]
        self.fiducial_cl = fiducial_cl if rule.needs_fiducial else None
        target = choice.file_gaussian(model.data) if rule.from_file else self._own_gaussian()
        self._unshifted: Callable[[Array], Distribution]
        self._fixed = lambda cl: target.with_mean(model.mean(cl))
        self._start = None
        if not rule.varies:
            self._unshifted = self._fixed
        elif rule.from_file:
            anchor = Anchor(target.cov, self._own_gaussian().cov)
            self._unshifted = lambda cl: anchor.apply(shape(model, cl, choice))
            self._start = self._solution_at_fiducial()
        else:
            self._unshifted = lambda cl: shape(model, cl, choice)

    def __call__(
        self, cl: Array, offset: Array | None = None, *, point_mass: bool = True
    ) -> Distribution:
        """``offset`` is added to the mean, and changes nothing else."""
        return self._completed(self._unshifted(cl).start_near(self._start), offset, point_mass)

    def guide(self, cl: Array, offset: Array | None = None) -> Distribution:
        """A quick likeness for a search: the Gaussian with the file's covariance, if it is used."""
        if not self.choice.rule.from_file:
            return self(cl, offset)
        return self._completed(self._fixed(cl), offset, point_mass=True)

    def _completed(
        self, distribution: Distribution, offset: Array | None, point_mass: bool
    ) -> Distribution:
        if offset is not None:
            distribution = distribution.shifted(offset)
        if point_mass and self.point_mass is not None:
            distribution = Marginalised(distribution, self.point_mass.templates(), PRIOR_WIDTH)
        if (mocks := self.choice.student_mocks) is not None:
            distribution = SellentinHeavens(distribution, mocks)
        return distribution

    def _solution_at_fiducial(self) -> Any:
        """Where a density that needs a solver starts it. No value depends on an earlier one."""
        assert self.fiducial_cl is not None
        with suppress(EvaluationError, np.linalg.LinAlgError):
            fields, excess = IndefiniteSpectra(self.model)(self.fiducial_cl)
            fiducial = self._unshifted(fields).shifted(excess)
            if self.point_mass is not None:
                fiducial = Marginalised(fiducial, self.point_mass.unshifted, PRIOR_WIDTH)
            return fiducial.solution(self.model.data.values)
        return None

    def _own_gaussian(self) -> Gaussian:
        cl = self.fiducial_cl
        if cl is None and self.choice.rule.needs_fiducial:
            raise ValueError(f"covariance: {self.choice.covariance} needs the fiducial spectra.")
        return _checked_gaussian(
            self.model.covariance(self.model.template_spectra() if cl is None else cl),
            "The computed covariance is singular: the points are not independent. Use fewer or "
            "wider angular bins, a higher nside, or noise above 0 (sigma_e_per_component)"
            + ("." if cl is None else ", and check fiducial_spectra."),
        )


def _checked_gaussian(cov: Array, complaint: str) -> Gaussian:
    try:
        return Gaussian(np.zeros(len(cov)), cov)
    except EvaluationError as error:
        raise InputError(complaint) from error
