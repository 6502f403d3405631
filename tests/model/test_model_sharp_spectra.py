"""Band limits, steps and lines in the spectra, against plain sums over every multipole."""

import logging
from functools import cache
from types import SimpleNamespace

import healpy as hp
import numpy as np
import pytest
from cobaya import Theory, get_model
from dense import DenseMap, wigner_d
from hypothesis import given
from hypothesis import strategies as st
from setups import labels, rectangle, small_model, toy_spectra

from cobaya_xicopula._formats import write_data, write_spectra
from cobaya_xicopula._model.sharp_spectra import CloseReading, SpectraReader
from cobaya_xicopula._spectra import interpolate_spectra
from cobaya_xicopula.studies import simulate, spectra

pytestmark = pytest.mark.slow

EDGES = np.array([100.0, 110.0, 400.0])
FULL_SKY = np.ones(12 * 4**2)
ELL = np.arange(2, 192)
SHAPES = {
    "limit": lambda ell, at: 1.0 * (ell <= at),
    "step": lambda ell, at: 1 + 2.0 * (ell > at) * (ell < 180),
    "line": lambda ell, at: 1 + 6.0 * (ell == at),
    "band": lambda ell, at: 1.0 * (np.abs(ell - at) < 3),
}


def shaped(name, at):
    return lambda ell: toy_spectra(ell) * (SHAPES[name](ell, at) * (ell <= ELL[-1]))[:, None, None]


@cache
def bin_average(statistic, lower, upper):
    x, weights = np.polynomial.legendre.leggauss(32)
    theta = lower + (x + 1) / 2 * (upper - lower)
    measure = weights * np.sin(theta)
    return wigner_d(ELL, theta, 1 if statistic == "xip" else -1) @ measure / measure.sum()


def full_sky_moments(model, function):
    """The mean of the signal, and the variance without noise."""
    data, cl = model.data, function(ELL)
    mean, variance = [], []
    edges = np.radians([data.theta_min_arcmin, data.theta_max_arcmin]).T / 60
    points = zip(data.statistic, data.bin1 - 1, data.bin2 - 1, edges, strict=True)
    for name, i, j, (lower, upper) in points:
        kernel = bin_average(name, lower, upper)
        mean.append((2 * ELL + 1) * kernel @ cl[:, i, j] / (4 * np.pi))
        power = cl[:, i, i] * cl[:, j, j] + cl[:, i, j] ** 2
        variance.append((2 * ELL + 1) * kernel**2 @ power / (4 * np.pi) ** 2)
    return np.array(mean), np.array(variance)


@pytest.fixture(scope="module")
def model():
    return small_model(FULL_SKY, EDGES, sigma_e=0, ell_exact=4)


@given(name=st.sampled_from(list(SHAPES)), at=st.integers(55, 150))
def test_the_mean_follows_any_feature(model, name, at):
    cl, offset = CloseReading(model)(shaped(name, at))
    mean = full_sky_moments(model, shaped(name, at))[0]
    assert model.mean(cl) + offset == pytest.approx(mean, abs=1e-5 * np.abs(mean).max())
    assert np.linalg.eigvalsh(cl).min() >= 0


@pytest.mark.parametrize("line", [75, 76])
def test_the_mean_of_a_masked_map_follows_a_single_multipole(line):
    mask = rectangle(32, (0, 70), (-15, 25))
    model = small_model(mask, [200, 260], bins=(1,), sigma_e=0, estimator="map", ell_exact=4)
    cl, offset = CloseReading(model)(lambda ell: 1.0 * (ell == line)[:, None, None])
    ell, m = hp.Alm.getlm(95)
    power = np.zeros((2, 96))
    for index in np.flatnonzero(ell == line):
        for value in [1] if m[index] == 0 else [2**-0.5, 1j * 2**-0.5]:
            alm = np.where(np.arange(len(ell)) == index, value, 0j)
            shear = hp.alm2map_spin([alm, 0 * alm], 32, 2, 95) * mask
            power += [hp.alm2cl(part) for part in hp.map2alm_spin(shear, 2, 95)]
    e, b = (power * (2 * np.arange(96) + 1))[:, 2:]
    dense = SimpleNamespace(mask=mask, ell=np.arange(2, 96))
    expected = [DenseMap.kernel(dense, sign, 200, 260) @ (e + sign * b) for sign in (1, -1)]
    assert model.mean(cl) + offset == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("name, tolerance", [("limit", 0.1), ("line", 0.17)])
