"""The tables are all that ShearSpectra needs of a cosmology."""

import json

import numpy as np
from cobaya.theory import Theory
from theory_models import DATA, QUICK, SHEAR, cosmology, misfit, shear_model, spectra, theory_model

from cobaya_xicopula import ShearSpectra
from cobaya_xicopula.theories._boltzmann import TablesTheory

NZ = str(DATA / "nz_kids_like.txt")
ELL = np.geomspace(10, 400, 5)
ALIGNED = {"A_IA": 0.5, "A_IA_2": 1, "A2_IA": -1, "bias_TA": 1, "dz_1": 0.01}


def test_tables_made_from_the_request_alone_replace_the_boltzmann_code():
    direct = shear_model(cosmology() | ALIGNED, ia_model="tatt")
    expected = spectra(direct, ELL)
    request = json.loads(json.dumps(direct.theory[SHEAR].tables_request()))
    maker = TablesTheory("tables", product="shear_tables", request=request)
    theories = {"camb": {"extra_args": dict(QUICK)}, "tables": maker}
    alone = theory_model(theories, cosmology(), {"shear_tables": request})
    alone.loglike({})

    class Stored(Theory):
        params = {"unused": 0}  # noqa: RUF012

        def get_shear_tables(self):
            """Marks the product as provided."""

        def calculate(self, state, want_derived=True, **_):
            state["shear_tables"] = alone.provider.get_result("shear_tables")

    theories = {"stored": Stored, SHEAR: {"nz": NZ, "ia_model": "tatt", "emulated": True}}
    emulated = theory_model(theories, ALIGNED, {"shear_cl": {"ell": ELL}})
    np.testing.assert_allclose(spectra(emulated, ELL), expected, rtol=1e-6)


def test_standard_spectra_need_no_model_and_are_near_cambs():
    cl = ShearSpectra({"nz": NZ}).standard_spectra(ELL, s8=0.7, a_ia=0.5)
    params = cosmology(0.3, 0.7, 0.7, 0.046 * 0.49, 0.96) | {"A_IA": 0.5}
    assert misfit(cl, spectra(shear_model(params), ELL)).max() < 0.04
