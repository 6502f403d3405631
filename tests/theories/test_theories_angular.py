"""AngularSpectra against brute-force integrals, in a universe with closed forms."""

import numpy as np
import pytest
from cobaya import run
from cobaya.log import LoggedError
from scipy.integrate import cumulative_trapezoid, trapezoid
from scipy.special import spherical_jn
from theory_models import free, misfit
from toy_universe import (
    H0,
    OMEGA_M,
    Universe,
    angular_cl,
    distance,
    gaussians,
    growth,
    hubble,
    linear_power,
    nz_file,
    toy_model,
)

from cobaya_xicopula import AngularSpectra
from cobaya_xicopula._cobaya.labels import default_label
from cobaya_xicopula._formats import read_field_spectra
from cobaya_xicopula._spectra.point_mass import unshifted_point_mass_factors
from cobaya_xicopula.studies import spectra
from cobaya_xicopula.studies._compare.samples import load_chain
from cobaya_xicopula.studies._shared.plots import parameter_label

Z = np.linspace(0, 1.6, 801)
LENSES, SOURCES = [(0.35, 0.05), (0.55, 0.07)], [(0.5, 0.1), (0.9, 0.15)]
POINT = {"b_1": 1.4, "b_2": 1.9, "magnification_1": -1, "magnification_2": 2, "A_IA": 1.5}
POINT |= {"m_2": 0.03}


@pytest.fixture
def files(tmp_path):
    return {
        "nz": nz_file(tmp_path / "sources.txt", Z, gaussians(Z, *SOURCES)),
        "lens_nz": nz_file(tmp_path / "lenses.txt", Z, gaussians(Z, *LENSES)),
    }


def kernels(z, lenses=LENSES, sources=SOURCES):
    """Per unit distance: of density, velocity, convergence and shear, each as [field, z]."""
    chi, n = distance(z), gaussians(z, *lenses, *sources).T
    n /= trapezoid(n, z)[:, None]
    behind = [cumulative_trapezoid(x[:, ::-1], -z[::-1], initial=0)[:, ::-1] for x in (n, n / chi)]
    lensing = 1.5 * OMEGA_M * H0**2 * (1 + z) * chi * (behind[0] - chi * behind[1])
    n = n * hubble(z)
    aligned = -1.5 * 0.013877 * OMEGA_M / growth(z) * n
    factors = [1.4, 1.9, 0, 0], [0.8, 0.8, 0, 0], [-1, 2, 0, 0], [0, 0, 1, 1.03]
    return np.array(factors)[:, :, None] * np.array([n, n, lensing, lensing + aligned])


def limber(ell, **bins):
    z = np.linspace(1e-4, 1.6, 8000)
    density, _, convergence, shear = kernels(z, **bins)
    spin = np.sqrt((ell + 2) * (ell + 1) * ell * (ell - 1)) / (ell + 0.5) ** 2
    total = density + convergence + spin * shear
    weight = linear_power((ell + 0.5) / distance(z), z) / distance(z) ** 2 / hubble(z)
    return (total * weight * (z[1] - z[0])) @ total.T


def exact(ell, z, k, terms, **bins):
    """(2/π) ∫ dk k² P Δ_a Δ_b, with the four terms times ``terms``."""
    x = k[:, None] * distance(z)
    j = spherical_jn(ell, x)
    second = (ell * (ell + 1) / x**2 - 1) * j - 2 / x * spherical_jn(ell, x, derivative=True)
    spin = np.sqrt((ell + 2) * (ell + 1) * ell * (ell - 1))
    bessels = j, -second, ell * (ell + 1) * j / x**2, spin * j / x**2
    weights = kernels(z, **bins) * growth(z) / hubble(z) * (z[1] - z[0])
    delta = sum(on * w @ b.T for on, w, b in zip(terms, weights, bessels, strict=True))
    return 2 / np.pi * (delta * k**2 * linear_power(k, 0) * np.gradient(k)) @ delta.T


def test_limber_spectra_match_quadrature(files):
    ell = np.array([2, 7, 33, 100, 171, 290, 1000, 8000])
    cl = angular_cl(toy_model(POINT, non_limber=False, **files), ell)
    expected = np.array([limber(one) for one in ell])
    assert misfit(cl, expected).max() < 1e-3
    np.testing.assert_allclose(cl[:, 0, 3], expected[:, 0, 3], rtol=1e-3)


@pytest.mark.parametrize("ell", [1, 2, 9, 40])
@pytest.mark.parametrize("rsd", [False, True])
def test_clustering_matches_the_exact_integral(files, ell, rsd):
    model = toy_model({"b_1": 1.4, "b_2": 1.9}, rsd=rsd, **files)
    grids = np.linspace(0.1, 0.9, 250), np.linspace(2e-5, 0.08, 1200)
    expected = exact(ell, *grids, [1, rsd, 0, 0])[None, :2, :2]
    assert misfit(angular_cl(model, [ell])[:, :2, :2], expected).max() < 1.5e-3


