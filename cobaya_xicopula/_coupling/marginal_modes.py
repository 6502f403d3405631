"""For each form, its own eigenmodes below ``ell_exact`` and bands of multipoles above.

The power of a mode has three lines: between the two fields, and within each. For fields of the
same spin these are equal, and only one is kept.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.linalg import solve_triangular

from .._progress import progress
from .._types import Array
from .diagonal import Multipoles
from .exact import ExactBlock
from .modes import Modes, band_power, bands
from .nodes import Nodes, template_spectrum
from .wigner import Spins


def marginal_modes(
    spins: Spins,
    blocks: Mapping[Spins, ExactBlock],
    multipoles: Mapping[Spins, Multipoles],
    nodes: Nodes,
) -> list[Modes]:
    """The eigenmodes belong to a template spectrum and come first, by falling eigenvalue."""
    block, lines = blocks[spins], list(dict.fromkeys([spins, *((s, s) for s in spins)]))
    template = np.append(template_spectrum(nodes.coarse), 1.0)
    roots, whitening = {}, {}
    for spin in set(spins):
        matrix = np.tensordot(template[block.columns], blocks[spin, spin].covariances, 1)
        roots[spin] = np.linalg.cholesky(matrix)
        whitening[spin] = solve_triangular(roots[spin], np.eye(len(matrix)), lower=True)
    covariances = [blocks[line].covariances.astype(np.float32) for line in lines]
    result = []
    for form in progress(range(len(block.mixing)), "marginals"):
        values, axes = _decomposed(
            roots[spins[0]].T @ block.estimator(form) @ roots[spins[1]], spins
        )
        directions = {s: (whitening[s].T @ own).astype(np.float32) for s, own in axes.items()}
        power = np.zeros((len(values), len(lines), len(template)))
        for index, (first, second) in enumerate(lines):
            for column, matrix in zip(block.columns, covariances[index], strict=True):
                images = matrix @ directions[second]
                power[:, index, column] = np.einsum("im,im->m", directions[first], images)
        # The sign of a pair of singular vectors goes into its weight.
        signs = np.where(power[:, 0] @ template < 0, -1, 1)
        power[:, 0] *= signs[:, None]
        low = Modes(signs * values, np.ones(len(values)), np.maximum(power, 0))
        high = _bands([multipoles[line] for line in lines], form, block.ell_exact + 1)
        result.append(Modes.joined([low, *high]))
    return result


def _decomposed(matrix: Array, spins: Spins) -> tuple[Array, dict[int, Array]]:
    """Eigenvalues or singular values by falling size, and their vectors for each spin."""
    if spins[0] != spins[1]:
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
        return values, {spins[0]: left, spins[1]: right.T}
    values, vectors = np.linalg.eigh(matrix)
    order = np.argsort(-np.abs(values))
    return values[order], {spins[0]: vectors[:, order]}


def _bands(lines: Sequence[Multipoles], form: int, lowest: int) -> Iterator[Modes]:
    """In each band, one mode for each sign of the kernel, with the same variance and skewness."""
    own = lines[0]
    counts = own.count * own.fsky
    for band in bands(own.ell, counts, lowest):
        for field in range(2):
            signal, noise = (own.kernels[name][field, form, band] for name in ("signal", "noise"))
            weights = signal / np.sqrt(own.fsky[band])
            for side in (np.maximum(weights, 0), np.minimum(weights, 0)):
                second, third = counts[band] @ side**2, counts[band] @ side**3
                if abs(third) > 1e-100:
                    yield Modes(
                        np.array([third / second]),
                        np.array([second * (second / third) ** 2]),
                        band_power(lines, band, signal**2, noise**2)[None, field],
                    )
