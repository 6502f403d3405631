"""One of the three densities, with the covariance that the user chose."""

import math
from dataclasses import dataclass

import numpy as np

from .._distributions import Anchor, Distribution, Gaussian
from .._errors import EvaluationError, InputError
from .._survey import DataVector
from .._types import Array
from .model import XiModel


@dataclass(frozen=True)
class DensityChoice:
    """Which density: ``kind`` is "copula", "gaussian" or "joint"; the rest are as the options."""

    kind: str
    covariance: str = "computed"
    gaussian_below_arcmin: float = 15.0
    student_dof: float | None = None

    def __post_init__(self) -> None:
        allowed = ["computed", "anchored"]
        if self.kind == "gaussian":
            allowed = ["data", "fiducial", *allowed]
        if self.covariance not in allowed:
            fixed = self.covariance in ("data", "fiducial")
            raise InputError(
                f"covariance is {self.covariance!r}. Choose one of {', '.join(allowed)}."
                + fixed * " Only XiGaussian can hold it fixed; 'anchored' keeps the file's terms."
            )
        if not self.gaussian_below_arcmin >= 0:
            raise InputError(
                f"gaussian_below_arcmin is {self.gaussian_below_arcmin}. Give 0 or more."
            )
        if self.student_dof is not None and not 0 < self.student_dof < math.inf:
            raise InputError(f"student_dof is {self.student_dof}. Give a positive, finite number.")

    def check_inputs(self, data: DataVector, *, has_fiducial: bool) -> None:
        """Say what is missing, before the slow set-up starts."""
        if self.covariance in ("data", "anchored"):
            if data.covariance is None:
                raise InputError(
                    f"covariance: {self.covariance} needs the survey's covariance, but the data "
                    "file holds none. Give covariance_file, or choose covariance: computed (or, "
                    "for XiGaussian, fiducial)."
                )
            _checked_gaussian(
                data.covariance,
                "The covariance of the data (from data or covariance_file) is singular or not "
                "positive definite after the cuts. Check the matrix and the order of its rows.",
            )
        if self.covariance in ("fiducial", "anchored") and not has_fiducial:
            raise InputError(
                f"covariance: {self.covariance} needs fiducial_spectra. Give a table of spectra, "
                "such as the one that `xicopula spectra` writes."
            )


def _checked_gaussian(cov: Array, complaint: str) -> Gaussian:
    try:
        return Gaussian(np.zeros(len(cov)), cov)
    except EvaluationError as error:
        raise InputError(complaint) from error


class Density:
    """A function from spectra, at ``model.ell``, to the chosen distribution."""

    def __init__(
        self, model: XiModel, choice: DensityChoice, fiducial_cl: Array | None = None
    ) -> None:
        choice.check_inputs(model.data, has_fiducial=fiducial_cl is not None)
        self.model, self.choice = model, choice
        self._fixed: Gaussian | None = None
        self._anchor: Anchor | None = None
        published = model.data.covariance
        if choice.covariance == "data" and published is not None:
            self._fixed = Gaussian(model.data.values, published)
            return
        needs_fiducial = choice.covariance != "computed" and fiducial_cl is not None
        cl = fiducial_cl if needs_fiducial and fiducial_cl is not None else model.template_spectra()
        reference = _checked_gaussian(
            model.covariance(cl),
            "The computed covariance is singular: the points are not independent. Use fewer or "
            "wider angular bins, a higher nside, or sigma_e_per_component above 0"
            + (", and check fiducial_spectra." if needs_fiducial else "."),
        )
        if choice.covariance == "fiducial":
            self._fixed = reference
        elif choice.covariance == "anchored" and published is not None:
            self._anchor = Anchor(published, reference.cov)

    def __call__(self, cl: Array) -> Distribution:
        model, choice = self.model, self.choice
        if self._fixed is not None:
            return self._fixed.with_mean(model.mean(cl))
        if choice.kind == "copula":
            distribution = model.copula(
                cl,
                gaussian_below_arcmin=choice.gaussian_below_arcmin,
                student_dof=choice.student_dof,
            )
        else:
            distribution = model.joint(cl) if choice.kind == "joint" else model.gaussian(cl)
        return distribution if self._anchor is None else self._anchor.apply(distribution)
