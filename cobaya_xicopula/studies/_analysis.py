"""A ``cobaya-run`` input, opened for study at and around its reference point."""

import math
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from cobaya.input import load_info_overrides
from cobaya.model import get_model
from cobaya.yaml import InputSyntaxError, yaml_load_file
from yaml import YAMLError

from .._errors import EvaluationError, InputError
from .._model import Density
from .._types import Array
from ..likelihoods._base import XiLikelihood
from ..likelihoods._options import load_density

Source = str | Path | Mapping[str, Any]

_BLOCKS = (
    *("theory", "likelihood", "params", "prior", "auto_params"),
    *("packages_path", "debug", "stop_at_error"),
)


def _load(source: Source) -> dict[str, Any]:
    """A copy of the input."""
    info: Any
    if isinstance(source, Mapping):
        info = dict(load_info_overrides(dict(source)))
    else:
        path = Path(source).expanduser()
        if not path.is_file() or path.suffix.lower() not in (".yaml", ".yml"):
            raise InputError(f"{source} is not a .yaml file. Give the input that cobaya-run takes.")
        try:
            info = yaml_load_file(str(path))
        except (InputSyntaxError, YAMLError, UnicodeError) as error:
            raise InputError(f"{source} cannot be read as a Cobaya input: {error}") from None
    if not isinstance(info, dict) or not info.get("likelihood"):
        raise InputError("The input has no likelihood block. Give one that cobaya-run takes.")
    return dict(info)


class Analysis:
    """The model of a YAML file or dictionary. ``likelihood`` names one where there are several."""

    def __init__(self, source: Source, *, likelihood: str | None = None) -> None:
        self.info = _load(source)
        self.model = get_model({name: self.info[name] for name in _BLOCKS if name in self.info})
        ours = {k: v for k, v in self.model.likelihood.items() if isinstance(v, XiLikelihood)}
        names = [name for name in ours if likelihood in (None, name)]
        if len(names) != 1:
            raise InputError(
                f"The input has these likelihoods of ξ±: {list(ours)}. It needs one XiCopula, "
                "XiGaussian or XiJoint; where there are several, name one with --likelihood."
            )
        self.likelihood: XiLikelihood = ours[names[0]]
        # The sum over the input's other likelihoods, at the point last moved to.
        self.other_loglikes = 0.0

    @property
    def options(self) -> dict[str, Any]:
        """The likelihood's options, with defaults filled in."""
        return dict(self.likelihood._options)

    @cached_property
    def _reference(self) -> dict[str, float]:
        prior, point = self.model.prior, {}
        for name, pdf, ref in zip(prior.params, prior.pdf, prior.ref_pdf, strict=True):
            centre = ref.median() if hasattr(ref, "median") else ref
            point[name] = float(pdf.median() if math.isnan(centre) else centre)
        return point

    @property
    def reference(self) -> dict[str, float]:
        """Each sampled parameter at its ``ref``, or at the median of its ``ref`` or prior."""
        return dict(self._reference)

    def point(self, **params: float) -> dict[str, float]:
        """The reference point, with ``params`` changed."""
        reference = self.reference
        if unknown := set(params) - set(reference):
            raise InputError(
                f"{', '.join(sorted(unknown))} is not sampled in the input. Choose from "
                f"{', '.join(reference) or 'none: give a parameter a prior'}."
            )
        return {**reference, **params}

    def move_to(self, **params: float) -> None:
        """Run the theories at the reference point, with ``params`` changed.

        Raises ``EvaluationError`` if a theory rejects the point.
        """
        point = self.point(**params)
        # After a rejection, Cobaya's components would still answer for the point before.
        self.likelihood._current_state = None
        values = self.model.loglikes(point, return_derived=False)
        if self.likelihood._current_state is None:
            where = ", ".join(f"{name} = {value:.6g}" for name, value in point.items())
            raise EvaluationError(
                f"The theory has no spectra at {where or 'the fixed parameters'}. Check these "
                "values; `stop_at_error: true` in the input shows the cause."
            )
        others = zip(self.model.likelihood.values(), values, strict=True)
        self.other_loglikes = float(sum(v for like, v in others if like is not self.likelihood))

    def spectra(self, ell: Array) -> Array:
        """The spectra of the data's source bins, at the point last moved to."""
        return self.likelihood._spectra(ell)

    def density(self, kind: str, **changes: Any) -> Density:
        """The density "copula", "gaussian" or "joint", with some options changed."""
        return load_density({**self.options, **changes}, kind)
