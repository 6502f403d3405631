"""The terms in the likelihoods, the notice of their absence, and their export."""

import logging
import sys
from dataclasses import replace

import numpy as np
import pytest
from cobaya.log import LoggedError
from covariance_inputs import NZ, TERMS, cobaya_input, evaluated, write_survey
from setups import quadrature_norm

from cobaya_xicopula import InputError
from cobaya_xicopula._covariance import halo_model
from cobaya_xicopula._formats import read_data, write_data
from cobaya_xicopula.studies import export, info

pytestmark = pytest.mark.slow

pytest.importorskip("pyccl")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("survey")


@pytest.fixture(scope="module")
def plain(folder):
    return write_survey(folder)


@pytest.fixture(scope="module")
def complete(folder, plain):
    return plain | {"covariance_terms": TERMS, "covariance_nz": str(folder / "nz.txt")}


@pytest.fixture(scope="module")
def published(folder, complete):
    """A data file with the complete covariance and the n(z)."""
    likelihood = evaluated(folder, complete)
    made = likelihood.distribution()
    data = replace(likelihood.data, values=made.mean, covariance=made.cov)
    return str(write_data(folder / "published.fits", data, nz=NZ)[0])


def test_all_densities_have_the_same_terms_which_add(folder, plain, complete):
    base = evaluated(folder, plain).distribution().cov
    alone = [
        evaluated(folder, complete | {"covariance_terms": name}).distribution().cov - base
        for name in TERMS
    ]
    assert all((term.diagonal() > 0).all() for term in alone)
    for name in ("XiGaussian", "XiCopula", "XiJoint"):
        cov = evaluated(folder, complete, name).distribution().cov
        assert cov == pytest.approx(base + sum(alone), rel=1e-8, abs=1e-28)


@pytest.mark.parametrize("kind", ["copula", "joint"])
def test_a_density_is_that_of_gaussian_fields_convolved_with_the_terms(folder, complete, kind):
    likelihood = evaluated(folder, complete)
    data = likelihood.data
    keep = (data.bin1 == 2) & (data.statistic == "xip") & (data.theta_min_arcmin > 30)
    models = (likelihood.fields_model, likelihood.density.model)
    cl = 10 * likelihood.spectra(models[0].ell)
    fields, whole = (getattr(model.subset(keep), kind)(cl) for model in models)
    sigma, added = np.sqrt(whole.cov.item()), (whole.cov - fields.cov).item()
    assert added > 0.3 * whole.cov.item()
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    x = whole.mean + sigma * np.linspace(-3, 3, 7)[:, None]
    shifted = fields.logpdf(x[:, None] + np.sqrt(added) * nodes[:, None])
    assert whole.logpdf(x) == pytest.approx(
        np.log(np.exp(shifted) @ weights / weights.sum()), abs=0.01
    )
    assert quadrature_norm(whole, 60) == pytest.approx(1, abs=5e-3)


def test_the_terms_are_cached(folder, complete, published, monkeypatch):
    monkeypatch.setattr(halo_model.HaloModel, "__init__", None)
    cov = evaluated(folder, complete).distribution().cov
    assert np.array_equal(cov, read_data(published).covariance)
    with pytest.raises(TypeError):
        evaluated(folder, complete | {"covariance_cosmology": {"omegam": 0.2345}})


def test_the_data_files_nz_serve_tabulated_spectra(folder, plain, published):
    cov = (
        evaluated(folder, plain | {"data": published, "covariance_terms": TERMS}).distribution().cov
    )
    assert cov.diagonal() == pytest.approx(read_data(published).covariance.diagonal(), 1e-3, abs=0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"covariance_nz": None}, "Set covariance_nz"),
        ({"covariance_terms": ["ssc"]}, "list from super_sample, connected"),
        ({"covariance_terms": True}, "list from"),
        ({"covariance_cosmology": {"S8": 0.8}}, "any of omegam"),
        ({"covariance_cosmology": {"h": 70}}, "h = 70"),
    ],
)
def test_bad_options_say_what_to_give(folder, complete, changes, message):
    with pytest.raises(LoggedError, match=message):
        evaluated(folder, complete | changes)