@pytest.mark.slow
@pytest.mark.parametrize("ell", [3, 12])
def test_all_spectra_match_the_exact_integral(files, ell):
    cl = angular_cl(toy_model(POINT, non_limber="all", **files), [ell])
    expected = exact(ell, np.linspace(1e-3, 1.6, 900), np.linspace(2e-5, 0.15, 2500), [1] * 4)
    assert misfit(cl, expected[None]).max() < 5e-3 < misfit(limber(ell)[None], expected[None]).max()


@pytest.mark.slow
@pytest.mark.parametrize("width", [0.01, 0.003])
def test_a_narrow_lens_bin_matches_the_exact_integral(files, tmp_path, width):
    z = 0.4 + width * np.linspace(-6, 6, 241)
    files["lens_nz"] = nz_file(tmp_path / "narrow.txt", z, gaussians(z, (0.4, width)))
    model = toy_model({"b_1": 1.4}, **files)
    for ell in 2, 100:
        k = np.linspace(1e-4, 0.25 + 1e-3 / width, 2000)
        expected = exact(
            ell, z[::2], k, [1, 1, 0, 0], lenses=[(0.4, width)] * 2, sources=[(0.4, 1)] * 2
        )
        assert angular_cl(model, [ell])[0, 0, 0] == pytest.approx(expected[0, 0], rel=0.01)


@pytest.mark.parametrize("width", [0.01, 0.003, 0.001])
def test_the_alignments_of_a_narrow_source_bin(tmp_path, width):
    z = 0.9 + width * np.linspace(-6, 6, 121)
    model = toy_model(free("A_IA"), nz=nz_file(tmp_path / "nz", z, gaussians(z, (0.9, width))))
    plus, minus, none = (angular_cl(model, [3000], A_IA=a).item() for a in (1, -1, 0))
    response, chi = 0.013877 * OMEGA_M / growth(0.9), distance(0.9)
    square = hubble(0.9) / (2 * np.sqrt(np.pi) * width)
    expected = response**2 * square * linear_power(3000.5 / chi, 0.9) / chi**2
    assert (plus + minus) / 2 - none == pytest.approx(expected, rel=0.012)


def test_distortions_in_limbers_approximation_approach_the_exact_ones(files):
    def gain(**options):
        on, off = (
            angular_cl(toy_model(POINT, rsd=x, **options, **files), [80]) for x in (True, False)
        )
        return (on / off)[0, 0, 0] - 1

    assert gain(non_limber=False) == pytest.approx(gain(non_limber=True), rel=0.1)


def test_lenses_leave_the_shear_alone_and_may_stand_alone(files):
    ell, tatt = np.geomspace(2, 1e4, 9), {"A_IA": 1, "A2_IA": -1, "bias_TA": 1}
    both = toy_model(tatt, ia_model="tatt", **files)
    shear = angular_cl(toy_model(tatt, ia_model="tatt", nz=files["nz"]), ell)
    lenses = angular_cl(toy_model({"b_1": 1}, lens_nz=files["lens_nz"]), ell)
    np.testing.assert_allclose(angular_cl(both, ell)[:, 2:, 2:], shear, rtol=1e-6)
    np.testing.assert_allclose(both.provider.get_shear_cl(ell), shear, rtol=1e-6)
    assert misfit(angular_cl(both, ell)[:, :2, :2], lenses).max() < 5e-4


def test_only_measured_clustering_goes_beyond_limber(files):
    request = {"lens_bins": [1, 2], "pairs": [("wtheta", 2, 2), ("gammat", 1, 1)]}
    cl = angular_cl(toy_model(POINT, request=request, **files), [4])[0]
    assert cl[0, 0] == pytest.approx(limber(4)[0, 0], rel=1e-3)
    assert cl[1, 1] == pytest.approx(angular_cl(toy_model(POINT, **files), [4])[0, 1, 1], rel=1e-3)


