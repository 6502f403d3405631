"""Tables with lenses, whose blocks differ by 10⁴ in size and whose cross-spectra take any sign."""

import numpy as np
import pytest
from cobaya.log import LoggedError
from hypothesis import given, settings
from hypothesis import strategies as st
from theory_models import TABULATED, theory_model

from cobaya_xicopula._formats import read_field_spectra, write_spectra
from cobaya_xicopula._spectra import interpolate_spectra, valid_part

ELL = np.unique(np.geomspace(1, 3000, 80).round())


def exact(ell):
    """Two lenses and two sources. One cross-spectrum is zero, and one changes sign."""
    ell = np.asarray(ell, dtype=float)
    correlation = np.tile(np.eye(4), (len(ell), 1, 1))
    for i, j, r in [(0, 1, -0.1), (0, 2, -0.3), (0, 3, 0.2 * np.cos(np.log(ell))), (2, 3, 0.7)]:
        correlation[:, i, j] = correlation[:, j, i] = r
    root = np.sqrt(np.array([3e-4, 1e-4, 1e-8, 3e-8]) / (1 + ell[:, None] / 10) ** 1.2)
    root[ell < 2, 2:] = 0
    return correlation * root[:, :, None] * root[:, None, :]


def theory_of(path, request=None, **options):
    model = theory_model({TABULATED: {"file": str(path), **options}}, None, {"shear_cl": request})
    model.loglike({})
    return model.theory[TABULATED]


@pytest.mark.parametrize("named", [False, True])
def test_a_table_with_lenses_is_interpolated(tmp_path, caplog, named):
    write_spectra(tmp_path / "cl.txt", ELL, exact(ELL), n_lenses=2 * named)
    theory = theory_of(tmp_path / "cl.txt", **({} if named else {"n_lenses": 2}))
    assert (theory.n_lenses, theory.n_bins) == (2, 2)
    ell = np.arange(1, 3000)
    cl, expected = theory.get_angular_cl(ell), exact(ell)
    root = np.sqrt(np.einsum("lii->li", expected))
    assert np.all(np.abs(cl - expected) <= 1e-3 * root[:, :, None] * root[:, None, :])
    np.testing.assert_array_equal(theory.get_shear_cl(ell), cl[:, 2:, 2:])
    assert not theory.get_angular_cl([0]).any()
    assert "cl.txt" not in caplog.text


def test_the_dipole_is_interpolated_but_never_extrapolated():
    ell = np.geomspace(0.3, 100, 30)
    cl = (1e-5 / (1 + ell))[:, None, None]
    assert interpolate_spectra(ell, cl, [1], 1).item() == pytest.approx(5e-6, rel=1e-4)
    assert interpolate_spectra(ell[ell > 1], cl[ell > 1], [1], 1).item() == 0


def test_named_columns_may_come_in_any_order(tmp_path):
    (tmp_path / "cl").write_text("# ell s1-s1 s1-g1 g1-g1\n2 1e-9 -2e-8 1e-5\n3 1e-9 -2e-8 1e-5\n")
    _, cl, n_lenses = read_field_spectra(tmp_path / "cl")
    assert (n_lenses, cl[0].tolist()) == (1, [[1e-5, -2e-8], [-2e-8, 1e-9]])


@pytest.mark.parametrize(
    ("named", "options", "message"),
    [
        (2, {"n_lenses": 1}, "names 2 lens bins"),
        (0, {"n_lenses": 5}, "spectra of 4 fields"),
        (0, {"n_lenses": 1.5}, "whole number"),
        (0, {"request": {"lens_bins": [1]}}, "has no lenses"),
        (2, {"request": {"lens_bins": [3]}}, "lens bin 3"),
        (2, {"request": {"bins": [3]}}, "source bin 3"),
    ],
)
def test_wrong_numbers_of_bins_are_named(tmp_path, named, options, message):
    write_spectra(tmp_path / "cl.txt", ELL, exact(ELL), n_lenses=named)
    with pytest.raises(LoggedError, match=message):
        theory_of(tmp_path / "cl.txt", **options)


def test_clustering_does_not_hide_an_impossible_shear_block(tmp_path):
    cl = exact(ELL)
    cl[:, 2, 3] = cl[:, 3, 2] = 2 * cl[:, 2, 3]
    write_spectra(tmp_path / "cl.txt", ELL, cl, n_lenses=2)
    with pytest.raises(LoggedError, match="not positive semi-definite"):
        theory_of(tmp_path / "cl.txt")


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.floats(1, 1e6))
def test_the_valid_part_does_not_depend_on_the_size_of_the_lenses(seed, size):
    cl = np.random.default_rng(seed).normal(size=(3, 5, 5))
    cl = cl + cl.swapaxes(1, 2) + 2 * np.eye(5)
    scale = np.outer(*2 * [[size, size, 1, 1, 1]])
    valid = valid_part(cl * scale, 2) / scale
    np.testing.assert_allclose(valid, valid_part(cl, 2), atol=1e-10)
    assert np.linalg.eigvalsh(valid).min() > -1e-10
