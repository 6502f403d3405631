"""The map from the unit cube, in which nautilus works, to the sampled parameters."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
from cobaya.prior import Prior
from scipy.stats import truncnorm

from .._types import Array

# A normal prior has no finite value on the faces of the cube.
_MARGIN = 1e-15
_CHECKS = 8


class CubeMap:
    """Turns uniform draws into draws from a density that is as near to the prior as it can be.

    That density holds each parameter's own prior, and every external prior that is a Gaussian in
    sampled parameters. A direction that only such priors constrain is then flat in the cube, and
    costs the sampler next to nothing. The posterior is divided by the density, so the results are
    right whatever it leaves out.
    """

    def __init__(self, prior: Prior) -> None:
        self._pdfs = list(prior.pdf)
        names, size = list(prior.params), prior.d()
        kinds = [pdf.dist.name for pdf in self._pdfs]
        centres = np.array([pdf.median() for pdf in self._pdfs])
        widths = np.array([pdf.std() for pdf in self._pdfs])
        # In units of the widths. A flat prior gets a slight curvature, as an external prior need
        # not constrain every direction.
        precision = np.diag([1.0 if kind == "norm" else 1 / 12 for kind in kinds])
        slope, joint = np.zeros(size), np.zeros(size, dtype=bool)
        #: The names of the external priors that the map holds.
        self.absorbed: list[str] = []
        for label, external in prior.external.items():
            own = [names.index(name) for name in external.params if name in names]
            if not own or len(own) < len(external.params):
                continue
            if any(kinds[i] not in ("norm", "uniform") for i in own):
                continue

            def logp(z: Array, own: list[int] = own, function: Callable = external.logp) -> float:
                values = centres[own] + widths[own] * z
                return float(function(**{names[i]: x for i, x in zip(own, values, strict=True)}))

            if (found := _quadratic(logp, len(own))) is None:
                continue
            trial = precision.copy()
            trial[np.ix_(own, own)] += found[1]
            if np.linalg.eigvalsh(trial)[0] > 0:
                precision, joint[own] = trial, True
                slope[own] += found[0]
                self.absorbed.append(label)
        self._joint = at = np.flatnonzero(joint)
        covariance = np.linalg.inv(precision[np.ix_(at, at)])
        self._mean = centres[at] + widths[at] * (covariance @ slope[at])
        self._root = widths[at, None] * np.linalg.cholesky(covariance)

    def __call__(self, cube: Array) -> tuple[Array, Array]:
        """The parameters of each row of ``cube``, and the log-density with which they are drawn."""
        cube = cube[:, : len(self._pdfs)].clip(_MARGIN, 1 - _MARGIN)
        points, log_density = np.empty(cube.shape), np.zeros(len(cube))
        for index, pdf in enumerate(self._pdfs):
            if index not in self._joint:
                points[:, index] = pdf.ppf(cube[:, index])
                log_density += pdf.logpdf(points[:, index])
        # Each parameter given the earlier ones, cut to its own range (Genz 1992).
        scores = np.zeros((len(cube), len(self._joint)))
        for k, index in enumerate(self._joint.tolist()):
            centre, width = self._mean[k] + scores @ self._root[k], self._root[k, k]
            limits = self._pdfs[index].support()
            low, high = ((limit - centre) / width for limit in limits)
            scores[:, k] = truncnorm.ppf(cube[:, index], low, high).clip(low, high)
            points[:, index] = (centre + width * scores[:, k]).clip(*limits)
            log_density += truncnorm.logpdf(scores[:, k], low, high) - np.log(width)
        return points, log_density


def _quadratic(function: Callable[[Array], float], size: int) -> tuple[Array, Array] | None:
    """``(g, P)`` if ``function(z)`` is a constant plus g·z − z·P·z / 2, and None if it is not.

    A flat prior ends at ±√3 of its width, so no point lies further out.
    """
    steps, at_zero = np.eye(size), function(np.zeros(size))
    up, down = (np.array([function(sign * step) for step in steps]) for sign in (1, -1))
    if not np.isfinite([at_zero, *up, *down]).all():
        return None
    slope, precision = (up - down) / 2, np.diag(2 * at_zero - up - down)
    for i, j in combinations(range(size), 2):
        both = function(steps[i] + steps[j])
        precision[i, j] = precision[j, i] = up[i] + up[j] - at_zero - both
    if not np.isfinite(precision).all():
        return None
    for z in np.random.default_rng(0).uniform(-1.7, 1.7, (_CHECKS, size)):
        expected = at_zero + slope @ z - z @ precision @ z / 2
        if not np.isclose(function(z), expected, rtol=1e-8, atol=1e-6):
            return None
    return slope, precision
