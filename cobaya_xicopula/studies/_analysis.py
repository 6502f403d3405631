"""A ``cobaya-run`` input, opened for study at and around its reference point."""

import copy
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cobaya.input import load_info_overrides
from cobaya.model import get_model

from .._errors import InputError
from .._model import Density
from .._types import Array
from ..likelihoods._base import XiLikelihood
from ..likelihoods._options import load_density

Source = str | Path | Mapping[str, Any]


class Analysis:
    """The model of a YAML file or dictionary. ``likelihood`` names one where there are several."""

    def __init__(self, source: Source, *, likelihood: str | None = None) -> None:
        if isinstance(source, Mapping):
            self.info = copy.deepcopy(dict(source))
        elif Path(source).expanduser().is_file():
            self.info = dict(load_info_overrides(str(Path(source).expanduser())))
        else:
            raise InputError(f"There is no file {source}. Give the YAML that cobaya-run takes.")
        blocks = ("theory", "likelihood", "params", "prior", "packages_path", "debug")
        self.model = get_model({name: self.info[name] for name in blocks if name in self.info})
        ours = {k: v for k, v in self.model.likelihood.items() if isinstance(v, XiLikelihood)}
        names = [name for name in ours if likelihood in (None, name)]
        if len(names) != 1:
            raise InputError(
                f"The input has these likelihoods of ξ±: {list(ours)}. It needs one XiCopula, "
                "XiGaussian or XiJoint; where there are several, name one with --likelihood."
            )
        self.likelihood: XiLikelihood = ours[names[0]]

    @property
    def options(self) -> dict[str, Any]:
        """The likelihood's options, with defaults filled in."""
        return dict(self.likelihood._options)

    @property
    def reference(self) -> dict[str, float]:
        """Each sampled parameter at its ``ref``, or at the median of its ``ref`` or prior."""
        prior, point = self.model.prior, {}
        for name, pdf, ref in zip(prior.params, prior.pdf, prior.ref_pdf, strict=True):
            centre = ref.median() if hasattr(ref, "median") else ref
            point[name] = float(pdf.median() if centre is None or math.isnan(centre) else centre)
        return point

    def move_to(self, **params: float) -> None:
        """Run the theories at the reference point, with ``params`` changed."""
        reference = self.reference
        if unknown := set(params) - set(reference):
            raise InputError(
                f"{', '.join(sorted(unknown))} is not sampled in the input. Choose from "
                f"{', '.join(reference) or 'none: give a parameter a prior'}."
            )
        self.model.loglikes({**reference, **params}, return_derived=False)

    def spectra(self, ell: Array) -> Array:
        """The spectra of the data's source bins, at the point last moved to."""
        return self.likelihood._spectra(ell)

    def density(self, kind: str, **changes: Any) -> Density:
        """The density "copula", "gaussian" or "joint", with some options changed."""
        return load_density({**self.options, **changes}, kind)
