"""P(k) from emulators and boosts, on grids of their own."""

import numpy as np
import pytest
from cobaya.log import LoggedError
from cobaya.theories import camb
from cobaya.theory import Theory
from theory_models import DATA, QUICK, SHEAR, cosmology, misfit, spectra, theory_model
from toy_universe import Universe, angular_cl, gaussians, nz_file, toy_model

K, Z = Universe.grids[0]
ELL = [2, 10, 50, 200, 600]
POINT = {"A_IA": 1, "A2_IA": 1, "b_1": 1.5}
needs_ratio = pytest.mark.skipif(
    "use_non_linear_ratio" not in camb.CAMB.get_defaults(), reason="needs a newer Cobaya"
)


@pytest.fixture
def on_grids(tmp_path):
    z = np.linspace(0, 1.5, 151)
    nz = nz_file(tmp_path / "nz.txt", z, gaussians(z, (0.8, 0.15)))
    lens_nz = nz_file(tmp_path / "lens_nz.txt", z, gaussians(z, (0.4, 0.05)))

    def compute(linear=(K, Z), nonlinear=(K, Z), boost=lambda k, z: 1 + k**2 / (1 + k) / (1 + z)):
        universe = {"grids": (linear, nonlinear), "boosts": (boost,)}
        options = {"nz": nz, "lens_nz": lens_nz, "ia_model": "tatt", "k_max_per_mpc": 10}
        return angular_cl(toy_model(POINT, universe=universe, **options), ELL)

    return compute


@pytest.mark.parametrize(
    "grids",
    [
        {"linear": (K[::-1], Z[::-1]), "nonlinear": (K[::-1], Z[::-1])},
        {"linear": (K[5::2], Z[::2])},
        {"linear": (K, Z + 0.03), "nonlinear": (K, Z + 0.05)},
        {"nonlinear": (K[K > 0.02], np.r_[Z, Z[3], Z[5] + 1e-9])},
    ],
    ids=["descending", "different", "not from today", "repeated, from a high k"],
)
def test_the_grid_does_not_matter(on_grids, caplog, grids):
    assert misfit(on_grids(**grids), on_grids()).max() < 5e-3
    assert "P(k)" not in caplog.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"nonlinear": (K, Z[:8])}, "ends at z = 0.70"),
        ({"nonlinear": (K[K < 3], Z)}, "ends before the k = 10"),
        ({"linear": (K[K > 0.01], Z)}, "starts above k"),
        ({"nonlinear": (K[::12], Z)}, "baryon wiggles"),
        ({"boost": lambda k, z: 1 + k.clip(max=3) / (1 + z)}, "ends before the k = 10"),
        ({"boost": lambda k, z: 1 + k / (1 + z.clip(max=1))}, "same at the last two redshifts"),
    ],
)
def test_what_a_grid_lacks_is_named(on_grids, caplog, arguments, message):
    assert np.isfinite(on_grids(**arguments)).all()
    assert message in caplog.text


@pytest.mark.parametrize("z", [Z[5:], Z[:2]])
def test_a_useless_grid_is_refused(on_grids, z):
    with pytest.raises(LoggedError, match="start at z = 0"):
        on_grids(nonlinear=(K, z))


class Baryons(Theory):
    """The manual's example: it takes CAMB's P(k) and provides a changed one."""

    params = {"suppression": None}  # noqa: RUF012

    def must_provide(self, **requirements):
        return {"Pk_interpolator": requirements["Pk_grid"]}

    def calculate(self, state, want_derived=True, **params):
        code = self.provider.requirement_providers["Pk_interpolator"]
        state["linear"] = code.get_Pk_grid(nonlinear=False)
        k, z, power = code.get_Pk_grid(nonlinear=True)
        state["nonlinear"] = k, z, power * (1 - params["suppression"] * k**2 / (1 + k**2))

    def get_Pk_grid(self, nonlinear=True):
        return self.current_state["nonlinear" if nonlinear else "linear"]


@pytest.mark.slow
def test_a_theory_can_change_cambs_power():
    theory = {
        "camb": {"extra_args": dict(QUICK)},
        "baryons": {"external": Baryons, "provides": ["Pk_grid"]},
        SHEAR: {"nz": str(DATA / "nz_kids_like.txt")},
    }
    params = cosmology() | {"suppression": {"prior": [0, 1]}}
    model = theory_model(theory, params, {"shear_cl": {"ell": [2, 1000]}})
    ratio = spectra(model, [2, 1000], suppression=0.2) / spectra(model, [2, 1000], suppression=0)
    assert ratio[0, 4, 4] == pytest.approx(1, abs=1e-3)
    assert 0.8 < ratio[1, 0, 0] < ratio[1, 4, 4] < 0.95


class Boost(Theory):
    params = {"strength": 1}  # noqa: RUF012

    def get_non_linear_ratio(self, results):
        raise AssertionError


@needs_ratio
def test_an_external_boost_is_refused_with_sigma8():
    theory = {"camb": {"use_non_linear_ratio": True}, "boost": Boost}
    theory[SHEAR] = {"nz": str(DATA / "nz_kids_like.txt")}
    with pytest.raises(LoggedError, match=r"use_non_linear_ratio.*sigma8.*Give As"):
        theory_model(theory, cosmology(), {"shear_cl": None})