@pytest.mark.parametrize("resampled", [False, True])
def test_shifts_stretches_and_modes_equal_the_changed_file(files, tmp_path, resampled):
    def normalised(*bins):
        return gaussians(Z, *bins).T / trapezoid(gaussians(Z, *bins).T, Z)[:, None]

    extra = normalised((0.45, 0.05), (0.7, 0.1))
    np.savez(tmp_path / "modes.npz", U=[0 * extra, extra])
    np.savetxt(tmp_path / "modes.txt", np.column_stack([Z, *extra]))
    point = {"lens_nz_mode_2": 0.25, "lens_stretch_2": 1.3, "lens_dz_2": -0.02}
    point |= {"nz_mode_1": 0.25, "stretch_1": 0.8, "dz_1": 0.03}
    modes = {"lens_nz_modes": str(tmp_path / "modes.npz"), "nz_modes": str(tmp_path / "modes.txt")}
    varied = toy_model(POINT | point, lens_nz_resampled=resampled, **files, **modes)

    changed = {}
    for option, bins, row, stretch, dz in (
        ("lens_nz", LENSES, 1, 1.3, -0.02),
        ("nz", SOURCES, 0, 0.8, 0.03),
    ):
        n = normalised(*bins) + 0.25 * extra
        mean = n[row] @ Z / n[row].sum()
        n[row] = np.interp(mean + (Z - dz - mean) / stretch, Z, n[row], 0, 0)
        changed[option] = nz_file(tmp_path / f"changed_{option}.txt", Z, n.T)
    ell = [2, 20, 200, 2000]
    assert (
        misfit(angular_cl(varied, ell), angular_cl(toy_model(POINT, **changed), ell)).max() < 5e-4
    )


def test_each_parameter_acts_smoothly_and_reruns_nothing(files):
    start = {"b_1": 1.4, "magnification_2": 1, "lens_dz_1": 0, "lens_stretch_2": 1}
    start |= {"dz_1": 0, "stretch_2": 1, "A_IA": 1, "A2_IA": 0}
    model = toy_model(free(*start), ia_model="tatt", **files)
    centre = angular_cl(model, [5, 500], **start)
    size = np.sqrt(np.einsum("lii,ljj->lij", centre, centre))
    for name, value in start.items():
        slopes = [
            (angular_cl(model, [5, 500], **start | {name: value + step}) - centre) / size / step
            for step in (1e-5, 1e-8, -1e-8)
        ]
        assert np.abs(slopes[0]).max() > 1e-3, name
        assert np.ptp(slopes, axis=0).max() < 5e-4 * np.abs(slopes[0]).max(), name
    assert model.theory["universe"].calls == 1


@pytest.mark.parametrize("point", [{"lens_stretch_1": 0}, {"stretch_2": 30}, {"lens_dz_1": -2}])
def test_an_impossible_change_rejects_the_point(files, caplog, point):
    assert toy_model(point, **files).loglike({}, return_derived=False) == -np.inf
    assert "Rejected a point" in caplog.text


def test_point_mass_factors_match_quadrature(files):
    z = np.linspace(0.01, 1.6, 1500)
    chi = 0.7 * distance(z)

    def expected(shift):
        n = gaussians(z, (0.35 + shift, 0.05), LENSES[1], *SOURCES).T
        n /= n.sum(axis=1, keepdims=True)
        return 6.01353e-6 * (n[:2] * (1 + z) / chi) @ (1 - chi[:, None] / chi).clip(0) @ n[2:].T

    model = toy_model({"lens_dz_1": 0.03, "m_1": 0.1}, **files)
    model.loglike({})
    theory = model.theory["spectra"]
    np.testing.assert_allclose(theory.point_mass_factors(), expected(0.03), rtol=2e-3)
    nz = theory.lens_distributions(), theory.redshift_distributions()
    np.testing.assert_allclose(unshifted_point_mass_factors(*nz), expected(0), rtol=2e-3)


def test_the_standard_family_has_a_bias_for_each_lens_bin(files):
    parameters, function = AngularSpectra(files | {"survey": "a"}).standard_family()
    assert [name for name, *_ in parameters] == ["S8", "A_IA", "b_1", "b_2"]
    ratio = function([900], 0.8, 0.5, 1, 3) / function([900], 0.8, 0.5, 1, 1)
    np.testing.assert_allclose(ratio[0, [0, 1, 1, 3], [0, 1, 3, 3]], [1, 9, 3, 1], rtol=1e-3)


def test_parameters_get_labels_unless_they_have_their_own(files):
    params = free("b_1", "lens_dz_2") | {"A_IA": {"prior": [0, 1], "latex": "mine"}}
    model = toy_model(params, **files)
    labels = model.parameterization.labels()
    assert [labels[name] for name in params] == ["b_{1}", r"\Delta z^\mathrm{l}_{2}", "mine"]


