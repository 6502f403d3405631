"""The Slepian modes of a mask: the few combinations of low pseudo-alm that carry any variance.

A shear field is held as ``E + iB`` in real harmonics. Masking commutes with the rotation that
turns E into B, so one complex mode stands for two real ones, and costs one transform. The
modes of a scalar field are real.
"""

from collections.abc import Callable

import numpy as np

from .._types import Array

_SEED = 2604_07336


def slepian_modes(
    concentrate: Callable[[Array], Array],
    size: int,
    expected: int,
    threshold: float,
    dtype: type = complex,
) -> tuple[Array, Array]:
    """Eigenvalues above ``threshold`` of the largest, and their modes as rows.

    ``concentrate`` applies the positive operator to rows of length ``size``. Its spectrum falls
    steeply, so a single pass over random vectors (a Nyström sketch) finds the leading modes.
    Vectors are added until they outnumber the modes by a safe margin.
    """
    rng = np.random.default_rng(_SEED)
    probes: Array = np.empty((0, size), dtype)
    images = probes
    wanted = _with_margin(expected)
    while wanted < size / 2:
        shape = wanted - len(probes), size * probes.itemsize // 8
        new: Array = rng.standard_normal(shape).view(dtype)
        probes, images = np.vstack([probes, new]), np.vstack([images, concentrate(new)])
        values, vectors = np.linalg.eigh(probes.conj() @ images.T)
        keep = values > 1e-11 * values[-1]
        factor = (vectors[:, keep] / np.sqrt(values[keep])).T @ images
        values, vectors = np.linalg.eigh(factor.conj() @ factor.T)
        keep = values > threshold * values[-1]
        if _with_margin(int(keep.sum())) <= wanted:
            return values[keep], (vectors[:, keep] / np.sqrt(values[keep])).T @ factor
        wanted = int(1.15 * _with_margin(int(keep.sum())))
    values, vectors = np.linalg.eigh(concentrate(np.eye(size, dtype=dtype)).T)
    keep = values > threshold * values[-1]
    return values[keep], vectors[:, keep].T


def _with_margin(count: int) -> int:
    return int(1.25 * count) + 16