def test_the_variance_follows_it_roughly(model, name, tolerance):
    read, errors = CloseReading(model), []
    for at in range(84, 104):
        variance = full_sky_moments(model, function := shaped(name, at))[1]
        both = read(function)[0], function(model.ell)
        errors.append([np.abs(model.covariance(cl).diagonal() / variance - 1).max() for cl in both])
    fitted, sampled = np.max(errors, axis=0)
    assert fitted < tolerance < sampled / 5


def test_smooth_spectra_are_read_closely_once_and_left_as_they_are(model):
    asked = []
    read = SpectraReader(
        model, lambda ell: asked.append(len(ell)) or toy_spectra(ell), may_change=True
    )
    for _ in range(20):
        cl, offset = read()
        assert offset is None
        assert np.array_equal(cl, toy_spectra(model.ell))
    assert sum(count > len(model.ell) for count in asked) == 1


def test_an_edge_that_appears_later_is_noticed_at_once(model):
    functions = [toy_spectra]
    read = SpectraReader(model, lambda ell: functions[-1](ell), may_change=True)
    assert read()[1] is None
    for at in (71, 121):
        functions.append(shaped("limit", at))
        assert np.array_equal(read()[1], CloseReading(model)(functions[-1])[1])
    functions.append(toy_spectra)
    assert read()[1] is None


def test_a_theory_that_answers_only_where_it_was_asked_to_still_works(model, caplog):
    table = dict(zip(model.ell.tolist(), toy_spectra(model.ell), strict=True))
    read = SpectraReader(model, lambda ell: np.array([table[n] for n in ell]), may_change=True)
    with caplog.at_level(logging.WARNING):
        assert all(read()[1] is None for _ in range(101))
    assert caplog.text.count("taken to be smooth") == 1


class OwnTheory(Theory):
    params = {"limit": None}  # noqa: RUF012

    def calculate(self, state, want_derived=True, **params):
        state["limit"] = params["limit"]

    def get_shear_cl(self, ell):
        return shaped("limit", self.current_state["limit"])(np.asarray(ell))


def cobaya_input(folder, theory, **options):
    write_data(folder / "xi.txt", labels(EDGES, (1, 2)), force=True)
    np.save(folder / "mask.npy", FULL_SKY)
    ell = np.arange(2, 400)
    write_spectra(folder / "cl.txt", ell, shaped("limit", 91)(ell), force=True)
    theories = {
        "table": (
            {"cobaya_xicopula.TabulatedSpectra": {"file": str(folder / "cl.txt")}},
            {"cl_amplitude": 1},
        ),
        "own": ({"own": OwnTheory}, {"limit": 91}),
    }
    block = {
        "class": "cobaya_xicopula.XiGaussian",
        "data": str(folder / "xi.txt"),
        "mask": str(folder / "mask.npy"),
        "n_eff_per_arcmin2": 1.21,
        "sigma_e_per_component": 0,
        "ell_exact": 4,
        "covariance": "computed",
        **options,
    }
    return dict(zip(("theory", "params"), theories[theory], strict=True), likelihood={"xi": block})


@pytest.mark.parametrize("theory", ["table", "own"])
def test_a_likelihood_follows_a_band_limit_as_does_its_fiducial(tmp_path, theory):
    fiducial = {"covariance": "fiducial", "fiducial_spectra": str(tmp_path / "cl.txt")}
    for options in ({}, fiducial):
        cobaya_model = get_model(cobaya_input(tmp_path, theory, **options))
        cobaya_model.loglikes({})
        likelihood = cobaya_model.likelihood["xi"]
        mean, variance = full_sky_moments(likelihood.density.model, shaped("limit", 91))
        assert likelihood.distribution().mean == pytest.approx(mean, rel=1e-4, abs=0)
        assert likelihood.distribution().cov.diagonal() == pytest.approx(variance, rel=0.1, abs=0)


def test_written_spectra_and_simulations_keep_a_band_limit(tmp_path):
    info = cobaya_input(tmp_path, "own")
    info["params"]["limit"] = 151
    every = np.arange(2, 1000)
    expected = pytest.approx(shaped("limit", 151)(every), rel=1e-3, abs=0)
    ell, cl = spectra(info)
    assert len(ell) < 260
    assert interpolate_spectra(ell, cl, every) == expected
    # These maps end below the limit, and what lies above them is added analytically.
    made = simulate(info, simulations=1, nside=32)
    assert interpolate_spectra(made.ell, made.cl, every) == expected
