"""The quadratic forms of a data vector, and the recipe of their operators."""

import numpy as np

from .._coupling import SCHEMES, Form, Recipe
from .._errors import InputError
from .._survey import STATISTICS, DataVector, Filter, Survey, Window
from .._survey.statistics import XI
from .._types import Array
from .limits import check_map_resolution, check_size

_PAPER_ELL_EXACT = 20
# Windows that differ by less than this share of their weight have the same scatter.
_SAME_WINDOW = 0.05


def recipe_of(
    survey: Survey, data: DataVector, scheme: str, ell_exact: int | None
) -> tuple[Recipe, Array]:
    """What the operators depend on, and the form of each point. The galaxies do not matter."""
    if scheme not in list(SCHEMES):
        raise InputError(f"scheme is {scheme!r}. Choose 'accurate' or 'paper'.")
    if scheme == "paper" and (others := [name for name in data.statistics if name not in XI]):
        raise InputError(
            f"scheme: paper is for xip and xim, but the data hold {others[0]}. Leave it out."
        )
    if ell_exact is not None and not (isinstance(ell_exact, int | np.integer) and ell_exact >= 2):
        raise InputError(f"ell_exact is {ell_exact!r}. Give an integer from 2, or leave it out.")
    forms, index = _forms(data)
    check_size(data, len(forms))
    is_map, has_lenses = survey.estimator == "map", bool(data.lens_bins)
    if is_map:
        check_map_resolution(survey.footprint.nside)
    if ell_exact is None and scheme == "paper":
        ell_exact = _PAPER_ELL_EXACT
    recipe = Recipe(
        footprint=survey.footprint,
        mask_kind=str(survey.mask_kind),
        estimator=survey.estimator,
        pixel_window=is_map and bool(survey.pixel_window),
        forms=forms,
        scheme=scheme,
        ell_exact=None if ell_exact is None else int(ell_exact),
        lens_footprint=survey.lens_footprint if has_lenses else None,
        integral_constraint=has_lenses and bool(survey.integral_constraint),
    )
    return recipe, index


def _forms(data: DataVector) -> tuple[tuple[Form, ...], Array]:
    """Pairs of bins may each have their own windows. Similar ones share a form."""
    own = list(map(Form, data.statistic.tolist(), data.filters))
    rank = list(STATISTICS).index

    def order(form: Form) -> tuple[int, float, str]:
        return rank(form.statistic), form.filter.position, repr(form)

    forms: list[Form] = []
    index = {}
    for form in sorted(set(own), key=order):
        alike = (i for i, known in enumerate(forms) if _alike(form, known))
        index[form] = next(alike, len(forms))
        if index[form] == len(forms):
            forms.append(form)
    return tuple(forms), np.array([index[form] for form in own])


def _alike(form: Form, other: Form) -> bool:
    windows: list[Filter] = [form.filter, other.filter]
    rows = [each.weights for each in windows if isinstance(each, Window)]
    if form.statistic != other.statistic or len(rows) < 2:
        return False
    one, two = (np.pad(row, (0, max(map(len, rows)) - len(row))) for row in rows)
    return bool(np.abs(one - two).sum() < _SAME_WINDOW * np.abs(two).sum())