def test_without_ccl_only_the_terms_are_refused(folder, plain, complete, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyccl", None)
    evaluated(folder, plain)
    with pytest.raises(LoggedError, match="pip install pyccl"):
        evaluated(folder, complete)


def test_missing_terms_are_told_once_and_only_where_they_matter(
    folder, plain, complete, published, caplog
):
    def levels(options, name="XiCopula"):
        caplog.clear()
        with caplog.at_level(logging.INFO):
            likelihood = evaluated(folder, options, name)
            likelihood.provider.model.loglike([1.1])
        return [r.levelname for r in caplog.records if "covariance_terms: [" in r.getMessage()]

    assert levels(plain) == ["WARNING"]
    assert levels(plain | {"data": published}) == ["WARNING"]
    assert levels(plain | {"n_eff_per_arcmin2": 0.05}) == []
    assert levels(complete) == []
    assert levels(plain | {"data": published, "covariance": "anchored"}) == []
    assert levels(plain | {"data": published, "covariance": "data"}, "XiGaussian") == []
    np.save(folder / "gaussian.npy", evaluated(folder, plain).distribution().cov)
    assert levels(plain | {"covariance_file": str(folder / "gaussian.npy")}) == ["INFO"]


@pytest.mark.parametrize("suffix", ["fits", "sacc.fits"])
def test_exported_terms_add_up_to_the_likelihoods(folder, complete, tmp_path, suffix):
    export(cobaya_input(folder, complete), tmp_path / f"xi.{suffix}", at={"cl_amplitude": 1.3})
    made = evaluated(folder, complete, amplitude=1.3).distribution()
    total = read_data(tmp_path / f"xi.{suffix}")
    assert np.array_equal(total.values, made.mean)
    assert total.covariance == pytest.approx(made.cov, rel=1e-12, abs=0)
    names = ("shape_noise", "mixed", "sample_variance", *TERMS)
    terms = {name: read_data(tmp_path / f"xi_{name}.{suffix}").covariance for name in names}
    assert sum(terms.values()) == pytest.approx(made.cov, rel=1e-9, abs=1e-28)
    quiet = evaluated(folder, complete | {"sigma_e_per_component": 0}, amplitude=1.3)
    signal = sum(terms[name] for name in names[2:])
    assert signal == pytest.approx(quiet.distribution().cov, rel=1e-7, abs=1e-26)


def test_export_overwrites_nothing_unasked_and_never_its_input(folder, plain, published, tmp_path):
    source = cobaya_input(folder, plain | {"data": published})
    (tmp_path / "xi_mixed.fits").write_text("mine")
    with pytest.raises(InputError, match="exists"):
        export(source, tmp_path / "xi.fits")
    assert [path.name for path in tmp_path.iterdir()] == ["xi_mixed.fits"]
    with pytest.raises(InputError, match="own data"):
        export(source, published, force=True)


def test_export_that_is_refused_at_a_later_file_leaves_none(folder, plain, published, tmp_path):
    (tmp_path / "xi_mixed_covariance.txt").write_text("mine")
    with pytest.raises(InputError, match="exists"):
        export(cobaya_input(folder, plain | {"data": published}), tmp_path / "xi.txt")
    assert [path.name for path in tmp_path.iterdir()] == ["xi_mixed_covariance.txt"]


def test_export_keeps_the_angles_of_the_data_file(folder, plain, published, tmp_path):
    data = read_data(published)
    write_data(tmp_path / "data.fits", replace(data, stated_arcmin=1.02 * data.position))
    export(cobaya_input(folder, plain | {"data": tmp_path / "data.fits"}), tmp_path / "xi.sacc")
    assert read_data(tmp_path / "xi.sacc").stated_arcmin == pytest.approx(1.02 * data.position)


def test_an_anchored_run_shows_and_exports_its_terms(folder, plain, published, tmp_path):
    anchored = {"data": published, "covariance": "anchored", "statistics": ["xip", "xim"]}
    source = cobaya_input(folder, plain | anchored, "XiJoint")
    vectors, data = export(source, measured=True), read_data(published)
    assert np.array_equal(vectors.pop("total").values, data.values)
    whole = sum(vector.covariance for vector in vectors.values())
    assert whole == pytest.approx(data.covariance, rel=1e-4, abs=1e-22)
    rows = [line.split() for line in info(source, tmp_path).splitlines() if line.endswith("%")]
    assert [row[0] for row in rows] == ["shape_noise", "sample_variance", "mixed", "the"]
    error = (data.values @ np.linalg.solve(data.covariance, data.values)) ** -0.5
    assert float(rows[-1][-1][:-1]) == pytest.approx(100 * error, rel=0.01)
    assert (tmp_path / "covariance_xim.png").stat().st_size > 10_000
