"""Correlated densities of the lenses and E modes of the sources: Gaussian, or lognormal."""

import logging
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from ..._errors import EvaluationError, InputError
from ..._types import Array
from .harmonics import RingGrid, draw, matrix_power, mix

# A larger correction to the lognormal spectra is worth a warning.
_NOTABLE_CORRECTION = 0.1

_log = logging.getLogger("xicopula")


class GaussianSky:
    """Gaussian fields with the spectra ``cl[ℓ, i, j]``, from ℓ = 0."""

    def __init__(self, cl: Array) -> None:
        self._root = matrix_power(cl, 0.5)

    def draw(self, rng: np.random.Generator, alm: Array) -> None:
        draw(self._root, rng, alm)


class LognormalSky:
    """Fields ``λ (exp(X − σ²/2) − 1)``, with X Gaussian and λ the ``shifts``.

    The first ``lenses`` of them are densities. The others are convergences, and give their shear.

    GLASS (Tessore et al. 2023) finds the spectra of X. Strongly correlated bins have no exact
    solution, so the nearest valid one is taken, and a linear map of the bins at each ℓ, close to
    the identity, restores the spectra ``cl``.
    """

    def __init__(self, cl: Array, shifts: Array, lenses: int = 0) -> None:
        self._transformations = [import_glass().grf.Lognormal(float(shift)) for shift in shifts]
        ell = np.arange(len(cl))
        # Three times the band limit integrates the term in X² without aliasing.
        self._grid, self._weights = RingGrid.gauss_legendre(len(cl) - 1, 3 * (len(cl) - 1))
        to_convergence = np.sqrt(ell * (ell + 1) / np.maximum((ell - 1) * (ell + 2), 1))
        factor = np.where(np.arange(len(shifts)) < lenses, 1, to_convergence[:, None])
        convergence = cl * factor[:, :, None] * factor[:, None, :]
        # The dipole makes no shear, but the solver needs it to be non-zero.
        convergence[1] = convergence[2]
        self._root = matrix_power(self._by_pair(_gaussian_spectrum, convergence), 0.5)
        gaussian = self._root @ self._root
        self._variances = np.einsum("l,lii->i", (2 * ell + 1) / (4 * np.pi), gaussian).tolist()
        realised = self._by_pair(_lognormal_spectrum, gaussian)
        _warn_if_far(realised[2:], convergence[2:])
        root = matrix_power(cl, 0.5)
        self._to_shear = root @ matrix_power(root @ realised @ root, -0.5) @ root

    def _by_pair(self, function: Any, spectra: Array) -> Array:
        result = np.zeros_like(spectra)
        for (i, first), (j, second) in combinations_with_replacement(
            enumerate(self._transformations), 2
        ):
            if spectra[:, i, j].any():
                result[:, i, j] = result[:, j, i] = function(spectra[:, i, j], first, second)
        return result

    def draw(self, rng: np.random.Generator, alm: Array) -> None:
        fields = self._grid.zeros(len(alm))
        draw(self._root, rng, fields)
        pixels = np.empty(self._weights.shape, np.float32)
        for field, transformation, variance in zip(
            fields, self._transformations, self._variances, strict=True
        ):
            self._grid.synthesis(field, pixels.reshape(1, -1))
            convergence = transformation(pixels, variance) * self._weights
            self._grid.adjoint(convergence.reshape(1, -1), field)
        mix(self._to_shear, fields, alm)


def import_glass() -> Any:
    """GLASS, which is optional."""
    try:
        import glass
        import glass.grf
    except ImportError:
        raise InputError(
            "Lognormal fields need GLASS. Install it with `pip install glass`."
        ) from None
    return glass


def _gaussian_spectrum(cl: Array, first: Any, second: Any) -> Array:
    grf = import_glass().grf
    with np.errstate(invalid="ignore", divide="ignore"):
        initial = grf.compute(cl, first, second)
        # The solver would never return from a start that is not finite.
        if not np.isfinite(initial).all():
            raise InputError(
                f"No lognormal fields with the shifts {first.lamda:.3g} and {second.lamda:.3g} "
                "have these spectra: their correlation falls below minus the product of the "
                "shifts. Give larger shifts."
            )
        spectrum = grf.solve(cl, first, second, pad=2 * len(cl), initial=initial, monopole=0.0)[0]
    if not np.isfinite(spectrum).all():
        raise EvaluationError("GLASS found no lognormal fields with these spectra and shifts.")
    return spectrum


def _lognormal_spectrum(gaussian: Array, first: Any, second: Any) -> Array:
    import transformcl

    correlation = transformcl.cltocorr(np.pad(gaussian, (0, 2 * len(gaussian))))
    return transformcl.corrtocl(import_glass().grf.corr(first, second, correlation))[
        : len(gaussian)
    ]


def _warn_if_far(realised: Array, wanted: Array) -> None:
    have, want = (np.diagonal(cl, axis1=1, axis2=2) for cl in (realised, wanted))
    error = np.abs(have[want > 0] / want[want > 0] - 1).max(initial=0)
    if error > _NOTABLE_CORRECTION:
        _log.warning(
            "Lognormal fields with these shifts miss the spectra by up to %.0f%%. The spectra are "
            "restored by a linear map, which leaves the fields only roughly lognormal.",
            100 * error,
        )
