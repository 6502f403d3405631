"""TabulatedSpectra under Cobaya."""

import numpy as np
import pytest
from cobaya.log import LoggedError
from theory_models import DATA, TABULATED, free, spectra, table, theory_model

FILE = DATA / "cl_fiducial.txt"
ELL, CL = table(FILE)


def tabulated(params=None, request=None, **options):
    theory = {TABULATED: {"file": str(FILE), **options}}
    return theory_model(theory, params, {"shear_cl": request})


def test_without_parameters_it_gives_the_table():
    np.testing.assert_array_equal(spectra(tabulated(), ELL), CL)


def test_the_amplitude_multiplies_all_spectra_and_leaves_no_trace():
    model = tabulated(free("cl_amplitude"))
    for amplitude in (1.3, 0.0, 0.5, 1.3):
        cl = spectra(model, ELL, cl_amplitude=amplitude)
        np.testing.assert_allclose(cl, amplitude * CL)
        cl[:] = np.nan


def test_a_negative_amplitude_is_rejected_with_a_warning(caplog):
    assert tabulated(free("cl_amplitude")).loglike([-0.1], return_derived=False) == -np.inf
    assert "cl_amplitude is -0.1" in caplog.text


def test_a_short_table_is_extended_as_a_power_law(tmp_path):
    ell = np.arange(10.0, 101)
    np.savetxt(tmp_path / "cl.txt", np.column_stack([ell, 1e-6 * ell**-1.2]))
    wanted = np.array([2, 55.5, 1e5])
    cl = spectra(tabulated(file=str(tmp_path / "cl.txt")), wanted)
    np.testing.assert_allclose(cl[:, 0, 0], 1e-6 * wanted**-1.2, rtol=1e-9)


def test_two_surveys_have_their_own_spectra_and_amplitudes():
    theory = {name: {"class": TABULATED, "file": str(FILE), "survey": name} for name in "ab"}
    model = theory_model(theory, free("b_cl_amplitude"), {"shear_cl_a": None, "shear_cl_b": None})
    model.loglike([2.0])
    np.testing.assert_array_equal(model.provider.get_result("shear_cl_a", ell=ELL), CL)
    np.testing.assert_array_equal(model.provider.get_result("shear_cl_b", ell=ELL), 2 * CL)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"file": None}, "file"),
        ({"file": "absent.txt"}, "absent.txt"),
        ({"survey": "DES Y3"}, "letters, digits"),
        ({"params": free("cl_amp")}, "cl_amp would have no effect"),
        ({"params": free("A_IA")}, "A_IA would have no effect"),
        ({"request": {"bins": [1, 6]}}, "source bin 6"),
        ({"request": {"lmax": 100}}, "any of the keys"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(LoggedError, match=message):
        tabulated(**arguments)


def test_columns_in_another_order_are_refused(tmp_path):
    autos_first = np.column_stack([ELL, CL[:, 0, 0], CL[:, 4, 4], CL[:, 0, 4]])
    np.savetxt(tmp_path / "cl.txt", autos_first)
    with pytest.raises(LoggedError, match=r"cl\.txt.*columns run 1-1, 1-2"):
        tabulated(file=str(tmp_path / "cl.txt"))


@pytest.mark.parametrize("ell", [[2, np.nan], [[2, 3]]])
def test_bad_multipoles_are_refused(ell):
    with pytest.raises(LoggedError, match="multipoles"):
        spectra(tabulated(), ell)
