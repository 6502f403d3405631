"""The option ``additive_terms``."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._formats import read_data
from ..._formats.additive_templates import read_coefficient_prior, read_templates
from ..._formats.files import input_path, input_paths
from ..._model.offsets import AdditiveTerm, AtPoints, mean_angles
from ..._survey import DataVector
from ..._survey.statistics import STATISTICS, XI
from ..._types import Array
from .data import READING
from .values import Options, is_number

_KEYS = ("parameters", "templates", "vectors", "arrays", "order", "prior", "statistics", "pairs")
_EXAMPLE = "{c_term: {parameters: [delta_c], templates: 1, order: 2}}"
# A table may end this little short of a bin's mean angle.
_ANGLE_SLACK = 1.03


def additive_parameters(terms: Any) -> list[str]:
    """The parameters that the option names, without a survey's prefix."""
    names = (name for block in _blocks(terms).values() for name in _listed(block["parameters"]))
    return list(dict.fromkeys(map(str, names)))


def load_additive_terms(options: Options, data: DataVector, prefix: str) -> list[AdditiveTerm]:
    """The terms at the points of ``data``. Their parameters start with ``prefix``."""
    terms = []
    for name, block in _blocks(options["additive_terms"]).items():
        try:
            terms.append(_term(block, options, data, prefix))
        except InputError as error:
            raise InputError(f"additive_terms, {name}: {error}") from None
    return terms


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _blocks(terms: Any) -> Mapping[str, Mapping[str, Any]]:
    terms = terms or {}
    if not (isinstance(terms, Mapping) and all(isinstance(b, Mapping) for b in terms.values())):
        raise InputError(f"additive_terms is {terms!r}. Name each term, as in {_EXAMPLE}.")
    for name, block in terms.items():
        if unknown := set(block) - set(_KEYS):
            raise InputError(
                f"additive_terms, {name}: there is no key {unknown.pop()!r}. Choose from "
                f"{', '.join(_KEYS)}."
            )
        if not block.get("parameters") or ("templates" in block) == ("vectors" in block):
            raise InputError(
                f"additive_terms, {name}: give parameters, and either templates or vectors, as in "
                f"{_EXAMPLE}."
            )
    return terms


def _term(
    block: Mapping[str, Any], options: Options, data: DataVector, prefix: str
) -> AdditiveTerm:
    parameters = tuple(f"{prefix}{name}" for name in _listed(block["parameters"]))
    centre, jacobian = np.zeros(len(parameters)), np.eye(len(parameters))
    if block.get("prior") is not None:
        centre, jacobian = read_coefficient_prior(input_path(block["prior"], "prior"))
        if jacobian.shape != (*centre.shape, len(parameters)):
            raise InputError(
                f"{block['prior']} has a centre of shape {centre.shape} and a matrix of shape "
                f"{jacobian.shape}. For each coefficient give the centre and {len(parameters)} "
                "factors, one for each parameter."
            )
    concerned, at_points = _concerned(block, data), None
    if "vectors" in block:
        paths = input_paths(block["vectors"], "vectors")
        angles = {name: options[name] for name in READING if "covariance" not in name}
        angles["statistics"] = None if set(data.statistics) <= set(XI) else list(data.statistics)
        templates = concerned * np.array(
            [_at(read_data(p, **angles, quiet=True), data, p) for p in paths]
        )
    elif is_number(block["templates"]):
        templates = float(block["templates"]) * concerned[None]
    else:
        path = input_path(block["templates"], "templates")
        arrays = block.get("arrays")
        theta, templates = read_templates(path, None if arrays is None else _listed(arrays))
        _check_covered(theta, data, concerned, path)
        at_points = AtPoints.of(theta, data, concerned)
    templates = _by_coefficient(templates, len(centre), block.get("order", 1))
    return AdditiveTerm(parameters, centre, jacobian, templates, at_points)


def _concerned(block: Mapping[str, Any], data: DataVector) -> Array:
    statistics = _listed(block.get("statistics", list(STATISTICS) if "vectors" in block else "xip"))
    if not all(name in STATISTICS for name in statistics):
        raise InputError(f"statistics is {statistics!r}. Choose from {', '.join(STATISTICS)}.")
    concerned = np.isin(data.statistic, statistics)
    if block.get("pairs") is not None:
        concerned &= np.any([_of_pair(str(pair), data) for pair in _listed(block["pairs"])], axis=0)
    if not (concerned.any() or set(data.statistics) <= set(XI)):
        raise InputError(
            f"It is added to {', '.join(statistics)}, but the data hold "
            f"{', '.join(data.statistics)}. Set its key statistics, or remove the term."
        )
    return concerned


def _of_pair(pair: str, data: DataVector) -> Array:
    labels = np.array([f"{i}-{j}" for i, j in zip(data.bin1, data.bin2, strict=True)])
    either_way = np.array([not STATISTICS[name].ordered for name in data.statistic])
    found = (labels == pair) | (either_way & (labels == "-".join(pair.split("-")[::-1])))
    if not found.any():
        raise InputError(
            f"pairs has {pair!r}, which is not among the points that are kept. List pairs of "
            "bins, as in [1-1, 1-2]."
        )
    return found


def _check_covered(theta_arcmin: Array, data: DataVector, concerned: Array, path: object) -> None:
    if (others := concerned & ~data.in_angular_bins).any():
        raise InputError(
            f"{path} is a table over angle, but {data.label(int(others.argmax()))} is no angular "
            "bin. Give vectors in place of templates."
        )
    angles, (low, high) = mean_angles(data), theta_arcmin[[0, -1]]
    outside = concerned & ((angles < low / _ANGLE_SLACK) | (angles > high * _ANGLE_SLACK))
    if outside.any():
        raise InputError(
            f"{path} runs from {low:.4g}′ to {high:.4g}′, which leaves out "
            f"{data.label(int(outside.argmax()))}. Extend the table, or cut that point."
        )


def _at(template: DataVector, data: DataVector, path: object) -> Array:
    """The values of ``template`` at the points of ``data``."""
    same = np.isclose(data.position[:, None], template.position, rtol=0.01)
    for label in ("statistic", "bin1", "bin2"):
        same &= getattr(data, label)[:, None] == getattr(template, label)
    values = np.where(same.any(axis=1), template.values[same.argmax(axis=1)], np.nan)
    if not np.isfinite(values).all():
        raise InputError(
            f"{path} has no value for {data.label(int(np.isfinite(values).argmin()))}. Give one "
            "for each point that is kept, with 0 where the term adds nothing."
        )
    return values


def _by_coefficient(templates: Array, count: int, order: Any) -> Array:
    """One axis for each factor. An archive's matrix may be larger, and its first fields count."""
    if order not in (1, 2) or isinstance(order, bool):
        raise InputError(f"order is {order!r}. Choose 1 for Σ c T, or 2 for Σ c c T.")
    shape = (count,) * int(order)
    if templates.ndim == 3 and order == 2 and min(templates.shape[:2]) >= count:
        return templates[:count, :count]
    if templates.ndim != 2 or len(templates) != count**order:
        raise InputError(
            f"The templates have shape {templates.shape[:-1]}, but {count} coefficients at order "
            f"{order} need {count**order}. Correct parameters or order."
        )
    return templates.reshape(*shape, -1)