def test_idle_and_missing_parameters_are_named(files, caplog):
    toy_model(free("b_2"), request={"lens_bins": [1]}, **files)
    assert "Sampling b_2 has no effect" in caplog.text
    assert "params lacks b_1." in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"non_limber": "yes"}, "true, false or all"),
        ({"rsd": "no"}, "rsd is 'no'"),
        ({"lens_nz": None, "non_limber": "all"}, "Give lens_nz"),
        ({"lens_nz": "absent.txt"}, "lens_nz: the file"),
        ({"params": free("b_3")}, "b_3 would have no effect"),
        ({"params": free("b1")}, "b1 would have no effect"),
        ({"params": free("nz_mode_1")}, "nz_mode_1 would have no effect"),
    ],
)
def test_bad_input_is_named(files, options, message):
    with pytest.raises(LoggedError, match=message):
        toy_model(**files | options)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"U": np.zeros((1, 3, 801))}, "has 2 bins"),
        ({"U": np.zeros((1, 2, 50))}, "801 redshifts"),
        ({"U": np.zeros((1, 2, 3)), "z": [0, 2, 1]}, "ascending"),
        ({"U": np.full((1, 2, 801), np.nan)}, "NaN"),
        ({"basis": np.zeros((1, 2, 801))}, "Name the array of modes U"),
        ({"U": np.array([{}])}, "cannot be read"),
    ],
)
def test_bad_modes_are_named(files, tmp_path, arrays, message):
    np.savez(tmp_path / "modes.npz", **arrays)
    with pytest.raises(LoggedError, match=f"modes.npz.*{message}"):
        toy_model(nz_modes=str(tmp_path / "modes.npz"), **files)


def test_modes_may_have_coefficients_for_each_bin(files, tmp_path):
    modes = np.tile(gaussians(Z, (0.45, 0.05)).T, (3, 2, 1))
    np.savez(tmp_path / "modes.npz", U=modes, perbin=True)
    model = toy_model(free("lens_nz_mode_4"), lens_nz_modes=str(tmp_path / "modes.npz"), **files)
    moved, plain = (angular_cl(model, [900], lens_nz_mode_4=u)[0].diagonal() for u in (1, 0))
    assert (np.abs(moved / plain - 1) > 1e-3).tolist() == [False, True, False, False]


def test_the_command_writes_lenses_and_their_dipole(files, tmp_path):
    theory = {"universe": {"external": Universe}, "cobaya_xicopula.AngularSpectra": files}
    info = {"theory": theory, "likelihood": {"cobaya_xicopula.XiGaussian": {}}, "params": POINT}
    spectra(info, tmp_path / "cl.txt", ell_max=3000)
    ell, cl, n_lenses = read_field_spectra(tmp_path / "cl.txt")
    assert (ell[0], n_lenses) == (1, 2)
    np.testing.assert_allclose(cl, angular_cl(toy_model(POINT, **files), ell), rtol=1e-6)


@pytest.mark.parametrize("stretch", [0.1, {"prior": [0.09, 1]}])
def test_a_bin_that_a_stretch_makes_narrow_is_resolved(tmp_path, stretch):
    def model(width, params):
        z = 0.6 + width * np.linspace(-6, 6, 241)
        file = nz_file(tmp_path / f"{width}.txt", z, gaussians(z, (0.6, width)))
        return toy_model({"A_IA": 2} | params, nz=file, lens_nz=file)

    squeezed = model(0.03, {"stretch_1": stretch, "lens_stretch_1": stretch})
    point = dict.fromkeys(squeezed.parameterization.sampled_params(), 0.1)
    expected = angular_cl(model(0.003, {}), [3, 100, 3000])
    assert misfit(angular_cl(squeezed, [3, 100, 3000], **point), expected).max() < 0.01


@pytest.mark.slow
def test_a_chain_with_default_labels_resumes(files, tmp_path):
    def likelihood(_self=None):
        return -1e9 * _self.provider.get_shear_cl([100])[0, 0, 0]

    info = {
        "theory": {"toy_universe.Universe": None, "cobaya_xicopula.AngularSpectra": files},
        "likelihood": {"toy": {"external": likelihood, "requires": {"shear_cl": None}}},
        "params": {"b_1": 1, "b_2": 1, "m_1": {"prior": [-0.1, 0.1]}},
        "sampler": {"mcmc": {"max_samples": 120, "measure_speeds": False, "seed": 1}},
        "output": str(tmp_path / "chain"),
    }
    run(info)
    _, sampler = run(info, resume=True)
    assert sampler.model.parameterization.labels()["m_1"] == "m_{1}"
    stored = load_chain(info["output"], 0).samples
    assert stored.paramNames.parWithName("m_1").label == "m_{1}"


def test_every_parameter_has_a_label_of_its_own(files, tmp_path):
    np.savez(tmp_path / "modes.npz", U=np.zeros((2, 2, 801)))
    modes = dict.fromkeys(["nz_modes", "lens_nz_modes"], str(tmp_path / "modes.npz"))
    theories = [
        AngularSpectra(files | modes | {"ia_model": "tatt", "survey": s}) for s in (None, "a_b")
    ]
    labels = [default_label(name) for one in theories for name in one.get_can_support_params()]
    assert len(set(labels)) == len(labels) == 50
    assert all(parameter_label("x", label).startswith("$") for label in labels)
    assert default_label("des_lens_dz_2") == r"\Delta z^\mathrm{l}_{2}\,(\mathrm{des})"
    assert default_label("omega_m") is None
