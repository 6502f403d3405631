"""ShearSpectra against other codes."""

import numpy as np
import pytest
from scipy.integrate import trapezoid
from theory_models import (
    DATA,
    QUICK,
    SHEAR,
    TAKAHASHI,
    cosmology,
    free,
    misfit,
    shear_model,
    spectra,
    table,
    theory_model,
)

EVERY_ELL, LARGE_ANGLES = {}, {"theta_min_arcmin": {"xip": 27.0}}


def shifts(*values):
    return {f"dz_{i}": value for i, value in enumerate(values, 1)}


CCL_TABLES = {
    "cl_fiducial.txt": cosmology(),
    "cl_offset.txt": cosmology(0.25, 0.72, 0.75, 0.024, 0.90)
    | shifts(0.01, -0.02, 0.015, 0, -0.01)
    | {"A_IA": 1.5},
}


@pytest.fixture
def kids_nz(shared):
    """The references took the n(z) as samples at the centres of its cells."""
    return {"nz": str(shared / "surveys/kids1000/xipm.fits"), "nz_z_column": "centre"}


@pytest.mark.parametrize("asked", [EVERY_ELL, LARGE_ANGLES], ids=["dearest", "cheapest"])
@pytest.mark.parametrize("name", CCL_TABLES)
def test_both_ccl_tables(shared, kids_nz, name, asked):
    ell, reference = table(shared / "reference" / name)
    model = shear_model(CCL_TABLES[name], camb=TAKAHASHI, request=asked, **kids_nz)
    assert misfit(spectra(model, ell), reference).max() < 0.005


def test_the_kids_collaborations_spectra(shared, kids_nz):
    params = {"H0": 68.98, "ombh2": 0.0225, "omch2": 0.1202, "ns": 0.969, "sigma8": 0.73768}
    params |= {"mnu": 0, "A_IA": 1, "HMCode_A_baryon": 2.6, "HMCode_eta_baryon": 0.668}
    params |= shifts(0, -0.0020, -0.0132, -0.0112, 0.0048)
    model = shear_model(params, camb={"halofit_version": "mead2016"}, request=EVERY_ELL, **kids_nz)
    ell, reference = table(shared / "surveys/kids1000/kcap_cl.txt")
    # That code leaves out the spin-2 factor, which matters at low ell.
    errors = misfit(spectra(model, ell), reference)[ell > 30]
    assert errors[:, 2:, 2:].max() < 0.005
    # CCL too differs from it by 4% in the first bin.
    assert errors[ell[ell > 30] < 5000].max() < 0.05


def test_the_shipped_table_is_what_the_theory_gives():
    ell, reference = table(DATA / "cl_fiducial.txt")
    model = shear_model(cosmology(), camb=TAKAHASHI, request=EVERY_ELL)
    assert misfit(spectra(model, ell), reference).max() < 0.002


def test_class_works_in_place_of_camb():
    pytest.importorskip("classy")
    params = {"h": 0.7, "omega_b": 0.021, "Omega_m": 0.31, "n_s": 0.97}
    theory = {
        "classy": {"extra_args": {"non_linear": "halofit"}},
        SHEAR: {"nz": str(DATA / "nz_kids_like.txt")},
    }
    params["sigma8"] = cosmology()["sigma8"]
    model = theory_model(theory, params, {"shear_cl": LARGE_ANGLES})
    ell, reference = table(DATA / "cl_fiducial.txt")
    assert misfit(spectra(model, ell), reference)[ell < 1e4].max() < 0.005


def test_curvature_dark_energy_and_neutrinos_against_ccl():
    """CCL gets CAMB's P(k), and computes its own distances, growth and matter density."""
    ccl = pytest.importorskip("pyccl")
    params = cosmology() | {"omk": 0.05, "w": -0.8, "mnu": 0.15, "A_IA": 0.5}
    grid = {"z": np.linspace(0, 2.5, 26), "k_max": 5, "nonlinear": True}
    # The halofit of an old CAMB jumps between redshifts, and each code smooths that its own way.
    model = shear_model(params, camb={"halofit_version": "mead2016"}, also={"Pk_grid": grid})
    ell = np.geomspace(10, 400, 8)
    cl = spectra(model, ell)
    k, z, power = model.provider.get_Pk_grid()
    universe = ccl.CosmologyCalculator(
        **{"Omega_c": params["omch2"] / 0.49, "Omega_b": 0.021 / 0.49, "Omega_k": 0.05},
        **{"h": 0.7, "n_s": 0.97, "sigma8": 0.8, "w0": -0.8, "m_nu": 0.15, "mass_split": "single"},
        pk_nonlin={"a": 1 / (1 + z[::-1]), "k": k, "delta_matter:delta_matter": power[::-1]},
    )
    z, tracers = np.linspace(0, 2.4, 961), []
    for nz in model.theory[SHEAR].redshift_distributions():
        density = np.interp(z, nz.z, nz.density)
        tracers.append(ccl.WeakLensingTracer(universe, dndz=(z, density), ia_bias=(z, 0.5 + 0 * z)))
    reference = [[ccl.angular_cl(universe, a, b, ell) for a in tracers] for b in tracers]
    assert misfit(cl, np.transpose(reference)).max() < 0.005


def test_s8_in_equals_s8_out_without_sources_near_zero(tmp_path):
    z = np.linspace(0.9, 1.5, 13)
    np.savetxt(tmp_path / "nz.txt", np.column_stack([z, (z - 0.9) * (1.5 - z)]))
    params = cosmology() | {
        "S8": free("S8")["S8"] | {"drop": True},
        "sigma8": {"value": "lambda S8: S8 * (0.3 / 0.31)**0.5"},
    }
    model = shear_model(params, camb=QUICK, nz=str(tmp_path / "nz.txt"))
    spectra(model, [100], S8=0.74)
    k, z, power = model.provider.get_Pk_grid(nonlinear=False)
    fine = np.geomspace(k[0], k[-1], 3000)
    x = fine * 8 / 0.7
    window = 3 * (np.sin(x) - x * np.cos(x)) / x**3
    today = np.exp(np.interp(np.log(fine), np.log(k), np.log(power[0])))
    sigma8 = np.sqrt(trapezoid(today * (fine * window) ** 2, fine) / 2) / np.pi
    assert z[0] == 0
    assert sigma8 * (0.31 / 0.3) ** 0.5 == pytest.approx(0.74, rel=3e-3)
    # Sources at a high redshift see the same universe as those in a run that has near ones too.
    both = np.linspace(0, 1.5, 31)
    columns = [both, both * (1.5 - both), ((both - 0.9) * (1.5 - both)).clip(min=0)]
    np.savetxt(tmp_path / "both.txt", np.column_stack(columns))
    with_near = spectra(shear_model(params, nz=str(tmp_path / "both.txt")), [100], S8=0.74)
    assert model.provider.get_shear_cl([100])[0, 0, 0] / with_near[0, 1, 1] == pytest.approx(
        1, 1e-3
    )
