"""DES's shear ratios: their pickle, their model, and that no command loses them."""

import hashlib
import pickle
from pathlib import Path

import numpy as np
import pytest
from cobaya.model import get_model
from scipy.stats import multivariate_normal
from stand_in_surveys import ratio_file

from cobaya_xicopula import DESY3, InputError, KiDS1000, studies
from cobaya_xicopula._formats.shear_ratios import read_shear_ratios
from cobaya_xicopula.studies._shared.inputs import block_options, with_blocks

VALUES = np.linspace(0.1, 0.9, 9)
CAMB = {"camb": {"extra_args": {"halofit_version": "takahashi", "k_per_logint": 4}}}
COSMOLOGY = {"As": 2e-9, "omch2": 0.125, "ombh2": 0.022, "H0": 70, "ns": 0.97, "mnu": 0}


class MakesAFolder:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.mkdir, (self.path,)


def read(tmp_path, contents, sha256=None):
    (path := tmp_path / "ratios.pkl").write_bytes(pickle.dumps(contents, protocol=4))
    return read_shear_ratios(path, sha256 or hashlib.sha256(path.read_bytes()).hexdigest())


def test_arrays_of_any_order_of_axes_and_bytes_are_read(tmp_path):
    contents = ratio_file(VALUES.astype(">f8"))
    precision = contents["inv_cov_individual_ratios"]
    found = read(tmp_path, contents | {"inv_cov_individual_ratios": np.asfortranarray(precision)})
    assert found.values.tolist() == VALUES.tolist()
    assert np.array_equal(found.precision, precision)
    assert (found.pairs[:4], found.reference_bin) == (((1, 1), (1, 2), (1, 3), (2, 1)), 4)


def test_a_file_with_another_checksum_is_not_parsed(tmp_path):
    with pytest.raises(InputError, match=r"ratios.pkl.*not the published file.*not opened"):
        read(tmp_path, ratio_file(VALUES), sha256="0" * 64)


def test_a_pickle_calls_no_function_even_if_its_checksum_is_right(tmp_path):
    with pytest.raises(InputError, match="not an array"):
        read(tmp_path, ratio_file(VALUES) | {"more": MakesAFolder(tmp_path / "made")})
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (VALUES.astype(object), "type 'O8'"),
        (VALUES[:8], r"shape \(9,\)"),
        (VALUES * np.nan, "finite"),
    ],
)
def test_other_arrays_are_refused(tmp_path, values, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, ratio_file(values))


def test_the_published_pickle_holds_its_tables(shared):
    folder = shared / "surveys/3x2pt/des_y3/shear_ratio"
    (file,) = (file for file in DESY3.published_files() if file.name.endswith(".pkl"))
    found = read_shear_ratios(file.find(folder), file.sha256)
    assert found.values == pytest.approx(np.loadtxt(folder / "maglim_ratios.txt", usecols=6))
    assert found.covariance == pytest.approx(np.loadtxt(folder / "maglim_covariance.txt"))


@pytest.mark.parametrize(
    ("cls", "options", "message"),
    [
        (KiDS1000, {}, "has no shear ratios"),
        (DESY3, {"shear_ratios": "yes"}, "true or false"),
        (DESY3, {"lens_nz": None}, "Give lens_nz"),
        (
            DESY3,
            {"ratio_definition": {"file": "a.pkl", "binned_arcmin": [], "ranges_arcmin": {}}},
            "only if its checksum is known",
        ),
    ],
)
def test_ratios_that_cannot_be_had_are_refused(cls, options, message):
    with pytest.raises(InputError, match=message):
        cls.resolved_options({"shear_ratios": True, **options}, None)


@pytest.fixture
def des(stand_ins):
    """An input with few points, in which only dz_1 and the alignments' amplitude are free."""
    block = {"external": DESY3, "density": "gaussian", "ia_model": "nla", **stand_ins("des_y3")}
    block |= {"shear_ratios": True, "k_max_per_mpc": 3}
    declared = DESY3.as_plain_input(block, {})["params"]
    fixed = {name: 1 if "stretch" in name or "_b_" in name else 0 for name in declared}
    del fixed["des_dz_1"], fixed["des_A_IA"]
    return {"theory": CAMB, "likelihood": {"des": block}, "params": COSMOLOGY | fixed}


@pytest.mark.slow
def test_the_ratios_are_geometric_and_add_their_gaussian_wherever_the_survey_goes(des, caplog):
    model, point = get_model(des), {"des_dz_1": 0, "des_A_IA": 0}
    # The last three lens bins have no bias, and need none.
    assert "galaxy bias" not in caplog.text
    logp, likelihood = model.loglike(point, return_derived=False), model.likelihood["des"]
    ratios = likelihood._ratios
    predicted, measured = ratios.predicted(model.provider), ratios.measured
    # The stand-ins are ratios of lensing efficiencies alone, with equal weights across a lens bin.
    assert predicted == pytest.approx(measured.values, abs=0.03)
    own = multivariate_normal(predicted, measured.covariance).logpdf(measured.values)
    assert logp == pytest.approx(likelihood.distribution().logpdf(likelihood.data.values) + own)

    plain = {"plain": {"class": "cobaya_xicopula.XiGaussian", **block_options(des, "des")}}
    spelt = get_model(with_blocks(des, "des", plain))
    assert spelt.loglikes(point, as_dict=True, return_derived=False) == pytest.approx(
        {"shear_ratios": own, "plain": logp - own}, abs=1e-6
    )


@pytest.mark.slow
def test_compare_keeps_the_ratios(des):
    des["params"] |= {"des_dz_1": 0}
    grid, variants = np.linspace(0.1, 0.9, 21), {"gaussian": {"class": "XiGaussian"}}
    (found,) = studies.compare(des, {"des_A_IA": grid}, likelihoods=variants).posteriors.values()
    model, means, widths = get_model(des), [], []
    logp = np.array(
        [(model.loglike([a])[0], model.likelihood["des"].shear_ratio_chi2()) for a in grid]
    )
    for values in (logp[:, 0], logp[:, 0] + logp[:, 1] / 2):
        weights = np.exp(values - values.max())
        means.append(np.average(grid, weights=weights))
        widths.append(np.cov(grid, aweights=weights, ddof=0) ** 0.5)
    assert found.sigma["des_A_IA"] == pytest.approx(widths[0], rel=0.01)
    assert found.mean["des_A_IA"] == pytest.approx(means[0], abs=0.01 * widths[0])
    assert abs(means[1] - means[0]) > widths[0]
