"""Spectra that a model's few multipoles do not describe: band limits, steps, narrow lines.

They are read at nearly every multipole. The mean then follows them exactly, through an offset,
and the scatter through values at the nodes that hold the same variance.
"""

import logging
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from .._coupling.nodes import Nodes
from .._errors import EvaluationError
from .._types import Array
from .gaussian_fields import GaussianFields
from .model import XiModel

Spectra = Callable[[Array], Array]

# Spectra are smooth if reading them closely changes no mean and no variance by these shares.
_MEAN_TOLERANCE = 1e-3
_VARIANCE_TOLERANCE = 0.05
# A node is fitted anew if interpolation misses the power near it by this share.
_POWER_TOLERANCE = 0.05
_FIT_ROUNDS = 20
# How far a value may lie off the cubic through its four neighbours without suggesting an edge.
_LEAST_ROUGHNESS = 2e-3
_FIRST_RECHECK = 100

_log = logging.getLogger("xicopula")


class CloseReading:
    """Reads a function from multipoles to spectra at ``ell``, the dense grid of ``model``."""

    def __init__(self, model: XiModel | GaussianFields) -> None:
        operators = self._operators = model.operators
        self.ell = operators.dense_ell
        self._fine = np.searchsorted(self.ell, operators.ell)
        self._hats = csr_array(Nodes(int(self.ell[-1])).hats(self.ell))
        self._count = (2 * self.ell + 1) * np.gradient(self.ell)
        # Times (signal + noise)², these give a variance, apart from the mask.
        self._variance_rows = operators.dense_mean**2 / self._count
        self._noise = model.noise_power
        layout = model.layout
        self._points = layout.form, layout.first, layout.second

    def __call__(self, spectra: Spectra) -> tuple[Array, Array | None]:
        """Spectra for the model, and what their mean lacks: None if they are smooth."""
        dense, operators = spectra(self.ell), self._operators
        if not np.isfinite(dense).all():
            raise EvaluationError("The spectra are not finite.")
        autos = _autos(dense)
        cl, rows = dense[self._fine], operators.mean[:, :-1]
        exact = np.tensordot(operators.dense_mean, dense, 1)
        # A mean may pass through zero, so its size is that of the largest partial sum.
        root = np.sqrt(np.abs(np.cumsum(rows[..., None] * autos[self._fine], axis=1)).max(axis=1))
        allowed = _MEAN_TOLERANCE * root[:, :, None] * root[:, None]
        interpolated = self._hats.T @ autos[self._fine[operators.nodes]]
        true, used = (self._variance_rows @ (c + self._noise) ** 2 for c in (autos, interpolated))
        if np.all(np.abs(exact - np.tensordot(rows, cl, 1)) <= allowed) and np.all(
            np.abs(used - true) <= _VARIANCE_TOLERANCE * true
        ):
            return cl, None
        missed = np.abs(interpolated - autos) > _POWER_TOLERANCE * (interpolated + autos) / 2
        chosen = np.flatnonzero(self._hats @ missed.any(axis=1))
        if chosen.size:
            cl[operators.nodes[chosen]] = self._fitted(dense, cl[operators.nodes], chosen)
        return cl, (exact - np.tensordot(rows, cl, 1))[self._points]

    def _fitted(self, dense: Array, at_nodes: Array, chosen: Array) -> Array:
        """Averages around the ``chosen`` nodes, with each bin scaled to keep its variance."""
        near = np.unique(self._hats[chosen].indices)
        hats, dense = self._hats[:, near], dense[near]
        weights = hats[chosen].toarray() * self._count[near]
        average = np.tensordot(weights / weights.sum(axis=1, keepdims=True), dense, 1)
        autos, start, power = _autos(dense), _autos(average), _autos(at_nodes)
        power[chosen] = start
        for _ in range(_FIT_ROUNDS):
            # Each node answers for its share of the power at a multipole, as in Richardson and
            # Lucy's deconvolution, so that the sum of (signal + noise)² is kept.
            used = hats.T @ power
            wanted = weights @ _ratio(autos * (autos + 2 * self._noise), used)
            power[chosen] *= _ratio(wanted, weights @ (used + 2 * self._noise)) ** 0.7
        root = np.sqrt(_ratio(power[chosen], start))
        return average * root[:, :, None] * root[:, None]


class SpectraReader:
    """Reads a theory's spectra at each step, closely only once they have proved sharp.

    The first are checked. If their shape ``may_change``, so are any that look rougher than those
    before, and those of the 100th step, the 1000th and so on.
    """

    def __init__(
        self, model: XiModel | GaussianFields, spectra: Spectra, *, may_change: bool
    ) -> None:
        self._model, self._spectra, self._may_change = model, spectra, may_change
        self._ell = model.ell
        self._sharp, self._checkable = False, True
        self._step, self._due, self._usual_roughness = 0, 1, _LEAST_ROUGHNESS

    def __call__(self) -> tuple[Array, Array | None]:
        """Spectra for the model, and what their mean lacks, if anything."""
        if self._sharp:
            return self._closely(self._spectra)
        cl = self._spectra(self._ell)
        self._step += 1
        roughness = self._roughness(cl) if self._may_change else 0.0
        suspect = self._step == self._due or roughness > self._usual_roughness
        if not (suspect and self._checkable):
            return cl, None
        finite = np.isfinite(cl).all()
        if not (finite and cl.any()):
            self._due = self._step + 1
        elif self._may_change:
            self._due = max(_FIRST_RECHECK, 10 ** len(str(self._step)))
            self._usual_roughness = max(self._usual_roughness, 2 * roughness)
        return self._checked(cl) if finite else (cl, None)

    def _checked(self, cl: Array) -> tuple[Array, Array | None]:
        try:
            fitted, offset = self._closely(self._spectra)
        except Exception as error:  # A theory need only answer at the multipoles it was told of.
            _log.warning(
                "The theory's spectra are taken to be smooth between the %d multipoles that it "
                "was asked to provide, since it fails at others: %s",
                *(len(cl), error),
            )
            self._checkable = False
            return cl, None
        if offset is None:
            return cl, None
        self._sharp = True
        count = len(self._closely.ell)
        _log.info("The spectra have sharp features, so they are read at %d multipoles.", count)
        return fitted, offset

    def _roughness(self, cl: Array) -> float:
        # Lenses would hide the far smaller spectra of the sources, so each kind has its own sum.
        lenses = self._model.layout.lenses
        blocks = [
            block for block in (cl[:, :lenses, :lenses], cl[:, lenses:, lenses:]) if block.size
        ]
        sums = np.array([np.abs(block).sum(axis=(1, 2)) for block in blocks])
        stencil, index = self._stencil
        terms = stencil * sums[:, index]
        return float(np.max(np.abs(terms.sum(1)) / (np.abs(terms).sum(1) + 1e-300), initial=0))

    @cached_property
    def _stencil(self) -> tuple[Array, Array]:
        """Fourth divided differences in ln ℓ, wherever the model skips multipoles."""
        starts = np.flatnonzero(self._ell[4:] - self._ell[:-4] > 4)
        index = starts + np.arange(5)[:, None]
        x = np.log(self._ell)[index]
        return 1 / np.prod(x[:, None] - x + np.eye(5)[..., None], axis=1), index

    @cached_property
    def _closely(self) -> CloseReading:
        return CloseReading(self._model)


def _autos(cl: Array) -> Array:
    return np.einsum("lii->li", cl).clip(min=0)


def _ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.zeros_like(above), where=below > 0)
