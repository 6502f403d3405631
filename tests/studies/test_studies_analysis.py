"""Opening a Cobaya input for study."""

import copy

import numpy as np
import pytest
from study_inputs import CL, ELL, NAME, as_file, small_input

from cobaya_xicopula import EvaluationError, InputError, studies
from cobaya_xicopula.studies._shared.analysis import Analysis


@pytest.fixture
def info(tmp_path):
    return small_input(tmp_path)


@pytest.mark.parametrize(
    ("ref", "expected"),
    [(None, 2.025), (0.7, 0.7), ([0.8, 0.1], 0.8), ({"min": 1, "max": 2}, 1.5)],
)
def test_reference_is_the_centre_of_ref_or_prior(info, ref, expected):
    info["params"]["cl_amplitude"]["ref"] = ref
    assert Analysis(info).reference == {"cl_amplitude": pytest.approx(expected)}


def test_spectra_follow_the_point_and_the_kept_bins(info, tmp_path):
    info["likelihood"][NAME]["bins"] = [2]
    info["sampler"] = {"mcmc": None}
    analysis = Analysis(as_file(info, tmp_path))
    analysis.move_to(cl_amplitude=2)
    np.testing.assert_allclose(analysis.spectra(ELL), 2 * CL[:, 1:, 1:])


def test_density_equals_the_likelihood_and_the_input_is_unchanged(info):
    before = copy.deepcopy(info)
    analysis = Analysis(info)
    analysis.move_to(cl_amplitude=1.3)
    density = analysis.density("copula")
    logp = density(analysis.spectra(density.model.ell)).logpdf(density.model.data.values)
    assert logp == pytest.approx(
        analysis.model.loglike({"cl_amplitude": 1.3}, return_derived=False)
    )
    assert info == before


def test_a_rejected_point_does_not_leave_the_previous_spectra(info):
    analysis = Analysis(info)
    analysis.move_to()
    with pytest.raises(EvaluationError, match="cl_amplitude = -1"):
        analysis.move_to(cl_amplitude=-1)
    with pytest.raises(InputError, match="S8 is not sampled"):
        analysis.move_to(S8=0.8)


def test_several_likelihoods_need_a_name(info):
    other = "cobaya_xicopula.XiGaussian"
    info["likelihood"][other] = info["likelihood"][NAME]
    with pytest.raises(InputError, match="--likelihood"):
        Analysis(info)
    for name in (other, "XiGaussian"):
        assert type(Analysis(info, likelihood=name).likelihood).__name__ == "XiGaussian"


@pytest.mark.parametrize("text", ["", "likelihood: [", "- 1\n- 2", "just words", "params: {}"])
def test_a_file_that_is_no_input_is_refused(tmp_path, text):
    (tmp_path / "analysis.yaml").write_text(text)
    with pytest.raises(InputError, match="input"):
        Analysis(tmp_path / "analysis.yaml")


def test_an_input_copied_without_its_blocks_says_so(tmp_path):
    (path := tmp_path / "input.yaml").write_text("params: !defaults [blocks/cosmology]\n")
    with pytest.raises(InputError, match=r"input\.yaml cannot be read.*copy them along"):
        studies.info(path)
